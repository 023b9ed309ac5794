"""The search by regions, on one process and with small regions."""

import gc
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from answers import edges_of, is_permutation
from inside import read_problem, traced_run
from processes import run
from small_regions import COMMAND, SLICE_SECONDS, SMALL

from ecen_mpi.cen import cells, order
from ecen_mpi.checkpoint.files import identify, read_checkpoint, write_checkpoint
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import clustered, grid, uniform
from ecen_mpi.problem.optima import optimum_of
from ecen_mpi.problem.options import Options
from ecen_mpi.run import fast
from ecen_mpi.run.job import Saver
from ecen_mpi.search.eax.context import EaxContext
from ecen_mpi.search.plan.parameters import Parameters
from ecen_mpi.search.regions import passes
from ecen_mpi.search.regions.passes import RegionPass

POINTS, CLUSTERS = uniform(600, 0), clustered(900, 0)
FROM_THE_CENTRE = uniform(900, 1) - 0.5
HEAVY_TAILED = FROM_THE_CENTRE * (FROM_THE_CENTRE**2).sum(axis=1, keepdims=True) ** -1.5
STORED = Path(__file__).parents[2] / "stored"


@pytest.fixture(autouse=True)
def short_slices(monkeypatch):
    monkeypatch.setattr(passes, "_LONGEST_WAIT", SLICE_SECONDS)


def traced(problem, parameters=SMALL, **options):
    return traced_run(problem, parameters, **{"effort": 0.25} | options)


ANGLES = np.arange(400) * 2 * np.pi / 400
KINDS = {
    "uniform": (Problem(POINTS), {}),
    "clustered": (Problem(CLUSTERS), {}),
    "one region": (Problem(POINTS[:350]), {}),
    "heavy-tailed": (Problem(HEAVY_TAILED), {}),
    "three dimensions": (Problem(uniform(900, 0).reshape(-1, 3), "manhattan"), {"effort": 0.25}),
    "the globe": (Problem((CLUSTERS - 0.5) * (120, 300), "haversine"), {}),
    "rounded distances": (Problem(CLUSTERS * 300, "ATT"), {}),
    "a free path": (Problem(POINTS), {"path": True}),
    "a tied path": (Problem(CLUSTERS), {"path": True, "start": 5, "end": 9}),
    "a few fixed edges": (Problem(CLUSTERS, fixed_edges=[(1, 2), (2, 3), (7, 8)]), {}),
    "many fixed edges": (Problem(POINTS, fixed_edges=np.arange(400).reshape(-1, 2)), {"path": 1}),
    "all fixed": (Problem(POINTS, fixed_edges=[(n, n + 1) for n in range(599)]), {}),
    "a random initial tour": (Problem(POINTS), {"initial_tour": np.arange(600)}),
    "fixed edges and a random tour": (
        Problem(POINTS, fixed_edges=np.arange(400).reshape(-1, 2)),
        {"initial_tour": np.arange(600)},
    ),
    "one far city": (Problem(np.vstack((POINTS, [(1e17, 0)]))), {}),
    "many equal points": (Problem(np.vstack((POINTS, np.zeros((900, 2))))), {}),
}
# Degenerate shapes, and their optima.
SHAPES = {
    "a line": (np.outer(np.arange(500) * 7 % 500, (3, 4)), 2 * 499 * 5),
    "a lattice": (grid(400), 400),
    "a circle": (np.column_stack((np.cos(ANGLES), np.sin(ANGLES))), 800 * np.sin(np.pi / 400)),
    "two far clusters": (np.vstack((grid(196), grid(196) + np.array([1e6, 0]))), 2e6 + 364),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_problem_keeps_its_invariants(kind):
    problem, options = KINDS[kind]
    solution, events = traced(problem, check=True, **options)
    assert {("box", True), ("seam", True)} <= {(e["kind"], e["tours"] > 1) for e in events}
    assert is_permutation(solution.tour, len(problem))
    lengths = [event["length"] for event in events]
    assert lengths == sorted(lengths, reverse=True)
    assert solution.history[-1][1] == pytest.approx(solution.length, rel=1e-9)
    assert set(map(frozenset, problem.fixed_edges.tolist())) <= edges_of(solution.tour)


@pytest.mark.parametrize("kind", ["uniform", "a free path", "the globe", "a random initial tour"])
def test_regions_come_near_the_search_of_the_whole(kind):
    problem, options = KINDS[kind]
    whole = traced(problem, Parameters(), **options, effort=0.5)[0].length
    assert traced(problem, **options, effort=0.5)[0].length < 1.015 * whole


def test_regions_come_near_a_known_optimum(tsplib):
    problem = read_problem(tsplib / "dsj1000.tsp")
    assert traced(problem, effort=0.5)[0].length < 1.02 * optimum_of(problem)


@pytest.mark.parametrize("shape", SHAPES)
def test_degenerate_shapes_end_near_their_optima(shape):
    points, optimum = SHAPES[shape]
    assert -1e-6 < traced(Problem(points), check=True)[0].length - optimum < 6


def test_boxes_may_hold_one_city():
    solution, events = traced(
        Problem(POINTS[:64]), replace(SMALL, descent_sites=1, region_sites=1), check=True
    )
    assert min(event["cities"] for event in events if event["kind"] == "box") <= 1
    assert is_permutation(solution.tour, 64)


def test_a_cube_gets_a_short_tour_from_the_opening_alone():
    """CEN sees a plane, so most of its edges cross the borders of the boxes."""
    solution = traced(Problem(uniform(4500, 0).reshape(-1, 3)), effort=0.025)[0]
    assert solution.length < 1.25 * 0.698 * 3000 ** (2 / 3) < solution.cen_length / 3


def test_a_good_initial_tour_is_improved_and_not_replaced():
    good = traced(Problem(CLUSTERS), effort=0.5, seed=1)[0]
    solution, events = traced(Problem(CLUSTERS), initial_tour=good.tour)
    assert max(event["length"] for event in events) <= good.length * (1 + 1e-9)
    assert solution.length <= good.length


def test_a_run_is_a_prefix_of_a_longer_one():
    _, whole = traced(Problem(CLUSTERS))
    for last in range(0, len(whole), 4):
        assert traced(Problem(CLUSTERS), effort=whole[last]["effort"])[1] == whole[: last + 1]


@pytest.mark.parametrize("kind", ["heavy-tailed", "a few fixed edges", "one far city"])
def test_every_pass_resumes_to_the_unbroken_run(tmp_path, kind):
    (problem, _), saved = KINDS[kind], {}

    def keep(checkpoint):
        """Keep the last checkpoint of each pass, with and without a population under way."""
        has_population = any(n.endswith("population_costs") for n in checkpoint.search)
        step = int(checkpoint.search.get("pass_number", -1)), has_population
        if checkpoint.search and (step not in saved or checkpoint.least_budget % 3 == 0):
            saved[step] = tmp_path / f"{step}"
            write_checkpoint(saved[step], checkpoint)

    unbroken, events = traced(problem, saver=Saver(lambda: True, keep))
    assert {event["pass"] for event in events} <= {number for number, _ in saved}
    assert any(has_population for _, has_population in saved)
    for path in saved.values():
        checkpoint = read_checkpoint(path, identify(problem, Options()))
        resumed, rest = traced(problem, resume_from=checkpoint)
        assert rest == events[len(events) - len(rest) :]
        assert resumed.tour.tolist() == unbroken.tour.tolist()


@pytest.mark.parametrize("version", ["format1", "format2"])
def test_old_checkpoints_resume_with_their_best_tour(tmp_path, version):
    state = shutil.copy(STORED / version / "fast.checkpoint", tmp_path)
    saved, trace = np.load(state)["tour"].tolist(), tmp_path / "trace"
    words = [*COMMAND, STORED / "format1/places.csv", "--resume", "--checkpoint", state, "--json"]
    kept = json.loads(run(*words, "--time-limit=0").stdout)
    assert kept["tour"] == saved
    assert json.loads(run(*words, "--trace", trace).stdout)["length"] <= kept["length"]
    assert '"region"' in trace.read_text()


@pytest.mark.parametrize(
    ("version", "parameters"), [("format3", SMALL), ("format3", Parameters()), ("format4", SMALL)]
)
def test_a_checkpoint_in_a_pass_resumes_with_its_best_tour(version, parameters):
    problem, path = Problem(POINTS), STORED / version / "regions.checkpoint"
    assert any(name.startswith("search_underway") for name in np.load(path))

    def resumed(**options):
        saved = read_checkpoint(path, identify(problem, Options()))
        return traced(problem, parameters, resume_from=saved, **options)[0]

    assert resumed(time_limit=0).tour.tolist() == np.load(path)["tour"].tolist()
    assert resumed(check=True, effort=0.5).length < resumed(time_limit=0).length


def test_check_finds_a_wrong_gain(monkeypatch):
    real = RegionPass.put_back

    def put_back(*arguments, **options):
        return (outcome := real(*arguments, **options)) and outcome._replace(gain=2**40)

    monkeypatch.setattr(RegionPass, "put_back", put_back)
    with pytest.raises(AssertionError, match="gains"):
        traced(Problem(POINTS), check=True)


def test_more_cities_than_the_band_holds(monkeypatch):
    monkeypatch.setattr(fast, "MAX_BAND_CITIES", 1000)
    monkeypatch.setattr(cells, "_LEVELS", 10)
    monkeypatch.setattr(order, "MOST_COPIED", 1000)
    monkeypatch.setattr(order, "_LEVELS_IN_A_CELL", 5)
    solution, events = traced(Problem(uniform(3000, 0)), check=True)
    assert any(event["kind"] == "seam" and event["tours"] == 1 for event in events)
    assert solution.length < 1.1 * 0.7124 * 3000**0.5 < solution.cen_length


def test_finished_regions_are_freed_without_the_garbage_collector():
    """The command collects seldom, so a reference cycle would keep gigabytes of them."""
    gc.collect()
    gc.disable()
    try:
        traced(Problem(CLUSTERS))
        assert not [each for each in gc.get_objects() if type(each) in (EaxContext, RegionPass)]
    finally:
        gc.enable()
