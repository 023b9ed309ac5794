"""The program that each rank runs when `solve(ranks=P)` starts ranks through `spawn.py`."""

import signal
import sys
from functools import partial
from typing import Any

from ecen_mpi.api.channel import connect
from ecen_mpi.api.many_task import perform_many
from ecen_mpi.api.progress import Progress
from ecen_mpi.api.task import perform
from ecen_mpi.parallel import launch
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.run.footprint import MemoryCheck
from ecen_mpi.run.pipeline import Submission
from ecen_mpi.support.errors import InputError

_HEARTBEAT_SECONDS = 0.2  # between reports to a caller that has no listener


class Caller:
    """Rank 0's connection to the process that called `solve`. If that is gone, the run stops."""

    def __init__(self, address: str) -> None:
        self._connection = connect(address)
        self._listens, self._due = False, 0.0

    def task(self) -> Any:
        """Return the task that the caller sends."""
        task, self._listens = self._connection.recv()
        return task

    def tell(self, progress: Progress) -> bool:
        """Send a progress report, and return True if the caller asks to stop or is gone.

        A caller without a listener gets a report only now and then, to check that it is alive.
        """
        if not self._listens and progress.seconds < self._due:
            return False
        self._due = progress.seconds + _HEARTBEAT_SECONDS
        try:
            self._connection.send(progress)
            return self._connection.recv()
        except (EOFError, OSError):
            return True

    def answer(self, outcome: object) -> None:
        """Send the run's outcome, or an `InputError`, to the caller."""
        self._connection.send(outcome)


def main(address: str, kind: str) -> int:
    """Run the task of the caller at socket `address`, and return the exit status. Collective.

    `kind` is the name of the task's class.
    """
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a launcher may have it ignored
    try:
        machine = Machine(launch.world())
    except InputError as error:
        if not launch.defer_to_rank_zero():
            print(f"ecen-mpi: {error}", file=sys.stderr)
        return 2
    with launch.abort_on_error(machine):
        callers: list[Caller] = []  # on rank 0, once it has connected

        def task(_: MemoryCheck) -> Any:
            callers.append(Caller(address))
            return callers[0].task()

        run = partial(perform, wipe_source=True) if kind == Submission.__name__ else perform_many
        outcome: object
        try:
            outcome = run(machine, task, lambda now: callers[0].tell(now))
        except InputError as error:
            outcome = error
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if callers:
            callers[0].answer(outcome)
        elif machine.is_root:
            print(f"ecen-mpi: {outcome}", file=sys.stderr, flush=True)
    launch.finish()
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
