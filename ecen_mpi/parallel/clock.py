"""A rank's clock: the system's, or that of the simulated rank which is running."""

from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from time import perf_counter

Clock = Callable[[], float]
_clock: ContextVar[Clock] = ContextVar("clock", default=perf_counter)
_SCHEDULER_STATISTICS = Path("/proc/thread-self/schedstat")  # nanoseconds run, nanoseconds queued
_MOST_QUEUED = 0.1  # of a rank's time; an idle machine takes about a hundredth


def current() -> Clock:
    """Return the function that gives this rank's time in seconds, from an arbitrary origin."""
    return _clock.get()


def is_simulated() -> bool:
    return _clock.get() is not perf_counter


def simulate(clock: Clock) -> None:
    """Give the calling context, which is a simulated rank's own, another clock."""
    _clock.set(clock)


def queued_seconds() -> float:
    """Return how long this thread has ever waited for a core, or 0 if the system does not say."""
    try:
        return int(_SCHEDULER_STATISTICS.read_bytes().split()[1]) / 1e9
    except OSError:
        return 0.0


def had_its_core(seconds: float, queued: float) -> bool:
    """Return whether a rank that was `queued` for so many of its `seconds` was timed fairly."""
    return queued <= _MOST_QUEUED * seconds
