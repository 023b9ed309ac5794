"""What branch-and-cut needs of a solver for linear programs: `highs.py`, or `tableau.py`."""

from enum import Enum, auto
from typing import Any, Protocol

from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.cuts.rows import Rows
from ecen_mpi.support.arrays import Array, Floats, Ints

AT_LOWER, BASIC, AT_UPPER = range(3)
_MOST_EQUATIONS_IN_A_TABLEAU = 130


class LpFailure(Exception):
    """The solver gave no answer that can be used. The bounds so far still hold."""


class Status(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNFINISHED = auto()


class Simplex(Protocol):
    """A linear program, to be minimised by the dual simplex method from its last basis.

    Its columns are between 0 and 1 at first. Any method may raise LpFailure.
    """

    rows: int
    status: Status  # after the last run

    def add_columns(self, costs: Floats, columns: Rows) -> None:
        """Add columns, each of which is given as a row whose `columns` are the program's rows."""

    def add_rows(self, rows: Rows, *, are_equations: bool) -> None: ...
    def drop_rows(self, rows: Ints) -> None: ...
    def drop_columns(self, columns: Ints) -> None: ...

    def limit(self, columns: Array, lower: Array, upper: Array) -> None:
        """Set the lower and upper limits of some columns, which must be in ascending order."""

    def limit_row(self, row: int, lower: float, upper: float) -> None:
        """Set the lower and upper limits of a row."""

    def run(self, iterations: int) -> int:
        """Do at most so many iterations, and return the work, in HiGHS's iterations times rows."""

    def expect_short_runs(self) -> None:
        """Prepare for runs of few iterations. The solution is unknown until the next."""

    def objective(self) -> float: ...
    def column_values(self) -> Floats: ...
    def reduced_costs(self) -> Floats: ...
    def row_values(self) -> Floats: ...

    def row_duals(self) -> Floats:
        """Return the duals of an optimal program, or the ray of an infeasible one."""

    def checkpoint(self) -> Any:
        """Return the present state, for `restore`."""

    def restore(self, state: Any) -> None:
        """Go back to a state from `checkpoint`, with the same rows and columns."""

    def basis(self) -> bytes:
        """Return the optimal basis, as AT_LOWER, BASIC or AT_UPPER for each column and row."""

    def start_from(self, basis: bytes) -> None:
        """Take a basis as a hint for the next run. Any further rows are basic."""


def fits_a_tableau(bounds: Bounds) -> bool:
    """Return whether a problem's LPs are so small that calling HiGHS costs more than they do."""
    equations = 2 * bounds.nodes if bounds.problem.links.directed else bounds.nodes
    return equations <= _MOST_EQUATIONS_IN_A_TABLEAU
