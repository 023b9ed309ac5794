"""Cutting a tour into regions and putting any new paths back, against plain lists."""

import random

import numpy as np
from answers import edges_of, is_permutation, length_of
from hypothesis import given, settings
from hypothesis import strategies as st
from inside import search_data_of, subproblem_of

from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.fixed_edges import impose
from ecen_mpi.problem.generators import uniform
from ecen_mpi.search.regions.joins import cheapest_joins, joined
from ecen_mpi.search.regions.partition import Division
from ecen_mpi.search.regions.paths import RegionPaths, cut_tour, read_out
from ecen_mpi.search.regions.region import Region
from ecen_mpi.search.regions.solver import RegionTour, Solved, as_result


def arbitrary_solution(whole, paths, rng):
    """The result for a random tour of the region that holds its fixed edges."""
    if len(paths.cities) < 5:  # too small to solve
        return Solved(paths)[:3]
    region = Region(whole, paths)
    tour = np.array(rng.sample(range(len(paths.cities)), len(paths.cities)))
    found = RegionTour(impose(tour, region.problem.fixed_edges), 0)
    return as_result(region, region.problem.search_data(Machine(), Stop()), found, is_alone=False)[
        :3
    ]


def test_any_solved_regions_join_into_one_cycle_of_the_stated_length():
    joins_made = []

    @settings(max_examples=120)
    @given(st.integers(8, 150), st.integers(2, 5), st.integers())
    def put_back(cities, regions, seed):
        rng = random.Random(seed)
        points = np.array([(rng.randrange(1000), rng.randrange(1000)) for _ in range(cities)])
        tour, share = rng.sample(range(cities), cities), rng.choice([0, 0.2])
        fixed = [tour[n : n + 2] for n in range(cities - 1) if rng.random() < share]
        whole = subproblem_of(points, metric="MAN_2D")
        whole = whole._replace(fixed_edges=np.array(fixed, np.int64).reshape(-1, 2))
        labels = [rng.randint(0, regions)]  # the highest stands for no region
        for _ in tour[1:]:
            labels.append(labels[-1] if rng.random() < 0.8 else rng.randint(0, regions))

        def distance(a, b):
            return int(abs(points[a] - points[b]).sum())

        order = np.array(tour, np.uint32)
        cut = cut_tour(order, np.array(labels, np.int32), regions)
        solved = [arbitrary_solution(whole, cut.paths_of(r), rng) for r in range(regions)]
        cost = length_of(tour, distance) * int(whole.costs.scale)
        for region in rng.sample(range(regions), rng.choice([regions, rng.randint(1, regions)])):
            paths, joins, gain = solved[region]
            if len(joins) and (result := joined(paths, joins, cut.outside_of(region))):
                cut.replace(region, result[0])
                cost += result[1] - gain
                joins_made.append(result[0] is not paths)
            read_out(cut, rng.randrange(cities), order)
            assert is_permutation(order.tolist(), cities)
            assert length_of(order, distance) * int(whole.costs.scale) == cost
            assert set(map(frozenset, fixed)) <= edges_of(order)

    put_back()
    assert 3 < sum(joins_made) < len(joins_made)


def test_small_subtours_do_not_use_up_their_edges_on_each_other():
    paths = RegionPaths(np.arange(8, dtype=np.uint32), np.array([0, 4, 6, 8]), np.arange(6))
    joins = np.array([(1, 4, 5, 6, 7), (10, 0, 1, 4, 5), (11, 2, 3, 6, 7)])
    new, cost = joined(paths, joins, np.arange(6) ^ 1)  # each path closes a cycle of its own
    assert cost == 21
    found = {frozenset(path.tolist()) for path in np.split(new.cities, new.starts[1:-1])}
    assert found == {frozenset(path) for path in [(0, 4), (5, 1, 2, 6), (3, 7)]}


def test_far_paths_have_a_join_if_the_old_tour_connected_them():
    """Two islands have two paths each, so every city's cheapest join is on its own island."""
    island = np.array([(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 1)])
    outside = [(2, 3), (5, 6), (8, 9), (11, 0)]
    data = search_data_of(np.vstack((island, island + 1000)), fixed_edges=outside)
    old = np.array([0, 7, 2, 3, 4, 5, 6, 1, 8, 9, 10, 11])
    joins = cheapest_joins(data, old, np.arange(12), np.arange(0, 13, 3))
    assert any((a < 3 and 6 <= b < 9) or (b < 3 and 6 <= a < 9) for _, a, _, b, _ in joins)


def test_seams_do_not_cut_through_the_centre_as_all_boxes_do():
    space = np.c_[uniform(40_000, 0), np.zeros(40_000)]
    central = np.argsort(((space[:, :2] - 0.5) ** 2).sum(axis=1))[:8].astype(np.uint32)
    for key in range(5):
        division = Division(space, 4, key)
        division.narrow_to_seams(0.5, 2, key + 9)
        assert set(division.regions_of(central).tolist()) in ({0}, {1})
