"""A rank's scratch tour: moves are tried on it, and undone, while the ring stays frozen."""

from typing import NamedTuple

import numpy as np

from ecen_mpi.nii.tour.costs import Costs, price
from ecen_mpi.nii.tour.overlay import Overlay, clear, cut_beside, moved, new_overlay, rearrange
from ecen_mpi.nii.tour.ring import MAX_CUTS, Ring, Splice, new_splice, place_of, put, route
from ecen_mpi.support.arrays import Indices, Ints, IntTable
from ecen_mpi.support.jit import cold_helper, helper, kernel

LOCKED = -(2**61)  # the cost of an edge that may not go out: removing it can never gain
JOURNAL_SIZE = 4096


class Edges(NamedTuple):
    """For each port."""

    link: Indices  # the port at the other end
    cost: Ints


class Journal(NamedTuple):
    """Each change to a port since the tour was frozen."""

    size: Ints  # one number
    port: Indices
    link: Indices
    old_link: Indices
    old_cost: Ints


class Trial(NamedTuple):
    ring: Ring
    edges: Edges
    overlay: Overlay
    journal: Journal
    splice: Splice


def new_journal() -> Journal:
    port, link, old_link = np.zeros((3, JOURNAL_SIZE), np.uint32)
    return Journal(np.zeros(1, np.int64), port, link, old_link, np.zeros(JOURNAL_SIZE, np.int64))


def new_trial(ring: Ring, costs: Costs, fixed_edges: IntTable) -> Trial:
    edges = edges_of(ring, costs)
    for here, there in (fixed_edges.T, fixed_edges.T[::-1]):
        edges.cost[2 * here + (edges.link[2 * here] >> 1 != there)] = LOCKED
    return Trial(ring, edges, new_overlay(), new_journal(), new_splice())


def edges_of(ring: Ring, costs: Costs) -> Edges:
    ports = 2 * len(ring.order)
    edges = Edges(np.empty(ports, np.uint32), np.empty(ports, np.int64))
    link_ring(edges, costs, ring)
    return edges


@helper
def join(edges: Edges, costs: Costs, a: int, b: int) -> None:
    """Make a priced edge between two ports, for good."""
    edges.link[a], edges.link[b] = b, a
    edges.cost[a] = edges.cost[b] = price(costs, a >> 1, b >> 1)


@kernel
def link_ring(edges: Edges, costs: Costs, ring: Ring) -> None:
    for position in range(len(ring.order)):
        join(edges, costs, ring.order[position], ring.order[position - 1] ^ 1)


@helper
def place_now(ring: Ring, overlay: Overlay, port: int) -> int:
    return moved(overlay, place_of(ring, port))


@helper
def adjacent(edges: Edges, a: int, b: int) -> bool:
    """Whether cities a and b are neighbours now."""
    return (edges.link[2 * a] >> 1 == b) | (edges.link[2 * a + 1] >> 1 == b)


@helper
def were_adjacent(ring: Ring, a: int, b: int) -> bool:
    """Whether cities a and b are neighbours in the frozen tour."""
    gap = abs(int(ring.place[a] >> 1) - int(ring.place[b] >> 1))
    return gap == 1 or gap == len(ring.order) - 1


@helper
def has_room(overlay: Overlay, journal: Journal, cuts: int) -> bool:
    """Whether that many more edges can be exchanged."""
    return overlay.size[0] + cuts < MAX_CUTS and journal.size[0] + 2 * cuts <= JOURNAL_SIZE // 2


@helper
def relink(edges: Edges, journal: Journal, port: int, link: int, cost: int) -> None:
    n = np.uint32(journal.size[0])
    journal.port[n], journal.link[n] = port, link
    journal.old_link[n], journal.old_cost[n] = edges.link[port], edges.cost[port]
    journal.size[0] += 1
    edges.link[port], edges.cost[port] = link, cost


@helper
def undo(edges: Edges, journal: Journal, mark: int) -> None:
    """Take back the changes to the edges since the journal held `mark` entries."""
    for n in range(journal.size[0] - 1, mark - 1, -1):
        port = journal.port[n]
        edges.link[port], edges.cost[port] = journal.old_link[n], journal.old_cost[n]
    journal.size[0] = mark


@cold_helper
def exchange(trial: Trial, k: int) -> None:
    """Make the move in `trial.splice`, which must leave one cycle. Its new edges are locked."""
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
    """Rewrite the ring in the order that the overlay gives it, and clear the overlay."""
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
