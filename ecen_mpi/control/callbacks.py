"""The callbacks through which a run reports its progress."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ecen_mpi.problem.solution import Solution
from ecen_mpi.support.arrays import FloatTable, Ints


@dataclass
class Callbacks:
    """The functions that a run calls to report on itself, and a switch for its self-checks.

    None of them changes the tour. All ranks must agree on which of them are set.
    """

    check: bool = False  # whether to assert the invariants as the run goes
    # Gets the method at work, the share of its phase that is done, and the length of any tour.
    progress: Callable[[str, float, float | None], None] = lambda method, done, length: None
    # Gets the share of the bound's time that is used, the tour's length, and the bound so far.
    bound: Callable[[float, float, float], None] = lambda done, length, lower: None
    # Gets each event of the algorithm, as a dictionary.
    trace: Callable[[dict[str, Any]], None] | None = None
    # Gets the nodes of CEN's ring in the unit square, each one's rank, and the share of CEN done.
    band: Callable[[FloatTable, Ints, float], None] | None = None
    # Gets, for each new best tour, a function that returns the tour, and its length.
    tour: Callable[[Callable[[], Ints], float], None] | None = None
    # Gets the search's solution, before a bound is sought.
    found: Callable[[Solution], None] | None = None
    # Gets, on rank 0, the fields of each presentation and draw of thesis mode.
    step: Callable[[dict[str, Any]], None] | None = None
