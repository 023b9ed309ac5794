"""Solve a stream of instances, each on whichever rank is free, or on a group if they are few."""

import itertools
import math
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple, Protocol

from ecen_mpi.batch.dealing import Dealer
from ecen_mpi.batch.given import measured_case
from ecen_mpi.batch.journal import digest_of
from ecen_mpi.bound.methods import load_methods
from ecen_mpi.checkpoint.files import Checkpoint
from ecen_mpi.control.rules import Rules
from ecen_mpi.control.stop import Stop
from ecen_mpi.formats.batches.entries import Case, Entry, Question
from ecen_mpi.formats.labels import city_number
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.request import Request
from ecen_mpi.jit.kernels import load_kernels, without_compiling
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.tasks.session import Session
from ecen_mpi.parallel.tasks.team import Task, Team
from ecen_mpi.problem.definition import FEW_CITIES, Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.solution import Solution
from ecen_mpi.run.footprint import MemoryCheck
from ecen_mpi.run.modes import MODES
from ecen_mpi.run.pipeline import Client, Submission, answer
from ecen_mpi.support.errors import DivergenceError, InputError

_SECONDS_PER_CHECKPOINT = 5.0
_MOST_HELPERS = 32  # of one proof, whose tree is seldom wider
_MOST_INTERPRETED = 50  # tiny instances on one rank, after which compiling their kernels pays


class BatchTask(NamedTuple):
    """An instance, its place in the batch, and any checkpoint from which it is to go on."""

    number: int
    entry: Entry
    saved: Checkpoint | None = None
    adapt: Callable[[Options, Loaded], Options] | None = None  # adds the options of its own


class Outcome(NamedTuple):
    """What became of a task: a solution, or the message that says why there is none."""

    task: BatchTask
    case: Case | None
    solution: Solution | None
    error: str | None
    warnings: tuple[str, ...]


class Unfinished(NamedTuple):
    """The checkpoint of a task that is still being solved."""

    number: int
    digest: str
    checkpoint: Checkpoint


class Settings(NamedTuple):
    """What applies to each instance of a batch. Its functions run on the rank that solves one."""

    request: Request
    options: Options  # without the ends
    start: Hashable
    end: Hashable
    check: bool
    conclude: Callable[[Outcome], Any] = attrgetter("solution")  # returns what rank 0 is to collect
    require_suitable: Callable[[Case], None] | None = None
    has_checkpoints: bool = False  # whether long solves send rank 0 an `Unfinished` now and then


class Batch(Protocol):
    """Rank 0's side of a batch: where the tasks come from, and where their outcomes go."""

    settings: Settings

    def tasks(self) -> Iterator[BatchTask]: ...

    def collect(self, value: Any) -> None:
        """Take what `settings.conclude` has returned for a task, or an `Unfinished`."""

    def tick(self) -> None:
        """Do what is due by the clock, such as showing progress. This is called often."""


def solve_all(
    machine: Machine, batch: Batch | None, stop: Stop, rules: Rules | None = None
) -> None:
    """Solve the tasks of rank 0's `batch`, until none is left or `stop` says so. Collective.

    An InputError from `batch` stops all ranks, and is raised on all. A signal to any rank is
    passed on to rank 0's `stop`.
    """
    tasks, first = batch.tasks() if batch else iter(()), list[BatchTask]()

    def begin() -> tuple[Settings, int]:
        assert batch
        first.extend(itertools.islice(tasks, machine.size))
        return batch.settings, max(1, len(first))

    settings, groups = machine.from_root(begin)
    with (
        machine.split(machine.rank * groups // machine.size) as group,
        machine.split(int(group.is_root)) as firsts,
    ):
        solver, error = _Solver(group, settings, rules or Rules(), stop), None
        if group.is_root:
            queued = itertools.chain((first.pop(0) for _ in range(len(first))), tasks)
            error = _solve_on(firsts, solver, batch, queued)
        solver.solve_with_first_rank()
    stop.receive(int(machine.allgather_int(stop.signal).max()))
    machine.from_root(lambda: _raise_any(error))


def _solve_on(
    firsts: Machine, solver: "_Solver", batch: Batch | None, tasks: Iterator[BatchTask]
) -> InputError | None:
    """Deal the tasks to the groups' first ranks, and return any error of `batch`. Collective."""
    session = Session(firsts, solver)

    def deal() -> InputError | None:
        assert batch
        helpers = _MOST_HELPERS if batch.settings.options.bound else 0
        scheduled = (Task(task.number, _solve_task, (task,), None, helpers) for task in tasks)
        dealer = Dealer(session.scheduler, scheduled, batch.collect, batch.tick)
        dealer.run()
        return dealer.error

    error = session.lead(deal, solver.stop.is_told_to_end)
    session.close()
    return error


def _solve_task(team: Team["_Solver"], task: BatchTask) -> Any:
    return team.context.answer(team, task)


def _raise_any(error: InputError | None) -> None:
    if error:
        raise error


def load_code(options: Options) -> None:
    """Load the kernels that are compiled already, so that no instance's seconds include that."""
    with without_compiling():
        _load(options, budget=math.inf)


def _load(options: Options, budget: float) -> None:
    """Load the kernels for a search of a small instance with so much work, and for its proof."""
    load_kernels(*MODES[options.mode].kernels(FEW_CITIES, budget))
    if options.bound != 0 and not MODES[options.mode].keeps_own_tour:
        load_methods(["cuts"])


def _as_asked(case: Case, options: Options) -> Case:
    """Return the case with this run's question, and no given length that answers another."""
    start, end = (-1 if city is None else int(city) for city in (options.start, options.end))
    question = Question(case.loaded.problem.metric_name, options.path, start, end)
    is_comparable = question._replace(metric=case.question.metric) == case.question
    given = case.given_length if is_comparable else None
    return case._replace(given_length=given, question=question)


class _Solver:
    """Solves one task after another on a group of ranks, whose first rank gets them."""

    def __init__(self, group: Machine, settings: Settings, rules: Rules, stop: Stop) -> None:
        self._group, self._settings, self._rules, self.stop = group, settings, rules, stop
        self._solved = 0

    def answer(self, team: Team["_Solver"], task: BatchTask) -> Any:
        """Return what rank 0 is to collect of a task, or None if the batch has cut it short."""
        if self.stop.is_told_to_end():
            return None
        self._group.broadcast_flag(True)
        with self.stop.attending(team.pause):
            outcome = self._solve(task, team)
        value = None if self.stop.is_told_to_end() else self._settings.conclude(outcome)
        del outcome
        self._group.free_unused()
        return value

    def solve_with_first_rank(self) -> None:
        """Take part in each task of the group's first rank, until that comes here too."""
        unknown: Any = None  # only the first rank reads a task
        while self._group.broadcast_flag(False):
            self._solve(unknown, None)
            self._group.free_unused()

    def _solve(self, task: BatchTask, team: Team["_Solver"] | None) -> Outcome:
        """Parse and solve the first rank's task. Collective in the group."""
        group, settings = self._group, self._settings
        if self._solved == _MOST_INTERPRETED:
            _load(settings.options, budget=0)
        self._solved += 1
        store = _SentCheckpoints(task, team) if team and settings.has_checkpoints else None
        reader = _TaskReader(task, settings, store)
        client = Client(reader.read, rules=self._rules, lender=team)
        try:
            solution = answer(group, client, self.stop).solution
        except DivergenceError as error:  # only this group knows, so the whole job must end
            raise RuntimeError(str(error)) from None
        except InputError as error:
            cause = f"{task.entry.name}: {error}" if reader.case else str(error)
            return Outcome(task, None, None, cause, tuple(reader.remarks))
        except MemoryError:
            if group.size > 1:  # the others would wait for this rank
                raise
            return Outcome(task, None, None, f"{task.entry.name}: it ran out of memory", ())
        if reader.case and solution.failure:
            reader.remarks.append(f"{task.entry.name}: {solution.failure}")
        return Outcome(task, reader.case, solution, None, tuple(reader.remarks))


class _TaskReader:
    """Reads one task on a group's first rank, and keeps its case and the reader's warnings."""

    def __init__(
        self, task: BatchTask, settings: Settings, store: "_SentCheckpoints | None"
    ) -> None:
        self._task, self._settings, self._store = task, settings, store
        self.case: Case | None = None  # once it is read, errors no longer name it themselves
        self.remarks: list[str] = []

    def read(self, memory: MemoryCheck) -> Submission:
        settings = self._settings
        admit = partial(memory.require_enough, options=settings.options)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            self.case = measured_case(self._task.entry, settings.request._replace(admit=admit))
            options = self._options_for(self.case)
            self.case = _as_asked(self.case, options)
            if settings.require_suitable:
                settings.require_suitable(self.case)
        self.remarks += [str(warning.message) for warning in caught]
        return Submission(self.case.loaded, options, settings.check, self._store)

    def _options_for(self, case: Case) -> Options:
        """Return this instance's own options."""
        settings, options = self._settings, self._settings.options
        if case.question.path:
            start, end = (None if city < 0 else city for city in case.question[2:])
            options = replace(options, path=True, start=start, end=end)
        if (settings.start, settings.end) != (None, None):
            last = city_number(settings.end, case.loaded, last=options.path)
            options = replace(options, start=city_number(settings.start, case.loaded), end=last)
        return self._task.adapt(options, case.loaded) if self._task.adapt else options


class _SentCheckpoints:
    """A task's `CheckpointStore`: it came with any checkpoint, and new ones go to rank 0."""

    saves_at_the_end = False

    def __init__(self, task: BatchTask, team: Team[_Solver]) -> None:
        self._task, self._team, self._now = task, team, team.now
        self._began = self._last_write = team.now()

    def open(self, problem: Problem, options: Options, stack: ExitStack) -> Checkpoint | None:
        return self._task.saved

    def is_due(self) -> bool:
        return self._now() - self._last_write >= _SECONDS_PER_CHECKPOINT

    def write(self, checkpoint: Checkpoint) -> None:
        """Send the checkpoint, unless the task has taken too little time to be worth it."""
        if self._now() - self._began >= _SECONDS_PER_CHECKPOINT / 5:
            task = self._task
            self._team.report_state(Unfinished(task.number, digest_of(task.entry), checkpoint))
        self._last_write = self._now()
