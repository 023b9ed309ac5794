"""A linear program over edges, with degree equations and cuts, which HiGHS solves.

It has one column per edge, between 0 and 1. An undirected graph has one equation per node, for two
edges. A directed one has two, for one edge out and one edge in. The cuts follow as further rows.
"""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.rows import Rows
from ecen_mpi.support.arrays import Array, Flags, Floats, Ints

_WORK_PER_STEP = 2_000_000  # simplex iterations times rows, between two chances to stop
_ITERATIONS_PER_CALL = 20  # what a call of HiGHS costs in itself
_MOST_ITERATIONS_PER_ROW = 200  # past this, HiGHS is taken to be cycling
_LARGEST_SUM = 2.0**60  # of the duals in one reduced cost
_RAY_SIZE = 2.0**36
_OPTIONS = {
    "output_flag": False,
    "solver": "simplex",
    "threads": 1,  # the other cores are other ranks'
    "presolve": "off",  # it would discard the basis, and the ray of an infeasible LP
    "simplex_scale_strategy": 0,  # the coefficients are small integers
    "simplex_dual_edge_weight_strategy": 1,  # Devex, since exact weights are dear to set up
}


class LpFailure(Exception):
    """HiGHS gave no answer that can be used. The bounds so far still hold."""


class Duals(NamedTuple):
    """Integer multipliers of the rows, in the unit of the costs."""

    equations: Ints
    cuts: Ints  # never negative
    is_ray: bool  # if so they show that the LP is infeasible, and go with costs of 0

    def value(self, degree: int, least: Ints) -> int:
        """Return the multipliers times the right-hand sides: `degree`, and the cuts' `least`."""
        used = np.flatnonzero(self.cuts)
        pairs = zip(self.cuts[used].tolist(), least[used].tolist(), strict=True)
        return degree * sum(self.equations.tolist()) + sum(dual * side for dual, side in pairs)


class Lp:
    """A HiGHS model that starts with the degree equations alone. `unit` is a cost of 1 in it."""

    def __init__(self, nodes: int, is_directed: bool, unit: float) -> None:
        import highspy

        self.unit, self.degree = unit, 1 if is_directed else 2
        self.entering = nodes * is_directed  # node v's edges in are in equation v + entering
        self.equations = nodes + self.entering
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._statuses, self._error = highspy.HighsModelStatus, highspy.HighsStatus.kError
        for name, value in _OPTIONS.items():
            self._call("setOptionValue", name, value)
        sides = np.full(self.equations, float(self.degree))
        starts = np.zeros(self.equations, np.int32)
        self._call("addRows", self.equations, sides, sides, 0, starts, starts[:0], sides[:0])

    def _call(self, name: str, *arguments: object) -> None:
        if getattr(self._highs, name)(*arguments) == self._error:
            raise LpFailure(f"HiGHS failed in {name}")

    def add_edges(self, tails: Ints, heads: Ints, costs: Ints, in_cuts: Rows) -> None:
        """Add a column per edge. `in_cuts` has the present cuts' entries for these edges."""
        count, columns = len(tails), in_cuts.transposed(len(tails))
        before = columns.starts[:-1].repeat(2)
        ends = np.column_stack((tails, heads + self.entering)).ravel()
        rows = np.insert(columns.columns + self.equations, before, ends)
        values = np.insert(columns.values, before, 1)
        starts = columns.starts[:-1] + 2 * np.arange(count)
        sides = costs / self.unit, np.zeros(count), np.ones(count)
        self._call("addCols", count, *sides, *self._entries(starts, rows, values))

    def add_cuts(self, cuts: Rows) -> None:
        """Add rows, whose columns are those of the LP."""
        count, entries = len(cuts.least), self._entries(cuts.starts[:-1], cuts.columns, cuts.values)
        self._call("addRows", count, cuts.least.astype(float), np.full(count, np.inf), *entries)

    def _entries(self, starts: Ints, indices: Array, values: Array) -> tuple[object, ...]:
        return len(values), starts.astype(np.int32), indices.astype(np.int32), values.astype(float)

    def drop_cuts(self, cuts: Ints) -> None:
        self._call("deleteRows", len(cuts), (cuts + self.equations).astype(np.int32))

    def drop_edges(self, columns: Ints) -> None:
        self._call("deleteCols", len(columns), columns.astype(np.int32))

    def limit(self, columns: Array, lower: Array, upper: Array) -> None:
        """Set the lower and upper limits of some columns, which must be in ascending order."""
        limits = lower.astype(float), upper.astype(float)
        self._call("changeColsBounds", len(columns), columns.astype(np.int32), *limits)

    def run(self, iterations: int) -> int:
        """Do at most so many simplex iterations, and return the work: iterations times rows."""
        self._call("setOptionValue", "simplex_iteration_limit", iterations)
        if self._highs.run() == self._error:  # as when the program has set up HiGHS's threads
            self._call("setOptionValue", "threads", 0)
            self._highs.run()
        done = self._highs.getInfoValue("simplex_iteration_count")[1]
        return (max(done, 0) + _ITERATIONS_PER_CALL) * self._highs.getNumRow()

    def solve(self) -> Generator[int, None, None]:
        """Solve the LP in steps, and yield the work of each.

        The steps are counted in iterations, so the solution does not depend on the clock.
        """
        rows, statuses, is_retry = self._highs.getNumRow(), self._statuses, False
        step = max(200, _WORK_PER_STEP // rows)
        for _ in range(2 + _MOST_ITERATIONS_PER_ROW * rows // step):
            yield self.run(step)
            status = self._highs.getModelStatus()
            if status in (statuses.kOptimal, statuses.kInfeasible):
                return
            if status != statuses.kIterationLimit:
                if is_retry:
                    break
                self._highs.clearSolver()
                is_retry = True
        raise LpFailure(f"HiGHS ended with the status {status.name}")

    @property
    def is_infeasible(self) -> bool:
        return self._highs.getModelStatus() == self._statuses.kInfeasible

    @property
    def objective(self) -> float:
        """HiGHS's own value of the last run, as a cost. It guides the search, and is no bound."""
        return np.inf if self.is_infeasible else self._highs.getObjectiveValue() * self.unit

    def point(self) -> Floats:
        """Return the value of each column."""
        return np.array(self._highs.getSolution().col_value)

    def slack_cuts(self) -> Flags:
        """Return whether each cut is above 2 in the last solution, which suits subtour cuts."""
        return np.array(self._highs.getSolution().row_value[self.equations :]) > 2.0001

    def duals(self, largest_value: int = 1) -> Duals:
        """Return the duals of a solved LP, or the ray of an infeasible one, rounded to integers.

        They are small enough for 64-bit reduced costs, if no coefficient exceeds `largest_value`.
        """
        if is_ray := self.is_infeasible:
            _, exists, duals = self._highs.getDualRay()
            if not exists or not np.any(duals):
                raise LpFailure("HiGHS has no ray for an infeasible LP")
            duals = duals * (_RAY_SIZE / np.abs(duals).max())
        else:
            duals = np.array(self._highs.getSolution().row_dual) * self.unit
        equations, cuts = duals[: self.equations], np.maximum(duals[self.equations :], 0)
        if not 2 * np.abs(equations).max() + 4 * largest_value * cuts.sum() < _LARGEST_SUM:
            raise LpFailure("the duals are too large")
        return Duals(np.rint(equations).astype(np.int64), np.rint(cuts).astype(np.int64), is_ray)

    def basis(self) -> object:
        return self._highs.getBasis()

    def restore(self, basis: object) -> None:
        """Go back to a basis from `basis`, with the same rows and columns."""
        self._call("setBasis", basis)
