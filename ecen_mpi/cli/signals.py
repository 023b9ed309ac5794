"""Signal handlers that let a solve end after its current round, with the best tour so far."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ecen_mpi.support.errors import SignalledError
from ecen_mpi.support.system import signals_named

STOPPING = signals_named("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2")
_early: list[int] = []


def catch_signals(receive: Callable[[int], None] = _early.append) -> None:
    """Install handlers that pass the number of SIGINT, SIGTERM, SIGUSR1 or SIGUSR2 to `receive`.

    By default signals are only stored, and a later call passes the first of them to its `receive`.
    A second signal does no more than the first: Slurm and the launcher may both deliver one.
    """
    for number in STOPPING:
        signal.signal(number, lambda number, _: receive(number))
    if _early:
        receive(_early[0])


@contextmanager
def impatient(received: int) -> Iterator[None]:
    """Within the block, make SIGINT, SIGTERM, SIGUSR1 and SIGUSR2 raise `SignalledError` at once.

    This is for a wait on a pipe or terminal, when there is no tour to lose and no round to finish.
    `received` is a signal that has come already, which raises on entry, or 0.
    """

    def give_up(number: int, _: object = None) -> None:
        raise SignalledError("interrupted while waiting for input", number)

    handlers = {number: signal.signal(number, give_up) for number in STOPPING}
    try:
        if received:
            give_up(received)
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
