"""A search over a subset of an instance, against brute force."""

import numpy as np
import pytest
from answers import brute_force, edges_of, euclidean, length_of
from inside import solve_subset, subproblem_of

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
