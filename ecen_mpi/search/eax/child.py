"""The child of a crossover: parent A with edges exchanged, seen as the pieces between the cuts.

Parent A's order stays frozen, and only the links between ports change. (City c has the ports 2c and
2c + 1, one for each of its edges.) So work on pieces does not depend on N. Cuts at positions 1, 4
and 6 of 8 leave three pieces, of which the last runs round the end:

    position   0 | 1 2 3 | 4 5 | 6 7        `cuts` is 1, 4, 6, 9
    piece      2 | 0 0 0 | 1 1 | 2 2
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import cold_helper, helper
from ecen_mpi.search.lin_kernighan.neighbours import Neighbours
from ecen_mpi.search.tour.costs import Costs, price
from ecen_mpi.search.tour.ring import Ring, cut_at, place_of, put
from ecen_mpi.search.tour.trial import LOCKED, Edges, Journal, join, new_journal, relink
from ecen_mpi.support.arrays import Indices, Ints, IntTable


class Pieces(NamedTuple):
    """The segments into which cuts divide parent A. Piece j runs from its end 2j to end 2j + 1."""

    cuts: Ints  # the position at which each piece begins, ascending, and then the first plus N
    port: Indices  # per end of a piece: the port there
    end: Indices  # per port that has been cut: the end of a piece that it is


class Child(NamedTuple):
    """A child tour under construction: parent A's order, and the edges as exchanged so far."""

    ring: Ring  # parent A's order of cities, which does not change
    edges: Edges  # per port: the port that it is linked to now, and the cost of that edge
    journal: Journal  # the undo log of changes to `edges`
    pieces: Pieces  # the segments of parent A between the removed edges
    costs: Costs  # gives the integer cost of any edge
    near: Neighbours  # the neighbour lists
    work: Ints  # one number: a count of small steps, which tracks the time spent


def new_child(costs: Costs, near: Neighbours, most_cuts: int) -> Child:
    """Allocate an empty child tour with room for `most_cuts` cuts, repeated ones included."""
    cities = len(near.city)
    order, place = np.zeros((2, cities), np.uint32)
    link, port, end = np.zeros((3, 2 * cities), np.uint32)
    edges = Edges(link, np.zeros(2 * cities, np.int64))
    pieces = Pieces(np.zeros(most_cuts + 1, np.int64), port, end)
    work = np.zeros(1, np.int64)
    return Child(Ring(order, place), edges, new_journal(), pieces, costs, near, work)


@helper
def load_parent(child: Child, tour: Indices, fixed_edges: IntTable) -> None:
    """Reset `child` to parent A, the list of cities `tour`, and lock its fixed edges."""
    edges, before = child.edges, int(tour[-1])
    for position in range(len(tour)):
        city = int(tour[position])
        put(child.ring, position, 2 * city)
        join(edges, child.costs, 2 * city, 2 * before + 1)
        before = city
    for n in range(len(fixed_edges)):
        port = 2 * fixed_edges[n, 0]
        port += edges.link[port] >> 1 != fixed_edges[n, 1]
        edges.cost[port] = edges.cost[edges.link[port]] = LOCKED


@cold_helper
def rejoin(edges: Edges, journal: Journal, costs: Costs, a: int, b: int) -> None:
    """Link ports a and b by a new edge, and log the change in `journal` for undoing."""
    cost = price(costs, a >> 1, b >> 1)
    relink(edges, journal, a, b, cost)
    relink(edges, journal, b, a, cost)


@helper
def cut_beside(ring: Ring, port: int) -> int:
    """Return the position in the tour of the city that follows the edge at `port`."""
    return cut_at(ring, place_of(ring, port))


@helper
def city_at(ring: Ring, position: int) -> int:
    """Return the city at a position of the tour. Positions from N to 2N - 1 wrap round."""
    lap = len(ring.order)
    return int(ring.order[np.uint32(position - lap if position >= lap else position)] >> 1)


@cold_helper
def sort_cuts(cuts: Ints, count: int) -> None:
    """Sort the first `count` cuts in place, ascending, by Shell sort: kernels have no other."""
    gap = count
    while gap > 1:
        gap = max(1, gap * 3 >> 3)
        for n in range(gap, count):
            cut, to = cuts[n], n
            while to >= gap and cuts[to - gap] > cut:
                cuts[to] = cuts[to - gap]
                to -= gap
            cuts[to] = cut


@cold_helper
def split_into_pieces(ring: Ring, pieces: Pieces, count: int) -> int:
    """Cut the tour at the first `count` of `pieces.cuts`, fill in `pieces`, and return how many.

    The cuts are positions, in any order and with repeats. They are left sorted and distinct.
    """
    cuts, distinct = pieces.cuts, 1
    sort_cuts(cuts, count)
    for n in range(1, count):
        cuts[distinct] = cuts[n]
        distinct += cuts[n] != cuts[distinct - 1]
    cuts[distinct] = cuts[0] + len(ring.order)
    for j in range(distinct):
        first, last = 2 * city_at(ring, cuts[j]), 2 * city_at(ring, cuts[j + 1] - 1) + 1
        pieces.port[2 * j], pieces.port[2 * j + 1] = first, last
        pieces.end[first], pieces.end[last] = 2 * j, 2 * j + 1
    return distinct


@helper
def piece_at(cuts: Ints, count: int, position: int) -> int:
    """Return the index of the piece that holds a tour position, given `count` ascending cuts.

    A position before the first cut is in the last piece, which wraps round.
    """
    if position < cuts[0]:
        return count - 1
    low = 0
    while count > 1:
        half = count >> 1
        low += half * (cuts[np.uint32(low + half)] <= position)
        count -= half
    return low


@helper
def onward(edges: Edges, pieces: Pieces, end: int) -> int:
    """Return the end at which the child enters its next piece, having entered one at `end`."""
    return int(pieces.end[edges.link[pieces.port[np.uint32(end ^ 1)]]])


@helper
def read_out(child: Child, count: int, tour: Indices) -> None:
    """Write the child's cities, in order, into `tour`. Its `count` pieces must form one cycle."""
    cuts = child.pieces.cuts
    end = written = 0
    for _ in range(count):
        start, stop = cuts[end >> 1], cuts[(end >> 1) + 1]
        first, step = (stop - 1, -1) if end & 1 else (start, 1)
        for n in range(stop - start):
            tour[np.uint32(written + n)] = city_at(child.ring, first + step * n)
        written += stop - start
        end = onward(child.edges, child.pieces, end)
