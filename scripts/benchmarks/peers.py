"""Run the solvers LKH, GA-EAX and linkern as whole processes, on the file that ecen-mpi gets."""

import math
import re
import time
from collections.abc import Mapping
from pathlib import Path

import harness
import numpy as np
from towns import towns

from ecen_mpi import read_instance
from ecen_mpi.formats.instances import load

SIDE = 10**6  # LKH and linkern round distances, so generated instances are scaled up for all


def as_file(name: str, tsplib: Path | None, scratch: Path) -> Path:
    """Return a TSPLIB file for a TSPLIB name, a path, a generator or `towns:N:SEED`.

    Generated instances are written into `scratch`, with integer coordinates.
    """
    if ":" not in name:
        return Path(harness.located(name, tsplib))
    if name.startswith("towns:"):
        points = towns(*map(int, name.split(":")[1:]))
    else:
        points = np.rint(load(name).problem.data * SIDE).astype(int)
    head = f"TYPE : TSP\nDIMENSION : {len(points)}\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n"
    rows = "".join(f"{n} {x} {y}\n" for n, (x, y) in enumerate(points, 1))
    path = scratch / f"{name.replace(':', '-')}.tsp"
    path.write_text(f"NAME : {path.stem}\n{head}{rows}EOF\n")
    return path


def linkern(binary: Path, problem: Path, scratch: Path) -> tuple[float, float]:
    """Run Concorde's linkern with its defaults, and return its seconds and its tour's length.

    The length is computed by ecen-mpi, not taken from linkern.
    """
    edges = scratch / f"{problem.stem}.edges"
    measured = harness.measure([binary, "-s", 1, "-Q", "-o", edges, problem])
    tour = np.loadtxt(edges, np.int64, skiprows=1)[:, 0]
    return measured.seconds, read_instance(problem).length(tour)


def lkh(
    binary: Path, problem: Path, scratch: Path, seed: int, limit: float, goal: float
) -> harness.Curve:
    """Run LKH once with POPMUSIC candidates, and return its improving lengths, with their times.

    Its trials go on for `limit` seconds, or until it reaches the length `goal`.
    """
    span = float(np.ptp(load(str(problem)).problem.data, axis=0).max())
    settings = {
        "PROBLEM_FILE": problem,
        "CANDIDATE_SET_TYPE": "POPMUSIC",
        "INITIAL_PERIOD": 100,
        "RUNS": 1,
        "MAX_TRIALS": 10**9,
        "PRECISION": min(100, 10 ** max(0, int(math.log10(2**28 / span)))),  # costs have 32 bits
        "SEED": seed,
    }
    return _follow_lkh(binary, settings, scratch / f"{problem.stem}-{seed}.par", limit, goal)


def ga_eax(binary: Path, problem: Path, scratch: Path, limit: float, goal: float) -> harness.Curve:
    """Run Y. Nagata's GA-EAX once, and return its improving lengths, with their times.

    It has 30 tours per minute of `limit`, up to the 300 that its author recommends: with more, it
    would not come near converging. It takes no seed, and only instances of the type EUC_2D.
    """

    def length_in(line: str) -> float | None:
        found = re.match(r"\d+: (\d+)", line)
        return int(found[1]) if found else None

    tours = min(300, max(30, round(limit / 2)))
    words = "stdbuf", "-oL", binary, 1, scratch / problem.stem, tours, 30, problem
    return harness.follow(words, length_in, limit, goal)


def lkh_by_default(
    binary: Path, problem: Path, scratch: Path, seed: int
) -> tuple[harness.Curve, float]:
    """Run LKH once with its defaults, for at most an hour; return its progress and its seconds."""
    settings = {"PROBLEM_FILE": problem, "RUNS": 1, "SEED": seed}
    began = time.perf_counter()
    curve = _follow_lkh(binary, settings, scratch / f"{problem.stem}.par", 3600, 0)
    return curve, time.perf_counter() - began


def _follow_lkh(
    binary: Path, settings: Mapping[str, object], file: Path, limit: float, goal: float
) -> harness.Curve:
    """Write LKH's parameter `file`, run LKH, and return its improving lengths, with their times."""
    file.write_text("".join(f"{name} = {value}\n" for name, value in settings.items()))

    def length_in(line: str) -> float | None:
        found = re.match(r"\* \d+: Cost = (\d+)", line)
        return int(found[1]) if found else None

    return harness.follow([binary, file], length_in, limit, goal)
