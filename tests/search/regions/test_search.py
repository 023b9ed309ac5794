"""The search by regions, on one process and with small regions."""

import gc
import itertools
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from answers import edges_of, is_permutation
from inside import read_problem
from processes import run
from small_regions import COMMAND, SETTINGS

from ecen_mpi.cen import cells, order
from ecen_mpi.checkpoint.files import identify, read_checkpoint, write_checkpoint
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import clustered, grid, uniform
from ecen_mpi.problem.optima import optimum_of
from ecen_mpi.problem.options import Options
from ecen_mpi.run import fast
from ecen_mpi.run.driver import run_job
from ecen_mpi.run.job import Job, Saver
from ecen_mpi.search.plan import schedule
from ecen_mpi.search.regions.passes import RegionPass
from ecen_mpi.search.regions.solver import RegionSolver

POINTS, CLUSTERS = uniform(600, 0), clustered(900, 0)
FROM_THE_CENTRE = uniform(900, 1) - 0.5
HEAVY_TAILED = FROM_THE_CENTRE * (FROM_THE_CENTRE**2).sum(axis=1, keepdims=True) ** -1.5
EVENTS = "region", "interim", "descent"
STORED = Path(__file__).parents[2] / "stored"


@pytest.fixture
def small_regions(monkeypatch):
    for setting in SETTINGS:
        monkeypatch.setattr(*setting)


def traced(problem, check=False, saver=None, resume_from=None, **options):
    events, options = [], Options(**{"effort": 0.08} | options)
    job = Job(Machine(), problem, options, Callbacks(check=check, trace=events.append))
    solution = run_job(replace(job, saver=saver, resume_from=resume_from))
    return solution, [event for event in events if event["event"] in EVENTS]


ANGLES = np.arange(400) * 2 * np.pi / 400
KINDS = {
    "uniform": (Problem(POINTS), {}),
    "clustered": (Problem(CLUSTERS), {}),
    "one region": (Problem(POINTS[:350]), {}),
    "heavy-tailed": (Problem(HEAVY_TAILED), {}),
    "three dimensions": (Problem(uniform(900, 0).reshape(-1, 3), "manhattan"), {"effort": 0.14}),
    "the globe": (Problem((CLUSTERS - 0.5) * (120, 300), "haversine"), {}),
    "rounded distances": (Problem(CLUSTERS * 300, "ATT"), {}),
    "a free path": (Problem(POINTS), {"path": True}),
    "a tied path": (Problem(CLUSTERS), {"path": True, "start": 5, "end": 9}),
    "a few fixed edges": (Problem(CLUSTERS, fixed_edges=[(1, 2), (2, 3), (7, 8)]), {}),
    "many fixed edges": (Problem(POINTS, fixed_edges=np.arange(400).reshape(-1, 2)), {"path": 1}),
    "all fixed": (Problem(POINTS, fixed_edges=[(n, n + 1) for n in range(599)]), {}),
    "a random initial tour": (Problem(POINTS), {"initial_tour": np.arange(600)}),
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
def test_every_kind_of_problem_keeps_its_invariants(small_regions, kind):
    problem, options = KINDS[kind]
    solution, events = traced(problem, check=True, **options)
    assert {event.get("kind", event["event"]) for event in events} - {"descent"} > {"box"}
    assert is_permutation(solution.tour, len(problem))
    lengths = [event["length"] for event in events]
    assert lengths == sorted(lengths, reverse=True)
    assert solution.history[-1][1] == pytest.approx(solution.length, rel=1e-9)
    assert set(map(frozenset, problem.fixed_edges.tolist())) <= edges_of(solution.tour)


@pytest.mark.parametrize("kind", ["uniform", "a free path", "the globe", "a random initial tour"])
def test_regions_come_near_the_search_of_the_whole(monkeypatch, kind):
    problem, options = KINDS[kind]
    whole = traced(problem, **options, effort=0.3)[0].length
    for setting in SETTINGS:
        monkeypatch.setattr(*setting)
    assert traced(problem, **options, effort=0.3)[0].length < 1.01 * whole


def test_regions_come_near_a_known_optimum(small_regions, tsplib):
    problem = read_problem(tsplib / "dsj1000.tsp")
    assert traced(problem, effort=0.3)[0].length < 1.02 * optimum_of(problem)


@pytest.mark.parametrize("shape", SHAPES)
def test_degenerate_shapes_end_near_their_optima(small_regions, shape):
    points, optimum = SHAPES[shape]
    assert -1e-6 < traced(Problem(points), check=True)[0].length - optimum < 6


def test_boxes_may_hold_one_city(small_regions, monkeypatch):
    monkeypatch.setattr(schedule, "REGION_SITES", 1)
    solution, events = traced(Problem(POINTS[:64]), check=True)
    assert min(event["cities"] for event in events if event["kind"] == "box") == 1
    assert is_permutation(solution.tour, 64)


def test_only_clustered_instances_are_thinned(small_regions):
    assert {event["level"] for event in traced(Problem(CLUSTERS))[1]} == {0, 1, 2}
    assert {event["level"] for event in traced(Problem(POINTS))[1]} == {0}


def test_only_heavy_tailed_instances_have_a_pass_over_long_edges_before_their_boxes(small_regions):
    def first_population(points):
        events = traced(Problem(points))[1]
        assert any(each["level"] for each in events)
        return next(each["kind"] for each in events if each["level"] == 0 and each["tours"] > 1)

    assert first_population(HEAVY_TAILED) == "long edges"
    assert first_population(np.vstack((POINTS, POINTS + 2))) == "box"


def test_only_a_lattice_has_one_region_in_place_of_four_boxes(small_regions):
    def most_regions(points):
        events = traced(Problem(points))[1]
        return 1 + max(each["region"] for each in events if each["tours"] > 4 and "region" in each)

    holed = grid(900)[uniform(900, 0)[:, 0] < 0.8]
    assert most_regions(holed) == 1
    assert most_regions(holed + 0.01 * uniform(len(holed), 1)) == 4


def test_a_good_initial_tour_is_improved_and_not_replaced(small_regions):
    good = traced(Problem(CLUSTERS), effort=0.3, seed=1)[0]
    solution, events = traced(Problem(CLUSTERS), initial_tour=good.tour)
    assert max(event["length"] for event in events) <= good.length * (1 + 1e-9)
    assert solution.length <= good.length


@pytest.mark.parametrize("is_ahead", [False, True])
def test_the_second_round_thins_less_and_keeps_the_best_tour(monkeypatch, tmp_path, is_ahead):
    """If the initial tour is ahead, the best tour is already aside when that round begins."""
    problem, path = Problem(CLUSTERS), tmp_path / "state"
    options = {"initial_tour": traced(problem, effort=0.5)[0].tour} if is_ahead else {}
    for setting in SETTINGS:
        monkeypatch.setattr(*setting)
    plans = schedule.passes  # no tour is given up before the end of that round
    monkeypatch.setattr(
        schedule, "passes", lambda *a: (each._replace(lag=100 * each.lag) for each in plans(*a))
    )

    def keep(checkpoint):
        if checkpoint.search.get("plan_ratio") == 4:
            write_checkpoint(path, checkpoint)

    saver = Saver(lambda: not path.exists(), keep)
    solution, events = traced(problem, check=True, saver=saver, effort=0.24, **options)
    first, *_, second = (each for each in events if each.get("level") == 1)
    assert second["cities"] > 2 * first["cities"] and first["effort"] < 0.08 < second["effort"]
    lengths = [each["length"] for each in events]
    assert lengths == sorted(lengths, reverse=True)
    assert problem.length(solution.tour) == pytest.approx(lengths[-1])
    checkpoint = read_checkpoint(path, identify(problem, Options(**options)))
    resumed = traced(problem, resume_from=checkpoint, effort=0.24, **options)[0]
    assert resumed.tour.tolist() == solution.tour.tolist()


def test_a_run_is_a_prefix_of_a_longer_one(small_regions):
    _, whole = traced(Problem(CLUSTERS), effort=0.1)
    for last in range(0, len(whole), 4):
        assert traced(Problem(CLUSTERS), effort=whole[last]["effort"])[1] == whole[: last + 1]


def test_a_run_that_ends_in_a_pass_over_the_whole_has_its_interim_tour(small_regions, tmp_path):
    problem, path = KINDS["one region"][0], tmp_path / "state"
    unbroken, events = traced(problem, effort=0.16)
    firsts = {each["effort"]: each for each in events[::-1] if each["event"] == "interim"}
    assert len(firsts) >= 2
    for event in firsts.values():
        saver = Saver(lambda: False, lambda checkpoint: write_checkpoint(path, checkpoint))
        solution, early = traced(problem, saver=saver, effort=event["effort"])
        assert event in early and early == events[: len(early)]
        assert problem.length(solution.tour) == pytest.approx(early[-1]["length"])
        checkpoint = read_checkpoint(path, identify(problem, Options()))
        resumed = traced(problem, resume_from=checkpoint, effort=0.16)[0]
        assert resumed.tour.tolist() == unbroken.tour.tolist()


@pytest.mark.parametrize("kind", ["heavy-tailed", "a few fixed edges", "one far city"])
def test_every_pass_resumes_to_the_unbroken_run(small_regions, tmp_path, kind):
    (problem, _), saved = KINDS[kind], {}

    def keep(checkpoint):
        """Keep the last checkpoint of each pass, with and without a population under way."""
        has_population = any(n.endswith("population_costs") for n in checkpoint.search)
        step = int(checkpoint.search.get("pass_number", -1)), has_population
        if checkpoint.search and (step not in saved or checkpoint.least_budget % 3 == 0):
            saved[step] = tmp_path / f"{step}"
            write_checkpoint(saved[step], checkpoint)

    unbroken, events = traced(problem, saver=Saver(lambda: True, keep))
    assert {event.get("pass", -1) for event in events[1:]} <= {number for number, _ in saved}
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


@pytest.mark.parametrize("region_sites", [150, 70])
def test_a_checkpoint_in_a_pass_resumes_even_if_the_schedule_has_changed(
    small_regions, monkeypatch, region_sites
):
    monkeypatch.setattr(schedule, "REGION_SITES", region_sites)
    problem = Problem(POINTS)
    saved = read_checkpoint(STORED / "format3/regions.checkpoint", identify(problem, Options()))
    assert any(name.startswith("underway") for name in saved.search)
    assert traced(problem, resume_from=saved, time_limit=0)[0].tour.tolist() == saved.tour.tolist()
    assert traced(problem, resume_from=saved, check=True)[0].length < problem.length(saved.tour)


def test_check_finds_a_wrong_gain(small_regions, monkeypatch):
    solved = RegionSolver._solved
    monkeypatch.setattr(RegionSolver, "_solved", lambda *a: solved(*a)._replace(gain=2**40))
    with pytest.raises(AssertionError, match="gains"):
        traced(Problem(POINTS), check=True)


def test_more_cities_than_the_band_holds(small_regions, monkeypatch):
    for module in (fast, schedule):
        monkeypatch.setattr(module, "MAX_BAND_CITIES", 1000)
    monkeypatch.setattr(cells, "_LEVELS", 10)
    monkeypatch.setattr(order, "MOST_COPIED", 1000)
    monkeypatch.setattr(order, "_LEVELS_IN_A_CELL", 5)
    solution, events = traced(Problem(uniform(3000, 0)), check=True)
    assert any(event["kind"] == "seam" and event["tours"] == 1 for event in events)
    assert solution.length < 1.1 * 0.7124 * 3000**0.5 < solution.cen_length


@pytest.mark.parametrize("sites", [20_001, 85_900, 10**6, 10**8])
@pytest.mark.parametrize(
    ("depth", "is_heavy_tailed"), [(0, True), (1, False), (1, True), (2, True)]
)
def test_the_schedule_ends_a_pass_at_effort_1_and_bounds_memory(sites, depth, is_heavy_tailed):
    levels, default = [sites // 12**n for n in range(depth + 1)], schedule.default_budget(sites)
    passes = list(itertools.islice(schedule.passes(levels, is_heavy_tailed), 40))
    ends = np.cumsum([each.work for each in passes]).tolist()
    assert default - schedule.MOST_DESCENT_ROUNDS in ends
    assert all(each.work >= each.regions for each in passes)
    assert all(p.tours * levels[p.level] / p.boxes <= 2**25 for p in passes if p.kind == "box")


@pytest.mark.parametrize(("sites", "span"), [(10**5, [1, 3]), (10**6, [8, 16]), (10**7, [])])
def test_the_schedule_thins_again_within_one_round(sites, span):
    passes = list(itertools.islice(schedule.passes([sites, sites // 12]), 40))
    ends = np.cumsum([0] + [each.work for each in passes]) / schedule.default_budget(sites)
    found = [ends[n] for n, each in enumerate(passes) if each.ratio]
    found += [ends[n + 1] for n, each in enumerate(passes) if each.lag == 0]
    assert found == pytest.approx(span, abs=0.001)


@pytest.mark.parametrize(
    ("levels", "is_lattice", "boxes"),
    [([10**5], False, 4), ([10**5], True, 1), ([10**5, 10**4], False, 1), ([60_000], False, 1)],
)
def test_large_populations_stay_in_boxes_only_for_many_uniform_cities(levels, is_lattice, boxes):
    passes = itertools.islice(schedule.passes(levels, is_lattice=is_lattice), 30)
    assert {each.boxes for each in passes if each.tours >= 160} == {boxes}


def test_finished_regions_are_freed_without_the_garbage_collector(small_regions):
    """The command collects seldom, so a reference cycle would keep gigabytes of them."""
    gc.collect()
    gc.disable()
    try:
        traced(Problem(CLUSTERS))
        assert not [each for each in gc.get_objects() if type(each) in (RegionSolver, RegionPass)]
    finally:
        gc.enable()
