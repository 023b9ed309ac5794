"""The one way from a request to its answer, which the command, `solve` and a batch all take.

    check       rank 0 reads the input, and refuses what cannot be solved
    share       all ranks get the problem, the options and any checkpoint
    construct, improve, bound       in `driver.py`
    conclude    a tour that needs a missing link is refused

A caller says how to read its request, and who listens to the run. It does what it likes with the
answer.
"""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Protocol

from ecen_mpi.checkpoint.files import Checkpoint
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.rules import Rules, require_usable
from ecen_mpi.control.sent_rules import SentRules, unpacked
from ecen_mpi.control.stop import Stop
from ecen_mpi.formats.labels import require_links
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.tasks.team import Team
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.sites import require_solvable
from ecen_mpi.problem.solution import Solution
from ecen_mpi.run.bounding import require_certifiable
from ecen_mpi.run.driver import run_job
from ecen_mpi.run.footprint import MemoryCheck
from ecen_mpi.run.job import Job, Saver


class CheckpointStore(Protocol):
    """The place from which rank 0 takes a run's checkpoint, and where it puts the new ones."""

    saves_at_the_end: bool  # whether a run that was not interrupted ends with one

    def open(self, problem: Problem, options: Options, stack: ExitStack) -> Checkpoint | None:
        """Return the checkpoint to resume from, if any. `stack` closes when the run has ended."""

    def is_due(self) -> bool: ...

    def write(self, checkpoint: Checkpoint) -> None: ...


class Submission(NamedTuple):
    """A request as rank 0 has read it."""

    loaded: Loaded
    options: Options
    check: bool = False  # whether to assert the invariants as the run goes
    checkpoints: CheckpointStore | None = None
    sent_rules: SentRules | None = None  # for ranks in other processes than the caller's


class Client(NamedTuple):
    """What a caller adds to the steps of its run."""

    # Called on rank 0. It may ask the check whether an instance fits, before it takes the memory.
    read: Callable[[MemoryCheck], Submission]
    # Called on all ranks, to set the job's callbacks. The stack closes when the run has ended.
    listen: Callable[[Job, Loaded, ExitStack], None] | None = None
    rules: Rules | None = None  # for ranks that have them without sending
    wipes_source: bool = False  # whether the instance's arrays may be destroyed as they are shared
    lender: Team[Any] | None = None  # the batch of which the run is a task


class Answer(NamedTuple):
    """A finished run. Only rank 0 has the tours, and the input's table."""

    job: Job
    loaded: Loaded
    solution: Solution


def answer(machine: Machine, client: Client, stop: Stop) -> Answer:
    """Read a client's request, solve it, and return the answer. Collective.

    Raises InputError on all ranks if the request is bad or, unless a signal has ended the run, if
    the tour needs a missing link.
    """
    memory = MemoryCheck(machine)
    with ExitStack() as stack:
        checked = machine.on_root(partial(_check, client, memory, stack))
        job, loaded = _share(machine, client, checked, stop, stack)
        del checked  # it holds the instance as it was before it was shared
        if client.listen:
            client.listen(job, loaded, stack)
        solution = run_job(job)
    if solution.stopped_by != "signal":
        machine.from_root(partial(require_links, loaded, solution))
    return Answer(job, loaded, solution)


class _Checked(NamedTuple):
    """A request that can be solved, and the checkpoint from which it resumes."""

    submission: Submission
    saved: Checkpoint | None


def _check(client: Client, memory: MemoryCheck, stack: ExitStack) -> _Checked:
    """Read a request and its checkpoint. Raise InputError if it cannot be solved."""
    submission = client.read(memory)
    problem, options, store = submission.loaded.problem, submission.options, submission.checkpoints
    require_solvable(problem, options)
    require_certifiable(problem, options)
    require_usable(client.rules or Rules(), options)
    memory.require_enough(len(problem), problem.metric.is_matrix, options)
    return _Checked(submission, store.open(problem, options, stack) if store else None)


def _share(
    machine: Machine, client: Client, checked: _Checked | None, stop: Stop, stack: ExitStack
) -> tuple[Job, Loaded]:
    """Return each rank's job and instance, given what rank 0 has `checked`. Collective.

    The input's table, the store of checkpoints and a checkpoint's population stay on rank 0.
    """

    def for_all_ranks() -> tuple[Submission, Checkpoint | None, bool | None]:
        assert checked
        submission, saved = checked
        store, bare = submission.checkpoints, Loaded(submission.loaded.problem)
        return (
            submission._replace(loaded=bare, checkpoints=None),
            saved and saved.without_population(),
            store.saves_at_the_end if store else None,
        )

    shared, saved, at_the_end = machine.shared_from_root(
        for_all_ranks, wipe_source=client.wipes_source
    )
    loaded = shared.loaded
    saver = None if at_the_end is None else Saver(lambda: False, lambda _: None, at_the_end)
    if checked:
        loaded = loaded._replace(table=checked.submission.loaded.table)
        if saved and checked.saved:
            saved.take_population(checked.saved)
        if store := checked.submission.checkpoints:
            saver = Saver(store.is_due, store.write, store.saves_at_the_end)
    rules = stack.enter_context(unpacked(machine, shared.sent_rules, client.rules))
    callbacks = Callbacks(check=shared.check)
    job = Job(machine, loaded.problem, shared.options, callbacks, stop, saved, saver, rules)
    return replace(job, lender=client.lender), loaded
