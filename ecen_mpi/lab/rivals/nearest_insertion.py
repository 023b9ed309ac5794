"""From a random city, insert the city that is nearest to the tour where it costs least."""

import numpy as np

from ecen_mpi.lab.rivals.common import distances
from ecen_mpi.problem.definition import Problem
from ecen_mpi.support.arrays import Ints


def tour(problem: Problem, seed: int) -> Ints | None:
    lengths, order = (
        distances(problem),
        np.random.default_rng(seed).integers(len(problem), size=1),
    )
    gaps = lengths[order[0]].copy()
    while len(order) < len(problem):
        gaps[order] = np.inf
        city, following = gaps.argmin(), np.roll(order, -1)
        detours = lengths[city, order] + lengths[city, following] - lengths[order, following]
        order = np.insert(order, detours.argmin() + 1, city)
        gaps = np.minimum(gaps, lengths[city])
    return order
