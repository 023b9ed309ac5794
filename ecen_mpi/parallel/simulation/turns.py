"""Simulated ranks as coroutines that take turns, each with a clock that runs only in its turns.

A rank runs until it must wait in a collective call. Since a call's outcome and time depend only on
the ranks that make it, the order of the turns does not matter. Only a rank that polls for messages
must let all earlier ranks go first.

That makes turns short, and each would find the one core's caches cold. So a circle of ranks that
talk mainly to each other may get a little ahead of the rest. It then sees their messages later than
real ranks would, and never sooner.

The coroutines are greenlets, so all ranks are in one thread,
where signals and a debugger's breakpoints reach them.
"""

import traceback
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from heapq import heapify, heappop, heappush
from pathlib import Path
from typing import Any, TypeVar

from greenlet import GreenletExit, getcurrent, greenlet

from ecen_mpi.parallel import clock
from ecen_mpi.parallel.hosts import as_ranges
from ecen_mpi.parallel.simulation.core import Core
from ecen_mpi.support.errors import DivergenceError, InputError

Value = TypeVar("Value")
Call = tuple[str, int | None]  # its name, and any bytes that must be the same on all ranks
Slowdown = Callable[[int], float]  # gives the factor by which a rank's next turn takes longer
_MOST_AHEAD = 0.06  # seconds, of a circle; some twenty times what it takes to fill the caches again
_PLUMBING = ("turns.py", "transport.py", "machine.py")


class Rank:
    """A simulated rank: its coroutine, its clock, and the call in which it waits."""

    def __init__(self, number: int, core: Core, slowdown: Slowdown | None) -> None:
        self.number, self._core, self._slowdown, self._factor = number, core, slowdown, 1.0
        self.coroutine: greenlet
        self.waits_in: greenlet  # that one, or one of its tasks
        self.time = 0.0  # its latest reading or, once its call is complete, at which it goes on
        self._shown = 0.0  # the same, but it stands still where `time` has been set back
        self._is_stopped = True
        self.was_cold = False  # whether another process has slowed it since the ranks last met
        self.unsent: Callable[[], None] | None = None  # lets a long message leave
        self.circle: int | None = None
        self.is_idle = False  # whether it polls with nothing to do before its time-out
        self.call: Call = ("", None)
        self.outcome: Any = None  # of its call, and in the end of its program

    def now(self) -> float:
        """Advance `time` by the work since the last reading, and return what the clock shows."""
        if self._is_stopped:
            self.start_clock()
        else:
            self.time += self._factor * self._core.lap()
            self.was_cold |= self._core.was_cold
        if self.time > self._shown:
            self._shown = self.time
        return self._shown

    def stop_clock(self) -> None:
        """Enter a call of MPI at `time`, where the clock stays until it is read or started."""
        self._is_stopped = True
        if self.unsent:
            self.unsent()
            self.unsent = None

    def start_clock(self) -> None:
        """Let the clock run on from `time`. What was done since the last reading is not counted."""
        if self._slowdown:
            self._factor = self._slowdown(self.number)
        self._is_stopped = False
        self._core.lap()

    def leave_call(self, time: float, cost: float) -> None:
        """End a collective call at `time`. The clock shows at least its `cost` as spent in it."""
        self.time, self.was_cold = time, False
        self._shown += cost

    def describe(self) -> str:
        """Return what this rank waits in, and the place in the source that called for that."""
        if self.coroutine.dead:
            return "finished"
        frames = traceback.extract_stack(self.waits_in.gr_frame)
        at = max(n for n, frame in enumerate(frames) if Path(frame.filename).name not in _PLUMBING)
        caller, size = frames[at], self.call[1]
        what = frames[at + 1].name + ("" if size is None else f" of {size:,} bytes")
        place = "/".join(Path(caller.filename).parts[-2:])
        return f"waiting in {what}, from {caller.name} ({place}, line {caller.lineno})"


class Turns:
    """Runs the ranks in turn until all have finished, one has failed, or none can go on."""

    def __init__(self, count: int, slowdown: Slowdown | None) -> None:
        core = Core()
        self.ranks = [Rank(number, core, slowdown) for number in range(count)]
        self.ready = deque(self.ranks)
        self._polling: list[tuple[float, int]] = []  # a heap of times and ranks
        self._main, self._is_over = getcurrent(), False

    def wait(self, rank: Rank) -> None:
        """End the calling rank's turn. It gets another once it has been added to `ready`."""
        if self._is_over:
            raise GreenletExit
        rank.waits_in = getcurrent()
        self._main.switch()

    def wait_for_earlier_ranks(self, rank: Rank) -> None:
        """End a rank's turn until no other can do anything before its time."""
        if not self.ready and (not self._polling or rank.time <= self._polling[0][0]):
            return
        heappush(self._polling, (rank.time, rank.number))
        self.wait(rank)

    def wake(self, rank: Rank, time: float) -> None:
        """Let a rank that is in `wait_for_earlier_ranks` go on at `time`, if that is sooner."""
        if time < rank.time:
            self._polling.remove((rank.time, rank.number))
            rank.time, rank.is_idle = time, False
            self._polling.append((time, rank.number))
            heapify(self._polling)

    def run(self, program: Callable[[Rank], Value]) -> list[Value]:
        """Run `program` for each rank, and return its values in rank order."""
        for rank in self.ranks:
            rank.coroutine = rank.waits_in = greenlet(partial(_live, rank, program))
            rank.coroutine.gr_context = copy_context()
        try:
            while self.ready or self._polling:
                rank = self.ready.popleft() if self.ready else self._next_to_poll(rank.circle)
                rank.waits_in.switch()
            if not all(rank.coroutine.dead for rank in self.ranks):
                raise DivergenceError(self._deadlock())
        except Exception as error:
            if not isinstance(error, InputError):
                error.add_note(f"on simulated rank {rank.number} of {len(self.ranks)}")
            raise
        finally:
            self._unwind()
        return [rank.outcome for rank in self.ranks]

    def _next_to_poll(self, circle: int | None) -> Rank:
        """Return the earliest rank of the circle that has had the last turn, or else of all."""
        ranks, polling = self.ranks, self._polling
        if circle is not None:
            mates = (entry for entry in polling if ranks[entry[1]].circle == circle)
            time, number = first = min(mates, default=polling[0])
            leads_all = number == 0
            if time < polling[0][0] + _MOST_AHEAD and not (leads_all or ranks[number].is_idle):
                polling.remove(first)
                heapify(polling)
                return ranks[number]
        return ranks[heappop(polling)[1]]

    def _deadlock(self) -> str:
        """Return the message for ranks of which none can go on."""
        ranks_by_call = defaultdict(list)
        for rank in self.ranks:
            ranks_by_call[rank.describe()].append(rank.number)
        lines = [
            f"  {'ranks' if len(numbers) > 1 else 'rank'} {as_ranges(numbers)}: {call}"
            for call, numbers in ranks_by_call.items()
        ]
        return "\n".join(["the ranks make different calls, and would wait for ever:", *lines])

    def _unwind(self) -> None:
        """End the ranks that have not finished, so that they close their files."""
        self._is_over = True
        for rank in self.ranks:
            with suppress(Exception):  # the first failure is the one to report
                rank.coroutine.throw()


def _live(rank: Rank, program: Callable[[Rank], Any]) -> None:
    """Start a rank's clock at 0, and run its program."""
    rank.start_clock()
    clock.simulate(rank.now)
    rank.outcome = program(rank)
    rank.now()
    rank.stop_clock()
