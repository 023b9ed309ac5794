"""The output files of a solve, which rank 0 checks before the run and writes."""

import argparse
import json
import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ecen_mpi.cli.problem_arguments import inputs_of
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.results import write_timeline
from ecen_mpi.formats.routes import writers as tour_writers
from ecen_mpi.formats.routes.endings import warn_of_ending
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import Network
from ecen_mpi.plotting import PICTURES
from ecen_mpi.plotting.film import Film
from ecen_mpi.plotting.outline import plot_outline
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.solution import Solution
from ecen_mpi.support.arrays import Array, Ints
from ecen_mpi.support.errors import InputError, require
from ecen_mpi.support.files import is_stream, require_writable, write_text

TRACE_VERSION = 1
_OPTIONS = (
    *("tour", "plot", "plot_route", "animate", "certificate"),
    *("trace", "timeline", "checkpoint"),
)
_CONTENTS = {
    "certificate": ("lines of JSON", ".jsonl", ".ndjson", ".json"),
    "trace": ("lines of JSON", ".jsonl", ".ndjson", ".json"),
    "timeline": ("JSON", ".json", *PICTURES),
    "checkpoint": ("a checkpoint", ".state", ".npz"),
}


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

    A file that cannot be written stops neither the run nor the other files.
    """

    def __init__(
        self, arguments: argparse.Namespace, machine: Machine, network: Network | None
    ) -> None:
        self._arguments, self._machine = arguments, machine
        self._network = network  # the simulated one, if any
        self._film = Film()
        self._outcomes: dict[Path, str | None] = {}  # per file, why it failed, or None
        self._saved_tour: Ints | None = None  # the one that is in the --tour files

    @property
    def written(self) -> list[str]:
        """The files that have been written in full."""
        return [str(path) for path, failure in self._outcomes.items() if not failure]

    @property
    def failures(self) -> list[str]:
        """A message for each file that could not be written."""
        return [failure for failure in self._outcomes.values() if failure]

    def require_free(self) -> None:
        """Raise `InputError` unless each output file can be written without harm.

        No output may overwrite an input or another output, and pictures need a known suffix.
        """
        arguments = self._arguments
        require_free(arguments, _OPTIONS, inputs_of(arguments))
        require_suffix(arguments.plot, PICTURES)
        require_suffix(arguments.plot_route, PICTURES)
        require_suffix(arguments.animate, (".gif",))
        for option, (content, *endings) in _CONTENTS.items():
            for path in getattr(arguments, option):
                warn_of_ending(path, content, *endings)
        for option in ("trace", "checkpoint"):
            if len(set(paths := getattr(arguments, option))) > 1:
                warnings.warn(
                    f"a run has one --{option}: only {paths[-1]} is written", stacklevel=1
                )

    def require_suitable(self, loaded: Loaded) -> None:
        """Raise `InputError` if the format of a --tour file cannot hold this instance's tour."""
        for path in self._arguments.tour:
            tour_writers.require_suitable(path, loaded)

    def listen(self, callbacks: Callbacks, loaded: Loaded, stack: ExitStack) -> None:
        """Set in `callbacks` what --tour, --animate and --trace need, and switch on --timeline.

        Every rank must call this. Only rank 0 records, but the others get callbacks that do
        nothing, so that they join in the collective calls. `stack` closes the trace file.
        """
        arguments, is_root = self._arguments, self._machine.is_root
        if arguments.timeline:
            self._machine.counters.keep_timeline(self._machine.size)
        if arguments.tour:
            callbacks.found = partial(self.save_tour, loaded) if is_root else lambda _: None
        if arguments.animate:
            callbacks.band = self._film.add_band if is_root else lambda *_: None
            callbacks.tour = self._film.add_tour if is_root else None
        if arguments.trace:
            callbacks.trace = self._open_trace(stack) if is_root else lambda _: None
            start = {
                "event": "start",
                "format_version": TRACE_VERSION,
                "cities": len(loaded.problem),
            }
            callbacks.trace(start | ({"simulated": True} if self._machine.is_simulated else {}))

    def _open_trace(self, stack: ExitStack) -> Callable[[dict[str, Any]], None]:
        """Open the --trace file, and return a function that appends an event as a line of JSON.

        The file is written in place and unbuffered, because a log is most wanted after a crash.
        """
        path = self._arguments.trace[-1]
        files: list[BinaryIO] = []
        self._attempt(path, lambda _: files.append(stack.enter_context(path.open("wb", 0))))

        def append(line: bytes) -> None:
            while line:  # a disk that is nearly full takes only a part
                line = line[files[0].write(line) :]

        def log(event: dict[str, Any]) -> None:
            if not self._outcomes[path]:
                self._attempt(path, lambda _: append(json.dumps(event).encode() + b"\n"))

        return log

    def save_tour(self, loaded: Loaded, solution: Solution) -> None:
        """Write the --tour files that do not hold this tour yet, unless it uses a missing link.

        Pipes and devices are left to `write`, since they cannot take a tour back.
        """
        is_new = self._saved_tour is None or not np.array_equal(self._saved_tour, solution.tour)
        for path in dict.fromkeys(self._arguments.tour):
            if (
                solution.length < math.inf
                and (is_new or self._outcomes.get(path))
                and not is_stream(path)
            ):
                self._attempt(path, lambda path: tour_writers.write_tour(path, loaded, solution))
        self._saved_tour = solution.tour

    def write(self, loaded: Loaded, solution: Solution, timelines: list[list[Array]]) -> None:
        """Write the files that are left after `save_tour`, as far as they can be written."""
        arguments, problem = self._arguments, loaded.problem
        title = f"{problem.name}, {solution.mode} mode"
        writers: dict[str, Callable[[Path], None]] = {
            "tour": lambda path: tour_writers.write_tour(path, loaded, solution),
            "timeline": lambda path: _timeline(path, timelines, title, self._network),
            "plot": lambda path: _plot(path, loaded, solution),
            "plot_route": lambda path: plot_outline(path, problem, solution),
            "animate": lambda path: _animate(path, problem, solution, self._film),
        }
        if text := solution.certificate:
            writers = {"certificate": lambda path: write_text(path, text), **writers}
        for option, write in writers.items():
            for path in dict.fromkeys(getattr(arguments, option)):
                if option != "tour" or is_stream(path):
                    self._attempt(path, write)

    def _attempt(self, path: Path, write: Callable[[Path], None]) -> None:
        """Call `write` with `path`, and record whether it failed, and why."""
        try:
            write(path)
            self._outcomes[path] = None
        except InputError as error:
            self._outcomes[path] = str(error)
        except Exception as error:  # a plotting library may fail in any way
            cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
            self._outcomes[path] = f"cannot write {path}: {cause}"


def _timeline(path: Path, ranks: list[list[Array]], title: str, network: Network | None) -> None:
    if path.suffix.lower() not in PICTURES:
        write_timeline(path, ranks, is_simulated=network is not None)
        return
    from ecen_mpi.plotting.timeline import plot_timeline

    plot_timeline(path, ranks, title, network)


def _plot(path: Path, loaded: Loaded, solution: Solution) -> None:
    from ecen_mpi.plotting.heat_map import plot_heat_maps
    from ecen_mpi.plotting.tours import plot_run

    (plot_run if loaded.problem.vectors is None else plot_heat_maps)(path, loaded, solution)


def _animate(path: Path, problem: Problem, solution: Solution, film: Film) -> None:
    from ecen_mpi.plotting.animation import animate

    animate(path, problem, solution, film)
