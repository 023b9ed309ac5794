"""The elastic net of Durbin and Willshaw (1987), as in section 2.3.1."""

import numpy as np

from ecen_mpi.lab.rivals.common import along_ring, circle
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.space.geometry import in_unit_square, plane_of
from ecen_mpi.support.arrays import Ints

A, B = 0.2, 2.0  # the pull of the cities, and of the neighbours
NODES_PER_CITY = 2.5
SCALES = np.geomspace(0.2, 0.005, 1500)  # K, the range of the cities' pull, at each iteration


def tour(problem: Problem, seed: int) -> Ints | None:
    """Return the tour of an elastic net: a ring of nodes that is pulled out towards the cities."""
    cities = in_unit_square(plane_of(problem))
    nodes = circle(cities, int(NODES_PER_CITY * len(cities)), np.random.default_rng(seed))
    for scale in SCALES:
        squares = (cities[:, :1] - nodes[:, 0]) ** 2 + (cities[:, 1:] - nodes[:, 1]) ** 2
        exponents = (squares.min(axis=1, keepdims=True) - squares) / (2 * scale**2)
        weights = np.exp(np.maximum(exponents, -50))
        weights /= weights.sum(axis=1, keepdims=True)
        pull = weights.T @ cities - weights.sum(axis=0)[:, None] * nodes
        tension = np.roll(nodes, 1, axis=0) + np.roll(nodes, -1, axis=0) - 2 * nodes
        nodes += A * pull + B * scale * tension  # equation 9, with the pull towards the cities
    return along_ring(cities, nodes)
