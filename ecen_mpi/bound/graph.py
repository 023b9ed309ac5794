"""A problem as a complete graph with integer costs, none of which is above the true distance."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.bounds import TOLERANCE, Bounds
from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.problem.metrics import Metric, distance
from ecen_mpi.support.arrays import Ints
from ecen_mpi.support.errors import invariant

DEAREST = 2**54  # the cap on a cost, which is more than the best known tour's
MISSING = 2**55  # the cost of an edge that does not exist
_TOUR_BITS = 50  # the size of the best known tour's cost, unless that would lose whole units
_COARSE = 8  # a tour this many times shorter than the first calls for a new scale


class GraphCosts(NamedTuple):
    """What kernels need to find the cost of any edge."""

    metric: Metric
    scale: float  # a power of two: the cost of a distance of 1
    depot: int  # the node that closes a path, at no cost; for a round trip, a number past all nodes
    takes_shorter: bool  # whether the two directions differ by rounding, so the shorter one counts


@helper
def cost_between(costs: GraphCosts, a: int, b: int) -> int:
    """Return the cost of the edge from node `a` to node `b`, or MISSING."""
    if a == b or a == costs.depot or b == costs.depot:  # a matrix's diagonal may hold anything
        return 0
    matrix = costs.metric.matrix
    if len(matrix) == 0:
        length = distance(costs.metric, a, b)
    else:
        length = min(matrix[a, b], matrix[b, a]) if costs.takes_shorter else matrix[a, b]
    return MISSING if length == math.inf else int(min(length * costs.scale, DEAREST))


@kernel
def fill_costs(costs: GraphCosts, tails: Ints, heads: Ints, out: Ints) -> None:
    """Write to out[e] the cost of the edge from tails[e] to heads[e]."""
    for e in range(len(out)):
        out[e] = cost_between(costs, tails[e], heads[e])


def costs_between(costs: GraphCosts, tails: Ints, heads: Ints) -> Ints:
    """Return the cost of the edge from tails[e] to heads[e], for each e."""
    out = np.empty(len(tails), np.int64)
    fill_costs(costs, np.ascontiguousarray(tails), np.ascontiguousarray(heads), out)
    return out


@lru_cache(16)
def _cutoff(length: float, scale: float, is_exact: bool) -> int:
    if is_exact and scale >= 1:
        return math.floor((Fraction(length) - 1) * Fraction(scale)) + 1
    return math.ceil(Fraction(length) * Fraction(1 - TOLERANCE / 2) * Fraction(scale))


class Graph:
    """The integer costs of the problem in `bounds`, scaled to suit the tour that is known now.

    Where two directions differ by rounding, the shorter one counts for both. That leaves a gap, so
    a method that `proves` gets a directed graph, unless edges are fixed, which hold either way.
    """

    def __init__(self, bounds: Bounds, *, proves: bool = False) -> None:
        self.bounds, self.nodes, links = bounds, bounds.nodes, bounds.problem.links
        takes_shorter = links.noise > 0 and (not proves or len(bounds.problem.fixed_edges) > 0)
        self.is_directed = links.directed or (links.noise > 0 and not takes_shorter)
        self._first, self._reported = self._length_to_beat(), -1
        shift = min(_TOUR_BITS - math.frexp(self._first)[1], 1000)
        self._scale = Fraction(2) ** (max(shift, 0) if bounds.is_exact else shift)
        self.costs = GraphCosts(
            bounds.problem.metric, float(self._scale), len(bounds.problem), takes_shorter
        )

    def _length_to_beat(self) -> float:
        """Return the best tour's length or, if there is none, more than that of any tour."""
        bounds = self.bounds
        beyond = 2 * bounds.nodes * (bounds.problem.links.longest or 1.0)
        return bounds.length if bounds.length < math.inf else beyond

    @property
    def cutoff(self) -> int:
        """The least bound, as a cost, that proves the best tour to be the shortest."""
        return _cutoff(self._length_to_beat(), self.costs.scale, self.bounds.is_exact)

    @property
    def is_coarse(self) -> bool:
        """Whether the tour has become so much shorter that the costs should be scaled anew."""
        loses_units = self.bounds.is_exact and self._scale < 1
        return loses_units or _COARSE * self._length_to_beat() < self._first

    def rounded_up(self, cost: int) -> int:
        """Return a bound rounded up to the next length that a tour can have."""
        unit = max(1, int(self._scale)) if self.bounds.problem.links.whole else 1
        return -(-cost // unit) * unit

    def report(self, cost: int) -> None:
        """Report a bound on all tours. Raises AssertionError if a known tour is below it."""
        if cost <= self._reported:
            return
        self._reported, lower = cost, cost / self._scale
        is_sound = float(lower) <= self.bounds.length * (1 + TOLERANCE / 1000)
        invariant(is_sound, "a lower bound is above the length of a tour")
        is_none = self.bounds.length == math.inf and cost >= self.cutoff
        self.bounds.raise_to(math.inf if is_none else lower)

    def names_of(self, tails: Ints, heads: Ints) -> Ints:
        """Return one integer per edge, from which `ends_of` gives its nodes back."""
        if not self.is_directed:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        return tails * self.nodes + heads

    def ends_of(self, names: Ints) -> tuple[Ints, Ints]:
        """Return the tails and the heads of the edges with these names."""
        return np.divmod(names, self.nodes)
