"""A region as a problem of its own, against the frozen rest of the tour.

The region's paths form a closed tour of their own, with a fixed edge in place of each stretch that
lies outside:

    whole tour   a--b--c . . . . . d--e . . . . f--g--h . . . (back to a)
    region       a--b--c ========= d--e ======= f--g--h ===== (back to a)
"""

import numpy as np

from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.regions.paths import RegionPaths
from ecen_mpi.support.arrays import Ints, IntTable


class Region:
    """The `problem` that some `paths` of a tour of `whole` pose, and their present `tour` of it.

    The paths must be in tour order, and there must be at least one.
    """

    def __init__(self, whole: SearchProblem, paths: RegionPaths) -> None:
        self._paths, sites, firsts = paths, paths.cities.astype(np.int64), paths.starts[:-1]
        afters = np.concatenate((firsts, _fixed_within(whole.fixed_edges, sites, firsts)))
        edges = np.column_stack(((afters - 1) % len(sites), afters))
        self.problem, self._order = whole.subset(sites, edges)
        self.tour = np.argsort(self._order)

    def paths_of(self, tour: Ints) -> tuple[RegionPaths, Ints]:
        """Cut a tour of the region at the edges that stand for the outside.

        Returns the paths, and the tour turned to begin as they do.
        """
        count = len(self._paths.starts) - 1
        position = np.empty_like(tour)
        position[tour] = np.arange(len(tour))
        # Fixed edge p leads from the last end of old path p - 1 to the first end of old path p.
        lasts, firsts = position[self.problem.fixed_edges[:count]].T
        is_forward = (firsts - lasts) % len(tour) == 1
        first_ends = 2 * np.arange(count)
        last_ends = np.roll(first_ends, 1) + 1
        cuts = np.where(is_forward, firsts, lasts)
        met = np.argsort(cuts)
        after_cut = np.where(is_forward, first_ends, last_ends)[met]
        before_cut = np.where(is_forward, last_ends, first_ends)[met]
        ends = np.column_stack((after_cut, np.roll(before_cut, -1))).ravel()
        turned, starts = np.roll(tour, -cuts.min()), np.append(cuts[met] - cuts.min(), len(tour))
        return RegionPaths(self._paths.cities[self._order[turned]], starts, ends), turned


def _fixed_within(fixed_edges: IntTable, sites: Ints, firsts: Ints) -> Ints:
    """Return the indices of the sites that a fixed edge ties to the site before, on one path."""

    def names(a: Ints, b: Ints) -> Ints:
        return np.minimum(a, b) << 32 | np.maximum(a, b)

    nearby = fixed_edges[np.isin(fixed_edges[:, 0], sites)]
    is_tied = np.isin(names(sites, np.roll(sites, 1)), names(*nearby.T))
    is_tied[firsts] = False
    return np.flatnonzero(is_tied)
