"""Stopping a run early, on all ranks together."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ecen_mpi.parallel import clock
from ecen_mpi.parallel.machine import Machine

INTERRUPTIONS = "signal", "progress"  # the reasons for which no further phase begins
_GO_ON, _OUT_OF_TIME, _ASKED, _SIGNALLED = range(4)  # votes; a signal adds its number


class Stop:
    """The conditions that end a run early: a deadline, a callback's request, or a signal.

    Any rank may meet one first, so the ranks vote, and stop together. Only the methods here
    change the conditions.
    """

    def __init__(self) -> None:
        self.deadline = math.inf  # on this rank's clock
        self._now = clock.current()
        self.signal = 0  # the one that this rank has received, or that the ranks have agreed on
        self.is_asked = False  # whether the progress callback has asked to stop
        self.reason: str | None = None  # set once the ranks have agreed to stop
        self._attend: Callable[[], None] | None = None  # a duty at each look for a stop

    def receive(self, signal: int) -> None:
        """Note that this rank has received a signal. A signal handler may call this."""
        self.signal = signal

    def ask(self) -> None:
        """Note that the caller wants the run to end."""
        self.is_asked = True

    def begin_phase(self, deadline: float = math.inf) -> None:
        """Begin a search or a bound, with its own deadline. Signals and requests still hold."""
        self.deadline, self.reason = deadline, None

    @contextmanager
    def untimed(self) -> Iterator[None]:
        """Within the block, let the deadline pass: there is no tour to end on yet."""
        deadline, self.deadline = self.deadline, math.inf
        yield
        self.deadline = deadline

    @contextmanager
    def attending(self, attend: Callable[[], None]) -> Iterator[None]:
        """Within the block, call `attend` at each look for a stop."""
        self._attend = attend
        yield
        self._attend = None

    @property
    def is_interrupted(self) -> bool:
        """Whether the ranks have agreed to end the whole run, and not only its current phase."""
        return self.reason in INTERRUPTIONS

    def is_told_to_end(self) -> bool:
        """Return whether this rank has had a signal or a request, and not only met its deadline."""
        return bool(self.signal) or self.is_asked

    def is_due(self) -> bool:
        """Return whether this rank will vote to stop, and so may abandon its current work."""
        if self._attend:
            self._attend()
        return self.is_told_to_end() or self._now() >= self.deadline

    def agreed(self, machine: Machine) -> bool:
        """Return whether any rank wants to stop, and if so set `reason` on all. Collective.

        A signal takes precedence over a callback's request, and that over the deadline.
        """
        vote = _GO_ON if not self.is_due() else _ASKED if self.is_asked else _OUT_OF_TIME
        vote = _SIGNALLED + self.signal if self.signal else vote
        _, verdict = machine.minloc(-vote, vote)
        machine.counters.trim()
        if verdict == _OUT_OF_TIME:
            self.reason = "time_limit"
        elif verdict == _ASKED:
            self.reason = "progress"
        elif verdict != _GO_ON:
            self.reason, self.signal = "signal", verdict - _SIGNALLED
        return self.reason is not None
