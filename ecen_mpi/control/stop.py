"""When a run ends before its work is done."""

import math
from time import perf_counter

from ecen_mpi.parallel.machine import Machine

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
