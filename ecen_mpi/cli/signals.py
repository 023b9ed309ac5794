"""Signals that end a solve at its next round, with the best tour so far."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2)
_early: list[int] = []


def catch_signals(receive: Callable[[int], None] = _early.append) -> None:
    """Pass signals to `receive`, also those that came before there was a run to stop.

    A second signal does no more than the first: Slurm and the launcher may both deliver one.
    """
    for number in _SIGNALS:
        signal.signal(number, lambda number, _: receive(number))
    if _early:
        receive(_early[0])


@contextmanager
def signals_end_the_process() -> Iterator[None]:
    """For a wait on the terminal, when nothing can be lost and no round will come."""
    handlers = {number: signal.signal(number, signal.SIG_DFL) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
