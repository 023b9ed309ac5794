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


class Peaks(NamedTuple):
    """What a job took, and what it printed."""

    whole: float  # the most GiB at any time
    searching: float  # the most GiB from the search's first result on
    seconds: float
    stdout: str


def peaks_of(ranks: int, *arguments: object) -> Peaks:
    """Run ecen-mpi, and sample the memory of all its processes up to ten times per second."""
    whole = searching = 0.0
    with tempfile.TemporaryFile("w+") as printed, tempfile.NamedTemporaryFile() as trace:
        words = arguments if arguments[0] == "score" else (*arguments, f"--trace={trace.name}")
        began, job = (
            time.perf_counter(),
            subprocess.Popen(harness.command(ranks, *words), stdout=printed),
        )
        while job.poll() is None:
            sampled = time.perf_counter()
            gib = sum(map(_pss, _process_tree(job.pid))) / 2**30
            whole = max(whole, gib)
            if searching or b'"effort"' in Path(trace.name).read_bytes():
                searching = max(searching, gib)
            time.sleep(max(0.1, 5 * (time.perf_counter() - sampled)))  # a large job is slow to sum
        if job.returncode:
            sys.exit(f"ecen-mpi failed with {arguments}")
        printed.seek(0)
        return Peaks(whole, searching, time.perf_counter() - began, printed.read())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=list(RUNS), help=", ".join(RUNS))
    parser.add_argument("--effort", default="0.002")
    parser.add_argument("--ranks", type=int, nargs="+", help="default: 1, and 8 or 4")
    arguments = parser.parse_args()
    harness.warm_up()
    titles = "peak GiB", "from the first result on", "seconds", "length by score", "GiB for score"
    harness.header("instance", "ranks", *titles)
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.instances:
            instance, tour = name, f"{folder}/best.tour"
            if name.startswith("matrix:"):
                points = uniform(int(name.partition(":")[2]), 0) @ (1, 1j)
                np.save(instance := f"{folder}/matrix.npy", np.abs(points[:, None] - points))
            words = instance, "--seed=1", f"--effort={arguments.effort}", f"--tour={tour}"
            for ranks in arguments.ranks or (1, RUNS.get(name, 8)):
                run, score = peaks_of(ranks, *words), peaks_of(1, "score", instance, tour)
                figures = f"{run.whole:.2f}", f"{run.searching:.2f}", f"{run.seconds:.0f}"
                harness.row(name, ranks, *figures, score.stdout.strip(), f"{score.whole:.2f}")


if __name__ == "__main__":
    main()
