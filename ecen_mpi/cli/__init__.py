"""The `ecen-mpi` command. Each subcommand is one module with `add_arguments` and `run`."""

import gc
import os
import re
import sys
import warnings
from importlib import import_module
from pathlib import Path
from time import perf_counter
from typing import NoReturn

from ecen_mpi.cli.arguments import EarlyExit, Parser
from ecen_mpi.cli.relaunch import relaunch_if_asked
from ecen_mpi.cli.signals import catch_signals
from ecen_mpi.cli.standard_streams import StandardStreams
from ecen_mpi.parallel import launch
from ecen_mpi.parallel.launcher import ONE_THREAD
from ecen_mpi.support.errors import InputError, did_you_mean, exit_status, require

STARTED = perf_counter()
COMMANDS = ("solve", "batch", "score", "verify", "scale", "hardware", "reproduce", "doctor", "help")
_SWITCHES = ("--json", "--quiet", "--check", "--resume", "--path")  # options without a value


def main() -> NoReturn:
    """Run the `ecen-mpi` command on `sys.argv`, shut MPI down, and exit with the status."""
    os.environ.update(ONE_THREAD)
    streams = StandardStreams()
    gc.set_threshold(200_000)  # imports make many objects and no garbage
    warnings.formatwarning = lambda message, *_, **__: f"ecen-mpi: warning: {message}\n"
    try:
        status = streams.final_status(_run(sys.argv[1:]))
    except KeyboardInterrupt:
        status = 130
    launch.finish()
    gc.freeze()  # skips the garbage collection at exit
    sys.exit(status)


def _command_first(words: list[str]) -> list[str]:
    """Return the command line with any options that precede the subcommand's name after it."""
    at = 0
    while at < len(words) and words[at].startswith("-") and words[at] != "-":
        is_whole = words[at] in _SWITCHES or re.match(r"--.+=|-\w.", words[at])
        at += 1 if is_whole else 2
    if at >= len(words) or words[at] not in COMMANDS or Path(words[at]).is_file():
        return words
    return words[at:] if words[at] == "help" else [words[at], *words[:at], *words[at + 1 :]]


def _command_in(words: list[str]) -> tuple[str, list[str]]:
    """Split the command line into a subcommand's name, "solve" by default, and its arguments."""
    first, rest = "".join(words[:1]), words[1:]
    if first == "help":
        topic = "".join(rest[:1]) or "solve"
        require(topic in COMMANDS, f"there is no command {topic!r}{did_you_mean(topic, COMMANDS)}")
        return "solve" if topic == "help" else topic, ["--help"]
    if first in COMMANDS:
        return first, rest
    if first.isalpha() and not Path(first).exists() and (hint := did_you_mean(first, COMMANDS)):
        raise InputError(f"{first} is neither a command nor a file{hint}")
    return "solve", words


def _run(words: list[str]) -> int:
    """Run the subcommand that the command line names, print any error, and return the status."""
    try:
        name, words = _command_in(_command_first(words))
        if name != "scale" and (status := relaunch_if_asked(name, words)) is not None:
            return status
        if name in ("solve", "batch"):
            catch_signals()
        comm = None if name == "scale" else launch.world()
    except InputError as error:
        if not launch.defer_to_rank_zero():
            print(f"ecen-mpi: {error}", file=sys.stderr)
        return 2
    from ecen_mpi.parallel.machine import Machine

    machine = Machine(comm)
    try:
        with launch.abort_on_error(machine):
            command = import_module(f"ecen_mpi.cli.{name}")
            parser = Parser(name, command.__doc__)
            command.add_arguments(parser)
            try:
                return command.run(parser.read(words), machine)
            except EarlyExit as text:
                if machine.is_root:
                    print(text)
                return 0
    except InputError as error:
        if machine.is_root:
            print(f"ecen-mpi: {error}", file=sys.stderr)
        return exit_status(error)
    except Exception as error:
        message, status = launch.describe_fault(error, machine.rank)
        print(message, file=sys.stderr)
        return status
