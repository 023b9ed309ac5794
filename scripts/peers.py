"""The other solvers. Each runs as a whole process on the same TSPLIB file, and returns its tour."""

import math
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from harness import Measured, measure

from ecen_mpi import Instance
from ecen_mpi.api.instance import problem_of
from ecen_mpi.formats.tours import read_tour
from ecen_mpi.support.arrays import Ints

Peer = Callable[[Path, Instance, Path], tuple[Ints, Measured] | None]  # None: too large for it

# Both libraries take a full matrix, so this is where their memory and patience end.
_MOST_CITIES = {"fast_tsp": 3000, "elkai": 1100}


def linkern(binary: Path) -> Peer:
    def run(problem: Path, instance: Instance, scratch: Path) -> tuple[Ints, Measured]:
        measured = measure([binary, "-s", 1, "-Q", "-o", scratch / "edges", problem])
        return np.loadtxt(scratch / "edges", np.int64, skiprows=1)[:, 0].copy(), measured

    return run


def lkh(binary: Path, seconds: float, most_cities: int) -> Peer:
    def run(problem: Path, instance: Instance, scratch: Path) -> tuple[Ints, Measured] | None:
        if len(instance) > most_cities:
            return None
        settings = {"PROBLEM_FILE": problem, "TOUR_FILE": scratch / "lkh.tour", "RUNS": 1}
        settings |= {"TIME_LIMIT": seconds, "SEED": 1, "TRACE_LEVEL": 0}
        if len(instance) > 5000:  # its default candidates take quadratic time
            settings |= {"CANDIDATE_SET_TYPE": "POPMUSIC", "INITIAL_PERIOD": 100}
        span = float(np.ptp(problem_of(instance).data, axis=0).max())
        settings["PRECISION"] = min(
            100, 10 ** max(0, int(math.log10(2**28 / span)))
        )  # 32-bit costs
        (scratch / "lkh.par").write_text("".join(f"{k} = {v}\n" for k, v in settings.items()))
        measured = measure([binary, scratch / "lkh.par"])
        return read_tour(scratch / "lkh.tour", problem_of(instance)).cities, measured

    return run


def library(name: str) -> Peer:
    def run(problem: Path, instance: Instance, scratch: Path) -> tuple[Ints, Measured] | None:
        if len(instance) > _MOST_CITIES[name]:
            return None
        cities = np.arange(len(instance))
        matrix = [
            problem_of(instance).metric.between(np.full_like(cities, c), cities) for c in cities
        ]
        np.save(scratch / "matrix.npy", np.array(matrix, np.int64))
        call = {
            "fast_tsp": "fast_tsp.find_tour(matrix)",
            "elkai": "elkai.DistanceMatrix(matrix).solve_tsp(runs=1)[:-1]",
        }[name]
        code = (
            f"import sys, numpy, {name}; matrix = numpy.load(sys.argv[1]).tolist(); print(*{call})"
        )
        measured = measure([sys.executable, "-c", code, scratch / "matrix.npy"])
        return np.array(measured.stdout.split(), np.int64), measured

    return run


def installed_libraries() -> dict[str, Peer]:
    return {name.replace("_", "-"): library(name) for name in _MOST_CITIES if find_spec(name)}
