"""Dual values for leaving and for entering each city, from the assignment problem.

Every tour leaves and enters each city once, so subtracting the duals from the distances changes all
tours alike. The reduced costs that remain are never negative, and are 0 on the cheapest set of
loops through all cities. They tell good links from bad ones far better than directed distances do.
The method is that of shortest augmenting paths (R. Jonker and A. Volgenant, *Computing* 38, 1987).
"""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.support.arrays import Floats, FloatTable, Ints

_NOBODY = -1
_MOST_STEPS = 2**29  # after which the duals are taken as they are; any duals are sound


class Assignment(NamedTuple):
    """The working arrays of the assignment solver, with one entry per city as a destination."""

    dual: Floats  # the dual value for entering the city
    comes_from: Ints  # the city that is assigned to lead to it, or _NOBODY
    reach: Floats  # the length of the shortest augmenting path to it
    before: Ints  # the destination before it on that path
    queue: Ints  # scratch for Dijkstra's method: all destinations, the settled ones first


def assignment_duals(matrix: FloatTable, ceiling: float) -> FloatTable:
    """Return the assignment problem's duals for a matrix: one row (leaving, entering) per city.

    Distances are capped at `ceiling`, and no city may be assigned to itself.
    """
    count = len(matrix)
    entering, reach, leaving = np.zeros((3, count))
    comes_from, before, queue = np.full((3, count), _NOBODY)
    assign(matrix, ceiling, Assignment(entering, comes_from, reach, before, queue), leaving)
    return np.column_stack((leaving, entering))


@helper
def _cost(matrix: FloatTable, ceiling: float, state: Assignment, start: int, end: int) -> float:
    """Return the distance from `start` to `end`, capped at `ceiling`, less the dual of `end`.

    The cost from a city to itself is infinite.
    """
    return math.inf if start == end else min(matrix[start, end], ceiling) - state.dual[end]


@helper
def _augment(matrix: FloatTable, ceiling: float, state: Assignment, city: int) -> int:
    """Assign `city` a destination along a shortest augmenting path, found by Dijkstra's method.

    Update the assignment and the duals in `state`, and return the number of steps of work.
    """
    queue, reach = state.queue, state.reach
    for end in range(len(queue)):
        queue[end], reach[end] = end, math.inf
    start, last, settled, offset = city, _NOBODY, 0, 0.0
    while start != _NOBODY:
        nearest, least = settled, math.inf
        for n in range(settled, len(queue)):
            end = queue[n]
            length = offset + _cost(matrix, ceiling, state, start, end)
            if length < reach[end]:
                reach[end], state.before[end] = length, last
            if reach[end] < least or (reach[end] == least and state.comes_from[end] == _NOBODY):
                nearest, least = n, reach[end]
        last = queue[nearest]
        queue[nearest], queue[settled] = queue[settled], last
        start, settled = state.comes_from[last], settled + 1
        offset = least - _cost(matrix, ceiling, state, start, last)
    for end in queue[:settled]:
        state.dual[end] += reach[end] - reach[last]
    while last != _NOBODY:
        before = state.before[last]
        state.comes_from[last] = city if before == _NOBODY else state.comes_from[before]
        last = before
    return settled * len(queue)


@kernel
def assign(matrix: FloatTable, ceiling: float, state: Assignment, leaving: Floats) -> None:
    """Solve the assignment problem on distances capped at `ceiling`, and write out its duals.

    `state.dual` receives each city's dual for entering, and `leaving` that for leaving. If the
    limit on work is reached, the duals are feasible but not optimal.
    """
    count, steps = len(matrix), 0
    state.dual[:] = ceiling
    for start in range(count):
        for end in range(count):
            if start != end:
                state.dual[end] = min(state.dual[end], matrix[start, end])
    for city in range(count):
        if steps < _MOST_STEPS:
            steps += _augment(matrix, ceiling, state, city)
    for start in range(count):
        leaving[start] = math.inf
        for end in range(count):
            leaving[start] = min(leaving[start], _cost(matrix, ceiling, state, start, end))
