"""Thinning a clustered instance to a coarser level, and expanding a tour of that level again.

A level keeps one site of each cell of a grid. That thins the cores of the clusters and keeps their
outskirts, whose edges decide the order of the clusters.
"""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.cen.cells import sort_members
from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.numerics.streams import branch
from ecen_mpi.support.arrays import Flags, Floats, FloatTable, Indices, Ints

_MOST_MEMBERS = 48  # a fuller cell is split, so that the thinning follows the density
_BLOCK = 2**16  # sites that are thinned at a time; they lie together, being in k-d order
_SAMPLE_BLOCKS, _SAMPLE_SITES = 16, 4096


class Grid(NamedTuple):
    """A grid of cubes over the sites, and a hash table of the cells of one block of sites."""

    space: FloatTable
    side: float
    names: Ints  # of the cell in each row of the table, or -1
    cells: Ints  # the number of the cell in each row
    sums: FloatTable  # per cell: the sums of its members' coordinates, and how many they are
    gaps: Floats  # per cell: the squared distance from the members' mean to the nearest of them
    nearest: Ints  # per cell: the index of that member


def is_clustered(legs: Floats) -> bool:
    """Return whether a few of a good tour's edges make up much of its length, given a sample."""
    return _longest_exceed(legs, 0.005, 0.025)  # for uniform cities, the second would be 0.016


def is_heavy_tailed(legs: Floats) -> bool:
    """Return whether sparse areas make up much of a good tour's length, given a sample of edges."""
    return _longest_exceed(legs, 0.1, 0.42)  # Gaussian clusters have 0.35, the world's towns 0.48


def is_lattice(legs: Floats) -> bool:
    """Return whether most of a good tour's edges have the same length, given a sample."""
    return bool(np.unique(legs, return_counts=True)[1].max(initial=0) > len(legs) / 2)


def _longest_exceed(legs: Floats, share_of_edges: float, share_of_length: float) -> bool:
    ascending = np.sort(legs).tolist()
    longest = ascending[int((1 - share_of_edges) * len(legs)) :]
    return math.fsum(longest) > share_of_length * math.fsum(ascending)


def representatives(space: FloatTable, sites: Indices, kept: Ints, ratio: int) -> Indices:
    """Return for each of the ascending `sites` the index of the site that stands for its cell.

    The sites in `kept`, which must include a path's depot, stand for themselves alone.
    """
    is_kept = np.zeros(len(sites), bool)
    is_kept[np.searchsorted(sites, kept)] = True
    grid = _grid_for(space, sites, is_kept, ratio)
    chosen = np.empty(len(sites), np.uint32)
    for first in range(0, len(sites), _BLOCK):
        block = slice(first, first + _BLOCK)
        thin(grid, sites[block], is_kept[block], chosen[block])
        chosen[block] += np.uint32(first)
    return chosen


def _grid_for(space: FloatTable, sites: Indices, is_kept: Flags, ratio: int) -> Grid:
    """Return the grid that leaves about one site in `ratio`, by bisection on a sample."""
    firsts = range(0, len(sites), max(_SAMPLE_SITES, len(sites) // _SAMPLE_BLOCKS))
    sample = np.concatenate([np.arange(n, min(n + _SAMPLE_SITES, len(sites))) for n in firsts])
    sample = sites[sample[~is_kept[sample]]]
    room = 2 * _BLOCK
    names, cells, nearest = np.empty((3, 2 * room), np.int64)
    grid = Grid(space, 1.0, names, cells, np.empty((room, 4)), np.empty(room), nearest)
    high = float(np.ptp(space[sample], axis=0).max() or 1.0) if len(sample) else 1.0
    low, scratch, none_kept = high * 2.0**-60, np.empty_like(sample), np.zeros(len(sample), bool)
    for _ in range(12):
        grid = grid._replace(side=math.sqrt(low) * math.sqrt(high))
        is_too_fine = ratio * thin(grid, sample, none_kept, scratch) > len(sample)
        low, high = (grid.side, high) if is_too_fine else (low, grid.side)
    return grid


@helper
def _row_of(grid: Grid, site: int) -> int:
    """Return the row of the hash table that holds a site's cell, which is entered if it is new."""
    name = 0
    for axis in range(3):
        step = min(max(np.floor(grid.space[site, axis] / grid.side), -(2.0**60)), 2.0**60)
        name = branch(name, int(step) + 2**60)
    row = name % len(grid.names)
    while grid.names[row] != name and grid.names[row] >= 0:
        row = (row + 1) % len(grid.names)
    if grid.names[row] < 0:
        grid.names[row], grid.cells[row] = name, -1
    return row


@kernel
def thin(grid: Grid, sites: Indices, is_kept: Flags, chosen: Indices) -> int:
    """Give each site the index of the site nearest its cell's mean. Returns the number of cells."""
    sums, count = grid.sums, 0
    for row in range(len(grid.names)):
        grid.names[row] = -1
    for n in range(len(sites)):
        if is_kept[n]:
            continue
        row = _row_of(grid, sites[n])
        if grid.cells[row] < 0 or sums[grid.cells[row], 3] == _MOST_MEMBERS:
            grid.cells[row], grid.gaps[count], grid.nearest[count] = count, math.inf, n
            for axis in range(4):
                sums[count, axis] = 0.0
            count += 1
        chosen[n] = grid.cells[row]
        for axis in range(4):
            sums[chosen[n], axis] += grid.space[sites[n], axis] if axis < 3 else 1.0
    for n in range(len(sites)):
        if not is_kept[n]:
            cell, gap = chosen[n], 0.0
            for axis in range(3):
                offset = grid.space[sites[n], axis] - sums[cell, axis] / sums[cell, 3]
                gap += offset * offset
            if gap < grid.gaps[cell]:
                grid.gaps[cell], grid.nearest[cell] = gap, n
    for n in range(len(sites)):
        chosen[n] = n if is_kept[n] else grid.nearest[chosen[n]]
    return count


def thinned(space: FloatTable, sites: Indices, kept: Ints, ratio: int) -> Indices:
    """Return about one in `ratio` of the sites, ascending. They include those in `kept`."""
    chosen = representatives(space, sites, kept, ratio)
    return sites[chosen == np.arange(len(sites), dtype=np.uint32)]


def expanded(
    space: FloatTable, sites: Indices, kept: Ints, ratio: int, coarse_tour: Indices
) -> Indices:
    """Return a tour of `sites` that visits their cells in the order of a tour of `thinned`'s."""
    chosen, visits = representatives(space, sites, kept, ratio), np.searchsorted(sites, coarse_tour)
    slots = np.zeros(len(sites), np.uint32)
    np.add.at(slots, chosen, np.uint32(1))
    starts = np.append(0, slots[visits].cumsum(dtype=np.int64))
    slots[visits] = starts[:-1]
    tour = np.empty_like(sites)
    list_members(sites, chosen, slots, tour)
    sort_members(space, coarse_tour, starts, tour, np.empty(_MOST_MEMBERS))
    return tour


@kernel
def list_members(sites: Indices, chosen: Indices, slots: Indices, tour: Indices) -> None:
    """Put each site into the tour at the next slot of its cell's representative, `chosen`."""
    for n in range(len(sites)):
        tour[slots[chosen[n]]] = sites[n]
        slots[chosen[n]] += 1
