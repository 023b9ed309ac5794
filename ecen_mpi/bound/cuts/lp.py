"""A linear program over edges, with degree equations and cuts.

It has one column per edge, between 0 and 1. An undirected graph has one equation per node, for two
edges. A directed one has two, for one edge out and one edge in. The cuts follow as further rows.
"""

import operator
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.rows import NO_ROWS, Rows
from ecen_mpi.bound.cuts.simplex import LpFailure, Simplex, Status
from ecen_mpi.support.arrays import Flags, Ints

_WORK_PER_STEP = 2_000_000  # simplex iterations times rows, between two chances to stop
_MOST_ITERATIONS_PER_ROW = 200  # past this, the solver is taken to be cycling
_LARGEST_SUM = 2.0**60  # of the duals in one reduced cost
_RAY_SIZE = 2.0**36


class Duals(NamedTuple):
    """Integer multipliers of the rows, in the unit of the costs."""

    equations: Ints
    cuts: Ints  # never negative
    is_ray: bool  # if so they show that the LP is infeasible, and go with costs of 0

    def value(self, degree: int, least: Ints) -> int:
        """Return the multipliers times the right-hand sides: `degree`, and the cuts' `least`."""
        of_cuts = sum(map(operator.mul, self.cuts.tolist(), least.tolist()))
        return degree * sum(self.equations.tolist()) + of_cuts


class Lp:
    """An LP that starts with the degree equations alone, in a new `simplex`.

    `unit` is a cost of 1 in it.
    """

    def __init__(self, simplex: Simplex, nodes: int, is_directed: bool, unit: float) -> None:
        self.simplex, self.unit, self.degree = simplex, unit, 1 if is_directed else 2
        self.entering = nodes * is_directed  # node v's edges in are in equation v + entering
        self.equations = count = nodes + self.entering
        empty = NO_ROWS._replace(starts=np.zeros(count + 1, int), least=np.full(count, self.degree))
        simplex.add_rows(empty, are_equations=True)

    def add_edges(self, tails: Ints, heads: Ints, costs: Ints, in_cuts: Rows) -> None:
        """Add a column per edge. `in_cuts` has the present cuts' entries for these edges."""
        edges, ends = np.arange(len(tails)), np.concatenate((tails, heads + self.entering))
        rows = np.concatenate((ends, self.equations + in_cuts.row_of_entries()), dtype=np.int32)
        columns = np.concatenate((edges, edges, in_cuts.columns))
        values = np.concatenate((np.ones(len(ends), np.int32), in_cuts.values))
        order = columns.argsort(kind="stable")
        starts = columns[order].searchsorted(np.arange(len(edges) + 1))
        self.simplex.add_columns(costs / self.unit, Rows(starts, rows[order], values[order], edges))

    def add_cuts(self, cuts: Rows) -> None:
        """Add rows, whose columns are those of the LP."""
        if len(cuts.least):
            self.simplex.add_rows(cuts, are_equations=False)

    def drop_cuts(self, cuts: Ints) -> None:
        if len(cuts):
            self.simplex.drop_rows(cuts + self.equations)

    def solve(self) -> Generator[int, None, None]:
        """Solve the LP in steps, and yield the work of each.

        The steps are counted in iterations, so the solution does not depend on the clock.
        """
        simplex = self.simplex
        step = max(200, _WORK_PER_STEP // simplex.rows)
        for _ in range(2 + _MOST_ITERATIONS_PER_ROW * simplex.rows // step):
            yield simplex.run(step)
            if simplex.status != Status.UNFINISHED:
                return
        raise LpFailure("the simplex method seems to be cycling")

    @property
    def objective(self) -> float:
        """The solver's value of the last run, as a cost. It guides the search, and is no bound."""
        is_infeasible = self.simplex.status == Status.INFEASIBLE
        return np.inf if is_infeasible else self.simplex.objective() * self.unit

    def slack_cuts(self) -> Flags:
        """Return whether each cut is above 2 in the last solution, which suits subtour cuts."""
        return self.simplex.row_values()[self.equations :] > 2.0001

    def duals(self, largest_value: int = 1) -> Duals:
        """Return the duals of a solved LP, or the ray of an infeasible one, rounded to integers.

        They are small enough for 64-bit reduced costs, if no coefficient exceeds `largest_value`.
        """
        duals, is_ray = self.simplex.row_duals(), self.simplex.status == Status.INFEASIBLE
        if is_ray and not duals.any():
            raise LpFailure("the ray of an infeasible LP is empty")
        duals = np.rint(duals * (_RAY_SIZE / np.abs(duals).max() if is_ray else self.unit))
        equations, cuts = duals[: self.equations], np.maximum(duals[self.equations :], 0)
        if not 2 * np.abs(equations).max() + 4 * largest_value * cuts.sum() < _LARGEST_SUM:
            raise LpFailure("the duals are too large")
        return Duals(equations.astype(np.int64), cuts.astype(np.int64), is_ray)
