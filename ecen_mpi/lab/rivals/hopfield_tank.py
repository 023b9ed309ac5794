"""Hopfield and Tank (1985), as in section 2.2.1. A neuron says that city x is visited ith."""

import numpy as np

from ecen_mpi.lab.rivals.common import distances
from ecen_mpi.problem.instance import Instance
from ecen_mpi.support.arrays import Ints

A = B = 500.0
C = 200.0
GAIN = 0.02  # U_0
STEPS = 3000


def tour(
    instance: Instance, seed: int, D: float = 250.0, extra: float = 5, dt: float = 1e-5
) -> Ints | None:
    """The tour that the net settles on. An invalid state is not repaired."""
    count, random = len(instance), np.random.default_rng(seed)
    lengths = distances(instance)
    lengths *= np.sqrt(2) / (lengths.max() or 1.0)  # the constants are for the unit square
    inputs = GAIN * (np.arctanh(2 / count - 1) + random.uniform(-0.1, 0.1, (count, count)))
    for _ in range(STEPS):
        outputs = 0.5 * (1 + np.tanh(inputs / GAIN))  # equation 6
        beside = np.roll(outputs, 1, axis=1) + np.roll(outputs, -1, axis=1)
        inputs += dt * (  # equations 4 and 5
            -inputs
            - A * (outputs.sum(axis=1, keepdims=True) - outputs)
            - B * (outputs.sum(axis=0) - outputs)
            - C * (outputs.sum() - count - extra)
            - D * (lengths @ beside)
        )
    firing = inputs > 0
    is_valid = (firing.sum(axis=0) == 1).all() and (firing.sum(axis=1) == 1).all()
    return firing.argmax(axis=0) if is_valid else None
