"""Mean field annealing (Van den Bout and Miller, 1989), as in section 2.4.3.

V[x, i] is the chance that city x is visited ith. The thesis disturbs V and applies the Metropolis
rule, but says neither how to disturb it nor how its mean field (step 2.5) is used, and equation 29
has lost indices. Here a random city takes the distribution that this rule would settle on: that of
Boltzmann, in the mean field. The penalty d_max is just above the longest distance, as the thesis
asks; a smaller one gives tours that are shorter, and often invalid.
"""

import math

import numpy as np

from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.lab.rivals.common import distances, tour_in
from ecen_mpi.numerics.streams import below, branch
from ecen_mpi.problem.definition import Problem
from ecen_mpi.support.arrays import Floats, FloatTable, Ints

D_MAX = 1.05  # times the longest distance
TEMPERATURES = 0.9 ** np.arange(60)  # times the longest distance
SWEEPS = 30  # at most, per temperature
SETTLED = 1e-3  # a temperature ends early once no probability changes by this much


@helper
def _fill_field(
    lengths: FloatTable, chances: FloatTable, x: int, d_max: float, field: Floats
) -> None:
    """Fill `field` with the mean-field energy of city `x` at each tour position.

    That is the expected distance to its two neighbours, plus `d_max` times the expected number of
    other cities at the position. `chances[y, i]` is the probability that city y is at position i.
    """
    count = len(lengths)
    field[:] = 0.0
    for y in range(count):
        if y != x:
            row, length = chances[y], lengths[x, y]
            for i in (0, count - 1):
                field[i] += d_max * row[i] + length * (row[i - 1] + row[(i + 1) % count])
            for n in range(count - 2):
                field[n + 1] += d_max * row[n + 1] + length * (row[n] + row[n + 2])


@kernel
def settle(
    lengths: FloatTable, chances: FloatTable, field: Floats, d_max: float, heat: float, key: int
) -> float:
    """Update N random rows of `chances` in place, and return the largest change of a probability.

    A row is one city's distribution over tour positions, and becomes the Boltzmann distribution at
    temperature `heat`. `d_max` penalises shared positions, `field` is scratch, and `key` is a seed.
    """
    moved = 0.0
    for turn in range(len(lengths)):
        x, total, least = below(branch(key, turn), len(lengths)), 0.0, math.inf
        _fill_field(lengths, chances, x, d_max, field)
        for energy in field:
            least = min(least, energy)
        for i in range(len(field)):
            field[i] = math.exp(max(-50.0, (least - field[i]) / heat))
            total += field[i]
        for i in range(len(field)):
            moved = max(moved, abs(field[i] / total - chances[x, i]))
            chances[x, i] = field[i] / total
    return moved


def tour(problem: Problem, seed: int) -> Ints | None:
    """Return the tour found by mean field annealing, or None if its final state is not a tour."""
    lengths, random = distances(problem), np.random.default_rng(seed)
    lengths /= lengths.max()
    chances, field = np.full(lengths.shape, 1 / len(lengths)), np.empty(len(lengths))
    for heat in TEMPERATURES:
        chances *= random.uniform(0.99, 1.01, chances.shape)  # or equal chances would stay equal
        for key in random.integers(2**62, size=SWEEPS).tolist():
            if settle(lengths, chances, field, D_MAX, heat, key) < SETTLED:
                break
    return tour_in(chances > 0.5)
