"""What the two phases need from outside: when to stop, and who is watching."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.support.arrays import FloatTable, Ints

_GO_ON, _OUT_OF_TIME = 0, 1  # a signal votes with its number, which is more than these


class Stop:
    """A deadline and a signal. Any rank may meet either first; the ranks stop together."""

    def __init__(self) -> None:
        self.deadline = math.inf
        self.signal = 0  # a handler sets this on the rank that receives one
        self.reason: str | None = None

    def is_due(self) -> bool:
        """Whether this rank will vote to stop. It may drop what it is doing."""
        return bool(self.signal) or perf_counter() >= self.deadline

    def agreed(self, machine: Machine) -> bool:
        """Put it to the vote."""
        vote = self.signal or (_OUT_OF_TIME if self.is_due() else _GO_ON)
        _, verdict = machine.elect(-vote, vote)
        machine.counters.trim()
        if verdict == _OUT_OF_TIME:
            self.reason = "time_limit"
        elif verdict != _GO_ON:
            self.reason, self.signal = "signal", verdict
        return self.reason is not None


@dataclass
class Watch:
    """Listeners, none of which changes the tour. Ranks must agree on which of them are set."""

    check: bool = False
    # The phase, the part of it that is done, and the length if there is a tour.
    progress: Callable[[str, float, float | None], None] = lambda phase, done, length: None
    trace: Callable[[dict[str, Any]], None] | None = None
    # The band's nodes in the unit square, the rank that owns each, and the part of CEN done.
    band: Callable[[FloatTable, Ints, float], None] | None = None
    # A way to get the current tour, and its length.
    tour: Callable[[Callable[[], Ints], float], None] | None = None
