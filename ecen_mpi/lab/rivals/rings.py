"""The rivals that pull a ring of nodes towards the cities, as CEN does (section 2.3)."""

import numpy as np

from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.space.geometry import in_unit_square, plane_of
from ecen_mpi.support.arrays import FloatTable, Ints

_FIRST_RADIUS = 0.1  # of a ring, in the unit square

# The elastic net.
A, B = 0.2, 2.0  # the pull of the cities, and of the neighbours
NODES_PER_CITY = 2.5
SCALES = np.geomspace(0.2, 0.005, 1500)  # K, the range of the cities' pull, at each iteration
_LEAST_EXPONENT = -50  # below which a weight is as good as 0, and slow to compute

# The guilty net.
EPOCHS = 100
CONSCIENCE = 1.0  # K, the weight of the penalty on a node that wins often
RATES = np.geomspace(0.8, 0.2, EPOCHS)  # alpha, the learning rate in each epoch


def circle(cities: FloatTable, nodes: int, random: np.random.Generator) -> FloatTable:
    """Return `nodes` points on a small circle around the cities' centroid, at a random rotation."""
    angles = 2 * np.pi * (np.arange(nodes) / nodes + random.random())
    return cities.mean(axis=0) + _FIRST_RADIUS * np.column_stack((np.cos(angles), np.sin(angles)))


def along_ring(cities: FloatTable, nodes: FloatTable) -> Ints:
    """Return the tour that visits the cities in the order of their nearest nodes on a ring.

    Cities that share a node are ordered along the ring's direction at that node.
    """
    nearest = ((cities[:, None] - nodes) ** 2).sum(axis=2).argmin(axis=1)
    direction = np.roll(nodes, -1, axis=0) - np.roll(nodes, 1, axis=0)
    return np.lexsort(((cities * direction[nearest]).sum(axis=1), nearest))


def elastic_net(problem: Problem, seed: int) -> Ints:
    """Return the tour of Durbin and Willshaw's elastic net (1987), as in section 2.3.1."""
    cities = in_unit_square(plane_of(problem))
    nodes = circle(cities, int(NODES_PER_CITY * len(cities)), np.random.default_rng(seed))
    for scale in SCALES:
        squares = (cities[:, :1] - nodes[:, 0]) ** 2 + (cities[:, 1:] - nodes[:, 1]) ** 2
        exponents = (squares.min(axis=1, keepdims=True) - squares) / (2 * scale**2)
        weights = np.exp(np.maximum(exponents, _LEAST_EXPONENT))
        weights /= weights.sum(axis=1, keepdims=True)
        pull = weights.T @ cities - weights.sum(axis=0)[:, None] * nodes
        tension = np.roll(nodes, 1, axis=0) + np.roll(nodes, -1, axis=0) - 2 * nodes
        nodes += A * pull + B * scale * tension  # equation 9, with the pull towards the cities
    return along_ring(cities, nodes)


def guilty_net(problem: Problem, seed: int) -> Ints:
    """Return the tour of Burke and Damany's guilty net (1992), which penalises frequent winners.

    Equation 14 of section 2.3.2 moves half the ring with every winning node, and so never lets the
    nodes separate. Here that neighbourhood is used in the first epoch only, and then shrinks.
    """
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
