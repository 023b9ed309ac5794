"""The LP of branch-and-cut, over a fixed list of edges that holds every shorter tour.

The solver has only the edges and cuts that have lately mattered. The others wait here, and go in
when their reduced cost is negative, or when they are violated.
"""

from collections.abc import Generator

import numpy as np

from ecen_mpi.bound.cuts.domino_cuts import LARGEST_VALUE, Point
from ecen_mpi.bound.cuts.lp import Duals, Lp
from ecen_mpi.bound.cuts.rows import NO_ROWS, Rows, subtour_rows, subtract_rows
from ecen_mpi.bound.cuts.simplex import LpFailure
from ecen_mpi.bound.cuts.subtour_lp import SubtourLp
from ecen_mpi.bound.graph import Graph, costs_between
from ecen_mpi.search.tour.costs import exact_sum
from ecen_mpi.support.arrays import Flags, Floats, Ints

_LARGEST_COST = 2**16  # in the LP
_IDLE_ROUNDS = 2  # after which a slack cut leaves the LP
_MOST_ENTRIES = 3_000_000  # of all cuts; past this, the older ones are forgotten
_FEW_EDGES = 6  # per node: so many all go into the LP at once, which saves solving it again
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
        # Taking the duals off changes all tours alike, and leaves the LP the digits that matter.
        self._costs = self._less(start.duals, costs_between(graph.costs, self.tails, self.heads))
        is_core = np.isin(names, start.names) | (len(names) <= _FEW_EDGES * graph.nodes)
        unit = max(1.0, np.abs(self._costs[is_core]).max(initial=0) / _LARGEST_COST)
        self.lp = Lp(start.solver(), graph.nodes, graph.is_directed, unit)
        self._offset = self.lp.degree * sum(start.duals.equations.tolist())
        self._required = np.isin(names, graph.names_of(*graph.bounds.required.T))
        self.lower, self.upper = self._required.copy(), np.ones(len(names), bool)
        self.column = np.full(len(names), _OUTSIDE)  # per edge: its column in the LP
        self._core = self._active = self._idle = np.zeros(0, np.int64)
        self._cuts = NO_ROWS
        self._add_edges(np.flatnonzero(is_core))
        sets = [start.sets[s] for s in np.flatnonzero(start.duals.cuts)]
        self.add_cuts(subtour_rows(sets, graph.nodes, self.tails, self.heads), self._active)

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
        self.lp.simplex.limit(self.column[edges], self.lower[edges], self.upper[edges])

    def add_cuts(self, cuts: Rows, recalled: Ints) -> None:
        """Add new cuts, whose columns are the edges, to the LP, and the waiting ones `recalled`."""
        added = np.concatenate((recalled, len(self._cuts.least) + np.arange(len(cuts.least))))
        self._cuts = Rows.joined([self._cuts, cuts])
        self.lp.add_cuts(self._cuts.take(added).renumbered(self.column))
        self._active = np.concatenate((self._active, added))
        self._idle = np.concatenate((self._idle, 0 * added))
        if (starts := self._cuts.starts)[-1] > _MOST_ENTRIES:
            recent = np.flatnonzero(starts[:-1] > starts[-1] - _MOST_ENTRIES // 4)
            kept = np.union1d(self._active, recent)
            self._cuts, self._active = self._cuts.take(kept), kept.searchsorted(self._active)

    def review_cuts(self, least_violation: float, most: int) -> Ints:
        """Take the cuts that have been slack for some rounds out of the LP.

        Returns the most violated of the waiting cuts, which should go back in.
        """
        slacks = self._cuts.slacks(self.x)
        idle = np.where(slacks[self._active] > 1e-4, self._idle + 1, 0)
        is_kept, slacks[self._active] = idle < _IDLE_ROUNDS, 0
        self.lp.drop_cuts(np.flatnonzero(~is_kept))
        self._active, self._idle = self._active[is_kept], idle[is_kept]
        violated = np.flatnonzero(slacks < -least_violation)
        return violated[slacks[violated].argsort(kind="stable")[:most]]

    def keep_edges(self, is_kept: Flags) -> None:
        """Forget all other edges, but for the required ones. This renumbers the edges."""
        is_kept = is_kept | self._required
        number = np.where(is_kept, is_kept.cumsum() - 1, _OUTSIDE)
        self.lp.simplex.drop_columns(np.flatnonzero(~is_kept[self._core]))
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
        self.lp.simplex.limit(changed, lower[self._core[changed]], upper[self._core[changed]])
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
        self.x[self._core] = self.lp.simplex.column_values()

    def _find_bound(self, duals: Duals) -> None:
        """Set `reduced` and `bound` from any duals, in integers."""
        self.reduced = reduced = self._less(duals, self._costs * (not duals.is_ray))
        subtract_rows(self._cuts, self._active, duals.cuts, reduced)
        bound = duals.value(self.lp.degree, self._cuts.least[self._active])
        bound += exact_sum(reduced[self.lower | (self.upper & (reduced < 0))])
        self.bound = (_BEYOND if bound > 0 else 0) if duals.is_ray else bound + self._offset
