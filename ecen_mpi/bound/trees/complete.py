"""The minimum spanning tree of the complete graph under penalties, by Borůvka's rounds.

    each rank   finds the lightest edge that leaves each component from its own block of cities
    allgather   those edges
    all ranks   join each component along the lightest of its edges

Each round at least halves the number of components.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.trees import nearest
from ecen_mpi.bound.trees.nearest import HEAD, NONE, TAIL, WEIGHT, Index, Lists
from ecen_mpi.control.stop import Stop
from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.search.tour.costs import exact_sum
from ecen_mpi.support.arrays import Ints, IntTable

_LISTED = 6  # edges per city
_CITIES_AT_ONCE = 2000  # between two looks at the clock


class SpanningTree(NamedTuple):
    """A minimum spanning tree, with what was found on the way."""

    weight: int
    edges: IntTable  # rows (weight, tail, head)
    parents: list[Ints]  # per round: the new component of each old one, beginning with the cities
    lists: Lists  # of this rank's cities


def minimum_tree(
    machine: Machine, index: Index, required: IntTable, stop: Stop
) -> SpanningTree | None:
    """Return the lightest tree that has the `required` edges, rows (weight, tail, head).

    Collective. This uses up `index`. Returns None if the ranks agree to stop.
    """
    first, end = machine.block(cities := len(index.space))
    shape = (end - first, min(_LISTED, cities - 1))
    heads, weights = np.empty((2, *shape), np.int64)
    lists = Lists(first, heads, weights, np.empty(end - first, np.int64))
    _in_parts(partial(nearest.fill_lists, index, lists), end - first, stop)

    found, parents, count, offers = [], [], cities, required
    while not stop.agreed(machine):
        if len(offers):
            parent = np.arange(count)
            taken, count = join(index.component, offers, parent)
            found.append(offers[:taken])
            parents.append(parent)
        if count == 1:
            edges = np.concatenate(found)
            return SpanningTree(exact_sum(edges[:, WEIGHT]), edges, parents, lists)
        best = np.full((count, 3), NONE)
        nearest.describe_boxes(index)
        nearest.offer_listed(index, lists, best)
        _in_parts(partial(nearest.offer_unlisted, index, lists, best), end - first, stop)
        keep_lightest(index.component, machine.allgather(best[best[:, WEIGHT] < NONE]), best)
        offers = best
    return None


def _in_parts(work: Callable[[int, int], None], count: int, stop: Stop) -> None:
    """Call `work` with the start and stop of each part of range(count), until a stop is due."""
    for start in range(0, count, _CITIES_AT_ONCE):
        if not stop.is_due():
            work(start, min(count, start + _CITIES_AT_ONCE))


@kernel
def keep_lightest(component: Ints, edges: IntTable, best: IntTable) -> None:
    """Write to each component's row of `best` the first of the lightest `edges` that leave it."""
    best[:, WEIGHT] = NONE
    for edge in range(len(edges)):
        row = best[component[edges[edge, TAIL]]]
        if edges[edge, WEIGHT] < row[WEIGHT]:
            for column in range(3):
                row[column] = edges[edge, column]


@helper
def _root(parent: Ints, item: int) -> int:
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item


@kernel
def join(component: Ints, edges: IntTable, parent: Ints) -> tuple[int, int]:
    """Join components along `edges`, and return the number of edges used and of new components.

    The edges that close no cycle are moved to the front. `parent` must be the range of the old
    components, and receives the new number of each. `component` is renumbered with it.
    """
    taken = 0
    for edge in range(len(edges)):
        a, b = (
            _root(parent, component[edges[edge, TAIL]]),
            _root(parent, component[edges[edge, HEAD]]),
        )
        if a != b:
            parent[max(a, b)] = min(a, b)
            for column in range(3):
                edges[taken, column] = edges[edge, column]
            taken += 1
    count = 0
    for old in range(len(parent)):  # a parent is lower than its child, so it has its new number
        if parent[old] == old:
            parent[old], count = count, count + 1
        else:
            parent[old] = parent[parent[old]]
    for city in range(len(component)):
        component[city] = parent[component[city]]
    return taken, count
