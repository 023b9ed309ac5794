"""The schedule of EAX stages: each one's population size, and the Lin-Kernighan work before it.

A stage pays only near its end, so stages are sized to end just before efforts 1/3, 1, 2, 4, 8 and
so on. The effort that was asked for plays no part, since a run is a prefix of any longer run.
Work is counted in exchanges that Lin-Kernighan evaluates, and effort 1 is the default budget.
"""

import math
from typing import NamedTuple

# Population sizes that the usual rank counts divide.
_SIZES = [*range(8, 64, 8), 64, 96, *range(128, 1025, 64)]
_MOST_ENTRIES = 2**25  # tours times cities, at 4 bytes each

# Work per city:
_FIRST_KICKS = 800  # after this, a small population gains faster than kicks do
_LEAST_KICKS = 400  # on the incumbent, after a stage

_SMALL_INSTANCE = 1_000_000  # work in all: kicks alone solve the smallest
_KICK_SHARE = 0.01  # of all work so far


class Stage(NamedTuple):
    """The plan for one stage of EAX."""

    kick_work: int  # the work of iterated Lin-Kernighan before the stage
    size: int  # the number of tours in the population


class WorkPerTour(NamedTuple):
    """The measured work per tour of a population, from which the next stage's is predicted."""

    construction: int  # to construct one start tour
    crossover: int  # in all generations of the last stage


def first_stage(cities: int) -> Stage:
    """Return the first EAX stage's population size, and the Lin-Kernighan work before it."""
    return Stage(max(_FIRST_KICKS * cities, _SMALL_INSTANCE), _SIZES[0])


def next_stage(cities: int, size: int, done: int, per_tour: WorkPerTour, default: int) -> Stage:
    """Plan the EAX stage that follows one of `size` tours, when `done` work has been spent.

    The population grows by at least half, until a cap at which it stays. It is the largest that is
    predicted to end by the first reachable goal of 1/3, 1, 2, 4, ... times `default`, the work of
    effort 1.
    """
    sizes = _sizes_for(cities)
    kick_work = max(_LEAST_KICKS * cities, int(_KICK_SHARE * done))

    def end_of(tours: int) -> float:
        # The start tours so far are used again, and more tours take more generations.
        generations = 1.1 * math.sqrt(math.sqrt(tours / size))
        construction = (tours - size) * per_tour.construction
        return done + kick_work + construction + tours * per_tour.crossover * generations

    least = next((tours for tours in sizes if tours >= max(1.5 * size, size + 16)), sizes[-1])
    goal = default // 3
    while end_of(least) > goal:
        goal = default if goal < default else 2 * goal
    if goal > default > done:  # a default run would end in the middle of the stage
        kick_work = default - done
    return Stage(kick_work, max([least, *(tours for tours in sizes if end_of(tours) <= goal)]))


def _sizes_for(cities: int) -> list[int]:
    """Return the population sizes, ascending, that fit the memory cap for this many cities."""
    return [tours for tours in _SIZES if tours * cities <= _MOST_ENTRIES]
