"""Find the subtours that applying AB-cycles leaves, and join them into one tour again.

The smallest subtour is joined to another by the cheapest 2-opt exchange between near neighbours:

    --a---a'--              --a   a'--
                 becomes      |   |
    --b---b'--              --b   b'--
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import cold_helper, helper
from ecen_mpi.search.eax.child import Child, Pieces, city_at, onward, piece_at, rejoin
from ecen_mpi.search.tour.costs import price
from ecen_mpi.search.tour.ring import MAX_CUTS, place_of
from ecen_mpi.search.tour.trial import Edges
from ecen_mpi.support.arrays import Ints

_SMALL = 50  # cities: a subtour up to this size tries all their neighbours
_NO_PORT = -1


class Subtours(NamedTuple):
    """The subtours that the pieces of a child tour form."""

    of_piece: Ints  # per piece: the index of its subtour
    cities: Ints  # per subtour: its number of cities
    reach: int  # a long piece is searched for joins only this many cities from each end


class Join(NamedTuple):
    """A 2-opt exchange that merges two subtours: it links ports a and b, and their old partners."""

    cost: int  # what it adds to the child's cost
    a: int  # a port in the subtour that is being joined
    b: int  # a port in another subtour


def new_subtours(reach: int) -> Subtours:
    of_piece, cities = np.zeros((2, MAX_CUTS + 1), np.int64)
    return Subtours(of_piece, cities, reach)


@cold_helper
def find_subtours(edges: Edges, pieces: Pieces, count: int, subtours: Subtours) -> int:
    """Fill in `subtours` with the cycles that `count` linked pieces form, and return how many."""
    for j in range(count):
        subtours.of_piece[j] = -1
    found = 0
    for first in range(count):
        end, cities = 2 * first, 0
        while subtours.of_piece[end >> 1] < 0:
            subtours.of_piece[end >> 1] = found
            cities += pieces.cuts[(end >> 1) + 1] - pieces.cuts[end >> 1]
            end = onward(edges, pieces, end)
        subtours.cities[found] = cities
        found += cities > 0
    return found


@helper
def smallest_of(subtours: Subtours, count: int) -> int:
    """Return the index of the subtour with the fewest cities, among the first `count`."""
    smallest = 0
    for subtour in range(count):
        if subtours.cities[subtour] < subtours.cities[smallest]:
            smallest = subtour
    return smallest


@helper
def _cheapest_between(child: Child, city: int, other: int, joined: int, best: Join) -> Join:
    """Return the cheapest of `best` and the four 2-opt joins that link `city` to `other`.

    `joined` is the cost of the edge between the two cities.
    """
    edges = child.edges
    for choice in range(4):
        a, b = 2 * city + (choice >> 1), 2 * other + (choice & 1)
        cost = joined - edges.cost[a] - edges.cost[b]
        if cost < best.cost:
            cost += price(child.costs, edges.link[a] >> 1, edges.link[b] >> 1)
            if cost < best.cost:
                best = Join(cost, a, b)
    return best


@helper
def _search_piece(child: Child, subtours: Subtours, pieces: int, j: int, best: Join) -> Join:
    """Return the cheapest join from piece j to another subtour, or `best` if that is cheaper.

    Only cities on the neighbour lists are tried. `pieces` is the number of pieces.
    """
    near, cuts, own = child.near, child.pieces.cuts, subtours.of_piece[j]
    start, stop = cuts[j], cuts[j + 1]
    is_large = subtours.cities[own] > _SMALL
    position, work = start, 0
    while position < stop:
        city = city_at(child.ring, position)
        longer = max(child.edges.cost[2 * city], child.edges.cost[2 * city + 1])
        for n in range(near.city.shape[1]):
            if is_large and near.cost[city, n] - longer >= best.cost:
                break
            work += 1
            other = int(near.city[city, n])
            there = int(child.ring.place[np.uint32(other)] >> 1)
            if (
                not start <= there < stop
                and subtours.of_piece[piece_at(cuts, pieces, there)] != own
            ):
                work += 12
                best = _cheapest_between(child, city, other, near.cost[city, n], best)
        position += 1
        if position == start + subtours.reach:
            position = max(position, stop - subtours.reach)
    child.work[0] += work
    return best


@cold_helper
def join_subtours(child: Child, subtours: Subtours, pieces: int, gain: int, slack: int) -> int:
    """Join the child's subtours into one tour, and return `gain` less the cost of the joins.

    The smallest subtour goes first, by the cheapest 2-opt exchange. A join may gain too, so the
    search goes on while less than `slack` is lost; otherwise it gives up, and returns 0. `pieces`
    is the number of segments into which parent A is cut.
    """
    edges, count = child.edges, find_subtours(child.edges, child.pieces, pieces, subtours)
    for _ in range(count - 1):
        smallest, best = smallest_of(subtours, count), Join(gain + slack, _NO_PORT, _NO_PORT)
        for j in range(pieces):
            if subtours.of_piece[j] == smallest:
                best = _search_piece(child, subtours, pieces, j, best)
        if best.a == _NO_PORT:
            return 0
        beyond_a, beyond_b = int(edges.link[best.a]), int(edges.link[best.b])
        rejoin(edges, child.journal, child.costs, best.a, best.b)
        rejoin(edges, child.journal, child.costs, beyond_a, beyond_b)
        gain -= best.cost

        position = place_of(child.ring, best.b) >> 1
        other = subtours.of_piece[piece_at(child.pieces.cuts, pieces, position)]
        for j in range(pieces):
            if subtours.of_piece[j] == smallest:
                subtours.of_piece[j] = other
        subtours.cities[other] += subtours.cities[smallest]
        subtours.cities[smallest] = len(child.ring.order)  # never the smallest again
        child.work[0] += pieces >> 1
    return gain
