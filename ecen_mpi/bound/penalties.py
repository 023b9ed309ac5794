"""Proofs for a matrix that has a huge penalty, such as 1e14, in place of its missing links.

If the best tour needs such a link, a floating-point LP cannot see the ordinary costs beside it. But
tours are ranked by their count of penalties first, and by the rest of their length second, under
any penalty that outweighs all the rest. So the proof uses a small one, and translates its bounds.
"""

import copy
import math
from fractions import Fraction

import numpy as np

from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.problem.metrics import metric_of
from ecen_mpi.support.arrays import Array, Ints

_HUGE = 1000  # a penalty is this many times what the rest of any tour can add up to


class _SmallPenalty(Bounds):
    """The bounds of a matrix whose penalty has been lowered, which keep the `true` ones up to date.

    No tour's length, less its penalties, is above `most_rest`.
    """

    def __init__(self, true: Bounds, matrix: Array, penalty: float, most_rest: float) -> None:
        self._true, self._penalty, self._most_rest = true, Fraction(penalty), most_rest
        self._small = 2.0 ** math.ceil(math.log2(2 * most_rest))
        counts, rests = np.divmod(matrix, penalty)
        problem = copy.copy(true.problem)
        problem.data = counts * self._small + rests
        problem.links = problem.links._replace(longest=float(problem.data.max()))
        problem.data[np.isinf(true.problem.data)] = np.inf
        problem.metric = metric_of(problem.kind, problem.data)
        super().__init__(problem, true.options, true.tour)

    def raise_to(self, lower: Fraction | float) -> None:
        super().raise_to(lower)
        if lower == math.inf:
            self._true.raise_to(lower)
            return
        count, rest = divmod(Fraction(lower), Fraction(self._small))
        if rest > (self._most_rest + self._small) / 2:  # which no tour has, whatever the rounding
            count, rest = count + 1, Fraction(0)
        self._true.raise_to(count * self._penalty + rest)

    def offer(self, cycle: Ints) -> None:
        super().offer(cycle)
        self._true.offer(cycle)


def with_small_penalty(bounds: Bounds) -> Bounds:
    """Return bounds that stand in for these if the incumbent pays a huge penalty, or else these."""
    problem = bounds.problem
    legs = problem.legs(bounds.tour, bounds.options.path)
    legs = legs[np.isfinite(legs)]
    if not (problem.kind.is_matrix and legs.any()):
        return bounds
    least_huge = legs.max() / _HUGE
    if not _penalty_in(legs, least_huge, bounds.nodes):  # the quick test, which most problems fail
        return bounds
    matrix = np.where(np.isfinite(problem.data), problem.data, 0.0)
    np.fill_diagonal(matrix, 0.0)
    is_useless = matrix > 2 * bounds.length
    if not (penalty := _penalty_in(matrix[~is_useless], least_huge, bounds.nodes)):
        return bounds
    if is_useless.any():  # they stay dearer than the incumbent
        matrix[is_useless] = penalty * 2.0 ** math.frexp(bounds.length / penalty)[1]
    most_rest = bounds.nodes * float((matrix % penalty).max())
    return _SmallPenalty(bounds, matrix, penalty, most_rest) if most_rest else bounds


def _penalty_in(costs: Array, least_huge: float, nodes: int) -> float | None:
    """Return a penalty of which all `costs` are multiples but for a tiny rest, if there is one."""
    huge = np.unique(costs[costs > least_huge]).tolist()
    for penalty in (huge[0], float(math.gcd(*map(int, huge)))):
        if penalty > _HUGE and _HUGE * nodes * (costs % penalty).max() < penalty:
            return penalty
    return None
