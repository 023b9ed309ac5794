"""A first tour of more cities than the band can hold: CEN orders small cells of them."""

import numpy as np

from ecen_mpi.cen.fast import grow
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.jit.kernels import kernel
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.support.arrays import Floats, FloatTable, Indices, Ints

_LEVELS = 23  # of the k-d tree, whose cells on that level the band catches


def grow_by_cells(machine: Machine, plane: FloatTable, seed: int, callbacks: Callbacks) -> Ints:
    """Return a tour that visits the cells of the cities' k-d order one by one. Collective.

    The elastic net (CEN) orders one city of each cell. Only rank 0 gets the cities in between; the
    other ranks get an empty array.
    """
    bounds = np.arange(2**_LEVELS + 1) * len(plane) >> _LEVELS
    middles = (bounds[:-1] + bounds[1:]) // 2
    cells = grow(machine, plane.take(middles, axis=0), seed, callbacks)
    if not machine.is_root:
        return cells[:0]
    sizes = np.diff(bounds)[cells]
    starts = np.append(0, sizes.cumsum())
    # A negative offset wraps round in 32 bits, and adding the position wraps it back.
    tour = np.repeat((bounds[cells] - starts[:-1]).astype(np.uint32), sizes)
    tour += np.arange(len(tour), dtype=np.uint32)
    sort_members(plane, middles[cells].astype(np.uint32), starts, tour, np.empty(sizes.max()))
    return tour.astype(np.int64)


@kernel
def sort_members(
    space: FloatTable, coarse_tour: Indices, starts: Ints, tour: Indices, keys: Floats
) -> None:
    """Sort the members of each cell along the line from the cell before it to the cell after it.

    Cell c is represented by coarse_tour[c], and has the members tour[starts[c] : starts[c + 1]].
    `keys` is scratch, as long as the largest cell.
    """
    last = len(space) - 1  # a path's depot, which is past it, has no coordinates
    for cell in range(len(coarse_tour)):
        before = min(int(coarse_tour[cell - 1]), last)
        after = min(int(coarse_tour[(cell + 1) % len(coarse_tour)]), last)
        members = tour[starts[cell] : starts[cell + 1]]
        if len(members) < 2:
            continue
        for n in range(len(members)):  # an insertion sort
            site, key, to = members[n], 0.0, n
            for axis in range(space.shape[1]):
                key += space[site, axis] * (space[after, axis] - space[before, axis])
            while to > 0 and keys[to - 1] > key:
                members[to], keys[to] = members[to - 1], keys[to - 1]
                to -= 1
            members[to], keys[to] = site, key
