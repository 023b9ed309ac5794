"""The inputs of one solve."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ecen_mpi.cen.thesis import Net
from ecen_mpi.checkpoint.files import Checkpoint
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.rules import Rules
from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.tasks.team import Team
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.search.plan.parameters import Parameters


class Saver(NamedTuple):
    """The callbacks that time and write checkpoints.

    Either all ranks have a saver or none has, and only rank 0's is called.
    """

    is_due: Callable[[], bool]
    write: Callable[[Checkpoint], None]
    at_the_end: bool = True  # whether a run that was not interrupted ends with one


@dataclass(frozen=True)
class Job:
    """Everything that one solve is given: its ranks, problem, options and means of control."""

    machine: Machine
    problem: Problem
    options: Options
    callbacks: Callbacks = field(default_factory=Callbacks)
    stop: Stop = field(default_factory=Stop)
    resume_from: Checkpoint | None = None
    saver: Saver | None = None
    rules: Rules = field(default_factory=Rules)
    parameters: Parameters = field(default_factory=Parameters)  # of the fast mode's plan
    net: Callable[..., Net] | None = None  # makes thesis mode's net, in place of the usual one
    lender: Team[Any] | None = None  # the batch of which this is a task, with its idle ranks
