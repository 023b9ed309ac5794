"""Functions shared by the rival heuristics: distances, and the tour of a net of neurons."""

import numpy as np

from ecen_mpi.problem.definition import Problem
from ecen_mpi.support.arrays import Flags, FloatTable, Ints


def distances(problem: Problem) -> FloatTable:
    """Return the problem's full N x N distance matrix, as a new array."""
    count = len(problem)
    return problem.metric.between(*np.divmod(np.arange(count**2), count)).reshape(count, count)


def tour_in(firing: Flags) -> Ints | None:
    """Return the tour that a Boolean matrix encodes, with a row per city and a column per position.

    Return None unless it is a permutation matrix: an invalid state is not repaired.
    """
    is_valid = (firing.sum(axis=0) == 1).all() and (firing.sum(axis=1) == 1).all()
    return firing.argmax(axis=0) if is_valid else None
