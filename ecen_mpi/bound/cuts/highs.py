"""The simplex method of HiGHS, for programs of any size. Only this module imports HiGHS."""

from typing import Any

import numpy as np

from ecen_mpi.bound.cuts.rows import Rows
from ecen_mpi.bound.cuts.simplex import AT_LOWER, AT_UPPER, BASIC, LpFailure, Status
from ecen_mpi.support.arrays import Array, Floats, Ints

_ITERATIONS_PER_CALL = 20  # what a call of HiGHS costs in itself
_ANY_THREADS = 0
_OPTIONS = {
    "output_flag": False,
    "solver": "simplex",
    "threads": 1,  # the other cores are other ranks'
    "presolve": "off",  # it would discard the basis, and the ray of an infeasible LP
    "simplex_scale_strategy": 0,  # the coefficients are small integers
}
# The rules for pricing rows. Steepest edge saves two iterations in five, but is dear to set up.
_DEVEX, _STEEPEST_EDGE = 1, 2
_STATUSES = {
    "kOptimal": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kIterationLimit": Status.UNFINISHED,
}


def why_unavailable() -> str | None:
    """Load HiGHS, or return a note that says why that fails."""
    try:
        import highspy  # noqa: F401
    except (ImportError, OSError) as error:
        return (
            f"the proof was skipped, since HiGHS cannot be loaded ({error}); if this program has "
            "imported OR-Tools, which brings another HiGHS, solve in a process of its own"
        )
    return None


class Highs:
    """A `Simplex` that is a model of HiGHS."""

    status = Status.UNFINISHED
    _solution: Any = None

    def __init__(self) -> None:
        if cause := why_unavailable():
            raise LpFailure(cause)
        import highspy

        self._new_model: Any = highspy.Highs
        self._error, self._has_failed, self.rows = highspy.HighsStatus.kError, False, 0
        self._begin(_STEEPEST_EDGE)

    def _begin(self, rule: int) -> None:
        self._highs, self._rule = self._new_model(), rule
        for name, value in (_OPTIONS | {"simplex_dual_edge_weight_strategy": rule}).items():
            self._call("setOptionValue", name, value)

    def _call(self, name: str, *arguments: object) -> None:
        if getattr(self._highs, name)(*arguments) == self._error:
            raise LpFailure(f"HiGHS failed in {name}")

    def add_columns(self, costs: Floats, columns: Rows) -> None:
        limits = np.zeros(len(costs)), np.ones(len(costs))
        self._call("addCols", len(costs), costs, *limits, *_entries_of(columns))

    def add_rows(self, rows: Rows, *, are_equations: bool) -> None:
        least = rows.least.astype(float)
        most = least if are_equations else np.full(len(least), np.inf)
        self._call("addRows", len(least), least, most, *_entries_of(rows))
        self.rows += len(least)

    def drop_rows(self, rows: Ints) -> None:
        self._call("deleteRows", len(rows), rows.astype(np.int32))
        self.rows -= len(rows)

    def drop_columns(self, columns: Ints) -> None:
        self._call("deleteCols", len(columns), columns.astype(np.int32))

    def limit(self, columns: Array, lower: Array, upper: Array) -> None:
        limits = lower.astype(float), upper.astype(float)
        self._call("changeColsBounds", len(columns), columns.astype(np.int32), *limits)

    def limit_row(self, row: int, lower: float, upper: float) -> None:
        self._call("changeRowBounds", row, lower, upper)

    def expect_short_runs(self) -> None:
        """Move to a new model with Devex pricing, since a model keeps the rule of its first run."""
        if self._rule == _DEVEX:
            return
        program, basis = self._highs.getLp(), self._highs.getBasis()
        self._begin(_DEVEX)
        self._call("passModel", program)
        if basis.valid:
            self._call("setBasis", basis)

    def run(self, iterations: int) -> int:
        """Run HiGHS. In trouble it forgets its basis, and twice in a row that is a failure."""
        highs, self._solution = self._highs, None
        self._call("setOptionValue", "simplex_iteration_limit", iterations)
        # HiGHS keeps one pool of threads, and refuses a model that asks for another size.
        if highs.run() == self._error:  # the calling program has a pool, which serves us too
            self._call("setOptionValue", "threads", _ANY_THREADS)
            highs.run()
        elif highs.getOptionValue("threads")[1] != _ANY_THREADS:  # ours must not outlast the run
            highs.resetGlobalScheduler(True)
        done, name = highs.getInfoValue("simplex_iteration_count")[1], highs.getModelStatus().name
        self.status = _STATUSES.get(name, Status.UNFINISHED)
        if name not in _STATUSES:
            if self._has_failed:
                raise LpFailure(f"HiGHS ended with the status {name}")
            highs.clearSolver()
        self._has_failed = name not in _STATUSES
        return (max(done, 0) + _ITERATIONS_PER_CALL) * self.rows

    def objective(self) -> float:
        return self._highs.getObjectiveValue()

    def column_values(self) -> Floats:
        return np.array(self._solved().col_value)

    def reduced_costs(self) -> Floats:
        return np.array(self._solved().col_dual)

    def row_values(self) -> Floats:
        return np.array(self._solved().row_value)

    def row_duals(self) -> Floats:
        if self.status != Status.INFEASIBLE:
            return np.array(self._solved().row_dual)
        _, exists, ray = self._highs.getDualRay()
        if not exists:
            raise LpFailure("HiGHS has no ray for an infeasible LP")
        return ray

    def _solved(self) -> Any:
        """Return the solution of the last run."""
        self._solution = self._solution or self._highs.getSolution()
        return self._solution

    def checkpoint(self) -> Any:
        return self._highs.getBasis()

    def restore(self, state: Any) -> None:
        self._call("setBasis", state)
        self._has_failed = False

    def basis(self) -> bytes:
        x, basic = self.column_values(), self._highs.getBasicVariables()[1]
        places = np.full(len(x) + self.rows, AT_LOWER, np.uint8)
        places[: len(x)][x > 0.5] = AT_UPPER
        places[np.where(basic >= 0, basic, len(x) - 1 - basic)] = BASIC  # row r is called -1 - r
        return places.tobytes()

    def start_from(self, basis: bytes) -> None:
        from highspy import HighsBasis, HighsBasisStatus

        if not basis:
            return
        names = HighsBasisStatus.kLower, HighsBasisStatus.kBasic, HighsBasisStatus.kUpper
        columns, start = self._highs.getNumCol(), HighsBasis()
        places = [names[place] for place in basis.ljust(columns + self.rows, bytes([BASIC]))]
        start.col_status, start.row_status = places[:columns], places[columns:]
        start.valid, start.alien = True, False
        self._call("setBasis", start)


def _entries_of(rows: Rows) -> tuple[object, ...]:
    starts, columns = rows.starts[:-1].astype(np.int32), rows.columns.astype(np.int32)
    return len(columns), starts, columns, rows.values.astype(float)
