"""A rank's trial tour, on which moves are made and undone while the ring itself stays frozen."""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import cold_helper, helper, kernel
from ecen_mpi.search.tour.costs import Costs, price
from ecen_mpi.search.tour.overlay import Overlay, clear, cut_beside, moved, new_overlay, rearrange
from ecen_mpi.search.tour.ring import MAX_CUTS, Ring, Splice, new_splice, place_of, put, route
from ecen_mpi.support.arrays import Indices, Ints, IntTable

LOCKED = -(2**61)  # the cost of an edge that may not go out: removing it can never gain
JOURNAL_SIZE = 4096


class TourEdges(NamedTuple):
    """The tour's edges, indexed by port. City c has two ports (edge ends), 2c and 2c + 1."""

    link: Indices  # the port at the other end
    cost: Ints  # of the port's edge, or LOCKED


class UndoLog(NamedTuple):
    """An undo log of the changes to the tour's edges: one entry per changed port (edge end)."""

    size: Ints  # one number: how many entries are in use
    port: Indices  # the port that changed
    link: Indices  # the port that it was joined to by the change
    old_link: Indices  # the port that it was joined to before
    old_cost: Ints  # the cost of that earlier edge


class Trial(NamedTuple):
    """A tour on which moves can be tried and undone cheaply, without rewriting its array."""

    ring: Ring  # the frozen tour, before the trial moves
    edges: TourEdges  # the edges after them
    overlay: Overlay  # the order after them
    journal: UndoLog  # the log with which `edges` is restored
    splice: Splice  # scratch space for the move being made


def new_journal() -> UndoLog:
    port, link, old_link = np.zeros((3, JOURNAL_SIZE), np.uint32)
    return UndoLog(np.zeros(1, np.int64), port, link, old_link, np.zeros(JOURNAL_SIZE, np.int64))


def new_trial(ring: Ring, costs: Costs, fixed_edges: IntTable) -> Trial:
    """Return a trial tour over `ring`, with `fixed_edges` locked. The ring must contain them."""
    edges = edges_of(ring, costs)
    for here, there in (fixed_edges.T, fixed_edges.T[::-1]):
        edges.cost[2 * here + (edges.link[2 * here] >> 1 != there)] = LOCKED
    return Trial(ring, edges, new_overlay(), new_journal(), new_splice())


def edges_of(ring: Ring, costs: Costs) -> TourEdges:
    """Return the table of a tour's edges: for each port, the port it is joined to and the cost."""
    ports = 2 * len(ring.order)
    edges = TourEdges(np.empty(ports, np.uint32), np.empty(ports, np.int64))
    link_ring(edges, costs, ring)
    return edges


@helper
def join(edges: TourEdges, costs: Costs, a: int, b: int) -> None:
    """Join ports a and b by an edge with its true cost. This is not logged, so cannot be undone."""
    edges.link[a], edges.link[b] = b, a
    edges.cost[a] = edges.cost[b] = price(costs, a >> 1, b >> 1)


@kernel
def link_ring(edges: TourEdges, costs: Costs, ring: Ring) -> None:
    """Fill `edges` with the links and costs of the tour `ring`."""
    for position in range(len(ring.order)):
        join(edges, costs, ring.order[position], ring.order[position - 1] ^ 1)


@helper
def place_now(ring: Ring, overlay: Overlay, port: int) -> int:
    """Return a port's place in the trial tour, which is `ring` as rearranged by `overlay`."""
    return moved(overlay, place_of(ring, port))


@helper
def adjacent(edges: TourEdges, a: int, b: int) -> bool:
    """Return whether an edge of the current tour joins cities a and b."""
    return (edges.link[2 * a] >> 1 == b) | (edges.link[2 * a + 1] >> 1 == b)


@helper
def were_adjacent(ring: Ring, a: int, b: int) -> bool:
    """Return whether cities a and b are adjacent in `ring`, the tour before any trial moves."""
    gap = abs(int(ring.place[a] >> 1) - int(ring.place[b] >> 1))
    return gap == 1 or gap == len(ring.order) - 1


@helper
def has_room(overlay: Overlay, journal: UndoLog, cuts: int) -> bool:
    """Return whether the overlay and the undo journal have room to exchange `cuts` more edges."""
    return overlay.size[0] + cuts < MAX_CUTS and journal.size[0] + 2 * cuts <= JOURNAL_SIZE // 2


@helper
def relink(edges: TourEdges, journal: UndoLog, port: int, link: int, cost: int) -> None:
    """Set one port's link and cost in `edges`, and log the change in the undo journal."""
    n = np.uint32(journal.size[0])
    journal.port[n], journal.link[n] = port, link
    journal.old_link[n], journal.old_cost[n] = edges.link[port], edges.cost[port]
    journal.size[0] += 1
    edges.link[port], edges.cost[port] = link, cost


@helper
def undo(edges: TourEdges, journal: UndoLog, mark: int) -> None:
    """Undo the changes to `edges` since the journal held `mark` entries, and truncate it there."""
    for n in range(journal.size[0] - 1, mark - 1, -1):
        port = journal.port[n]
        edges.link[port], edges.cost[port] = journal.old_link[n], journal.old_cost[n]
    journal.size[0] = mark


@cold_helper
def exchange(trial: Trial, k: int) -> None:
    """Make the exchange of k edges in `trial.splice` on the trial tour. It must leave one cycle.

    The new edges get the cost LOCKED, so that no move removes them until they are given true costs.
    """
    splice, ports = trial.splice, len(trial.edges.link)
    for i in range(k):
        frozen = place_of(trial.ring, splice.ends[2 * i])
        splice.places[i] = cut_beside(trial.overlay, frozen, ports)
    route(splice, k, ports)
    rearrange(trial.overlay, splice, k)
    for end in range(2 * k):
        mate = splice.ends[splice.mates[end]]
        relink(trial.edges, trial.journal, splice.ends[end], mate, LOCKED)


@helper
def keep(ring: Ring, overlay: Overlay, spare: Indices) -> None:
    """Make the trial moves permanent: rewrite `ring` in the overlay's order, and clear the overlay.

    `spare` is scratch space, with one entry per city.
    """
    for position in range(len(spare)):
        spare[position] = ring.order[position]
    for s in range(overlay.size[0]):
        start = overlay.start[s] >> 1
        stop = overlay.start[s + 1] >> 1 if s + 1 < overlay.size[0] else len(spare)
        target, sign = overlay.at[s] >> 1, overlay.sign[s]
        if target != start or sign < 0:
            for n in range(stop - start):
                put(ring, target + sign * n, spare[np.uint32(start + n)] ^ int(sign < 0))
    clear(overlay)
