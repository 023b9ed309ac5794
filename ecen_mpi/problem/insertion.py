"""Cheapest insertion of the cities that a tour lacks, which keeps the order of the others."""

import numpy as np

from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.fixed_edges import impose
from ecen_mpi.problem.options import Options
from ecen_mpi.support.arrays import Floats, Ints


def completed(tour: Ints, problem: Problem, options: Options) -> Ints:
    """Return a tour of all cities, given one of some. Each other city goes where it adds least.

    They are inserted one by one, in input order. A path's chosen ends stay at its ends.
    """
    if len(tour) == len(problem):
        return tour
    penalty = 2 * len(problem) * problem.links.longest if problem.links.missing else np.inf

    def costs(tails: Ints, heads: Ints) -> Floats:
        return np.minimum(problem.between(tails, heads), penalty or 1.0)

    for city in np.setdiff1d(np.arange(len(problem)), tour).tolist():
        new = np.full_like(tour, city)
        to_new, from_new = costs(tour, new), costs(new, tour)
        added = to_new + np.roll(from_new, -1) - costs(tour, np.roll(tour, -1))
        # The place of index i is before tour[i], and the last one is after the whole tour.
        if options.path:
            first = -np.inf if city == options.start else from_new[0]
            last = -np.inf if city == options.end else to_new[-1]
            first = np.inf if tour[0] == options.start else first
            last = np.inf if tour[-1] == options.end else last
            added = np.concatenate(([first], added[:-1], [last]))
        else:
            added = np.concatenate(([np.inf], added))
        tour = np.insert(tour, added.argmin(), city)
    return impose(tour, problem.fixed_edges, directed=problem.links.directed)
