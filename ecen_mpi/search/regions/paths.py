"""A tour cut into paths at the borders of its regions, so that each region can be replaced alone.

    tour      a a a | b b | a a | c c c | b b b        the region of each city, along the tour
    path        0      2     1      4       3          numbered region by region
    cities    a a a  a a | b b  b b b | c c c          stored in the order of the paths

Path p has the ends 2p and 2p + 1. The edges between paths stay as they are through a pass. A
region's new paths have the same ends as its old ones, but may pair them up differently.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import kernel
from ecen_mpi.support.arrays import Indices, Ints, ShortInts


class RegionPaths(NamedTuple):
    """The paths of one region."""

    cities: Indices  # path after path
    starts: Ints  # path p is cities[starts[p] : starts[p + 1]]
    ends: Ints  # for each end of these paths, its number among the ends of the region's old paths


class CutTour(NamedTuple):
    """A tour as paths that each lie in one region. The last region holds the cities of none."""

    cities: Indices  # path after path
    starts: Ints  # path p is cities[starts[p] : starts[p + 1]]
    across: Ints  # for each end of a path, the end that the tour joins it to
    first_path: Ints  # region r has the paths from first_path[r] up to first_path[r + 1]

    def paths_of(self, region: int) -> RegionPaths:
        """Return a copy of a region's paths. Until it is replaced, they are in tour order."""
        starts = self.starts[self.first_path[region] : self.first_path[region + 1] + 1]
        cities = self.cities[starts[0] : starts[-1]].copy()
        return RegionPaths(cities, starts - starts[0], np.arange(2 * len(starts) - 2))

    def whole(self, shift: int = 0) -> Indices:
        """Return the tour, in which the first path begins at position `shift`."""
        tour = np.empty_like(self.cities)
        read_out(self, shift % len(tour), tour)
        return tour

    def outside_of(self, region: int) -> Ints:
        """Return, for each end of a region's paths, the end at which the tour comes back."""
        first, stop = 2 * self.first_path[region : region + 2]
        outside = np.empty(stop - first, np.int64)
        follow_outside(self.across, first, outside)
        return outside

    def replace(self, region: int, paths: RegionPaths) -> None:
        """Put new paths in the place of a region's old ones. They must leave one cycle."""
        first, stop = self.first_path[region : region + 2]
        offset = self.starts[first]
        self.cities[offset : offset + len(paths.cities)] = paths.cities
        self.starts[first : stop + 1] = offset + paths.starts
        across = self.across[2 * first + paths.ends]
        is_own = (across >= 2 * first) & (across < 2 * stop)
        across[is_own] = 2 * first + np.argsort(paths.ends)[across[is_own] - 2 * first]
        ends = np.arange(2 * first, 2 * stop)
        self.across[ends], self.across[across] = across, ends


def cut_tour(tour: Indices, labels: ShortInts, regions: int) -> CutTour:
    """Cut a tour wherever the region changes, and between its last city and its first.

    `labels` holds the region of each position in the tour, or `regions` for a city in none.
    """
    sources = np.empty(find_paths(labels, np.empty(0, np.int64)) + 1, np.int64)
    find_paths(labels, sources)
    region = labels[sources[:-1]]
    grouped = np.argsort(region, kind="stable")
    starts = np.append(0, np.diff(sources)[grouped].cumsum())
    path = np.empty_like(grouped)
    path[grouped] = np.arange(len(path))
    across = np.empty(2 * len(path), np.int64)
    across[2 * path + 1], across[2 * path] = 2 * np.roll(path, -1), 2 * np.roll(path, 1) + 1
    cities = np.empty_like(tour)
    copy_paths(tour, sources[grouped], starts, cities)
    first_path = np.searchsorted(region[grouped], np.arange(regions + 2))
    return CutTour(cities, starts, across, first_path)


@kernel
def find_paths(labels: ShortInts, sources: Ints) -> int:
    """Return the number of runs of equal labels, and list their bounds if `sources` has room."""
    count = 0
    for position in range(len(labels)):
        if position == 0 or labels[position] != labels[position - 1]:
            if count < len(sources):
                sources[count] = position
            count += 1
    if count < len(sources):
        sources[count] = len(labels)
    return count


@kernel
def copy_paths(tour: Indices, sources: Ints, starts: Ints, cities: Indices) -> None:
    """Copy each path p from position sources[p] of the tour to starts[p] in `cities`."""
    for path in range(len(sources)):
        for n in range(starts[path + 1] - starts[path]):
            cities[starts[path] + n] = tour[sources[path] + n]


@kernel
def follow_outside(across: Ints, first: int, outside: Ints) -> None:
    """Walk the tour from each of the path ends from `first` on, to the next of those ends."""
    for n in range(len(outside)):
        outside[n] = -1
    for n in range(len(outside)):
        if outside[n] < 0:
            end = across[first + n]
            while not first <= end < first + len(outside):
                end = across[end ^ 1]
            outside[n], outside[end - first] = end - first, n


@kernel
def read_out(cut: CutTour, shift: int, tour: Indices) -> None:
    """Write the cities into `tour` in tour order, beginning at position `shift`."""
    end, position = 0, shift
    for _ in range(len(cut.starts) - 1):
        start, stop = cut.starts[end >> 1], cut.starts[(end >> 1) + 1]
        first, step = (stop - 1, -1) if end & 1 else (start, 1)
        for n in range(stop - start):
            tour[position] = cut.cities[first + step * n]
            position = position + 1 if position + 1 < len(tour) else 0
        end = cut.across[end ^ 1]
