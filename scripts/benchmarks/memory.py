"""Measure a whole job's peak memory: the summed proportional set sizes (PSS) of its processes."""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import harness
import numpy as np

from ecen_mpi.problem.generators import uniform

RUNS = {"uniform:10000000": 8, "matrix:10000": 4}  # and their ranks


def _process_tree(pid: int) -> Iterator[int]:
    """Yield a process's id and those of all its descendants."""
    yield pid
    with suppress(OSError):
        for listing in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in listing.read_text().split():
                yield from _process_tree(int(child))


def _pss(pid: int) -> int:
    """Return a process's proportional set size in bytes, or 0 if it cannot be read."""
    with suppress(OSError):
        if found := re.search(r"^Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.M):
            return 1024 * int(found[1])
    return 0


class Usage(NamedTuple):
    """What a job took, and what it printed."""

    gib: float  # the most at any time
    seconds: float
    stdout: str


def usage_of(ranks: int, *arguments: object) -> Usage:
    """Run ecen-mpi, and sample the memory of all its processes up to ten times per second."""
    peak, began = 0.0, time.perf_counter()
    with tempfile.TemporaryFile("w+") as printed:
        job = subprocess.Popen(harness.command(ranks, *arguments), stdout=printed)
        while job.poll() is None:
            sampled = time.perf_counter()
            peak = max(peak, sum(map(_pss, _process_tree(job.pid))) / 2**30)
            time.sleep(max(0.1, 5 * (time.perf_counter() - sampled)))  # a large job is slow to sum
        if job.returncode:
            sys.exit(f"ecen-mpi failed with {arguments}")
        printed.seek(0)
        return Usage(peak, time.perf_counter() - began, printed.read())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=list(RUNS), help=", ".join(RUNS))
    parser.add_argument("--effort", default="0.02")
    parser.add_argument("--ranks", type=int, nargs="+", help="default: 1, and 8 or 4")
    arguments = parser.parse_args()
    harness.warm_up()
    titles = "peak GiB", "seconds", "length by score", "GiB for score"
    harness.header("instance", "ranks", *titles)
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.instances:
            instance, tour = name, f"{folder}/best.tour"
            if name.startswith("matrix:"):
                points = uniform(int(name.partition(":")[2]), 0) @ (1, 1j)
                np.save(instance := f"{folder}/matrix.npy", np.abs(points[:, None] - points))
            words = instance, "--seed=1", f"--effort={arguments.effort}", f"--tour={tour}"
            for ranks in arguments.ranks or (1, RUNS.get(name, 8)):
                run = usage_of(ranks, *words, "--quiet")
                score = usage_of(1, "score", instance, tour)
                figures = f"{run.gib:.2f}", f"{run.seconds:.0f}"
                harness.row(name, ranks, *figures, score.stdout.strip(), f"{score.gib:.2f}")


if __name__ == "__main__":
    main()
