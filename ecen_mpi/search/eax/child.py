"""The child of a crossover: parent A with edges exchanged, seen as the pieces between the cuts.

Cities are known by their positions in parent A. Position p has the port (edge end) 2p towards the
position before it, and 2p + 1 towards the one after it. So every parent has the same links between
ports, and loading one costs little. Work on pieces does not depend on N. Cuts at positions 1, 4 and
6 of 8 leave three pieces, of which the last runs round the end:

    position   0 | 1 2 3 | 4 5 | 6 7        `cuts` is 1, 4, 6, 9
    piece      2 | 0 0 0 | 1 1 | 2 2
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import cold_helper, helper
from ecen_mpi.search.lin_kernighan.neighbours import Neighbours
from ecen_mpi.search.tour.costs import Costs, price
from ecen_mpi.search.tour.ring import MAX_CUTS
from ecen_mpi.search.tour.trial import LOCKED
from ecen_mpi.support.arrays import Indices, Ints, IntTable

MOST_CHANGES = 6 * MAX_CUTS  # of ports by one move: two per cut, and four per join of subtours


class Pieces(NamedTuple):
    """The segments into which cuts divide parent A. Piece j runs from its end 2j to end 2j + 1."""

    cuts: Ints  # the position at which each piece begins, ascending, and then the first plus N
    port: Indices  # per end of a piece: the port there
    end: Indices  # per port that has been cut: the end of a piece that it is


class Child(NamedTuple):
    """A child tour under construction: parent A's order, and the links as exchanged so far."""

    city: Indices  # at each position of parent A
    position: Indices  # of each city in parent A
    link: Indices  # per port: the port that it is linked to now
    cost: Ints  # per port: that of its edge, or LOCKED if the edge is fixed
    parent_cost: Ints  # per position: that of parent A's edge before it, likewise
    changed: Indices  # the ports that have been linked anew, perhaps with repeats
    changes: Ints  # one number: how many of those there are
    pieces: Pieces  # the segments of parent A between the removed edges
    costs: Costs  # gives the integer cost of any edge
    near: Neighbours  # the neighbour lists
    work: Ints  # one number: a count of small steps, which tracks the time spent


def new_child(costs: Costs, near: Neighbours, most_cuts: int) -> Child:
    """Allocate an empty child tour with room for `most_cuts` cuts, repeated ones included."""
    cities = len(near.city)
    city, position = np.zeros((2, cities), np.uint32)
    ports = np.arange(2 * cities)
    link = ((ports - 1 + 2 * (ports & 1)) % len(ports)).astype(np.uint32)
    pieces = Pieces(np.zeros(most_cuts + 1, np.int64), *np.zeros((2, 2 * cities), np.uint32))
    costs_now = np.zeros(2 * cities, np.int64), np.zeros(cities, np.int64)
    changed = np.zeros(MOST_CHANGES, np.uint32)
    changes, work = np.zeros((2, 1), np.int64)
    return Child(city, position, link, *costs_now, changed, changes, pieces, costs, near, work)


@helper
def facing(child: Child, port: int) -> int:
    """Return the port that parent A links `port` to."""
    other, ports = int(port) - 1 + 2 * int(port & 1), len(child.link)
    return other + ports if other < 0 else other if other < ports else 0


@helper
def city_of(child: Child, port: int) -> int:
    return int(child.city[np.uint32(port >> 1)])


@helper
def load_parent(child: Child, tour: Indices, fixed_edges: IntTable) -> None:
    """Make the list of cities `tour` parent A. The child's links must be a parent's."""
    before = int(tour[-1])
    for position in range(len(tour)):
        city = int(tour[position])
        child.city[position], child.position[np.uint32(city)] = city, position
        child.parent_cost[position], before = price(child.costs, before, city), city
    for n in range(len(fixed_edges)):
        port = 2 * int(child.position[fixed_edges[n, 0]])
        port += city_of(child, child.link[port]) != fixed_edges[n, 1]
        child.parent_cost[cut_beside(child, port)] = LOCKED
    child.cost[0] = child.cost[-1] = child.parent_cost[0]
    for position in range(1, len(tour)):
        child.cost[2 * position - 1] = child.cost[2 * position] = child.parent_cost[position]


@helper
def cost_between(child: Child, a: int, b: int) -> int:
    """Return the cost of an edge between the cities of ports a and b."""
    return price(child.costs, city_of(child, a), city_of(child, b))


@helper
def relink(child: Child, a: int, b: int, cost: int) -> None:
    """Link ports a and b by a new edge of the given cost, which `undo` takes back."""
    count = np.uint32(child.changes[0])
    child.link[np.uint32(a)], child.link[np.uint32(b)] = b, a
    child.cost[np.uint32(a)] = child.cost[np.uint32(b)] = cost
    child.changed[count], child.changed[count + np.uint32(1)] = a, b
    child.changes[0] += 2


@helper
def undo(child: Child) -> None:
    """Take back every `relink`, so that the child is parent A again."""
    for n in range(child.changes[0]):
        port = child.changed[n]
        child.link[port] = facing(child, port)
        child.cost[port] = child.parent_cost[np.uint32(cut_beside(child, port))]
    child.changes[0] = 0


@helper
def cut_beside(child: Child, port: int) -> int:
    """Return the position of the city that follows parent A's edge at `port`."""
    return (port + 1) >> 1 if port + 1 < len(child.link) else 0


@helper
def wrapped(child: Child, position: int) -> int:
    """Return a position below 2N as one below N."""
    return position - len(child.city) if position >= len(child.city) else position


@cold_helper
def sort_cuts(cuts: Ints, count: int) -> None:
    """Sort the first `count` cuts in place, ascending, by Shell sort: kernels have no other."""
    gap = count
    while gap > 1:
        gap = max(1, gap * 3 >> 3) if gap > 16 else 1
        for n in range(gap, count):
            cut, to = cuts[n], n
            while to >= gap and cuts[np.uint32(to - gap)] > cut:
                cuts[np.uint32(to)] = cuts[np.uint32(to - gap)]
                to -= gap
            cuts[np.uint32(to)] = cut


@cold_helper
def split_into_pieces(child: Child, count: int) -> int:
    """Cut parent A at the first `count` of `pieces.cuts`, fill in `pieces`, and return how many.

    The cuts are positions, in any order and with repeats. They are left sorted and distinct.
    """
    pieces = child.pieces
    cuts, distinct = pieces.cuts, 1
    sort_cuts(cuts, count)
    for n in range(1, count):
        cuts[distinct] = cuts[n]
        distinct += cuts[n] != cuts[distinct - 1]
    cuts[distinct] = cuts[0] + len(child.city)
    for j in range(distinct):
        first, last = 2 * cuts[j], 2 * wrapped(child, cuts[j + 1] - 1) + 1
        pieces.port[2 * j], pieces.port[2 * j + 1] = first, last
        pieces.end[np.uint32(first)], pieces.end[np.uint32(last)] = 2 * j, 2 * j + 1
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
def onward(child: Child, end: int) -> int:
    """Return the end at which the child enters its next piece, having entered one at `end`."""
    return int(child.pieces.end[child.link[child.pieces.port[np.uint32(end ^ 1)]]])


@cold_helper
def copy_cities(source: Indices, target: Indices, backwards: bool) -> None:
    """Copy `source` to the start of `target`, in loops that the compiler can vectorise."""
    if backwards:
        for n in range(len(source)):
            target[n] = source[np.uint64(len(source) - 1 - n)]
    else:
        for n in range(len(source)):
            target[n] = source[n]


@helper
def read_out(child: Child, count: int, tour: Indices) -> None:
    """Write the child's cities, in order, into `tour`. Its `count` pieces must form one cycle."""
    cuts, cities = child.pieces.cuts, len(tour)
    copy_cities(child.city[: cuts[0]], tour, False)  # the last piece ends with these
    end, written = onward(child, 2 * count - 2), cuts[0]
    for _ in range(count):
        piece = child.city[cuts[end >> 1] : min(cuts[(end >> 1) + 1], cities)]
        copy_cities(piece, tour[written:], end & 1 == 1)
        written += len(piece)
        end = onward(child, end)
