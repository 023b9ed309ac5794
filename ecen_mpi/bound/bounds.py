"""The shortest tour that is known and the best lower bound, which the methods bring together."""

import math
from fractions import Fraction

import numpy as np

from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.sites import required_edges
from ecen_mpi.support.arrays import Ints

TOLERANCE = 1e-9  # of a proof, as a share of the length, unless lengths are whole numbers
_WHOLE_FLOATS = 2**53  # below this, sums of whole distances are exact
_BELOW_ROUNDING = 1 - Fraction(1, 2**42)  # keeps a bound below any floating-point sum of a tour


class Bounds:
    """A problem's incumbent, the best known tour, and a length that no tour is shorter than.

    The methods see a path as a tour through one more node, the depot, which is node len(problem).
    """

    def __init__(self, problem: Problem, options: Options, tour: Ints) -> None:
        self.problem, self.options = problem, options
        self.nodes = len(problem) + options.path
        self.required = required_edges(problem, options)
        self.tour, self.length = tour, problem.length(tour, options.path)
        self._lower: Fraction | float = Fraction(0)

    def for_a_rank(self, _: object) -> "Bounds":
        """Return these bounds as the context of a rank that joins their proof."""
        return self

    @property
    def is_exact(self) -> bool:
        """Whether lengths are whole numbers, so that a proof has no tolerance."""
        return self.problem.links.whole and self.length < _WHOLE_FLOATS

    @property
    def lower_bound(self) -> float:
        """The bound, which is an int if distances are whole, and infinite if there is no tour."""
        if self._lower == math.inf:
            return math.inf
        if self.is_exact:
            return math.ceil(self._lower)
        if self.problem.links.whole:
            return math.ceil(self._lower * _BELOW_ROUNDING)
        return float(self._lower) * float(_BELOW_ROUNDING)

    def proves(self, length: float) -> bool:
        """Return whether the bound shows that no tour is shorter than `length`."""
        is_exact = self.problem.links.whole and length < _WHOLE_FLOATS
        return self.lower_bound >= (length if is_exact else length * (1 - TOLERANCE))

    @property
    def is_closed(self) -> bool:
        """Whether the tour is proved shortest, or it is proved that there is none."""
        return self.proves(self.length)

    def raise_to(self, lower: Fraction | float) -> None:
        """Keep a lower bound if it is the best so far."""
        self._lower = max(self._lower, lower)

    def cycle(self) -> Ints:
        """Return the tour as a cycle of all nodes."""
        return np.append(self.tour, len(self.problem)) if self.options.path else self.tour

    def offer(self, cycle: Ints) -> None:
        """Keep a cycle of all nodes, which holds the required edges, if it is the shortest so far.

        It is turned as the search's tours are: from city 0, or from the path's start.
        """
        problem, options = self.problem, self.options
        cycle = np.roll(cycle, -int(cycle.argmax() if options.path else cycle.argmin()))
        ways = [cycle] if problem.links.directed else [cycle, np.roll(cycle[::-1], 1)]
        tours = sorted((way[int(options.path) :] for way in ways), key=lambda t: t[:2].tolist())
        for tour in tours:
            if options.start in (None, tour[0]) and options.end in (None, tour[-1]):
                length = problem.length(tour, options.path)
                if length < self.length * (1 if self.is_exact else 1 - TOLERANCE / 1000):
                    self.tour, self.length = tour, length
