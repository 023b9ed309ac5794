"""Build the neighbour lists: each city's nearest cities, and the nearest two in each quadrant.

The quadrants supply the edges between clusters and across gaps, which near neighbours never do.
They lie in the plane of x and y, or on the globe in the plane of the two axes that run most nearly
along the ground at the city.
"""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.jit.kernels import cold_helper, helper, kernel
from ecen_mpi.numerics.sorted_lists import keep_if_less
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.metrics import DIRECTED, DUAL, distance, is_on_globe
from ecen_mpi.problem.space.boxes import Boxes, boxes_over, push_children, push_root, run_of
from ecen_mpi.search.tour.costs import NO_DEPOT, Costs, price
from ecen_mpi.support.arrays import Floats, FloatTable, IndexTable, Ints, IntTable

FAR = 2**60  # the cost in an unused column, whose city is the row's own
_NEAREST_ON_SURFACE, _NEAREST_OTHERWISE = 5, 8
_PER_QUADRANT = 2
_POOL = 12  # so many nearest cities usually fill the quadrants too
_ANYWHERE = 4  # in place of a quadrant
_AT_ONCE = 4096  # rows filled between two checks for a stop


class Neighbours(NamedTuple):
    """The neighbour lists: per city, a row of the cities it may be joined to, cheapest first."""

    city: IndexTable  # the neighbours; an unused column holds the row's own city
    cost: IntTable  # of the edge to each neighbour; FAR in an unused column


class Shortlist(NamedTuple):
    """A fixed-size list of the nearest cities that a search has found so far, nearest first."""

    city: Ints  # -1 in an unused entry
    gap: Floats  # what they are ranked by: the squared distance, or a matrix's distance


class Finder(NamedTuple):
    """The spatial index, scratch lists and settings with which neighbour lists are built."""

    space: FloatTable  # x, y and z per city
    boxes: Boxes  # a tree of bounding boxes over `space`
    pool: Shortlist  # the current city's nearest cities in any direction
    pair: Shortlist  # its nearest two in one quadrant
    nearest: int  # how many of the pool are taken, whatever their quadrant
    axes: Ints  # the two axes that span the current city's quadrants
    to_depot: bool  # whether a path has a free end, so that any city may be joined to the depot


def new_finder(space: FloatTable, costs: Costs, to_depot: bool) -> Finder:
    in_plane = not costs.metric.is_matrix and not space[:, 2].any()
    on_surface = in_plane or is_on_globe(costs.metric)
    nearest = _NEAREST_ON_SURFACE if on_surface else _NEAREST_OTHERWISE
    pool, pair = (Shortlist(np.empty(n, np.int64), np.empty(n)) for n in (_POOL, _PER_QUADRANT))
    return Finder(space, boxes_over(space), pool, pair, nearest, np.arange(2), to_depot)


def shape_of(finder: Finder, costs: Costs) -> tuple[int, int]:
    """Return the rows and columns of the lists. One quadrant is filled by the nearest cities."""
    rows = len(finder.space) + int(costs.depot != NO_DEPOT)
    return rows, finder.nearest + 3 * _PER_QUADRANT + int(finder.to_depot)


def find_neighbours(
    machine: Machine, space: FloatTable, costs: Costs, to_depot: bool, stop: Stop
) -> Neighbours | None:
    """Return the neighbour lists of all cities, or None if the ranks agree to stop first.

    Collective: each rank fills a block of the rows. `space` holds the cities' x, y and z, in k-d
    order. With `to_depot`, every list includes the depot, the dummy city that closes a path.
    """
    finder = new_finder(space, costs, to_depot)
    shape = shape_of(finder, costs)
    start, end = machine.block(shape[0])
    near = Neighbours(machine.shared_array(shape, np.uint32), machine.shared_array(shape, np.int64))
    for first in range(start, end, _AT_ONCE):
        if stop.is_due():
            break
        fill_rows(finder, costs, near, first, min(first + _AT_ONCE, end))
    if stop.agreed(machine):
        return None
    machine.allgather_in_place(near.city)
    machine.allgather_in_place(near.cost)
    return near


@helper
def _quadrant(dx: float, dy: float) -> int:
    """Return the quadrant, 0 to 3 counter-clockwise from the upper right, of the offset (dx, dy).

    Each quadrant includes one half-axis, so a city in a lattice has a neighbour in each.
    """
    if dy > 0.0 or (dy == 0.0 and dx > 0.0):
        return 0 if dx > 0.0 else 1
    return 2 if dx < 0.0 else 3


@helper
def _turn_quadrants(finder: Finder, city: int) -> None:
    """Let the quadrants at a city on the globe lie across the axis that points most nearly up."""
    x, y, z = abs(finder.space[city, 0]), abs(finder.space[city, 1]), abs(finder.space[city, 2])
    up = 2 if z >= max(x, y) else int(y >= x)
    finder.axes[0], finder.axes[1] = int(up == 0), 2 - int(up == 2)


@helper
def _lies_in(finder: Finder, city: int, other: int, quadrant: int) -> bool:
    """Return whether `other` lies in the given quadrant around `city`."""
    space, x, y = finder.space, finder.axes[0], finder.axes[1]
    return _quadrant(space[other, x] - space[city, x], space[other, y] - space[city, y]) == quadrant


@helper
def _reaches(finder: Finder, box: int, city: int, quadrant: int) -> bool:
    """Return whether a bounding box overlaps the given quadrant around a city."""
    if quadrant == _ANYWHERE:
        return True
    boxes, x, y = finder.boxes, finder.axes[0], finder.axes[1]
    corner_x = boxes.high[box, x] if quadrant == 0 or quadrant == 3 else boxes.low[box, x]
    corner_y = boxes.high[box, y] if quadrant < 2 else boxes.low[box, y]
    return _quadrant(corner_x - finder.space[city, x], corner_y - finder.space[city, y]) == quadrant


@helper
def _empty(found: Shortlist) -> None:
    for n in range(len(found.city)):
        found.city[n], found.gap[n] = -1, math.inf


@cold_helper
def _search(finder: Finder, city: int, quadrant: int, found: Shortlist) -> None:
    """Fill `found` with the cities nearest to `city` in a quadrant, which may be _ANYWHERE."""
    space, boxes = finder.space, finder.boxes
    x, y, z = point = (space[city, 0], space[city, 1], space[city, 2])
    leaves, height = 1 << boxes.levels, push_root(boxes, point)
    _empty(found)
    while height > 0:
        height -= 1
        box = boxes.pending[height]
        if boxes.gaps[height] >= found.gap[-1] or not _reaches(finder, box, city, quadrant):
            continue
        if box < leaves:
            height = push_children(boxes, height, box, point)
            continue
        start, stop = run_of(boxes.size, boxes.levels, box - leaves)
        for other in range(start, stop):
            dx, dy, dz = space[other, 0] - x, space[other, 1] - y, space[other, 2] - z
            if other != city and (quadrant == _ANYWHERE or _lies_in(finder, city, other, quadrant)):
                keep_if_less(found.city, found.gap, other, dx * dx + dy * dy + dz * dz)


@cold_helper
def _add(costs: Costs, city: int, other: int, near: Neighbours) -> None:
    """Insert `other` into the neighbour list of `city`, by cost, unless it is there or is -1.

    A full list drops its most costly entry.
    """
    cities, prices = near.city[city], near.cost[city]
    if other < 0:
        return
    if costs.metric.formula == DIRECTED:  # an entry site is joined only to another city's exit
        other = (other & ~1) | (~city & 1)
        if other == city ^ 1:
            return
    for listed in cities:
        if listed == other:
            return
    keep_if_less(cities, prices, other, price(costs, city, other))


@helper
def _fill_pool(finder: Finder, costs: Costs, city: int) -> None:
    """Fill `finder.pool` with the cities nearest to `city`, in any direction."""
    if len(costs.metric.matrix) == 0:
        _search(finder, city, _ANYWHERE, finder.pool)
        return
    _empty(finder.pool)  # a matrix's coordinates are approximate, so scan the true distances
    points = costs.metric.points
    for step in range(1, len(finder.space)):
        other = (city + step) % len(finder.space)
        gap = distance(costs.metric, city, other) - points[other, DUAL]
        keep_if_less(finder.pool.city, finder.pool.gap, other, gap)


@helper
def _fill_pair(finder: Finder, city: int, quadrant: int) -> None:
    """Fill `finder.pair` with the two cities nearest to `city` in a quadrant.

    They are taken from `finder.pool` if it has both, which saves a search.
    """
    taken = 0
    for other in finder.pool.city:
        if other >= 0 and _lies_in(finder, city, other, quadrant):
            finder.pair.city[taken] = other
            taken += 1
            if taken == _PER_QUADRANT:
                return
    _search(finder, city, quadrant, finder.pair)


@kernel
def fill_rows(finder: Finder, costs: Costs, near: Neighbours, start: int, stop: int) -> None:
    """Write the neighbour lists of the cities in [start, stop) into `near`."""
    for city in range(start, stop):
        for n in range(near.city.shape[1]):
            near.city[city, n], near.cost[city, n] = city, FAR
        if city == costs.depot:
            continue
        if finder.to_depot:
            _add(costs, city, costs.depot, near)
        _fill_pool(finder, costs, city)
        for n in range(finder.nearest):
            _add(costs, city, finder.pool.city[n], near)
        if is_on_globe(costs.metric):
            _turn_quadrants(finder, city)
        for quadrant in range(4):
            _fill_pair(finder, city, quadrant)
            for other in finder.pair.city:
                _add(costs, city, other, near)
