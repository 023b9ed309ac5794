"""With an empty cache, a small problem needs no compiler, and any problem gets the usual tour."""

import json
import pickle
import sys

import numpy as np
import pytest
from files import CASES
from processes import ecen, run, solved

import ecen_mpi

SOLVE_ALL = """
import json, pickle, sys, ecen_mpi
problems = pickle.load(open(sys.argv[1], "rb"))
results = (ecen_mpi.solve(data, **options) for data, options in problems)
print(json.dumps([[r.tour.tolist(), r.length, r.cen_length, r.lower_bound] for r in results]))
"""


def small_problems():
    """Yield data and options for every kind of small problem, with degenerate ones among them."""
    rng = np.random.default_rng(0)
    for cities in (1, 2, 3, 5, 9, 12, 20):
        plane, lattice = rng.random((cities, 2)), rng.integers(0, 3, (cities, 2))
        for metric in ("euclidean", "manhattan", "EUC_2D", "ATT", "GEO", "GEOM", "haversine"):
            yield 80 * plane if cities % 2 else lattice, {"metric": metric, "seed": cities}
        yield plane * (1, 0), {"path": True}
        yield plane * 0, {"path": True, "start": 0}
        yield rng.random((cities, 3)) * 1e90, {"metric": "euclidean", "seed": 2**63 - 1}
        roads = rng.integers(1, 99, (cities, cities)).astype(float)
        yield roads + roads.T, {"metric": "matrix"}
        roads[1:, 0][rng.random(cities - 1) < 0.2 * (cities > 5)] = np.inf
        yield roads, {"metric": "matrix", "path": cities > 9}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_small_problems_get_the_warm_tour_with_nothing_compiled(tmp_path, write):
    problems = list(small_problems())
    code = "from ecen_mpi.jit import kernels as jit; jit._SECONDS_AS_PYTHON = 99" + SOLVE_ALL
    env = {"ECEN_MPI_CACHE": str(tmp_path / "cache")}
    cold = run(sys.executable, "-c", code, write(pickle.dumps(problems)), env=env)
    assert cold.returncode == 0 and not list(tmp_path.rglob("*.bin")), cold.stderr
    warm = (ecen_mpi.solve(data, **options) for data, options in problems)
    expected = [[r.tour.tolist(), r.length, r.cen_length, r.lower_bound] for r in warm]
    assert json.loads(cold.stdout) == expected


def test_the_first_example_does_not_import_the_compiler(tmp_path):
    words = [CASES / "stops.csv", "--plot", tmp_path / "route.svg"]
    done = run(sys.executable, "-X", "importtime", "-m", "ecen_mpi", *words)
    assert "proved shortest" in done.stdout and "ecen_mpi.run" in done.stderr
    assert "numba" not in done.stderr


def test_a_failed_first_proof_is_followed_by_the_search(monkeypatch):
    assert ecen_mpi.solve("grid:36").seconds["neighbours"] == 0
    monkeypatch.setattr("ecen_mpi.run.bounding._FIRST_PROOF_WORK", 0)
    result = ecen_mpi.solve("grid:36")
    assert (result.length, result.proved_optimal) == (36, True) and result.seconds["neighbours"] > 0


def test_a_far_city_does_not_hide_a_poor_tour_of_the_others():
    points = np.vstack((np.random.default_rng(1).random((29, 2)), [(1e11, 0)]))
    searched = ecen_mpi.solve(points, effort=1.01)
    assert ecen_mpi.solve(points).length == pytest.approx(searched.length, abs=1e-3)


def test_a_larger_problem_gets_the_warm_tour(tmp_path):
    words = ["uniform:200", "--effort=0", "--json"]
    cold = ecen(*words, env={"ECEN_MPI_CACHE": str(tmp_path)})
    assert json.loads(cold.stdout)["tour"] == solved(*words)["tour"]
    assert cold.stderr.count("compiling kernels") == 1


def test_doctor_compiles_every_kernel():
    code = """
import gc, sys
from ecen_mpi import cli
from ecen_mpi.jit import kernels as jit
asked = set()
jit._load = asked.update
cli._run(["doctor", "--compile"])
import pkgutil, ecen_mpi
for module in pkgutil.walk_packages(ecen_mpi.__path__, "ecen_mpi."):
    module.name.endswith(("__main__", ".mpi", ".windows")) or __import__(module.name)
print(len(asked), sum(type(each) is jit.Kernel for each in gc.get_objects()))
"""
    asked, there = map(int, run(sys.executable, "-c", code).stdout.splitlines()[-1].split())
    assert asked == there > 70
