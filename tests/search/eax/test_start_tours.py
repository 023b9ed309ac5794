"""The constructions of start tours that respect fixed edges."""

import random

import numpy as np
from answers import edges_of, euclidean, is_permutation, length_of
from hypothesis import given, settings
from hypothesis import strategies as st
from inside import subproblem_of

import ecen_mpi
from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.generators import uniform
from ecen_mpi.search.construct.greedy import greedy_tour
from ecen_mpi.search.construct.insertion import reinserted
from ecen_mpi.search.tour.costs import prices_of


@settings(max_examples=100)
@given(st.integers(4, 200), st.booleans(), st.sampled_from([0, 0.1, 0.9, 1]), st.integers())
def test_start_tours_hold_the_fixed_edges(cities, path, share, seed):
    rng, side = random.Random(seed), random.Random(seed).choice([3, 1000])
    points = np.array([(rng.randrange(side), rng.randrange(side)) for _ in range(cities)], float)
    tour = np.array(rng.sample(range(cities + path), cities + path))
    fixed = [(tour[n - 1], tour[n]) for n in range(len(tour)) if rng.random() < share]
    problem = subproblem_of(points, path)._replace(fixed_edges=np.array(fixed, int).reshape(-1, 2))
    data, key = problem.search_data(Machine(), Stop()), rng.getrandbits(62)
    prices = prices_of(data.costs, tour)
    for start in (greedy_tour(problem, key), reinserted(data, tour, prices, key, 0.5)):
        assert is_permutation(start.tolist(), len(tour))
        assert set(map(frozenset, fixed)) <= edges_of(start)


def test_the_strokes_of_a_drawing_are_joined_better_than_by_nearest_neighbour():
    points = uniform(1200, 0)
    distance, left, order = euclidean(points), set(range(2, 1200)), [0, 1]
    while left:
        order += [nearest := min(left, key=lambda city: distance(order[-1], city)), nearest ^ 1]
        left -= {nearest, nearest ^ 1}
    drawing = ecen_mpi.Instance(points, fixed_edges=np.arange(1200).reshape(-1, 2))
    assert ecen_mpi.solve(drawing, effort=0).length < length_of(order, distance)
