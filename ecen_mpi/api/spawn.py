"""Start MPI ranks for `solve(ranks=P)`. The caller is not a rank, and talks to rank 0 by socket.

caller                      rank 0, in `worker.py`
  | ---- the task -----------> |
  | <--- progress ------------ |    again and again
  | ---- whether to stop ----> |
  | <--- solution or error --- |
"""

import math
import socket
import subprocess
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from multiprocessing.connection import Connection, wait
from typing import IO, Any

from ecen_mpi.api import channel
from ecen_mpi.api.many_task import ManyTask
from ecen_mpi.api.progress import Listener, Progress, means_stop
from ecen_mpi.api.task import first_interrupt
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.parallel.launcher import Launcher, environment_for_ranks
from ecen_mpi.run.pipeline import Submission
from ecen_mpi.support import stderr
from ecen_mpi.support.errors import InputError

_GRACE_SECONDS = 10  # for a launcher to end its ranks
_POLL_SECONDS = 0.1  # between looks at whether the launcher still runs
_LAST_WORDS = 4000  # characters of the ranks' output, which hold a traceback
_START_SECONDS = 120  # for rank 0 to call; a launcher may wait for ever for cores of an allocation


def perform_on_new_ranks(task: Submission | ManyTask, ranks: int, listener: Listener | None) -> Any:
    """Start `ranks` MPI ranks, run `task` on them, end them, and return rank 0's outcome.

    `listener` is called in this process with rank 0's progress reports.
    """
    if isinstance(task, Submission) and not task.loaded.problem.links.missing:
        task = task._replace(loaded=Loaded(task.loaded.problem))  # only a refusal needs the names
    with ExitStack() as stack:
        server, address = stack.enter_context(channel.listening())
        folder = address.parent
        launcher = subprocess.Popen(
            Launcher().command(ranks, [str(address), type(task).__name__], "ecen_mpi.api.worker"),
            stdin=subprocess.DEVNULL,
            stdout=stack.enter_context((folder / "log").open("ab")),
            stderr=subprocess.STDOUT,
            env=environment_for_ranks(),
            start_new_session=True,  # so that Ctrl-C reaches only this process
        )
        stack.callback(_end, launcher)
        spawned = _SpawnedRanks(
            launcher, stack.enter_context((folder / "log").open(errors="replace"))
        )
        spawned.wait_for(server, _START_SECONDS)
        with Connection(server.accept()[0].detach()) as connection:
            try:
                outcome = spawned.run_task(connection, task, listener)
            except (EOFError, ConnectionError):
                raise spawned.failure() from None
        with suppress(subprocess.TimeoutExpired):
            launcher.wait(_GRACE_SECONDS)
        return outcome


class _SpawnedRanks:
    """The caller's handle on the ranks that it started: their launcher, and their output's log."""

    def __init__(self, launcher: "subprocess.Popen[bytes]", log: IO[str]) -> None:
        self._launcher, self._log, self._output = launcher, log, ""

    def wait_for(self, source: socket.socket | Connection, seconds: float = math.inf) -> None:
        """Block until `source` can be read. Raise if the launcher exits or `seconds` pass."""
        deadline = time.monotonic() + seconds
        while not wait([source], _POLL_SECONDS):
            if self._launcher.poll() is not None:
                raise self.failure()
            if time.monotonic() > deadline:
                said = self._log.read()[-_LAST_WORDS:]
                raise InputError(
                    f"the launcher has started no rank in {seconds:g} s; if it waits for cores "
                    f"of an allocation, {channel.ADVICE}\n{said}".rstrip()
                )

    def run_task(
        self, connection: Connection, task: Submission | ManyTask, listener: Listener | None
    ) -> Any:
        """Send `task` to rank 0, pass its progress reports to `listener`, and return its outcome.

        The first Ctrl-C asks rank 0 to stop. An `InputError` from the ranks is raised here.
        """
        connection.send((task, listener is not None))
        self.wait_for(connection)
        message = connection.recv()  # until rank 0 has begun, there is no tour to keep
        with first_interrupt(lambda: None) as interrupts:
            while isinstance(message, Progress):
                self._pass_on_warnings()
                is_asked = listener is not None and means_stop(listener(message))
                connection.send(is_asked or bool(interrupts))
                self.wait_for(connection)
                message = connection.recv()
        if isinstance(message, InputError):
            raise message
        return replace(message, stopped_by="signal") if interrupts else message

    def _pass_on_warnings(self) -> None:
        """Copy to stderr whatever the ranks have printed since the last call."""
        unread = self._log.read()
        self._output += unread
        stderr.say(unread, end="")

    def failure(self) -> Exception:
        """Return the exception to raise when the ranks have ended without a solution.

        It is an `InputError` if they rejected their launcher or host, and otherwise a
        `RuntimeError` with the end of their output.
        """
        with suppress(subprocess.TimeoutExpired):
            self._launcher.wait(_GRACE_SECONDS)
        status, output = self._launcher.returncode, (self._output + self._log.read()).strip()
        refusals = [line for line in output.splitlines() if line.startswith("ecen-mpi: started by")]
        if refusals:
            return InputError(refusals[0].removeprefix("ecen-mpi: "))
        return RuntimeError(f"the ranks ended with status {status}:\n{output[-_LAST_WORDS:]}")


def _end(launcher: "subprocess.Popen[bytes]") -> None:
    """Terminate the launcher, and kill it only if it outlasts the grace period.

    A launcher that is killed outright can leave its ranks behind.
    """
    launcher.terminate()
    try:
        launcher.wait(_GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        launcher.kill()
        launcher.wait()
