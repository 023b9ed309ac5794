"""Test the fast mode against brute force and known optima."""

import math

import numpy as np
import pytest
from answers import brute_force, edges_of, euclidean, is_permutation, length_of
from hypothesis import given, settings
from hypothesis import strategies as st
from inside import search_data_of, solution_of

import ecen_mpi
from ecen_mpi.api.instance import problem_of
from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import clustered, uniform
from ecen_mpi.problem.optima import optimum_of
from ecen_mpi.search.cost_transform import plain
from ecen_mpi.search.lin_kernighan.neighbours import find_neighbours
from ecen_mpi.search.tour.costs import NO_DEPOT, costs_of, longest_in


def cities(most, side):
    """Return a Hypothesis strategy for 2 to `most` integer points in a square of side `side`."""
    return st.lists(st.tuples(*[st.integers(0, side)] * 2), min_size=2, max_size=most)


@settings(max_examples=80)
@given(cities(9, 4) | cities(9, 1000), st.sampled_from(["euclidean", "EUC_2D"]), st.integers(0, 9))
def test_up_to_nine_cities_match_brute_force(points, metric, seed):
    exact = euclidean(points)
    distance = exact if metric == "euclidean" else lambda a, b: int(exact(a, b) + 0.5)
    result = ecen_mpi.solve(ecen_mpi.Instance(points, metric), seed=seed, check=True)
    assert result.length == pytest.approx(brute_force(len(points), distance))
    assert result.length == pytest.approx(length_of(result.tour, distance))


@pytest.mark.parametrize("seed", range(20))
def test_arbitrary_matrices_match_brute_force(seed):
    upper = np.triu(np.random.default_rng(seed).integers(0, 100, (4 + seed % 6,) * 2), 1)
    matrix = upper + upper.T
    best = brute_force(len(matrix), lambda a, b: matrix[a, b])
    assert ecen_mpi.solve(matrix, metric="matrix", check=True).length == best


@settings(max_examples=80)
@given(cities(7, 50), st.booleans(), st.booleans(), st.booleans(), st.randoms())
def test_paths_and_fixed_edges_match_brute_force(points, path, has_start, has_end, rng):
    witness = rng.sample(range(len(points)), len(points))  # so that the demands can be met
    fixed = [witness[n : n + 2] for n in range(len(points) - 1) if rng.random() < 0.3]
    start = witness[0] if path and has_start else None
    end = witness[-1] if path and has_end else None

    def allowed(tour):
        holds = set(map(frozenset, fixed)) <= edges_of(tour, path)
        return holds and start in (None, tour[0]) and end in (None, tour[-1])

    instance = ecen_mpi.Instance(points, fixed_edges=fixed)
    result = ecen_mpi.solve(instance, path=path, start=start, end=end, check=True)
    assert is_permutation(result.tour, len(points))
    assert allowed(result.tour.tolist())
    assert result.length == pytest.approx(
        brute_force(len(points), euclidean(points), path, allowed)
    )


def test_the_running_length_survives_a_sum_past_64_bits():
    points = np.column_stack((np.arange(100_000) % 2, np.arange(100_000) * 1e-6))
    zigzag = solution_of(points, initial_tour=np.arange(100_000), effort=1e-9, check=True)
    assert zigzag.history[-1][1] == pytest.approx(zigzag.length, rel=1e-9)


def test_the_work_follows_the_distinct_places():
    few = uniform(20, 0)
    results = [solution_of(points) for points in (few, np.tile(few, (500, 1)))]
    scored = [sum(row["candidates_scored"] for row in result.profile) for result in results]
    assert scored[0] == scored[1]


def test_a_path_keeps_its_ends_among_duplicates():
    points = np.repeat(np.arange(20.0), 3)[:, None] * (1, 0)
    result = ecen_mpi.solve(points, path=True, start=31, end=58)
    assert (result.tour[0], result.tour[-1], result.length) == (31, 58, 10 + 19)


def test_neighbours_hold_the_nearest_and_each_quadrant():
    points = clustered(400, 1)
    metric = Problem(points).metric
    near = find_neighbours(
        Machine(),
        metric.points,
        costs_of(metric, plain(longest_in(metric)), NO_DEPOT),
        False,
        Stop(),
    )
    for city, (x, y) in enumerate(points):
        others = sorted(range(400), key=lambda other: math.dist((x, y), points[other]))[1:]
        wanted = set(others[:5])
        for side in [(False, False), (False, True), (True, False), (True, True)]:
            wanted.update([o for o in others if (points[o, 0] > x, points[o, 1] > y) == side][:2])
        assert [o for o in near.city[city] if o != city] == [o for o in others if o in wanted]


@pytest.mark.parametrize("centre", [(0, 0), (0, 90), (0, 180), (90, 0)])
def test_neighbours_on_the_globe_reach_across_a_gap_on_every_side(centre):
    """A town has another on each of its diagonals, all further away than its own cities."""
    towns = [(40, 45), (40, 135), (40, 225), (40, 315)] if centre[0] else []
    towns = towns or [(north, centre[1] + east) for north in (-9, 19) for east in (-10, 10)]
    middle = (80, 0) if centre[0] else (5, centre[1])
    points = np.vstack([np.add(town, uniform(20, 0) / 100) for town in (middle, *towns)])
    near = search_data_of((points + 180) % 360 - 180, "haversine").near
    assert set((near.city[:20] // 20).ravel().tolist()) == {0, 1, 2, 3, 4}


@pytest.mark.parametrize("name", ["berlin52", "att532", "gr202", "dsj1000", "fl1577", "linhp318"])
def test_tours_are_near_the_optimum(tsplib, name):
    instance = ecen_mpi.read_instance(tsplib / f"{name}.tsp")
    result = ecen_mpi.solve(instance, effort=0.5)
    assert (
        optimum_of(problem_of(instance)) <= result.length <= 1.02 * optimum_of(problem_of(instance))
    )
    assert name != "linhp318" or frozenset((0, 213)) in edges_of(result.tour)


def test_explicit_instances_end_within_one_per_cent(tsplib):
    paths = [path for path in tsplib.glob("*.tsp") if b"EXPLICIT" in path.read_bytes()[:500]]
    assert paths
    for instance in map(ecen_mpi.read_instance, paths):
        assert ecen_mpi.solve(instance).length <= 1.01 * optimum_of(problem_of(instance)), (
            instance.name
        )


def test_invariants_hold_on_a_large_instance():
    result = ecen_mpi.solve(uniform(20_000, 0), effort=0.1, check=True)
    assert result.length < 1.02 * 0.7124 * math.sqrt(20_000)


@pytest.mark.parametrize("mode", ["fast", "thesis"])
def test_the_reported_effort_repeats_a_timed_run(mode):
    timed = ecen_mpi.solve(uniform(600, 0), mode, time_limit=0.3)
    again = ecen_mpi.solve(uniform(600, 0), mode, effort=timed.effort)
    assert (timed.stopped_by, again.stopped_by) == ("time_limit", "effort")
    assert again.tour.tolist() == timed.tour.tolist()


@pytest.mark.parametrize("mode", ["fast", "thesis"])
def test_no_time_leaves_the_cen_tour(mode):
    result = ecen_mpi.solve(uniform(200, 0), mode, time_limit=0)
    assert result.tour.tolist() == ecen_mpi.solve(uniform(200, 0), mode, effort=0).tour.tolist()
    assert (result.effort, result.length) == (0, result.cen_length)


@pytest.mark.parametrize("mode", ["fast", "thesis"])
def test_an_initial_tour_takes_the_place_of_cen(mode):
    points, given_tour = uniform(60, 0), np.random.default_rng(0).permutation(60)
    kept = ecen_mpi.solve(points, mode, initial_tour=given_tour, effort=0)
    assert edges_of(kept.tour) == edges_of(given_tour)
    improved = ecen_mpi.solve(points, mode, initial_tour=given_tour)
    assert improved.cen_length == pytest.approx(length_of(given_tour, euclidean(points)))
    assert improved.length < improved.cen_length / 3
