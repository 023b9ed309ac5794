"""Windows of NII's iterations give the draws of one iteration per message."""

import pickle
import sys

import numpy as np
import pytest
import reference
from processes import run, solved

import ecen_mpi
from ecen_mpi import Instance, ThesisParameters
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.nii import reach, windows
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import clustered, grid, uniform
from ecen_mpi.problem.options import Options
from ecen_mpi.run.driver import run_job
from ecen_mpi.run.job import Job

POINTS = uniform(360, 4)
DEGREES = (POINTS - 0.5) * (170, 360)
COSTS = np.random.default_rng(0).random((60, 60))
INSTANCES = {
    "uniform": (POINTS, "euclidean"),
    "clustered": (clustered(360, 2), "euclidean"),
    "coarsely rounded": (30 * POINTS, "EUC_2D"),
    "rounded up": (30 * POINTS, "CEIL_2D"),
    "pseudo-Euclidean": (100 * POINTS, "ATT"),
    "Manhattan": (20 * POINTS, "MAN_2D"),
    "Chebyshev in space": (POINTS.reshape(-1, 3), "chebyshev"),
    "duplicates": (np.tile(POINTS[:120], (3, 1)), "euclidean"),
    "a grid": (grid(361), "euclidean"),
    "the globe": (DEGREES, "haversine"),
    "a town": (POINTS / 100 + (48.1, 11.5), "haversine"),
    "GEO": (POINTS / 2 + (10, 20), "GEO"),
    "GEOM": (DEGREES[:100], "GEOM"),
    "far from the origin": (POINTS + 1e9, "euclidean"),
    "tiny": (POINTS * 1e-60, "euclidean"),
    "far outliers": (np.vstack((POINTS, [(1e12, 0), (0, -1e9)])), "euclidean"),
    "a matrix": ((COSTS + COSTS.T) * (1 - np.eye(60)), "matrix"),
}
HARD = ["clustered", "coarsely rounded", "duplicates", "the globe"]


def tour(instance, **options):
    return ecen_mpi.solve(instance, "thesis", 3, **{"effort": 0.1} | options).tour.tolist()


def draws(problem, **options):
    events = []
    run_job(Job(Machine(), problem, Options("thesis", **options), Callbacks(trace=events.append)))
    return [(e.get("i"), e.get("k"), e["length"]) for e in events if e["event"] == "draw"]


@pytest.mark.parametrize("name", INSTANCES)
@pytest.mark.parametrize("noise", [None, 0, 0.2])
def test_a_window_changes_no_draw(name, noise):
    problem = Problem(*INSTANCES[name])
    options = {"effort": 0.1, "parameters": ThesisParameters(noise=noise)}
    literal = draws(problem, window=1, **options)
    assert draws(problem, **options) == literal
    assert len({length for *_, length in literal}) > 1


@pytest.mark.parametrize("name", HARD)
def test_the_tour_is_the_same_for_any_window_on_64_simulated_ranks(name):
    instance = Instance(*INSTANCES[name])
    literal = tour(instance, effort=0.02, window=1)
    for window in (1, 7, None):
        assert tour(instance, effort=0.02, window=window, simulate=64) == literal


ON_REAL_RANKS = """
import pickle, sys, ecen_mpi
from mpi4py import MPI

for data, metric in pickle.load(open(sys.argv[1], "rb")):
    for window in (1, 7, None):
        options = {"effort": 0.02, "window": window, "comm": MPI.COMM_WORLD}
        result = ecen_mpi.solve(ecen_mpi.Instance(data, metric), "thesis", 3, **options)
        if MPI.COMM_WORLD.rank == 0:
            print(result.tour.tolist())
"""


@pytest.mark.parametrize("ranks", [1, 2, 3, 8])
def test_the_tour_is_the_same_for_any_window_on_real_ranks(mpirun, ranks, tmp_path):
    size = 360 if ranks <= 2 else 60  # more ranks than cores take long over each message
    cases = [(INSTANCES[name][0][:: 360 // size], INSTANCES[name][1]) for name in HARD]
    (path := tmp_path / "cases").write_bytes(pickle.dumps(cases))
    done = run(*mpirun(ranks), sys.executable, "-c", ON_REAL_RANKS, path)
    assert done.returncode == 0, done.stderr
    literal = [tour(Instance(*case), effort=0.02, window=1) for case in cases]
    assert done.stdout.splitlines() == [str(each) for each in literal for _ in range(3)]


def test_a_long_run_ends_as_the_literal_machine_does():
    assert tour("uniform:500", effort=0.6, simulate=3) == tour("uniform:500", effort=0.6, window=1)


def test_windows_take_over_once_a_random_tour_is_untangled():
    np.random.default_rng(0).shuffle(start := np.arange(900))
    options = {"initial_tour": start, "parameters": ThesisParameters(noise=0.01)}
    assert tour("uniform:900", simulate=2, **options) == tour("uniform:900", window=1, **options)


def test_many_iterations_share_a_message():
    result = solved("uniform:1000", "--mode=thesis", "--effort=0.2", "--simulate=8")
    rows = [row for row in result["profile"] if row["phase"] == "nii"]
    assert sum(rows[0]["messages"].values()) < 20_000 / 60
    assert sum(row["candidates_scored"] for row in rows) == 20_000 * 1000
    literal = solved("uniform:100", "--mode=thesis", "--effort=0.1", "--window=1")
    assert literal["profile"][-1]["messages"]["reduction"] >= 1000


@pytest.mark.parametrize(
    ("module", "name"), [(reach, "_ROOM_PER_DOUBLING"), (windows, "_DEVIATIONS")]
)
def test_outgrown_reaches_and_full_lists_change_no_draw(monkeypatch, module, name):
    monkeypatch.setattr(module, name, 0.0)
    problem = Problem(POINTS)
    assert draws(problem, effort=0.2) == draws(problem, effort=0.2, window=1)


def test_a_reach_that_is_too_short_is_caught(monkeypatch):
    assert tour(POINTS, effort=0.02, check=True) == tour(POINTS, effort=0.02, window=1)
    sketch_of = reach.sketch_of

    def too_short(*arguments):
        sketch = sketch_of(*arguments)
        return sketch._replace(scale=sketch.scale / 2)

    monkeypatch.setattr(reach, "sketch_of", too_short)
    with pytest.raises(AssertionError, match="missed the winning candidate"):
        tour(POINTS, effort=0.02, check=True)


def test_the_draws_are_those_of_the_serial_reference_where_few_pairs_are_near():
    cities = np.random.default_rng(1).integers(0, 1000, (150, 2)).tolist()
    options = {"effort": 0.01, "parameters": ThesisParameters(noise=0.005)}
    serial = reference.ecen(cities, 0, 150, noise=0.005)[2]
    assert draws(Problem(cities, "EUC_2D"), **options) == serial
