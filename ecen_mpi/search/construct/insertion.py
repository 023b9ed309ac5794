"""Tours of all cities that keep the coarse shape of a tour of a few, and differ in their details.

The missing cities are inserted in a random order, each into the cheapest edge beside one of its
neighbours.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.numerics.streams import shuffled
from ecen_mpi.search.lin_kernighan.steps import SearchData
from ecen_mpi.search.tour.costs import price
from ecen_mpi.support.arrays import Flags, Indices, Ints

_OUT = -1
_NEIGHBOURS_TRIED = 3
_NO_EDGE = 2**62


class PartialTour(NamedTuple):
    """A doubly linked list of some of the cities."""

    after: Ints  # each city's successor, or _OUT
    before: Ints
    is_fixed: Flags  # whether the edge from a city to its successor is fixed


@helper
def _cheapest_edge(data: SearchData, partial: PartialTour, city: int) -> int:
    """Return the city after which `city` is cheapest to insert, or _OUT if no neighbour is in."""
    least, chosen, tried = _NO_EDGE, _OUT, 0
    for n in range(data.near.city.shape[1]):
        near = int(data.near.city[city, n])
        if partial.after[near] == _OUT or near == data.costs.depot:
            continue
        for other in (partial.after[near], partial.before[near]):
            first = near if other == partial.after[near] else other
            cost = data.near.cost[city, n] + price(data.costs, city, other)
            cost -= price(data.costs, near, other)
            if cost < least and not partial.is_fixed[first]:
                least, chosen = cost, first
        tried += 1
        if tried >= _NEIGHBOURS_TRIED and chosen != _OUT:
            break
    return chosen


@kernel
def insert_cities(data: SearchData, partial: PartialTour, waiting: Ints, spare: int) -> None:
    """Insert the `waiting` cities. If none of them has a neighbour in, one goes after `spare`."""
    count, is_stuck = len(waiting), False
    while count > 0:
        left = 0
        for n in range(count):
            city = waiting[n]
            first = spare if is_stuck else _cheapest_edge(data, partial, city)
            is_stuck = False
            if first == _OUT:
                waiting[left] = city
                left += 1
            else:
                second = partial.after[first]
                partial.after[first] = partial.before[second] = city
                partial.before[city], partial.after[city] = first, second
        count, is_stuck = left, left == count


@kernel
def list_cities(after: Ints, tour: Ints) -> None:
    """Write the cities into `tour`, following their successors from city 0."""
    city = 0
    for position in range(len(tour)):
        tour[position], city = city, after[city]


def completed(data: SearchData, coarse: Indices, key: int) -> Ints:
    """Return the tour `coarse` with all other cities inserted, in an order drawn from `key`.

    `coarse` must hold the fixed edges, and any depot.
    """
    count = len(data.near.city)
    after, before = np.full((2, count), _OUT)
    after[coarse], before[coarse] = np.roll(coarse, -1), np.roll(coarse, 1)
    is_fixed, (a, b) = np.zeros(count, bool), data.fixed_edges.T
    is_fixed[np.where(after[a] == b, a, b)] = True
    order, spare = shuffled(key, count), int(coarse[is_fixed[coarse].argmin()])
    insert_cities(data, PartialTour(after, before, is_fixed), order[after[order] == _OUT], spare)
    list_cities(after, order)
    return order
