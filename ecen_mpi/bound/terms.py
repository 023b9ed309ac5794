"""What the search for a bound is given by its run, and what it reports back."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ecen_mpi.parallel.tasks.team import Team
from ecen_mpi.problem.solution import ProofSize
from ecen_mpi.support.arrays import Array

Arrays = dict[str, Array]


class Allowance(NamedTuple):
    """The limits on finding a bound. Work is simplex iterations times the LP's rows."""

    seconds: float = math.inf
    work: float = math.inf


class ProofServices(NamedTuple):
    """What a run offers its proof. Only rank 0's counts."""

    saved: Arrays | None = None  # the tree of a checkpoint
    is_due: Callable[[], bool] | None = None  # whether to write one, if the run has any
    # Takes a function that returns the tree's arrays, and whether the proof has ended.
    save: Callable[[Callable[[], Arrays], bool], None] | None = None
    lender: Team[Any] | None = None  # the batch of which the run is a task, with its idle ranks


class BoundReport(NamedTuple):
    """What rank 0 has to say of its bound."""

    note: str | None = None  # for the user: why the work ended early, or its certificate is weak
    certificate: str | None = None  # the text of one, if the options ask for it
    size: ProofSize | None = None  # if branch-and-cut has run
