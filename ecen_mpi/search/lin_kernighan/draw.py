"""Order all ranks' proposed moves by a roulette draw, and apply those that are still valid."""

import numpy as np

from ecen_mpi.jit.kernels import kernel
from ecen_mpi.search.lin_kernighan.proposals import Heads, Proposals
from ecen_mpi.search.tour.apply import Moves, apply_moves
from ecen_mpi.search.tour.costs import Costs
from ecen_mpi.search.tour.trial import TourEdges, Trial, join
from ecen_mpi.support.arrays import Flags, Ints


def draw(heads: Heads) -> Ints:
    """Return the proposals' indices in the order of a roulette draw without replacement.

    Each has a random `time`, which tends to be earlier for a larger gain, so a sort makes the draw.
    """
    times = heads["time"].copy()
    order = np.argsort(times)
    if np.diff(times[order]).all():
        return order
    return np.lexsort((heads["start"], times))  # a tie must not be left to the order of arrival


def apply_drawn(trial: Trial, costs: Costs, proposals: Proposals, active: Flags) -> Flags:
    """Apply proposed moves to the tour in roulette order, and return a mask of those applied.

    A move is skipped if earlier ones have made it invalid. The ring and edges of `trial` change in
    place, and the cities of every improving proposal, applied or not, are set in `active`.
    """
    order = draw(proposals.heads)
    sizes = proposals.heads["size"].astype(np.int64)
    ports, mates = np.empty((2, len(proposals.ends)), np.uint32)
    bounds = np.append(0, sizes[order].cumsum())
    moves = Moves(bounds, ports, mates, np.zeros(len(order), bool))
    first_ends = sizes.cumsum() - sizes
    line_up(proposals, first_ends[order], moves)
    apply_moves(trial.ring, moves, trial.splice)
    applied = np.empty_like(moves.applied)
    applied[order] = moves.applied
    commit(trial.edges, costs, proposals, applied, active)
    return applied


@kernel
def line_up(proposals: Proposals, sources: Ints, moves: Moves) -> None:
    """Copy the proposals' edge ends into `moves`, where move m starts at end `sources[m]`."""
    for m in range(len(sources)):
        for end in range(moves.bounds[m], moves.bounds[m + 1]):
            source = proposals.ends[sources[m] + end - moves.bounds[m]]
            moves.ports[end], moves.mates[end] = source["port"], source["mate"]


@kernel
def commit(
    edges: TourEdges, costs: Costs, proposals: Proposals, applied: Flags, active: Flags
) -> None:
    """Write the new edges of the applied proposals, with their costs, into `edges`.

    The cities of every improving proposal, applied or not, are set in `active`. Proposals are taken
    in stored order, which suits the cache and is safe, as no two applied moves change one port.
    """
    first = 0
    for m in range(len(applied)):
        head = proposals.heads[m]
        ends = proposals.ends[first : first + head["size"]]
        for n in range(len(ends)):
            port, mate = ends[n]["port"], ends[ends[n]["mate"]]["port"]
            active[port >> 1] |= head["gain"] > 0
            if applied[m] and port < mate and mate != ends[n ^ 1]["port"]:
                join(edges, costs, port, mate)
        first += len(ends)
