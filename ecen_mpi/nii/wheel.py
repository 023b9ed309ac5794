"""Steps 2 to 4 of NII as published: score random moves, draw one by roulette, and make it.

The thesis gives each position i a random other position k = V[i]. Here each *city* gets a random
other city, its partner, and i and k are their positions. That is the same distribution, and the
pairs of later iterations do not depend on the tour. A candidate is named by its first city.
"""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.nii.tour import AFTER, BEFORE, Tour, add_to_length, neighbour, position_of, reverse
from ecen_mpi.numerics.streams import below, branch, race_time, uniform
from ecen_mpi.problem.metrics import Metric, distance
from ecen_mpi.search.cost_transform import IDENTITY, CostTransform, transformed
from ecen_mpi.support.arrays import Array, Floats, FloatTable, Ints

NO_MOVE = -1
_NOISE, _RACE = range(2)  # a candidate's random streams


class Wheel(NamedTuple):
    """The tour and settings from which the thesis's roulette wheel of random moves is computed."""

    metric: Metric
    tour: Tour  # which moves change in place
    noise: float  # the amplitude of the noise added to each score, in the units of the metric
    key: int  # seeds the random numbers
    transform: CostTransform = IDENTITY


def legs_of(metric: Metric, tours: Array) -> Floats:
    """Return the edge lengths of a closed tour, or those of each row's tour, one after another."""
    return metric.between(tours.ravel(), np.roll(tours, -1, axis=-1).ravel())


def cost_of_tour(metric: Metric, transform: CostTransform, tour: Ints) -> float:
    """Return the sum of a tour's edge lengths after the cost transform."""
    return float(transform.of(legs_of(metric, tour)).sum())


@helper
def is_two_opt(iteration: int) -> bool:
    """Return whether an iteration's moves are 2-opt moves, rather than point moves."""
    return iteration & 1 == 1


@helper
def partner_of(iteration_key: int, city: int, cities: int) -> int:
    """Return the random other city that is paired with `city` in an iteration."""
    other = below(branch(iteration_key, city), cities - 1)
    return other + 1 if other >= city else other


@helper
def noise_of(wheel: Wheel, iteration_key: int, city: int) -> float:
    """Return what is added to the score of a city's candidate in an iteration."""
    return wheel.noise * (2.0 * uniform(branch(branch(iteration_key, city), _NOISE)) - 1.0)


@helper
def cost(wheel: Wheel, a: int, b: int) -> float:
    """Return the distance between two cities, as it counts in the tour's length."""
    return transformed(wheel.transform, distance(wheel.metric, a, b))


@helper
def exchange(wheel: Wheel, city: int, side: int, other: int) -> float:
    """Return the change in length if the neighbour on one side is joined to `other` instead."""
    beside = neighbour(wheel.tour, city, side)
    return cost(wheel, beside, other) - cost(wheel, beside, city)


@helper
def relocation(wheel: Wheel, city: int, other: int) -> float:
    """Return the change in length if a city is taken out of the tour, and joined to `other`."""
    before, after = neighbour(wheel.tour, city, BEFORE), neighbour(wheel.tour, city, AFTER)
    removed = cost(wheel, before, city) + cost(wheel, city, after)
    return cost(wheel, before, after) + cost(wheel, city, other) - removed


@helper
def keeps_cycle(tour: Tour, iteration: int, a: int, b: int) -> bool:
    """Return whether the move of city `a` and its partner `b` leaves every edge as it is.

    Such a move puts b where it is, or reverses all cities, or all but one.
    """
    before_a = neighbour(tour, a, BEFORE)
    return b == before_a or (is_two_opt(iteration) and neighbour(tour, b, AFTER) == before_a)


@helper
def delta(wheel: Wheel, iteration: int, a: int, b: int) -> float:
    """Return the change in tour length that the move of city `a` and its partner `b` would make.

    A 2-opt move reverses the path from a to b. A point move puts b just before a.
    """
    if keeps_cycle(wheel.tour, iteration, a, b):
        return 0.0
    at_a = exchange(wheel, a, BEFORE, b)
    at_b = exchange(wheel, b, AFTER, a) if is_two_opt(iteration) else relocation(wheel, b, a)
    return at_a + at_b


@helper
def finishing_time(wheel: Wheel, iteration: int, city: int) -> float:
    """Score a city's candidate with noise, and return its random time in the race for the draw.

    The time is weighted by the gain (equation 43), and is infinite if there is none.
    """
    key = branch(wheel.key, iteration)
    partner = partner_of(key, city, len(wheel.tour.cities))
    score = delta(wheel, iteration, city, partner) + noise_of(wheel, key, city)
    return race_time(branch(branch(key, city), _RACE), -score) if score < 0.0 else math.inf


@kernel
def spin(wheel: Wheel, iteration: int, start: int, stop: int) -> tuple[float, int]:
    """Score the candidates of the cities [start, stop), and draw one by roulette.

    Returns the earliest (time, city), or (inf, NO_MOVE); a minloc over the ranks follows.
    """
    earliest, winner = math.inf, NO_MOVE
    for city in range(start, stop):
        time = finishing_time(wheel, iteration, city)
        if time < earliest:
            earliest, winner = time, city
    return earliest, winner


@kernel
def lay_out(wheel: Wheel, iteration: int, cities: Ints, partners: Ints, table: FloatTable) -> None:
    """Describe the candidates of some cities as `spin` sees them, one per row of `table`.

    `partners` gets each one's position k. A row gets the change in length, the uniform number of
    the noise, and the time at a weight of 1.
    """
    key = branch(wheel.key, iteration)
    for row, city in enumerate(cities):
        partner = partner_of(key, city, len(wheel.tour.cities))
        partners[row] = position_of(wheel.tour, partner)
        table[row, 0] = delta(wheel, iteration, city, partner)
        table[row, 1] = uniform(branch(branch(key, city), _NOISE))
        table[row, 2] = race_time(branch(branch(key, city), _RACE), 1.0)


@kernel
def apply(wheel: Wheel, iteration: int, city: int) -> tuple[int, int, float]:
    """Make a city's candidate move on `wheel.tour`, in place.

    Returns the move's positions i and k, and the change in length without noise.
    """
    tour = wheel.tour
    partner = partner_of(branch(wheel.key, iteration), city, len(tour.cities))
    i, k = position_of(tour, city), position_of(tour, partner)
    change = delta(wheel, iteration, city, partner)
    if is_two_opt(iteration):
        reverse(tour, i, k)
    elif k > i:  # one reversal brings the partner to its place, and one turns the rest back
        reverse(tour, i, k)
        reverse(tour, i + 1, k)
    elif k < i - 1:
        reverse(tour, k, i - 1)
        reverse(tour, k, i - 2)
    add_to_length(tour, change)
    return i, k, change
