"""Awkward instances, and programs of messages, give on simulated ranks what one process gives."""

import random

import numpy as np
import pytest
from parallel.programs import PROGRAMS, SETTINGS, shared_arrays_and_errors_from_the_root
from small_regions import SMALL

import ecen_mpi
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import Network
from ecen_mpi.parallel.simulation import simulate
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import clustered, grid, uniform
from ecen_mpi.problem.options import Options
from ecen_mpi.run.driver import run_job
from ecen_mpi.run.job import Job
from ecen_mpi.search.plan.parameters import Parameters
from ecen_mpi.search.regions import passes

POINTS = uniform(60, 0)
INSTANCES = {
    "one city": [(1, 2)],
    "two cities": [(1, 2), (3, 4)],
    "fewer cities than ranks": POINTS[:5],
    "a hull of three": np.vstack(([(-9, -9), (9, -9), (0, 9)], POINTS)),
    "all equal": np.ones((11, 2)),
    "duplicates": np.tile(POINTS[:20], (3, 1)),
    "a line": np.outer(np.arange(40) * 7 % 40, (1, 2)),
    "a grid, full of ties": grid(144),
    "three dimensions": POINTS.reshape(-1, 3),
    "a matrix": np.abs(POINTS[:, None] - POINTS).sum(axis=2),
    "the globe": ecen_mpi.Instance((POINTS - 0.5) * (170, 360), "haversine"),
}


def assert_same_tour(cities, counts, **options):
    alone = ecen_mpi.solve(cities, **options)
    for ranks in counts:
        together = ecen_mpi.solve(cities, simulate=ranks, **options)
        assert (together.tour.tolist(), together.length) == (alone.tour.tolist(), alone.length)
    return alone.tour.tolist()


@pytest.mark.parametrize(("ranks", "per_host"), [(2, None), (3, 1), (4, None), (8, 3), (13, None)])
@pytest.mark.parametrize("program", PROGRAMS)
def test_programs(program, ranks, per_host, monkeypatch):
    for setting in SETTINGS:
        monkeypatch.setattr(*setting)
    if program is shared_arrays_and_errors_from_the_root:  # which counts on one host
        per_host = None
    assert simulate(ranks, Network(ranks_per_host=per_host), program) == [None] * ranks


@pytest.mark.parametrize("mode", ["fast", "thesis"])
@pytest.mark.parametrize("name", INSTANCES)
def test_the_result_is_that_of_one_process(name, mode):
    assert_same_tour(INSTANCES[name], (2, 3, 8, 17), mode=mode, effort=0.02, check=mode == "fast")


@pytest.mark.parametrize("name", ["a grid, full of ties", "past the cap"])
def test_every_window_size_gives_the_same_tour(name):
    points, crowded = INSTANCES.get(name, uniform(40, 1)), name == "past the cap"
    slow = ecen_mpi.ThesisParameters(learning_rate=0.1, threshold=0.001, decay=0.02)
    options = {"mode": "thesis", "effort": 0, "parameters": slow if crowded else None}
    literal, *others = (assert_same_tour(points, (3, 8), window=w, **options) for w in (1, 2, None))
    assert others == [literal, literal]


def test_paths_fixed_edges_and_directions():
    instance = ecen_mpi.Instance(POINTS, fixed_edges=[(3, 40), (40, 7)])
    assert_same_tour(instance, (2, 5), path=True, end=5, effort=0.2)
    roads = np.random.default_rng(0).random((120, 120)) * (1 - np.eye(120))
    assert_same_tour(roads, (3, 20), effort=0.2, check=True)


def test_more_ranks_than_any_step_can_use():
    assert_same_tour(uniform(100, 3), (64, 200), effort=0.01)


@pytest.mark.parametrize(("parameters", "effort"), [(Parameters(), 0.5), (SMALL, 0.25)])
def test_the_tour_ignores_noise_on_the_clocks_of_64_ranks(parameters, effort, monkeypatch):
    monkeypatch.setattr(passes, "_LONGEST_WAIT", 0.02)
    noise = random.Random(0)

    def tour_on(machine):
        job = Job(
            machine, Problem(clustered(500, 4)), Options(effort=effort), parameters=parameters
        )
        return run_job(job).tour.tolist()

    noisy = simulate(
        64, Network(ranks_per_host=12), tour_on, lambda rank: noise.lognormvariate(rank % 3, 1)
    )
    assert noisy[0] == tour_on(Machine())
