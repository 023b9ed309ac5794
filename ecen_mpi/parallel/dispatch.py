"""Self-scheduling of independent tasks: rank 0 hands them out one by one, and works too.

    rank 0                              another rank
      | ---- a task ---------------------> |    more than one, while they are quick
      | <--- a report, or its answer ----- |
      | ---- the end --------------------> |    once all are answered, or the run is to stop
      | <--- its farewell ---------------- |    sooner, if it has received a signal

No message blocks. A rank at work calls `attend` often, which deals with those that have come.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.support.errors import InputError

_TASK, _END, _REPORT, _ANSWER, _FAREWELL = range(5)
# Between two looks for messages. On real ranks, a long one may move by only 100 kB at each look.
_MANAGER_SECONDS, _WORKER_SECONDS, _SIMULATED_WORKER_SECONDS = 0.001, 0.005, 0.05
_IDLE_SECONDS = 0.05  # the longest wait for one, before a look for signals
_QUEUED_SECONDS, _MOST_QUEUED = 0.2, 2  # the work that may wait at a rank, beside its current task


class Ending(Protocol):
    """The reasons for which a rank ends early. The classes below also add to them."""

    signal: int
    is_asked: bool

    def receive(self, signal: int) -> None: ...
    def ask(self) -> None: ...


class Manager:
    """Rank 0's part: it gives `tasks` to itself and to the ranks `workers`, as they become free.

    `collect` gets each answer and report, and `tick` is called often. If one of those or `tasks`
    raises an InputError, all ranks stop, and `error` keeps it.
    """

    def __init__(
        self,
        machine: Machine,
        workers: Sequence[int],
        tasks: Iterator[Any],
        ending: Ending,
        collect: Callable[[Any], None],
        tick: Callable[[], None],
    ) -> None:
        self._machine, self._tasks, self._ending = machine, tasks, ending
        self._collect, self._tick = collect, tick
        self._held = dict.fromkeys(workers, 0)  # the tasks of each that has not said farewell
        self._workers, self._unserved = workers, list(workers)
        self._has_ended, self._due = False, -math.inf
        self.error: InputError | None = None

    def next_task(self) -> Any:
        """Return a task for this rank, or None once all are answered or the run is to stop."""
        task = self._draw()
        while self._unserved:
            self._give(self._unserved.pop(0), 1)
        self._serve(0.0)
        while task is None and any(self._held.values()) and not self._is_stopping:
            self._serve(_IDLE_SECONDS)
        return task

    def attend(self) -> None:
        if self._machine.now() >= self._due:
            self._serve(0.0)

    def report(self, value: Any) -> None:
        self._guarded(self._collect, value)

    answer = report

    def close(self) -> None:
        """Tell the other ranks to stop, and collect what they send until their farewells."""
        self._serve(0.0, ends=True)
        while self._held:
            self._serve(_IDLE_SECONDS)

    @property
    def _is_stopping(self) -> bool:
        return bool(self._ending.signal) or self._ending.is_asked

    def _guarded(self, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except InputError as error:
            self.error = self.error or error
            self._ending.ask()
            return None

    def _draw(self) -> Any:
        return None if self._is_stopping else self._guarded(next, self._tasks, None)

    def _give(self, rank: int, wanted: int) -> None:
        """Send a rank tasks until it has as many as `wanted`, or none is left."""
        while self._held[rank] < wanted and (task := self._draw()) is not None:
            self._machine.transport.send((_TASK, task), rank)
            self._held[rank] += 1

    def _serve(self, seconds: float, *, ends: bool = False) -> None:
        """Deal with the messages that have come, after waiting at most so long for the first."""
        transport = self._machine.transport
        if (ends or self._is_stopping) and not self._has_ended:
            self._has_ended = True
            for rank in self._workers:
                transport.send((_END, None), rank)
        while self._held and (message := transport.receive(seconds)):
            rank, (kind, value, spent) = message
            if kind == _FAREWELL:
                del self._held[rank]
                self._ending.receive(self._ending.signal or value)
                break
            if kind == _ANSWER:
                self._held[rank] -= 1
                self._give(rank, 1 + min(_MOST_QUEUED, int(_QUEUED_SECONDS / max(spent, 1e-9))))
            self.report(value)
            seconds = 0.0
        self._guarded(self._tick)
        self._due = self._machine.now() + _MANAGER_SECONDS


class Worker:
    """The part of a rank that takes its tasks from rank 0. It has the methods of `Manager`."""

    error = None

    def __init__(self, machine: Machine, ending: Ending) -> None:
        self._machine, self._ending = machine, ending
        self._tasks: deque[Any] = deque()
        self._interval = _SIMULATED_WORKER_SECONDS if machine.is_simulated else _WORKER_SECONDS
        self._has_ended, self._due, self._began = False, -math.inf, 0.0

    def next_task(self) -> Any:
        """Wait for a task and return it, or None once the run has ended or is to stop."""
        while not (self._ending.signal or self._has_ended):
            if self._tasks:
                self._began = self._machine.now()
                return self._tasks.popleft()
            self._receive(_IDLE_SECONDS)
        return None

    def attend(self) -> None:
        if self._machine.now() >= self._due:
            self._receive(0.0)

    def report(self, value: Any) -> None:
        """Send rank 0 a value about the current task, which goes on."""
        self._machine.transport.send((_REPORT, value, 0.0), 0)

    def answer(self, value: Any) -> None:
        """Send rank 0 the outcome of the current task."""
        self._machine.transport.send((_ANSWER, value, self._machine.now() - self._began), 0)

    def close(self) -> None:
        """Say farewell, and receive all that rank 0 has still to send."""
        self._machine.transport.send((_FAREWELL, self._ending.signal, 0.0), 0)
        while not self._has_ended:
            self._receive(_IDLE_SECONDS)

    def _receive(self, seconds: float) -> None:
        while not self._has_ended and (message := self._machine.transport.receive(seconds)):
            kind, task = message[1]
            self._has_ended, seconds = kind == _END, 0.0
            if self._has_ended:
                self._ending.ask()
            self._tasks.append(task)
        self._due = self._machine.now() + self._interval
