"""The checked arguments of a `solve` call, and the function that runs them on the ranks."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ecen_mpi.api.progress import Listener, Progress, means_stop
from ecen_mpi.api.sent_rules import SentRules, unpacked
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.rules import Rules
from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.solution import Solution
from ecen_mpi.run.advice import advice_on_ranks
from ecen_mpi.run.driver import run_job
from ecen_mpi.run.footprint import MemoryCheck
from ecen_mpi.run.job import Job
from ecen_mpi.support import stderr


class Task(NamedTuple):
    """What to solve and how: the checked arguments of a `solve` call."""

    problem: Problem
    options: Options
    check: bool
    rules: SentRules | None = None  # for other processes


def perform(
    machine: Machine,
    make: Callable[[], Task],
    listener: Listener | None,
    *,
    wipe_source: bool = False,
    rules: Rules | None = None,
) -> Solution:
    """Solve the task that `make` returns, and return the solution on every rank. Collective.

    Only rank 0 calls `make` and `listener`. With `wipe_source`, the large arrays of rank 0's task
    are wiped as they are copied to shared memory. Ctrl-C ends the run after the current round.
    `rules` are for ranks in the caller's process; others get those of the task.
    """
    memory, stop = MemoryCheck(machine), Stop()

    def make_if_it_fits() -> Task:
        """Return the task, or raise `InputError` if solving it would not fit in memory."""
        problem, options, *_ = task = make()
        memory.require_enough(len(problem), problem.metric.is_matrix, options)
        if advice := advice_on_ranks(problem, options, machine.size):
            stderr.say(f"ecen-mpi: {advice.replace('--effort ', 'effort=')}")
        return task

    def tell(activity: str, done: float, length: float | None, lower: float | None = None) -> None:
        """Pass a `Progress` to the listener on rank 0, and note whether it asks to stop."""
        if listener and machine.is_root and not stop.is_asked:
            seconds = machine.now() - machine.counters.origin
            phase = activity[:3].lower() if lower is None else activity
            progress = Progress(phase, seconds, length, min(done, 1.0), lower)
            stop.is_asked = means_stop(listener(progress))

    problem, options, check, sent = machine.shared_from_root(
        make_if_it_fits, wipe_source=wipe_source
    )
    with (
        unpacked(machine, sent, rules) as rules,
        first_interrupt(lambda: setattr(stop, "signal", signal.SIGINT)) as interrupts,
    ):
        callbacks = Callbacks(check, tell, partial(tell, "bound"))
        solution = run_job(Job(machine, problem, options, callbacks, stop, rules=rules))
    solution = replace(solution, tour=machine.from_root(lambda: solution.tour))
    # A Ctrl-C that came after the last round must not be lost.
    return replace(solution, stopped_by="signal") if machine.total(len(interrupts)) else solution


@contextmanager
def first_interrupt(action: Callable[[], object]) -> Iterator[list[int]]:
    """Within the block, make the first Ctrl-C call `action` and the second raise as usual.

    Yields the list of signals received so far. Does nothing outside the main thread, or if the
    program has installed its own SIGINT handler.
    """
    interrupts: list[int] = []

    def receive(number: int, _: object) -> None:
        interrupts.append(number)
        if len(interrupts) > 1:
            raise KeyboardInterrupt
        action()

    may_install = threading.current_thread() is threading.main_thread()
    may_install &= signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if may_install:
        signal.signal(signal.SIGINT, receive)
    try:
        yield interrupts
    finally:
        if may_install:
            signal.signal(signal.SIGINT, signal.default_int_handler)
