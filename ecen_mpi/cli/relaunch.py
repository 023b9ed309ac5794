"""The option `-n P`, by which the command restarts itself under an MPI launcher."""

import argparse
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from ecen_mpi.cli.arguments import Parser, add_ranks_argument
from ecen_mpi.cli.signals import STOPPING
from ecen_mpi.parallel.environment import detect
from ecen_mpi.parallel.launcher import SAVED_INPUT, Launcher, environment_for_ranks
from ecen_mpi.support import system
from ecen_mpi.support.errors import InputError, require


def relaunch_if_asked(command: str, words: list[str]) -> int | None:
    """Run `command` under an MPI launcher, if `-n` asks for several ranks, and return its status.

    Where it can, the launcher replaces this process instead. Returns None if no launcher is needed,
    or if this process is one of several ranks already. Raises `InputError` if their number differs
    from `-n`.
    """
    if {"-h", "--help", "--version"} & set(words):
        return None
    parser = Parser(command, None)
    add_ranks_argument(parser)
    asked, others = parser.parse_known_args(words, argparse.Namespace())
    if asked.ranks is None:
        return None
    if (launch := detect()) and launch.size != 1:
        require(
            launch.size in (None, asked.ranks),
            f"{launch.launcher} has started {launch.size} ranks already; leave it out, or -n",
        )
        return None
    if asked.ranks == 1:
        return None
    line, environment = Launcher().command(asked.ranks, [command, *others]), environment_for_ranks()
    system.shield_standard_error()
    if not {"-", "/dev/stdin"} & {word.rpartition("=")[2] for word in others}:
        system.replace_process(line, environment)
        return _supervise(line, environment)
    try:  # launchers lose input, so rank 0 gets it as a file
        with tempfile.TemporaryDirectory(prefix="ecen-mpi-") as folder:
            with (saved := Path(folder, "input")).open("wb") as file:
                shutil.copyfileobj(sys.stdin.buffer, file)
            return _supervise(line, environment | {SAVED_INPUT: str(saved)})
    except OSError as error:
        raise InputError(
            f"cannot keep standard input for the ranks: {error}; give a file"
        ) from None


def _supervise(line: list[str], environment: dict[str, str]) -> int:
    """Run a launcher, pass signals on to it, and return its exit status.

    It gets a session of its own, or else Ctrl-C would reach it twice, which kills the ranks.
    """
    with subprocess.Popen(
        line, stdin=subprocess.DEVNULL, env=environment, start_new_session=True
    ) as launcher:
        for number in (*STOPPING, *system.signals_named("SIGHUP")):
            signal.signal(number, lambda number, _: launcher.send_signal(number))
        status = launcher.wait()
    return status if status >= 0 else 128 - status
