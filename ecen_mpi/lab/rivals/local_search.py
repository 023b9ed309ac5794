"""The classical heuristics that improve a tour by small moves."""

import math

import numpy as np

from ecen_mpi.jit.kernels import kernel
from ecen_mpi.lab.rivals.common import distances
from ecen_mpi.lab.rivals.constructions import cca
from ecen_mpi.numerics.streams import below, branch, uniform
from ecen_mpi.problem.definition import Problem
from ecen_mpi.support.arrays import Floats, FloatTable, Ints

# Annealing has N * N proposals at each temperature: in all, as many as ECEN's NII scores.
_TEMPERATURES = np.geomspace(2.0, 0.05, 100)  # in typical legs
_LONGEST_SEGMENT = 3  # cities, in Or-opt


def two_opt(problem: Problem, seed: int) -> Ints:
    """Return a 2-optimal tour: from a random one, make the best move until none gains (3.2)."""
    lengths, order = distances(problem), np.random.default_rng(seed).permutation(len(problem))
    while True:
        between = lengths[order][:, order]
        legs = lengths[order, np.roll(order, -1)]
        gains = np.triu(legs[:, None] + legs - between - np.roll(between, (-1, -1), (0, 1)), 1)
        i, k = divmod(int(gains.argmax()), len(order))
        if gains[i, k] <= 1e-12 * legs.sum():
            return order
        order[i + 1 : k + 1] = order[k:i:-1].copy()


def best_of_25(problem: Problem, seed: int) -> Ints:
    """Return the shortest of 25 tours found by 2-opt from different random tours."""
    return min((two_opt(problem, 25 * seed + run) for run in range(25)), key=problem.length)


def _with_first_segment_moved(lengths: FloatTable, order: Ints, size: int) -> Ints | None:
    """Return the tour after the best Or-opt move of its first `size` cities; None if none gains."""
    segment, rest = order[:size], order[size:]
    following = np.roll(rest, -1)
    ways = segment, segment[::-1]
    costs = np.array([lengths[rest, s[0]] + lengths[s[-1], following] for s in ways])
    costs -= lengths[rest, following]
    way, edge = np.unravel_index(costs.argmin(), costs.shape)
    if costs[way, edge] < costs[0, -1] - 1e-9 * lengths[rest, following].sum():
        return np.insert(rest, edge + 1, ways[way])
    return None


def ccao(problem: Problem, seed: int) -> Ints:
    """Return the tour of CCA, improved by Or-opt (I. Or, Ph.D. thesis, 1976).

    Segments of three cities, then of two, then single cities, are moved in either orientation to
    wherever they gain most, until no move gains.
    """
    lengths, order, gains = distances(problem), cca(problem, seed), True
    while gains:
        gains = False
        for size in range(min(_LONGEST_SEGMENT, len(order) - 3), 0, -1):
            for _ in range(len(order)):
                moved = _with_first_segment_moved(lengths, order, size)
                if moved is None:
                    order = np.roll(order, -1)
                else:
                    order, gains = moved, True
    return order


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


def annealing(problem: Problem, seed: int) -> Ints:
    """Return a tour found by simulated annealing over 2-opt moves, from a random tour."""
    lengths, order = distances(problem), np.random.default_rng(seed).permutation(len(problem))
    typical_leg = lengths.mean() / math.sqrt(len(problem))
    anneal(lengths, order, typical_leg * _TEMPERATURES, seed)
    return order
