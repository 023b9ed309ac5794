"""A rank's clock: the system's, or that of the simulated rank which is running."""

from collections.abc import Callable
from contextvars import ContextVar
from time import perf_counter

Clock = Callable[[], float]
_clock: ContextVar[Clock] = ContextVar("clock", default=perf_counter)


def current() -> Clock:
    """Return the function that gives this rank's time in seconds, from an arbitrary origin."""
    return _clock.get()


def is_simulated() -> bool:
    return _clock.get() is not perf_counter


def simulate(clock: Clock) -> None:
    """Give the calling context, which is a simulated rank's own, another clock."""
    _clock.set(clock)
