"""The checked arguments of a `solve_many` call, and the function that runs them on the ranks."""

import signal
import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from ecen_mpi.api.initial_tour import tour_of
from ecen_mpi.api.progress import Listener, Progress, means_stop
from ecen_mpi.api.result import Cities, cities_of
from ecen_mpi.api.task import first_interrupt
from ecen_mpi.batch.progress import Count
from ecen_mpi.batch.solver import BatchTask, Outcome, Settings, solve_all
from ecen_mpi.control.rules import Rules
from ecen_mpi.control.sent_rules import SentRules, unpacked
from ecen_mpi.control.stop import Stop
from ecen_mpi.formats.batches.entries import Entry
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.solution import Solution
from ecen_mpi.run.footprint import MemoryCheck
from ecen_mpi.support.errors import InputError


class OwnOptions(NamedTuple):
    """The options in which the instances of one call may differ."""

    seed: int
    initial_tour: Any

    def added_to(self, options: Options, loaded: Loaded) -> Options:
        options = replace(options, seed=self.seed)
        if self.initial_tour is None:
            return options
        return replace(options, initial_tour=tour_of(self.initial_tour, loaded, options))


class ManyTask(NamedTuple):
    """What to solve and how: the checked arguments of a `solve_many` call."""

    settings: Settings
    entries: Iterable[Entry]
    expected: int  # about how many there are, or 0
    own_options: Iterable[OwnOptions]  # for each entry
    rules: SentRules | None  # for other processes


class InstanceAnswer(NamedTuple):
    """What the caller gets of one instance. A bad one has an `error` instead of a solution."""

    number: int
    solution: Solution | None
    cities: Cities | None
    error: str | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Finished:
    """The answers in order, which only rank 0 has. An interrupted run has None among them."""

    answers: list[InstanceAnswer | None]
    stopped_by: str


def conclude(outcome: Outcome) -> InstanceAnswer:
    task, case, solution, error, remarks = outcome
    cities = cities_of(case.loaded, solution) if case and solution else None
    return InstanceAnswer(task.number, solution, cities, error, remarks)


class _ListBatch:
    """A `Batch` that keeps its answers in a list, and reports to a listener that may stop it."""

    def __init__(
        self, task: ManyTask, listener: Listener | None, machine: Machine, stop: Stop
    ) -> None:
        def show(words: str, done: float) -> None:
            report = Progress(words, machine.now() - began, None, done)
            if listener and means_stop(listener(report)):
                stop.ask()

        self.settings, self._entries, began = task.settings, task.entries, machine.now()
        self._own_options, self.sent_rules = task.own_options, task.rules
        self.answers: list[InstanceAnswer | None] = []
        self.count = Count(task.expected, show)
        self.tick = self.count.tick

    def tasks(self) -> Iterator[BatchTask]:
        for number, (entry, own) in enumerate(zip(self._entries, self._own_options, strict=False)):
            self.answers.append(None)
            yield BatchTask(number, entry, adapt=own.added_to)
        self.count.expected = len(self.answers)

    def collect(self, value: InstanceAnswer) -> None:
        self.answers[value.number] = value
        self.count.finished += 1


def _reporting(rules: Rules) -> Rules:
    """Return rules whose exceptions become their instance's error, and leave the ranks running."""

    def call(name: str, *arguments: Any) -> Any:
        try:
            return getattr(rules, name)(*arguments)
        except Exception as error:
            raise InputError(
                f"the rule {name} failed:\n{traceback.format_exc().rstrip()}"
            ) from error

    return Rules(**{name: partial(call, name) for name, rule in vars(rules).items() if rule})


def perform_many(
    machine: Machine,
    make: Callable[[MemoryCheck], ManyTask],
    listener: Listener | None,
    *,
    rules: Rules | None = None,
) -> Finished:
    """Solve the instances of the task that `make` returns. Collective.

    Only rank 0 calls `make` and `listener`, whose reports have the count in words as their phase.
    `rules` are for ranks in the caller's process; others get those of the task.
    """
    stop, memory = Stop(), MemoryCheck(machine)
    batch = machine.on_root(lambda: _ListBatch(make(memory), listener, machine, stop))
    sent = machine.from_root(lambda: batch.sent_rules if batch else None)
    with (
        unpacked(machine, sent, rules) as rules,
        first_interrupt(partial(stop.receive, signal.SIGINT)) as interrupts,
    ):
        solve_all(machine, batch, stop, _reporting(rules) if sent else rules)
    if batch:
        batch.count.show()
    stopped_by = "signal" if machine.total(len(interrupts)) else "effort"
    return Finished(batch.answers if batch else [], stopped_by)
