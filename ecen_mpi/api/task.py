"""The function that runs a `solve` call on the ranks, and tells its listener."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

from ecen_mpi.api.progress import Listener, Progress, means_stop
from ecen_mpi.control.rules import Rules
from ecen_mpi.control.stop import Stop
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.solution import Solution
from ecen_mpi.run.advice import advice_on_ranks
from ecen_mpi.run.footprint import MemoryCheck
from ecen_mpi.run.job import Job
from ecen_mpi.run.pipeline import Client, Submission, answer
from ecen_mpi.support import stderr


def perform(
    machine: Machine,
    make: Callable[[MemoryCheck], Submission],
    listener: Listener | None,
    *,
    wipe_source: bool = False,
    rules: Rules | None = None,
) -> Solution:
    """Solve the request that `make` returns, and return the solution on every rank. Collective.

    Only rank 0 calls `make` and `listener`. With `wipe_source`, the large arrays of the request are
    wiped as they are copied to shared memory. Ctrl-C ends the run after the current round. `rules`
    are for ranks in the caller's process; others get those of the request.
    """
    stop, interrupts = Stop(), list[int]()

    def tell(phase: str, done: float, length: float | None, lower: float | None = None) -> None:
        """Pass a `Progress` to the listener on rank 0, and note whether it asks to stop."""
        if listener and machine.is_root and not stop.is_asked:
            seconds = machine.now() - machine.counters.origin
            if means_stop(listener(Progress(phase, seconds, length, min(done, 1.0), lower))):
                stop.ask()

    def tell_of_tour(_: str, done: float, length: float | None) -> None:
        tell("cen" if length is None else "nii", done, length)

    def listen(job: Job, _: Loaded, stack: ExitStack) -> None:
        nonlocal interrupts
        if machine.is_root and (advice := advice_on_ranks(job.problem, job.options, machine.size)):
            stderr.say(f"ecen-mpi: {advice.replace('--effort ', 'effort=')}")
        job.callbacks.progress, job.callbacks.bound = tell_of_tour, partial(tell, "bound")
        interrupts = stack.enter_context(first_interrupt(partial(stop.receive, signal.SIGINT)))

    solution = answer(machine, Client(make, listen, rules, wipe_source), stop).solution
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
