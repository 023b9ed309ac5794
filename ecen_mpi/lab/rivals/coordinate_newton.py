"""The network with coordinate Newton updating (Sun and Fu, 1993), as in section 2.4.2.

In one neuron C, the squared errors of equations 20 to 23 are E (1 - C)² + S C². E says how empty
the rest of its row and column are, and S is the sum of the squares there. So Newton's step leads
to E / (E + S). Of the neurons with the longest step, the goal net takes the one that costs least.

The thesis gives no first state: here one random neuron is on. A neuron with no active position
beside it has the derivative 0, and taking those would scatter cities at random, so they come last.
"""

import numpy as np

from ecen_mpi.lab.rivals.common import distances, tour_in
from ecen_mpi.problem.definition import Problem
from ecen_mpi.support.arrays import FloatTable, Ints

STEPS_PER_CITY = 10  # at most
_SETTLED = 1e-9  # a step that is only rounding


def _product_of_others(table: FloatTable) -> FloatTable:
    """Return, for each entry of the table, the product of the other entries in its row."""
    padded = np.pad(table, ((0, 0), (1, 1)), constant_values=1.0)
    return padded.cumprod(axis=1)[:, :-2] * padded[:, ::-1].cumprod(axis=1)[:, ::-1][:, 2:]


def newton_steps(state: FloatTable) -> FloatTable:
    """Return the change that a Newton step would make to each neuron (the thesis's equation 26).

    `state` holds the neurons' values, with a row per city and a column per tour position.
    """
    emptiness = _product_of_others(1 - state) ** 2 + _product_of_others(1 - state.T).T ** 2
    squares = state**2
    others = squares.sum(axis=0) + squares.sum(axis=1, keepdims=True) - 2 * squares
    return emptiness / (emptiness + others) - state


def tour(problem: Problem, seed: int) -> Ints | None:
    """Return the tour of a network updated by one Newton step at a time, or None if invalid."""
    lengths, state = distances(problem), np.zeros((len(problem), len(problem)))
    state[np.random.default_rng(seed).integers(len(state)), 0] = 1.0
    for _ in range(STEPS_PER_CITY * len(state)):
        steps = newton_steps(state)
        longest = np.abs(steps).max()
        if longest < _SETTLED:
            break
        before, after = np.roll(state, 1, axis=1), np.roll(state, -1, axis=1)
        beside = before + after - before * after
        costs = np.where(beside.any(axis=0), lengths @ beside, lengths.sum())  # equation 27
        chosen = np.where(np.abs(steps) == longest, costs, np.inf).argmin()
        state.flat[chosen] += steps.flat[chosen]  # equation 28
    return tour_in(state > 0.5)
