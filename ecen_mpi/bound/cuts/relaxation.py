"""The LP of branch-and-cut: a column per edge, a degree equation per node, and then the cuts.

It holds only the edges and cuts that have lately mattered. Pricing and separation bring in others.
"""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.nodes import EdgeList
from ecen_mpi.bound.cuts.pricing import Duals, Spend, TourSpace
from ecen_mpi.bound.cuts.rows import NO_ROWS, Rows, add_multiples, rows_of
from ecen_mpi.bound.cuts.sets import Cut
from ecen_mpi.bound.cuts.shrinking import EPSILON
from ecen_mpi.bound.cuts.simplex import LpFailure, Simplex, Status
from ecen_mpi.search.tour.costs import exact_sum
from ecen_mpi.support.arrays import Flags, Floats, Ints

_WORK_PER_STEP = 2_000_000  # simplex iterations times rows, between two chances to stop
_LEAST_ITERATIONS_PER_STEP = 200
_MOST_ITERATIONS_PER_ROW = 200  # past this, the solver is taken to be cycling
_LARGEST_SUM = 2.0**59  # of the duals in one reduced cost
_RAY_SIZE = 2.0**36
_SLACK = 1e-4  # a row that is this far above its limit does not bind


class Scaling(NamedTuple):
    """How the LP sees a cost: less the potentials of the edge's ends, as a multiple of a unit.

    The potentials change all tours alike, and leave the LP the digits that matter.
    """

    potentials: Ints
    unit: float


class Decision(NamedTuple):
    """One side of a branch: tours cross the border of a set twice, or at least four times."""

    cut: Cut  # the set's subtour cut
    is_twice: bool


class Relaxation:
    """An LP relaxation for the tours of a space, in a new `simplex`."""

    x: Floats  # per edge, once the LP is solved
    is_whole: bool  # whether that is all zeros and ones

    def __init__(self, simplex: Simplex, space: TourSpace, scaling: Scaling, names: Ints) -> None:
        self.simplex, self.space, self.scaling = simplex, space, scaling
        self.nodes = nodes = space.network.nodes
        self.cuts: list[Cut] = []
        self.decided: dict[Cut, bool] = {}  # per cut of a branch: whether it is crossed twice
        self._shifts, self._offset = NO_ROWS, 2 * exact_sum(scaling.potentials)
        self._least = self._idle = names[:0]  # per cut: its row's limit, and its slack rounds
        self.edges = space.network.edges(names[:0])
        degrees = NO_ROWS._replace(starts=np.zeros(nodes + 1, np.int64), least=np.full(nodes, 2))
        simplex.add_rows(degrees, are_equations=True)
        self.add_edges(names)
        if len(space.required):
            required = np.isin(names, space.required).nonzero()[0]
            simplex.limit(required, np.ones(len(required)), np.ones(len(required)))

    def add_edges(self, names: Ints) -> None:
        """Add a column for each of some new edges."""
        new = self.space.network.edges(names)
        in_cuts, numbers = rows_of(self.cuts, new, self._shifts)[0], np.arange(len(names))
        rows = np.concatenate((new.tails, new.heads, self.nodes + in_cuts.row_of_entries()))
        columns = np.concatenate((numbers, numbers, in_cuts.columns))
        values = np.concatenate((np.ones(2 * len(names), np.int32), in_cuts.values))
        order = columns.argsort(kind="stable")
        starts = columns[order].searchsorted(np.arange(len(names) + 1))
        entries = Rows(starts, rows[order].astype(np.int32), values[order], numbers)
        self.simplex.add_columns(self._seen(new), entries)
        if len(self.edges.names):
            new = self.space.network.edges(np.append(self.edges.names, names))
        self.edges = new

    def lacks(self, names: Ints) -> Flags:
        """Return for each of some edges whether it has no column."""
        present = np.sort(self.edges.names)
        return present.searchsorted(names) == present.searchsorted(names, "right")

    def _seen(self, edges: EdgeList) -> Floats:
        """Return the costs of some edges in the LP."""
        potentials, unit = self.scaling
        return (edges.costs - potentials[edges.tails] - potentials[edges.heads]) / unit

    def drop_edges(self, is_dropped: Flags) -> None:
        """Drop columns that are at 0, and not in the basis."""
        self.simplex.drop_columns(is_dropped.nonzero()[0])
        self.edges = self.space.network.edges(self.edges.names[~is_dropped])
        self.x = self.x[~is_dropped]

    def add_cuts(self, cuts: Sequence[Cut]) -> None:
        """Add a row for each of some cuts."""
        if not cuts:
            return
        rows, shifts = rows_of(cuts, self.edges)
        self.simplex.add_rows(rows, are_equations=False)
        self.cuts += cuts
        self._shifts = Rows.joined([self._shifts, shifts])
        self._least = np.append(self._least, rows.least)
        self._idle = np.append(self._idle, np.zeros(len(cuts), np.int64))

    def drop_idle_cuts(self, rounds: int) -> None:
        """Count a round for the slack cuts of the solved LP, and drop those with so many."""
        is_slack = self.simplex.row_values()[self.nodes :] > self._least + _SLACK
        self._idle = np.where(is_slack, self._idle + 1, 0)
        is_kept = self._idle < rounds
        for cut in self.decided:
            is_kept[self.cuts.index(cut)] = True
        if not is_kept.all():
            self.simplex.drop_rows(self.nodes + (~is_kept).nonzero()[0])
            self.cuts = list(compress(self.cuts, is_kept))
            self._shifts = self._shifts.take(is_kept.nonzero()[0])
            self._least, self._idle = self._least[is_kept], self._idle[is_kept]

    def decide(self, decision: Decision) -> None:
        """Keep to one side of a branch, whose cut must be in the LP."""
        row = self.cuts.index(decision.cut)
        twice = float(self._least[row])
        limits = (twice, twice) if decision.is_twice else (twice + 2, np.inf)
        self.simplex.limit_row(self.nodes + row, *limits)
        self.decided[decision.cut] = decision.is_twice

    def undecide(self, cut: Cut) -> None:
        """Allow both sides of a branch again."""
        row = self.cuts.index(cut)
        self.simplex.limit_row(self.nodes + row, float(self._least[row]), np.inf)
        del self.decided[cut]

    def solve(self, spend: Spend) -> None:
        """Solve the LP in steps, which are counted in iterations so as not to depend on a clock."""
        simplex = self.simplex
        step = max(_LEAST_ITERATIONS_PER_STEP, _WORK_PER_STEP // simplex.rows)
        for _ in range(2 + _MOST_ITERATIONS_PER_ROW * simplex.rows // step):
            spend(simplex.run(step))
            if simplex.status != Status.UNFINISHED:
                is_optimal = simplex.status == Status.OPTIMAL
                self.x = simplex.column_values() if is_optimal else np.zeros(len(self.edges.names))
                self.is_whole = bool((self.x * (1 - self.x)).max(initial=0) < EPSILON)
                return
        raise LpFailure("the simplex method seems to be cycling")

    @property
    def objective(self) -> float:
        """The solver's value of the last run, as a cost. It guides the search, and is no bound."""
        if self.simplex.status == Status.INFEASIBLE:
            return np.inf
        return self.simplex.objective() * self.scaling.unit + self._offset

    def duals(self) -> Duals:
        """Return the duals of the solved LP, or the ray of an infeasible one, as integers."""
        rough, is_ray = self.simplex.row_duals(), self.simplex.status == Status.INFEASIBLE
        if is_ray and not rough.any():
            raise LpFailure("the ray of an infeasible LP is empty")
        rough = np.rint(rough * (_RAY_SIZE / np.abs(rough).max() if is_ray else self.scaling.unit))
        sizes = np.fromiter(map(len, self.cuts), float) / 4  # in words, above any coefficient
        total = np.abs(rough[: self.nodes]).max() + np.abs(rough[self.nodes :] * sizes).sum()
        if not total < _LARGEST_SUM:
            raise LpFailure("the duals are too large")

        of_nodes, signed = np.split(rough.astype(np.int64), [self.nodes])
        weights, least = np.maximum(signed, 0), self._shifts.least.copy()
        for cut, is_twice in self.decided.items():
            row = self.cuts.index(cut)
            if is_twice:
                weights[row] = signed[row]
            else:
                least[row] = 4
        add_multiples(self._shifts, weights, of_nodes)
        if not is_ray:
            of_nodes += self.scaling.potentials
        is_used = weights != 0
        cuts = tuple(compress(self.cuts, is_used))
        return Duals(of_nodes, cuts, weights[is_used], least[is_used], is_ray)
