"""CCA, a tour construction heuristic: Convex hull, Cheapest insertion, greatest Angle.

Starting from the hull, each city not yet on the tour finds the edge where its insertion costs
least, and the city that sees its edge under the widest angle is inserted. The seed breaks ties,
which are common on a lattice.

The method is due to B. L. Golden and W. R. Stewart, "Empirical analysis of heuristics", in *The
Traveling Salesman Problem*, Wiley, 1985. This version was written from general knowledge of the
method and not checked against that paper, which could not be opened. On kroA100 it is 1.8% above
the optimum, where 1.1% is published (Table 4 of the reproduction).
"""

import numpy as np

from ecen_mpi.cen.hull import convex_hull
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.space.geometry import in_unit_square, plane_of
from ecen_mpi.support.arrays import Ints

_TIE = 1e-9


def tour(problem: Problem, seed: int) -> Ints:
    """Return the tour built from the convex hull by cheapest insertion and greatest angle."""
    plane, random = in_unit_square(plane_of(problem)), np.random.default_rng(seed)
    cities, order = plane @ (1, 1j), convex_hull(plane)
    while len(waiting := np.setdiff1d(np.arange(len(cities)), order)):
        to_start = cities[order] - cities[waiting, None]
        to_end = np.roll(to_start, -1, axis=1)
        detours = np.abs(to_start) + np.abs(to_end) - np.abs(to_end - to_start)
        edges = (detours + _TIE * random.random(detours.shape)).argmin(axis=1)
        angles = np.abs(np.angle(to_start * to_end.conj()))[np.arange(len(waiting)), edges]
        widest = (angles + _TIE * random.random(len(angles))).argmax()
        order = np.insert(order, edges[widest] + 1, waiting[widest])
    return order
