"""Simulated annealing over 2-opt moves, from a random tour, with geometric cooling."""

import math

import numpy as np

from ecen_mpi.jit.kernels import kernel
from ecen_mpi.lab.rivals.common import distances
from ecen_mpi.numerics.streams import below, branch, uniform
from ecen_mpi.problem.definition import Problem
from ecen_mpi.support.arrays import Floats, FloatTable, Ints

STAGES = 100  # temperatures, of N * N proposals each: in all, as many as ECEN's NII scores


@kernel
def anneal(lengths: FloatTable, order: Ints, temperatures: Floats, key: int) -> None:
    """Anneal the tour `order` in place, with N * N random 2-opt proposals per temperature.

    `lengths` is the distance matrix, and `key` seeds the random stream.
    """
    count = len(order)
    for temperature in temperatures:
        for _ in range(count * count):
            key = branch(key, 0)
            i, k = below(branch(key, 1), count), below(branch(key, 2), count)
            i, k = min(i, k), max(i, k)
            a, b, c, d = order[i], order[(i + 1) % count], order[k], order[(k + 1) % count]
            change = lengths[a, c] + lengths[b, d] - lengths[a, b] - lengths[c, d]
            if change < -temperature * math.log(uniform(key)):  # the Metropolis rule
                for step in range((k - i) // 2):
                    order[i + 1 + step], order[k - step] = order[k - step], order[i + 1 + step]


def tour(problem: Problem, seed: int) -> Ints | None:
    """Return a tour found by simulated annealing over 2-opt moves, from a random tour."""
    lengths, order = distances(problem), np.random.default_rng(seed).permutation(len(problem))
    typical_leg = lengths.mean() / math.sqrt(len(problem))
    anneal(lengths, order, typical_leg * np.geomspace(2.0, 0.05, STAGES), seed)
    return order
