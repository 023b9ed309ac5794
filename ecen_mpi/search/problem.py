"""The input of the fast mode's search: all sites of an instance, or any subset of them."""

from typing import NamedTuple

import numpy as np

from ecen_mpi.cen.order import kd_order
from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.space.geometry import in_unit_square
from ecen_mpi.search.lin_kernighan.neighbours import find_neighbours
from ecen_mpi.search.lin_kernighan.steps import SearchData
from ecen_mpi.search.tour.costs import NO_DEPOT, Costs
from ecen_mpi.support.arrays import FloatTable, Ints, IntTable


class SearchProblem(NamedTuple):
    """The sites (distinct places) that a search is to tour, with all that it must know of them.

    Sites are in k-d order. A path's depot, the extra site that closes it into a tour, comes last.
    """

    costs: Costs  # gives the integer cost of any edge
    space: FloatTable  # three coordinates per site, in which neighbours are looked for
    plane: FloatTable  # two coordinates per site, in the unit square, for CEN
    fixed_edges: IntTable  # pairs of sites that must be adjacent
    has_free_end: bool = False  # whether any site may be joined to a path's depot

    def subset(self, sites: Ints, fixed_edges: IntTable) -> tuple["SearchProblem", Ints]:
        """Return the problem of some sites, and the index in `sites` of each of its sites.

        `fixed_edges` are pairs of indices in `sites`, and replace this problem's own. The two
        sites that stand for a city of a directed problem cannot be renumbered, so it is refused.
        """
        if self.costs.metric.is_directed:
            raise NotImplementedError("a directed problem is only searched as a whole")
        depot = np.flatnonzero(sites == self.costs.depot)
        cities = np.flatnonzero(sites != self.costs.depot)
        cities = cities[kd_order(Machine(), self.space.take(sites[cities], axis=0))]
        order, chosen = np.append(cities, depot), sites[cities]
        costs = self.costs._replace(
            metric=self.costs.metric.among(chosen), depot=len(cities) if len(depot) else NO_DEPOT
        )
        space, plane = self.space.take(chosen, axis=0), self.plane.take(chosen, axis=0)
        renumbered = np.argsort(order)[fixed_edges]
        has_free_end = self.has_free_end and len(depot) > 0
        return SearchProblem(costs, space, in_unit_square(plane), renumbered, has_free_end), order

    def search_data(self, machine: Machine, stop: Stop) -> SearchData | None:
        """Find the neighbour lists. Collective. Returns None if the ranks agree to stop first."""
        near = find_neighbours(machine, self.space, self.costs, self.has_free_end, stop)
        return near and SearchData(self.costs, near, self.fixed_edges)
