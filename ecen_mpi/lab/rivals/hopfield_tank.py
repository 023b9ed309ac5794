"""Hopfield and Tank (1985), as in section 2.2.1. A neuron says that city x is visited ith.

At a fixed high gain the net freezes on nearly random tours, so the gain rises slowly here. C and D
are from a grid search at 10 to 50 cities: a larger D gives shorter tours, and fewer valid ones.
"""

import numpy as np

from ecen_mpi.lab.rivals.common import distances
from ecen_mpi.problem.definition import Problem
from ecen_mpi.support.arrays import Ints

A, B, C, D = 500.0, 500.0, 50.0, 350.0
EXCITATION = 10  # N_e - N, in equation 3
WIDTHS = np.geomspace(400, 3, 6000)  # U_0 at each step


def tour(problem: Problem, seed: int) -> Ints | None:
    """The tour that the net settles on. An invalid state is not repaired."""
    count, lengths, random = len(problem), distances(problem), np.random.default_rng(seed)
    lengths *= 1.2 / lengths.max()  # the constants are for cities in the unit square
    inputs = WIDTHS[0] * (np.arctanh(2 / count - 1) + random.uniform(-0.1, 0.1, (count, count)))
    for width in WIDTHS:
        outputs = 0.5 * (1 + np.tanh(inputs / width))  # equation 6
        beside = np.roll(outputs, 1, axis=1) + np.roll(outputs, -1, axis=1)
        stable_step = 1 / (1 + 2 * (C * count + 2 * A + 2 * B) / width)
        inputs += stable_step * (  # equations 4 and 5
            -inputs
            - A * (outputs.sum(axis=1, keepdims=True) - outputs)
            - B * (outputs.sum(axis=0) - outputs)
            - C * (outputs.sum() - count - EXCITATION)
            - D * (lengths @ beside)
        )
    firing = inputs > 0
    is_valid = (firing.sum(axis=0) == 1).all() and (firing.sum(axis=1) == 1).all()
    return firing.argmax(axis=0) if is_valid else None
