"""The output files of a solve, which rank 0 checks before the run and writes."""

import argparse
import json
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.formats import tour_writers
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.results import write_timeline
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.plotting import PICTURES
from ecen_mpi.plotting.film import Film
from ecen_mpi.plotting.outline import plot_outline
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.solution import Solution
from ecen_mpi.support.arrays import Array
from ecen_mpi.support.errors import InputError, require
from ecen_mpi.support.files import require_writable

TRACE_VERSION = 1
_OPTIONS = ("tour", "plot", "plot_route", "animate", "trace", "timeline", "checkpoint")


def _same_file(a: Path, b: Path) -> bool:
    """Return whether two paths name the same file, whether or not it exists yet."""
    with suppress(OSError):
        return a.samefile(b)
    return a.resolve() == b.resolve()


def require_free(
    arguments: argparse.Namespace, options: Sequence[str], inputs: Sequence[str | Path | None]
) -> None:
    """Raise `InputError` unless each output file is writable, and is no input or other output.

    `options` names the attributes of `arguments` that hold lists of output paths.
    """
    taken = {Path("/dev/stdin" if name == "-" else name): "the input" for name in inputs if name}
    for option in options:
        for path in dict.fromkeys(getattr(arguments, option)):
            flag = "--" + option.replace("_", "-")
            for other, what in taken.items():
                clash = _same_file(path, other) and not path.is_char_device()
                require(not clash, f"{flag} {path} would overwrite {what}")
            require_writable(path)
            taken[path] = f"the file of {flag}"


def require_suffix(paths: Sequence[Path], suffixes: Sequence[str]) -> None:
    """Raise `InputError` unless each path ends in one of `suffixes`."""
    for path in paths:
        is_known = path.suffix.lower() in suffixes
        require(is_known, f"{path}: the name must end in {' or '.join(suffixes)}")


class Outputs:
    """Checks, records and writes the files that a solve's options ask for, such as --tour.

    `written` lists the files that `write` has produced, with the trace and the checkpoint.
    """

    def __init__(self, arguments: argparse.Namespace, machine: Machine) -> None:
        self._arguments, self._machine = arguments, machine
        self._film = Film()
        self._failures: list[str] = []
        self.written: list[str] = []

    def require_free(self) -> None:
        """Raise `InputError` unless each output file can be written without harm.

        No output may overwrite an input or another output, and pictures need a known suffix.
        """
        arguments = self._arguments
        require_free(arguments, _OPTIONS, [arguments.instance, arguments.initial_tour])
        require_suffix(arguments.plot, PICTURES)
        require_suffix(arguments.plot_route, PICTURES)
        require_suffix(arguments.animate, (".gif",))
        for option in ("trace", "checkpoint"):
            if len(set(paths := getattr(arguments, option))) > 1:
                warnings.warn(
                    f"a run has one --{option}: only {paths[-1]} is written", stacklevel=1
                )

    def require_suitable(self, loaded: Loaded) -> None:
        """Raise `InputError` if the format of a --tour file cannot hold this instance's tour."""
        for path in self._arguments.tour:
            tour_writers.require_suitable(path, loaded)

    def listen(self, callbacks: Callbacks, problem: Problem, stack: ExitStack) -> None:
        """Set in `callbacks` the recorders for --animate and --trace, and switch on --timeline.

        Every rank must call this. Only rank 0 records, but the others get callbacks that do
        nothing, so that they join in the collective calls. `stack` closes the trace file.
        """
        arguments, is_root = self._arguments, self._machine.is_root
        self._machine.counters.keep_timeline = bool(arguments.timeline)
        if arguments.animate:
            callbacks.band = self._film.add_band if is_root else lambda *_: None
            callbacks.tour = self._film.add_tour if is_root else None
        if arguments.trace:
            callbacks.trace = self._open_trace(stack) if is_root else lambda _: None
            callbacks.trace(
                {"event": "start", "format_version": TRACE_VERSION, "cities": len(problem)}
            )

    def _open_trace(self, stack: ExitStack) -> Callable[[dict[str, Any]], None]:
        """Open the --trace file, and return a function that appends an event as a line of JSON.

        The file is written in place and unbuffered, because a log is most wanted after a crash.
        """
        path = self._arguments.trace[-1]
        file = stack.enter_context(path.open("wb", buffering=0))

        def log(event: dict[str, Any]) -> None:
            try:
                if not file.closed:
                    file.write(json.dumps(event).encode() + b"\n")
            except OSError as error:
                self._failures.append(f"cannot write {path}: {error.strerror}")
                file.close()

        return log

    def write(self, loaded: Loaded, solution: Solution, timelines: list[list[Array]]) -> None:
        """Write every output file that can be written, then raise `InputError` for any failures."""
        arguments, problem = self._arguments, loaded.problem
        writers: dict[str, Callable[[Path], None]] = {
            "tour": lambda path: tour_writers.write_tour(path, loaded, solution),
            "timeline": lambda path: write_timeline(path, timelines),
            "plot": lambda path: _plot(path, loaded, solution),
            "plot_route": lambda path: plot_outline(path, problem, solution),
            "animate": lambda path: _animate(path, problem, solution, self._film),
        }
        for option, write in writers.items():
            for path in dict.fromkeys(getattr(arguments, option)):
                try:
                    write(path)
                    self.written.append(str(path))
                except InputError as error:
                    self._failures.append(str(error))
        logs = arguments.trace[-1:] + arguments.checkpoint[-1:]
        self.written += [str(path) for path in logs if path.exists()]
        require(not self._failures, "; ".join(self._failures))


def _plot(path: Path, loaded: Loaded, solution: Solution) -> None:
    from ecen_mpi.plotting.tours import plot_run

    plot_run(path, loaded, solution)


def _animate(path: Path, problem: Problem, solution: Solution, film: Film) -> None:
    from ecen_mpi.plotting.animation import animate

    animate(path, problem, solution, film)
