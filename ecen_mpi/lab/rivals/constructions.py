"""The classical heuristics that build a tour, and do not improve it."""

import numpy as np

from ecen_mpi.cen.hull import convex_hull
from ecen_mpi.lab.rivals.common import distances
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.space.geometry import in_unit_square, plane_of
from ecen_mpi.support.arrays import Ints

_HALVINGS = 40  # of the curve's triangles, which tell apart cities a millionth of the square apart
_TIE = 1e-9  # the most that chance adds to a detour or an angle


def nearest_neighbour(problem: Problem, seed: int) -> Ints:
    """Return the tour that starts at a random city and always goes to the nearest unvisited one."""
    lengths, order = distances(problem), [int(np.random.default_rng(seed).integers(len(problem)))]
    while len(order) < len(problem):
        lengths[:, order[-1]] = np.inf
        order.append(int(lengths[order[-1]].argmin()))
    return np.array(order)


def nearest_insertion(problem: Problem, seed: int) -> Ints:
    """Return a tour grown from a random city by inserting the nearest city where it costs least."""
    lengths, order = distances(problem), np.random.default_rng(seed).integers(len(problem), size=1)
    gaps = lengths[order[0]].copy()
    while len(order) < len(problem):
        gaps[order] = np.inf
        city, following = gaps.argmin(), np.roll(order, -1)
        detours = lengths[city, order] + lengths[city, following] - lengths[order, following]
        order = np.insert(order, detours.argmin() + 1, city)
        gaps = np.minimum(gaps, lengths[city])
    return order


def space_filling_curve(problem: Problem, seed: int) -> Ints:
    """Return the cities in their order along Sierpinski's closed curve. The seed is not used.

    This is Platzman and Bartholdi's heuristic (1989). A right triangle is halved repeatedly, and
    each half that a city is in gives one bit of its key.
    """
    cities = in_unit_square(plane_of(problem)) @ (1, 1j)
    above = cities.imag > cities.real
    enter, leave = np.where(above, 1 + 1j, 0), np.where(above, 0, 1 + 1j)
    apex, place = np.where(above, 1j, 1), above.astype(np.int64)
    for _ in range(_HALVINGS):
        later = ((cities - apex) * np.conj(leave - enter)).real > 0
        middle = (enter + leave) / 2
        enter, leave, apex = np.where(later, apex, enter), np.where(later, leave, apex), middle
        place = 2 * place + later
    return np.argsort(place, kind="stable")


def cca(problem: Problem, seed: int) -> Ints:
    """Return the tour of CCA: Convex hull, Cheapest insertion, greatest Angle.

    Each city that is not yet on the tour finds the edge where its insertion costs least, and the
    city that sees its edge under the widest angle is inserted. The seed breaks ties, which are
    common on a lattice. The method is due to B. L. Golden and W. R. Stewart, "Empirical analysis
    of heuristics", in *The Traveling Salesman Problem*, Wiley, 1985.
    """
    plane, random = in_unit_square(plane_of(problem)), np.random.default_rng(seed)
    cities, order = plane @ (1, 1j), convex_hull(plane)
    while len(order) < len(cities):
        waiting = np.setdiff1d(np.arange(len(cities)), order)
        to_start = cities[order] - cities[waiting, None]
        to_end = np.roll(to_start, -1, axis=1)
        detours = np.abs(to_start) + np.abs(to_end) - np.abs(to_end - to_start)
        edges = (detours + _TIE * random.random(detours.shape)).argmin(axis=1)
        angles = np.abs(np.angle(to_start * to_end.conj()))[np.arange(len(waiting)), edges]
        widest = (angles + _TIE * random.random(len(angles))).argmax()
        order = np.insert(order, edges[widest] + 1, waiting[widest])
    return order
