"""The guilty net of Burke and Damany (1992), as in section 2.3.2.

Equation 14 moves half the ring with every winning node, and so never lets the nodes separate. Here
that neighbourhood is used in the first epoch only, and then shrinks.
"""

import numpy as np

from ecen_mpi.lab.rivals.common import along_ring, circle
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.space.geometry import in_unit_square, plane_of
from ecen_mpi.support.arrays import Ints

EPOCHS = 100
CONSCIENCE = 1.0  # K, the weight of the penalty on a node that wins often
RATES = np.geomspace(0.8, 0.2, EPOCHS)  # alpha, the learning rate in each epoch


def tour(problem: Problem, seed: int) -> Ints | None:
    """Return the tour of a guilty net: a self-organising ring that penalises frequent winners."""
    cities, random = in_unit_square(plane_of(problem)), np.random.default_rng(seed)
    count = len(cities)
    nodes, wins, index = circle(cities, count, random), np.zeros(count), np.arange(count)
    apart = np.abs(index[:, None] - index)
    apart = np.minimum(apart, count - apart)
    for rate, reach in zip(RATES, np.geomspace(count / 2, 1, EPOCHS), strict=True):
        steps = rate * np.maximum(0, 1 - apart / reach)  # equation 14
        for city in random.permutation(cities):
            gaps = city - nodes
            winner = (np.hypot(*gaps.T) + CONSCIENCE * wins / (1 + wins.sum())).argmin()  # eq. 12
            wins[winner] += 1
            nodes += steps[winner][:, None] * gaps  # equation 13
    return along_ring(cities, nodes)
