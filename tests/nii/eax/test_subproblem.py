"""A search over a subset of an instance, against brute force."""

from types import SimpleNamespace

import numpy as np
import pytest
from answers import brute_force, edges_of, euclidean, length_of
from inside import solve_subset, subproblem_of

from ecen_mpi.control.stop import Stop
from ecen_mpi.nii.eax.crossover import QUICK
from ecen_mpi.nii.eax.subproblem import new_search
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.generators import uniform

POINTS = uniform(500, 0)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("path", [False, True])
def test_a_subset_with_fixed_edges_ends_at_its_optimum(seed, path):
    cities = np.random.default_rng(seed).choice(500, 9 - path, replace=False)
    sites, fixed = np.append(cities, [500] * path).astype(int), [(1, 2), (2, 3), (5, 6)]
    tour = solve_subset(Machine(), subproblem_of(POINTS, path), sites, fixed, seed)

    def distance(a, b, between=euclidean(POINTS[cities])):  # noqa: B008
        return 0 if max(a, b) == len(cities) else between(a, b)

    def holds_the_edges(order):
        return set(map(frozenset, fixed)) <= edges_of(order)

    assert sorted(tour) == list(range(9))
    assert holds_the_edges(tour)
    best = brute_force(9, distance, allowed=holds_the_edges)
    assert length_of(tour, distance) == pytest.approx(best, rel=1e-12)


def test_predictions_divide_start_tours_that_one_rank_builds_one_by_one():
    machine, shares = Machine(), []
    search = new_search(machine, subproblem_of(POINTS, False), np.arange(500), seed=0)
    search.skip_to_stage(16, QUICK)
    machine.recorder = SimpleNamespace(add=lambda began, busiest: shares.append(busiest(8)))
    assert search.advance(np.inf, Stop())
    assert shares == [2 / 16]
