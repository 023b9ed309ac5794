"""Record on one rank how a run's work would divide, to predict its time on other rank counts."""

from collections.abc import Callable, Sequence
from contextlib import ContextDecorator
from time import perf_counter
from typing import Any

from ecen_mpi.parallel.counters import PHASES, Counters
from ecen_mpi.parallel.partition import LoadModel

CALL_SECONDS = 1e-6  # entering a kernel, which takes as long for a small share as for the whole


class Recorder:
    """Sums, per phase, the time of the work that ranks would divide, and its critical path.

    The critical path is the time that the busiest rank would take, at each of `rank_counts`.
    """

    def __init__(self, counters: Counters, rank_counts: Sequence[int]) -> None:
        self._counters = counters
        self._divided = dict.fromkeys(PHASES, 0.0)
        self._own_time = dict.fromkeys(PHASES, 0.0)
        self._critical = {phase: dict.fromkeys(rank_counts, 0.0) for phase in PHASES}

    def add(self, began: float, busiest: LoadModel) -> None:
        """Record a piece of divisible work that began at the time `began` and ends now.

        `busiest(ranks)` gives the fraction of the work that the busiest rank would have.
        """
        ended, phase = perf_counter(), self._counters.phase
        seconds = max(0.0, ended - began - CALL_SECONDS)
        self._divided[phase] += seconds
        for ranks in self._critical[phase]:
            self._critical[phase][ranks] += seconds * busiest(ranks)
        self._own_time[phase] += perf_counter() - ended

    @property
    def rank_counts(self) -> list[int]:
        return list(self._critical[PHASES[0]])

    @property
    def own_seconds(self) -> float:
        """The time that the recording itself has taken."""
        return sum(self._own_time.values())

    def seconds_saved_by(self, ranks: int) -> float:
        """Return how much sooner so many ranks would finish the divided work than one rank."""
        return sum(self._divided[phase] - self._critical[phase][ranks] for phase in PHASES)

    def add_modelled(self, seconds: float, critical: dict[int, float], own_seconds: float) -> None:
        """Record divided work, its critical path at each rank count, and the time to record it."""
        phase = self._counters.phase
        self._divided[phase] += seconds
        self._own_time[phase] += own_seconds
        for ranks, path in critical.items():
            self._critical[phase][ranks] += path

    def summary(self) -> dict[str, Any]:
        """Return each phase's divided and repeated seconds, critical paths, messages and bytes.

        All time that was not marked as divided counts as repeated by every rank.
        """
        return {
            phase: {
                "divided": self._divided[phase],
                "repeated": account.seconds - self._divided[phase] - self._own_time[phase],
                "critical_path": {str(n): float(s) for n, s in self._critical[phase].items()},
                "messages": account.messages,
                "bytes": account.bytes,
            }
            for phase, account in self._counters.accounts.items()
        }


class Divided(ContextDecorator):
    """A context manager and decorator that times work which ranks divide, for a `Recorder`.

    `busiest(ranks)` gives the busiest rank's fraction of the work. Without a recorder, nothing is
    recorded.
    """

    def __init__(self, recorder: Recorder | None, busiest: LoadModel) -> None:
        self._recorder, self._busiest = recorder, busiest

    def __call__(self, function: Callable[..., Any]) -> Any:
        return super().__call__(function) if self._recorder else function

    def __enter__(self) -> None:
        self._began = perf_counter()

    def __exit__(self, *_: object) -> None:
        if self._recorder:
            self._recorder.add(self._began, self._busiest)
