"""Functions shared by the benchmarks: run a whole process, measure it, and print tables."""

import argparse
import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ecen_mpi.parallel.launcher import Launcher


class Measured(NamedTuple):
    """The wall-clock time, peak memory and output of a finished command."""

    seconds: float  # of the whole process
    peak_mib: float  # of the largest process in it
    stdout: str


def measure(command: Sequence[object], env: dict[str, str] | None = None) -> Measured:
    """Run a command with `env` added, and return its time, memory and output. Exit if it fails."""
    words = list(map(str, command))
    # A child of this process would start with our own peak memory, so a small one launches it.
    between = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "status = subprocess.call(sys.argv[2:]); seconds = time.perf_counter() - began;"
        "peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024;"
        "print(seconds, peak, file=open(sys.argv[1], 'w')); sys.exit(status)"
    )
    with tempfile.NamedTemporaryFile("r") as note:
        wrapped = [sys.executable, "-S", "-c", between, note.name, *words]
        done = subprocess.run(wrapped, capture_output=True, text=True, env=os.environ | (env or {}))
        if done.returncode != 0:
            sys.exit(f"{' '.join(words)} failed:\n{done.stderr}")
        seconds, peak = map(float, note.read().split())
    return Measured(seconds, peak, done.stdout)


class Curve(NamedTuple):
    """A solver's progress: each new best tour length, and its time in seconds from the launch."""

    seconds: list[float]
    lengths: list[float]

    def at(self, seconds: float) -> float:
        """Return the best length reached within `seconds`, or infinity if there was none."""
        reached = (n for when, n in zip(self.seconds, self.lengths, strict=True) if when <= seconds)
        return min(reached, default=math.inf)

    def time_to(self, length: float) -> float:
        """Return the seconds taken to reach `length` or less, or infinity if it was not reached."""
        times = (when for when, n in zip(self.seconds, self.lengths, strict=True) if n <= length)
        return min(times, default=math.inf)


def follow(
    words: Sequence[object],
    length_in: Callable[[str], float | None],
    limit: float,
    goal: float = 0.0,
    env: dict[str, str] | None = None,
) -> Curve:
    """Run the command `words`, and return the improving tour lengths that it prints, with times.

    `length_in` parses an output line into a length or None. The process gets SIGTERM after `limit`
    seconds, or once a length is at most `goal`.
    """
    curve, began = Curve([], []), time.perf_counter()
    with subprocess.Popen(
        list(map(str, words)),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        env=os.environ | (env or {}),
    ) as process:
        timer = threading.Timer(limit, process.send_signal, [signal.SIGTERM])
        timer.start()
        for line in process.stdout or ():
            length, seconds = length_in(line), time.perf_counter() - began
            if length and seconds <= limit and length < curve.at(seconds):
                curve.seconds.append(seconds)
                curve.lengths.append(length)
                if length <= goal:
                    process.send_signal(signal.SIGTERM)
        timer.cancel()
    return curve


def follow_ours(
    ranks: int,
    *arguments: object,
    limit: float,
    goal: float = 0.0,
    env: dict[str, str] | None = None,
) -> Curve:
    """Run ecen-mpi on `ranks` ranks, and return its improving tour lengths, with their times.

    The run is ended after `limit` seconds or at the length `goal`. Exit if it reports no tour.
    """

    def length_in(line: str) -> float | None:
        return json.loads(line).get("length") if line.startswith('{"event"') else None

    curve = follow(command(ranks, *arguments, "--trace=/dev/stdout"), length_in, limit, goal, env)
    if not curve.lengths:
        sys.exit(f"ecen-mpi found no tour with {arguments}")
    return curve


def release(checkout: Path) -> dict[str, str]:
    """Return the environment variables that make a command run another checkout's ecen-mpi."""
    return {"PYTHONPATH": str(checkout.resolve()), "PYTHONSAFEPATH": "1"}


def command(ranks: int, *arguments: object) -> list[str]:
    """Return the command line that runs ecen-mpi on `ranks` ranks, with no launcher for one."""
    words = list(map(str, arguments))
    return (
        Launcher().command(ranks, words)
        if ranks > 1
        else [sys.executable, "-m", "ecen_mpi", *words]
    )


def solve(
    ranks: int, *arguments: object, env: dict[str, str] | None = None
) -> tuple[dict[str, Any], Measured]:
    """Run ecen-mpi with `--json`, and return its parsed result and the process's measurements."""
    measured = measure(command(ranks, *arguments, "--json"), env)
    return json.loads(measured.stdout), measured


def warm_up(env: dict[str, str] | None = None) -> None:
    """Solve a tiny instance in both modes, so that later timings do not include compiling."""
    for mode in ("fast", "thesis"):
        solve(1, "grid:49", "--mode", mode, "--effort=2", "--bound=0", env=env)
    solve(1, "uniform:90000", "--effort=0.01", env=env)  # large enough for regions


def parser_for(description: str | None, instances: Sequence[str]) -> argparse.ArgumentParser:
    """Return a parser for a benchmark's instances (by default these), folder, ranks and seeds."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("instances", nargs="*", default=instances)
    parser.add_argument(
        "--tsplib", type=Path, help="where to find instances that are given by name"
    )
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    return parser


def located(name: str, tsplib: Path | None) -> str:
    """Return the path of a TSPLIB name in the folder `tsplib`; a generator or path is unchanged."""
    return (
        name if ":" in name or Path(name).is_file() or not tsplib else str(tsplib / f"{name}.tsp")
    )


def row(*cells: object) -> None:
    """Print one row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*titles: str) -> None:
    """Print a blank line and the header of a Markdown table."""
    print()
    row(*titles)
    row(*["---"] * len(titles))
