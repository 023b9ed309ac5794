"""Steps 2 to 4 of NII as published: score random moves, draw one by roulette, and make it.

Candidate i of an iteration is the pair of tour positions (i, k = V[i]).
"""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.numerics.streams import below, branch, race_time, uniform
from ecen_mpi.problem.metrics import Metric, distance
from ecen_mpi.search.cost_transform import IDENTITY, CostTransform, transformed
from ecen_mpi.support.arrays import FloatTable, Ints

NO_MOVE = -1
PARTNER, NOISE, RACE = range(3)  # a candidate's random streams


class Wheel(NamedTuple):
    """The tour and settings from which the thesis's roulette wheel of random moves is computed."""

    metric: Metric
    tour: Ints  # the current tour, which moves change in place
    noise: float  # the amplitude of the noise added to each score, in the units of the metric
    key: int  # seeds the random numbers
    transform: CostTransform = IDENTITY


@helper
def partner(key: int, i: int, cities: int) -> int:
    """Return a random tour position other than i, to pair with i in a move: the thesis's V[i]."""
    k = below(branch(key, PARTNER), cities - 1)
    return k + 1 if k >= i else k


@helper
def _after(tour: Ints, i: int) -> int:
    return tour[i + 1 if i + 1 < len(tour) else 0]


@helper
def _distance(wheel: Wheel, a: int, b: int) -> float:
    return transformed(wheel.transform, distance(wheel.metric, a, b))


@helper
def delta(wheel: Wheel, iteration: int, i: int, k: int) -> float:
    """Return the change in tour length that the move at positions i and k would make.

    Odd iterations use a 2-opt move, which reverses positions i to k. Even ones use a point move,
    which puts the city at k just before the city at i.
    """
    tour = wheel.tour
    before_i, at_i, at_k, after_k = tour[i - 1], tour[i], tour[k], _after(tour, k)
    if at_k == before_i:
        return 0.0  # the whole tour is reversed, or the city is put where it is
    change = (
        _distance(wheel, before_i, at_k)
        - _distance(wheel, before_i, at_i)
        - _distance(wheel, at_k, after_k)
    )
    if iteration % 2 == 1:
        return change + _distance(wheel, at_i, after_k)
    before_k = tour[k - 1]
    closed = _distance(wheel, before_k, after_k) - _distance(wheel, before_k, at_k)
    return change + _distance(wheel, at_k, at_i) + closed


@kernel
def spin(wheel: Wheel, iteration: int, start: int, stop: int) -> tuple[float, int]:
    """Score the random moves numbered [start, stop) with noise, and draw one by roulette.

    Each move that seems to shorten the tour gets a random time, weighted by its gain (equation 43).
    Returns the earliest (time, move number), or (inf, NO_MOVE); a minloc over the ranks follows.
    """
    earliest, winner = math.inf, NO_MOVE
    iteration_key = branch(wheel.key, iteration)
    for i in range(start, stop):
        key = branch(iteration_key, i)
        noise = wheel.noise * (2.0 * uniform(branch(key, NOISE)) - 1.0)
        score = delta(wheel, iteration, i, partner(key, i, len(wheel.tour))) + noise
        if score < 0.0:
            time = race_time(branch(key, RACE), -score)
            if time < earliest:
                earliest, winner = time, i
    return earliest, winner


@kernel
def lay_out(wheel: Wheel, iteration: int, start: int, partners: Ints, table: FloatTable) -> None:
    """Describe the moves from number `start` on, as `spin` sees them, one per row of `table`.

    A row gets the change in length, the uniform number of the noise, and the time at a weight of 1.
    """
    for row in range(len(partners)):
        key = branch(branch(wheel.key, iteration), start + row)
        partners[row] = partner(key, start + row, len(wheel.tour))
        table[row, 0] = delta(wheel, iteration, start + row, partners[row])
        table[row, 1], table[row, 2] = (
            uniform(branch(key, NOISE)),
            race_time(branch(key, RACE), 1.0),
        )


@helper
def reverse(tour: Ints, i: int, k: int) -> None:
    """Reverse positions i to k of the tour, inclusive and in place, wrapping round if k < i."""
    swaps = ((k - i) % len(tour) + 1) // 2
    while swaps > 0:  # in runs that do not pass an end of the array, which vectorise
        run = min(swaps, len(tour) - i, k + 1)
        front, back = tour[i : i + run], tour[k + 1 - run : k + 1]
        for n in range(run):
            mirrored = np.uint64(run - 1 - n)
            front[n], back[mirrored] = back[mirrored], front[n]
        i, k, swaps = (i + run) % len(tour), (k - run) % len(tour), swaps - run


@helper
def move_point(tour: Ints, i: int, k: int) -> None:
    """Move the city at position k to between those at positions i - 1 and i, in place."""
    city = tour[k]
    if k < i:
        between = tour[k:i]
        for n in range(len(between) - 1):
            between[n] = between[n + 1]
        tour[i - 1] = city
    else:
        for n in range(k, i, -1):
            tour[np.uint64(n)] = tour[np.uint64(n - 1)]
        tour[i] = city


@kernel
def apply(wheel: Wheel, iteration: int, i: int) -> tuple[int, float]:
    """Make an iteration's candidate move i on `wheel.tour`, in place.

    Returns the move's other position k, and the change in length without noise.
    """
    k = partner(branch(branch(wheel.key, iteration), i), i, len(wheel.tour))
    change = delta(wheel, iteration, i, k)
    if iteration % 2 == 1:
        reverse(wheel.tour, i, k)
    else:
        move_point(wheel.tour, i, k)
    return k, change
