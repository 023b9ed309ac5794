"""Convert a directed problem to an undirected one (R. Jonker and T. Volgenant, 1983).

Each city becomes two sites: one where the tour comes in, and one where it goes out. A fixed edge
ties the two, and a way out is joined only to a way in, so a tour runs through all cities alike:

    --> in A == out A --> in B == out B -->        city s has the sites 2s and 2s + 1

The matrix stays as it is. An open path's depot is a city too, at no distance from any other.
"""

import numpy as np

from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.fixed_edges import impose
from ecen_mpi.problem.metrics import DIRECTED, DUAL, NO_ROW, Metric
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.sites import Sites
from ecen_mpi.support.arrays import FloatTable, Ints


class DirectedSites(Sites):
    """A directed problem as an undirected one, with an entry site and an exit site per city.

    Tours have one number per city until `constrained` expands them to both sites.
    """

    def __init__(
        self, problem: Problem, options: Options, cities: Ints, twins: Ints | None
    ) -> None:
        super().__init__(problem, options, cities, twins)
        self._arcs = self.fixed_edges
        rows = np.append(cities, NO_ROW) if options.path else cities
        points = np.zeros((2 * len(rows), 3))
        points[:, 0] = rows.repeat(2)
        self.metric = self.metric._replace(formula=DIRECTED, points=points)
        ties = np.arange(len(points)).reshape(-1, 2)
        self.fixed_edges = np.concatenate((ties, 2 * self._arcs + (1, 0)))

    def __len__(self) -> int:
        return len(self.metric.points)

    def with_duals(self, duals: FloatTable) -> Metric:
        """Return a copy of the metric that also holds the assignment dual of each site.

        `duals` has one row (leaving, entering) per city, for its exit site and its entry site.
        """
        points = self.metric.points.copy()
        points[: 2 * len(self.cities), DUAL] = duals[self.cities, ::-1].ravel()
        return self.metric._replace(points=points)

    def oriented(self, tour: Ints) -> Ints:
        """Return the tour, which has one number per city, or its reverse if that is shorter."""
        forth, back = (self.problem.legs(self.cities[t], False) for t in (tour, tour[::-1]))
        ceiling = len(tour) * self.problem.links.longest  # for a missing link
        is_shorter = np.minimum(back, ceiling).sum() < np.minimum(forth, ceiling).sum()
        return tour[::-1] if is_shorter else tour

    def constrained(self, tour: Ints) -> Ints:
        """Expand a tour of one number per city to entry and exit sites, with all fixed edges.

        For an open path the depot, a dummy city, goes before the path's start, or else after its
        end, or else into the longest edge.
        """
        options, cities = self.options, self.cities[tour]
        if options.path:
            if options.start is not None:
                cut = (cities == options.start).argmax()
            elif options.end is not None:
                cut = (cities == options.end).argmax() + 1
            else:
                cut = self.problem.legs(cities, False).argmax() + 1
            tour = np.insert(tour, cut, self.depot)
        tour = impose(tour, self._arcs, directed=True)
        return np.column_stack((2 * tour, 2 * tour + 1)).ravel()

    def to_cities(self, tour: Ints) -> Ints:
        """Convert a tour of entry and exit sites to the user's cities, in the order of travel.

        A closed tour starts at city 0, and an open path at its first city.
        """
        if tour[tour.argmin() - 1] == 1:  # the way out comes before the way in
            tour = tour[::-1]
        tour = tour[::2] >> 1
        if self.options.path:
            return self.cities[np.roll(tour, -int(tour.argmax()))[1:]]
        return np.roll(self.cities[tour], -int(self.cities[tour].argmin()))
