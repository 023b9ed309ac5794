"""Joining the subtours that a region's new paths leave, by 2-exchanges inside the region.

A region is solved against the tour as it was when the pass began. Regions before it may since have
paired up its ends differently, and its new paths then close several cycles. Each of those runs
through the region, so its owner lists cheap exchanges between neighbouring paths in advance.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import cold_helper, kernel
from ecen_mpi.search.lin_kernighan.neighbours import FAR
from ecen_mpi.search.lin_kernighan.steps import SearchData
from ecen_mpi.search.regions.paths import RegionPaths
from ecen_mpi.search.tour.costs import Costs, price
from ecen_mpi.support.arrays import Indices, Ints, IntTable

# The columns of a join. The edges (a, a2) and (b, b2) go out, and (a, b) and (a2, b2) come in.
_COST, _A, _A2, _B, _B2 = range(5)
_JOINS_PER_PAIR = 3  # of paths, so that one is left if other joins have taken an edge
_NO_JOIN = FAR >> 1  # a cost that only an exchange of an edge that must stay reaches


class _Path(NamedTuple):
    cities: Indices
    first_end: int
    last_end: int

    def reversed(self) -> "_Path":
        return _Path(self.cities[::-1], self.last_end, self.first_end)


class Ordered(NamedTuple):
    """A region's sites, path after path."""

    sites: Ints
    position: Ints  # of each site
    old_next: Ints  # each site's successor in the region's old tour
    path: Ints  # at each position
    removable: Ints  # the cost of the edge before each position, or -FAR if it must stay


def cheapest_joins(data: SearchData, old_tour: Ints, sites: Ints, starts: Ints) -> IntTable:
    """Return the cheapest few 2-exchanges between each two neighbouring paths, cheapest first.

    `sites` lists the new paths one after another, and the joins name cities by their index in it.
    The edge from one path to the next must be among the fixed edges of `data`. Paths also count as
    neighbours if an edge of the region's `old_tour` connected them. That tour left no subtours, so
    those edges lead out of every subtour, however far it is from the others.
    """
    position, old_next = np.empty((2, len(sites)), np.int64)
    position[sites], old_next[old_tour] = np.arange(len(sites)), np.roll(old_tour, -1)
    path = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    removable = np.zeros(len(sites) + 1, np.int64)
    removable[position[data.fixed_edges].max(axis=1)] = removable[starts] = -FAR
    joins = np.empty((2 * len(sites), 5), np.int64)
    joins = joins[: list_joins(data, Ordered(sites, position, old_next, path, removable), joins)]
    pair = np.sort(path[joins[:, [_A, _B]]], axis=1) @ (len(starts), 1)
    by_pair = np.lexsort((joins[:, _COST], pair))
    place = np.arange(len(pair)) - np.searchsorted(pair[by_pair], pair[by_pair])
    joins = joins[by_pair[place < _JOINS_PER_PAIR]]
    return joins[np.argsort(joins[:, _COST], kind="stable")]


@cold_helper
def _offer_joins(costs: Costs, ordered: Ordered, a: int, b: int, join: Ints) -> None:
    """Replace `join` by any cheaper 2-exchange that links the sites at positions `a` and `b`."""
    sites, removable = ordered.sites, ordered.removable
    added = price(costs, sites[a], sites[b])
    for sides in range(4):
        a2, b2 = a + (sides & 2) - 1, b + 2 * (sides & 1) - 1
        cost = added - removable[max(a, a2)] - removable[max(b, b2)]
        if cost < join[_COST]:
            cost += price(costs, sites[a2], sites[b2])
        if cost < join[_COST]:
            join[_COST], join[_A], join[_A2], join[_B], join[_B2] = cost, a, a2, b, b2


@kernel
def list_joins(data: SearchData, ordered: Ordered, joins: IntTable) -> int:
    """List up to two 2-exchanges per site with other paths, and return how many there are.

    They are the cheapest with any of its neighbours, and the cheapest with its old successor.
    """
    sites, path, count = ordered.sites, ordered.path, 0
    for a in range(1, len(sites)):
        ordered.removable[a] += price(data.costs, sites[a - 1], sites[a])
    for a in range(len(sites)):
        joins[count, _COST] = _NO_JOIN
        for n in range(data.near.city.shape[1]):
            b = ordered.position[data.near.city[sites[a], n]]
            if path[a] != path[b]:
                _offer_joins(data.costs, ordered, a, b, joins[count])
        count += joins[count, _COST] < _NO_JOIN
        joins[count, _COST] = _NO_JOIN
        b = ordered.position[ordered.old_next[sites[a]]]
        if path[a] != path[b]:
            _offer_joins(data.costs, ordered, a, b, joins[count])
        count += joins[count, _COST] < _NO_JOIN
    return count


def joined(paths: RegionPaths, joins: IntTable, outside: Ints) -> tuple[RegionPaths, int] | None:
    """Return a region's paths changed so that they close one cycle, and the cost of the change.

    `outside` pairs the region's ends as the rest of the tour now does. Returns None if the joins
    do not connect all subtours.
    """
    subtour = np.full(len(paths.starts) - 1, -1)
    count = label_subtours(np.argsort(paths.ends)[outside[paths.ends]], subtour)
    if count == 1:
        return paths, 0
    path = np.repeat(np.arange(len(subtour)), np.diff(paths.starts))
    linked = subtour[path[joins[:, [_A, _B]]]]
    useful = np.flatnonzero(linked[:, 0] != linked[:, 1])
    # Two small subtours can use up their few edges on each other, and be cut off from the rest.
    largest = np.bincount(subtour[path]).argmax()
    largest_first = useful[np.argsort((linked[useful] != largest).all(axis=1), kind="stable")]
    for order in (useful, largest_first):
        if len(chosen := _spanning(joins[order], linked[order], count)) == count - 1:
            return _exchanged(paths, path, chosen), sum(join[_COST] for join in chosen)
    return None


def _spanning(joins: IntTable, linked: IntTable, subtours: int) -> list[list[int]]:
    """Return, in their order, the joins that merge two cycles and whose edges are still there.

    `linked` holds the two subtours of each join.
    """
    cycle = np.arange(subtours)
    chosen: list[list[int]] = []
    removed: set[int] = set()
    for join, (one, other) in zip(joins.tolist(), linked.tolist(), strict=True):
        edges = {max(join[_A], join[_A2]), max(join[_B], join[_B2])}
        if cycle[one] != cycle[other] and not edges & removed:
            cycle[cycle == cycle[one]] = cycle[other]
            removed |= edges
            chosen.append(join)
    return chosen


@kernel
def label_subtours(across: Ints, subtour: Ints) -> int:
    """Number the cycles that paths form, given the end that each end is joined to; count them."""
    count = 0
    for path in range(len(subtour)):
        end, is_new = 2 * path, subtour[path] < 0
        while subtour[end >> 1] < 0:
            subtour[end >> 1] = count
            end = across[end ^ 1]
        count += is_new
    return count


def _exchanged(paths: RegionPaths, path_of: Ints, joins: list[list[int]]) -> RegionPaths:
    """Return the paths after the joins. `path_of` holds each city's path, and is changed."""
    indices = np.split(np.arange(len(paths.cities), dtype=np.uint32), paths.starts[1:-1])
    parts = list(map(_Path, indices, paths.ends[::2].tolist(), paths.ends[1::2].tolist()))
    for _, a, a2, b, b2 in joins:
        p, q = path_of[a], path_of[b]
        (one, i), (other, j) = _turned(parts[p], a, a2), _turned(parts[q], b, b2)
        heads = np.append(one.cities[:i], other.cities[:j][::-1])
        tails = np.append(one.cities[i:][::-1], other.cities[j:])
        parts[p] = _Path(heads, one.first_end, other.first_end)
        parts[q] = _Path(tails, one.last_end, other.last_end)
        path_of[heads], path_of[tails] = p, q
    pieces, *ends = zip(*parts, strict=True)
    starts = np.cumsum([0, *map(len, pieces)])
    return RegionPaths(paths.cities[np.concatenate(pieces)], starts, np.array(ends).T.ravel())


def _turned(path: _Path, city: int, beside: int) -> tuple[_Path, int]:
    """Return the path in the direction in which `beside` follows `city`, and its index there."""
    index = int((path.cities == beside).argmax())
    if index > 0 and path.cities[index - 1] == city:
        return path, index
    return path.reversed(), len(path.cities) - 1 - index
