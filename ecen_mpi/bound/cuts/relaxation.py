"""The LP of branch-and-cut, over a fixed list of edges that holds every shorter tour.

HiGHS has only the edges and cuts that have lately mattered. The others wait here, and go in when
their reduced cost is negative, or when they are violated.
"""

from collections.abc import Generator

import numpy as np

from ecen_mpi.bound.cuts.domino_cuts import LARGEST_VALUE, Point
from ecen_mpi.bound.cuts.lp import Duals, Lp, LpFailure
from ecen_mpi.bound.cuts.rows import Rows, subtour_rows, subtract_rows
from ecen_mpi.bound.cuts.subtour_lp import SubtourLp
from ecen_mpi.bound.graph import Graph, costs_between
from ecen_mpi.search.tour.costs import exact_sum
from ecen_mpi.support.arrays import Flags, Floats, Ints

_LARGEST_COST = 2**16  # in the LP
_IDLE_ROUNDS = 3  # after which a slack cut leaves the LP
_MOST_ENTRIES = 3_000_000  # of all cuts; past this, the older ones are forgotten
_OUTSIDE = -1
_BEYOND = 2**100  # the bound of an infeasible LP


class Relaxation:
    """An LP relaxation for the tours on the edges with the given `names`, begun from `start`.

    After `solve`, `x` is its solution, `bound` is an exact bound on the tours within the present
    limits on the edges, and `reduced` holds the reduced costs that go with that.
    """

    x: Floats
    bound: int
    reduced: Ints

    def __init__(self, graph: Graph, names: Ints, start: SubtourLp) -> None:
        self.tails, self.heads = graph.ends_of(names)
        self._entering = graph.nodes * graph.is_directed
        # Taking the duals off changes all tours alike, and leaves HiGHS the digits that matter.
        self._costs = self._less(start.duals, costs_between(graph.costs, self.tails, self.heads))
        is_core = np.isin(names, start.names)
        unit = max(1.0, np.abs(self._costs[is_core]).max(initial=0) / _LARGEST_COST)
        self.lp = Lp(graph.nodes, graph.is_directed, unit)
        self._offset = self.lp.degree * sum(start.duals.equations.tolist())
        self._required = np.isin(names, graph.names_of(*graph.bounds.required.T))
        self.lower, self.upper = self._required.copy(), np.ones(len(names), bool)
        self.column = np.full(len(names), _OUTSIDE)  # per edge: its column in the LP
        self._core = self._active = self._idle = np.zeros(0, np.int64)
        self._cuts = Rows.of([])
        self._add_edges(np.flatnonzero(is_core))
        sets = (start.sets[s] for s in np.flatnonzero(start.duals.cuts))
        self.add_cuts(subtour_rows(sets, graph.nodes, self.tails, self.heads))

    def _less(self, duals: Duals, costs: Ints) -> Ints:
        """Return costs per edge less the duals of the edges' degree equations."""
        return costs - duals.equations[self.tails] - duals.equations[self.heads + self._entering]

    @property
    def point(self) -> Point:
        return Point(self.tails, self.heads, self.x, self._entering, self.lp.degree)

    def _add_edges(self, edges: Ints) -> None:
        place = np.full(len(self.column), _OUTSIDE)
        place[edges] = np.arange(len(edges))
        entries = self._cuts.take(self._active).renumbered(place)
        self.lp.add_edges(self.tails[edges], self.heads[edges], self._costs[edges], entries)
        self.column[edges] = len(self._core) + np.arange(len(edges))
        self._core = np.append(self._core, edges)
        self.lp.limit(self.column[edges], self.lower[edges], self.upper[edges])

    def add_cuts(self, cuts: Rows) -> None:
        """Add new cuts, whose columns are the edges, to the LP."""
        first = len(self._cuts.least)
        self._cuts = self._cuts.followed_by(cuts)
        self._activate(np.arange(first, len(self._cuts.least)))

    def _activate(self, cuts: Ints) -> None:
        self.lp.add_cuts(self._cuts.take(cuts).renumbered(self.column))
        self._active = np.append(self._active, cuts)
        self._idle = np.append(self._idle, np.zeros_like(cuts))

    def recall_cuts(self, least_violation: float, most: int) -> int:
        """Put the most violated of the waiting cuts back in the LP, and return how many."""
        slacks = self._cuts.slacks(self.x)
        slacks[self._active] = 0
        violated = np.flatnonzero(slacks < -least_violation)
        violated = violated[np.argsort(slacks[violated], kind="stable")[:most]]
        self._activate(violated)
        return len(violated)

    def drop_idle_cuts(self) -> None:
        """Take the cuts that have been slack for some rounds out of the LP."""
        self._idle = np.where(
            self._cuts.take(self._active).slacks(self.x) > 1e-4, self._idle + 1, 0
        )
        is_kept = self._idle < _IDLE_ROUNDS
        self.lp.drop_cuts(np.flatnonzero(~is_kept))
        self._active, self._idle = self._active[is_kept], self._idle[is_kept]
        if (starts := self._cuts.starts)[-1] > _MOST_ENTRIES:
            recent = np.flatnonzero(starts[:-1] > starts[-1] - _MOST_ENTRIES // 4)
            kept = np.union1d(self._active, recent)
            self._cuts, self._active = self._cuts.take(kept), kept.searchsorted(self._active)

    def keep_edges(self, is_kept: Flags) -> None:
        """Forget all other edges, but for the required ones. This renumbers the edges."""
        is_kept = is_kept | self._required
        number = np.where(is_kept, is_kept.cumsum() - 1, _OUTSIDE)
        self.lp.drop_edges(np.flatnonzero(~is_kept[self._core]))
        self._core, self._cuts = (
            number[self._core[is_kept[self._core]]],
            self._cuts.renumbered(number),
        )
        for name in ("tails", "heads", "_costs", "_required", "lower", "upper", "x", "reduced"):
            setattr(self, name, getattr(self, name)[is_kept])
        self.column = np.full(len(self.x), _OUTSIDE)
        self.column[self._core] = np.arange(len(self._core))

    def fix(self, ones: Ints, zeros: Ints) -> None:
        """Require the edges `ones` and forbid the edges `zeros`, in place of any earlier such."""
        lower, upper = self._required.copy(), np.ones(len(self.upper), bool)
        lower[ones], upper[zeros] = True, False
        changed = np.flatnonzero(((lower != self.lower) | (upper != self.upper))[self._core])
        self.lp.limit(changed, lower[self._core[changed]], upper[self._core[changed]])
        self.lower, self.upper = lower, upper

    def solve(self, cutoff: int) -> Generator[int, None, None]:
        """Solve the LP over all edges, or until its bound reaches `cutoff`. Yields the work."""
        if len(absent := np.flatnonzero(self.lower & (self.column == _OUTSIDE))):
            self._add_edges(absent)
        while True:
            yield from self.lp.solve()
            duals = self.lp.duals(LARGEST_VALUE)
            self._find_bound(duals)
            if self.bound >= cutoff:
                return
            is_wanted = (
                self.upper & (self.column == _OUTSIDE) & (self.reduced < -self.lp.unit / 1e6)
            )
            if not len(wanted := np.flatnonzero(is_wanted)):
                break
            best = np.argsort(self.reduced[wanted], kind="stable")[: self.lp.equations // 2 + 20]
            self._add_edges(wanted[best])
        if duals.is_ray:
            raise LpFailure("the ray of an infeasible LP proves nothing")
        self.x = np.zeros(len(self.column))
        self.x[self._core] = self.lp.point()

    def _find_bound(self, duals: Duals) -> None:
        """Set `reduced` and `bound` from any duals, in integers."""
        self.reduced = reduced = self._less(duals, self._costs * (not duals.is_ray))
        subtract_rows(self._cuts, self._active, duals.cuts, reduced)
        bound = duals.value(self.lp.degree, self._cuts.least[self._active])
        bound += exact_sum(reduced[self.lower | (self.upper & (reduced < 0))])
        self.bound = (_BEYOND if bound > 0 else 0) if duals.is_ray else bound + self._offset
