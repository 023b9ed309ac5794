"""Run the solvers LKH and GA-EAX as whole processes, on the file that ecen-mpi gets."""

import math
import re
import time
from collections.abc import Mapping
from pathlib import Path

import harness
import numpy as np

from ecen_mpi.formats.instances import load

SIDE = 10**6  # the peers round distances, so generated instances are scaled up for all
DAY = 86_400  # the limit in seconds on a peer that ends by itself


def as_file(name: str, tsplib: Path | None, scratch: Path) -> Path:
    """Return a TSPLIB file for a TSPLIB name, a path or a generator.

    Generated instances are written into `scratch`, with integer coordinates.
    """
    if ":" not in name:
        return Path(harness.located(name, tsplib))
    points = np.rint(load(name).problem.data * SIDE).astype(int)
    head = f"TYPE : TSP\nDIMENSION : {len(points)}\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n"
    rows = "".join(f"{n} {x} {y}\n" for n, (x, y) in enumerate(points, 1))
    path = scratch / f"{name.replace(':', '-')}.tsp"
    path.write_text(f"NAME : {path.stem}\n{head}{rows}EOF\n")
    return path


def lkh(binary: Path, problem: Path, scratch: Path, seed: int, limit: float) -> harness.Curve:
    """Run LKH for `limit` seconds with POPMUSIC candidates, and return its progress."""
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
    return _follow_lkh(binary, settings, scratch / f"{problem.stem}-{seed}.par", limit)


def ga_eax(binary: Path, problem: Path, scratch: Path, tours: int) -> tuple[harness.Curve, float]:
    """Run Y. Nagata's GA-EAX until its population converges; return its progress and its seconds.

    It takes no seed, and only instances of the type EUC_2D.
    """

    def length_in(line: str) -> float | None:
        found = re.match(r"\d+: (\d+)", line)
        return int(found[1]) if found else None

    trials, children_per_pair = 1, 30  # as its author recommends
    results = scratch / problem.stem
    words = "stdbuf", "-oL", binary, trials, results, tours, children_per_pair, problem
    began = time.perf_counter()
    curve = harness.follow(words, length_in, DAY)
    return curve, time.perf_counter() - began


def lkh_by_default(
    binary: Path, problem: Path, scratch: Path, seed: int
) -> tuple[harness.Curve, float]:
    """Run LKH once with its defaults; return its progress and its seconds."""
    settings = {"PROBLEM_FILE": problem, "RUNS": 1, "SEED": seed}
    began = time.perf_counter()
    curve = _follow_lkh(binary, settings, scratch / f"{problem.stem}.par", DAY)
    return curve, time.perf_counter() - began


def _follow_lkh(
    binary: Path, settings: Mapping[str, object], file: Path, limit: float
) -> harness.Curve:
    """Write LKH's parameter `file`, run LKH, and return its improving lengths, with their times."""
    file.write_text("".join(f"{name} = {value}\n" for name, value in settings.items()))

    def length_in(line: str) -> float | None:
        found = re.match(r"\* \d+: Cost = (\d+)", line)
        return int(found[1]) if found else None

    return harness.follow([binary, file], length_in, limit)
