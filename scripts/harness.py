"""What the benchmarks share: run a whole process, and measure it from outside."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ecen_mpi.lab.scaling.launcher import Launcher


class Measured(NamedTuple):
    seconds: float  # of the whole process
    peak_mib: float  # of the largest process in it
    stdout: str


def measure(command: Sequence[object], env: dict[str, str] | None = None) -> Measured:
    words = list(map(str, command))
    # A child of this process would start with our own peak memory, so a small one stands between.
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


def command(ranks: int, *arguments: object) -> list[str]:
    words = list(map(str, arguments))
    return (
        Launcher().command(ranks, words)
        if ranks > 1
        else [sys.executable, "-m", "ecen_mpi", *words]
    )


def solve(ranks: int, *arguments: object) -> tuple[dict[str, Any], Measured]:
    measured = measure(command(ranks, *arguments, "--json"))
    return json.loads(measured.stdout), measured


def warm_up() -> None:
    for mode in ("fast", "thesis"):
        solve(1, "grid:9", "--mode", mode)


def located(name: str, tsplib: Path | None) -> str:
    """A generator or a path as it is, and a TSPLIB name as its file."""
    return (
        name if ":" in name or Path(name).is_file() or not tsplib else str(tsplib / f"{name}.tsp")
    )


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))
