"""The space-filling curve heuristic (Platzman and Bartholdi, 1989)."""

import numpy as np

from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.space.geometry import in_unit_square, plane_of
from ecen_mpi.support.arrays import Ints

DEPTH = 40


def tour(problem: Problem, seed: int) -> Ints | None:
    """Return the cities in their order along Sierpinski's closed curve. The seed is not used.

    A right triangle is halved repeatedly, and each half that a city is in gives one bit of its key.
    """
    cities = in_unit_square(plane_of(problem)) @ (1, 1j)
    above = cities.imag > cities.real
    enter, leave = np.where(above, 1 + 1j, 0), np.where(above, 0, 1 + 1j)
    apex, place = np.where(above, 1j, 1), above.astype(np.int64)
    for _ in range(DEPTH):
        later = ((cities - apex) * np.conj(leave - enter)).real > 0
        middle = (enter + leave) / 2
        enter, leave, apex = np.where(later, apex, enter), np.where(later, leave, apex), middle
        place = 2 * place + later
    return np.argsort(place, kind="stable")
