"""Sort the cities into k-d tree order, in which the fast mode numbers and presents them."""

from collections.abc import Callable

import numpy as np

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.partition import block_bounds
from ecen_mpi.problem.space.boxes import Cell, levels_for, sort_cells
from ecen_mpi.support.arrays import FloatTable, Ints

MOST_COPIED = 2**21  # points. Of more, a rank copies only the cells that it sorts
_LEVELS_IN_A_CELL = 15  # of the tree, so that the copy of a cell takes some MiB


def kd_order(machine: Machine, points: FloatTable) -> Ints:
    """Return the permutation that sorts `points` into k-d tree order. Collective.

    Each rank sorts only as far as its own block needs, in place, so `points` is left shuffled.
    """
    order, levels = np.arange(len(points)), levels_for(len(points))
    sort_cells(points, order, Cell(len(points)), levels, machine.block(len(points)))
    machine.allgather_in_place(order)
    return order


def shared_kd_order(
    machine: Machine, space: FloatTable, count: int, cities: Callable[[], Ints]
) -> Ints:
    """Return `count` cities in k-d tree order, as an array that a host's ranks share. Collective.

    One rank per host calls `cities` and sorts the top of the tree. The cells below are divided.
    """
    order, top = machine.shared_array((count,), np.int64), levels_for(count) - _LEVELS_IN_A_CELL
    if machine.owns_copy(order):
        order[:] = cities()
        sort_cells(space.take(order, axis=0), order, Cell(count), top, (0, count))
    machine.synchronise(order)
    bounds = np.arange(2**top + 1) * count >> top
    for cell in range(*machine.block(2**top)):
        part = order[bounds[cell] : bounds[cell + 1]]
        points, root = space.take(part, axis=0), Cell(count, top, cell)
        sort_cells(points, part, root, _LEVELS_IN_A_CELL, (0, len(part)))
    machine.allgather_in_place(order, np.diff(bounds[block_bounds(2**top, machine.size)]))
    return order
