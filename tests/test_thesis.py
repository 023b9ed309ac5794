"""The published algorithm: its parts, and its results."""

import statistics
from collections import Counter

import numpy as np
import pytest
import reference
from answers import euclidean, is_permutation, length_of

import ecen_mpi
from ecen_mpi.cen.band import Band
from ecen_mpi.cen.hull import convex_hull
from ecen_mpi.nii.thesis import ThesisSearch
from ecen_mpi.nii.thesis_kernels import Wheel, apply, spin
from ecen_mpi.parallel.control import Watch
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.generators import uniform
from ecen_mpi.support import streams


@pytest.mark.parametrize("count", [3, 10, 500, 5000])
def test_hull_is_the_graham_scan(count):
    points = uniform(count, count)
    assert convex_hull(points).tolist() == reference.graham_scan(list(map(tuple, points)))


def test_streams_are_splitmix64():
    # The first outputs for seed 0 are the generator's well-known test values.
    with np.errstate(over="ignore"):
        outputs = [streams.branch(0, n) for n in range(2)]
    assert outputs == [0xE220A8397B1DCDAF >> 1, 0x6E789E6AA1B965F4 >> 1]


@pytest.mark.parametrize("count", [4, 5, 9])
def test_deltas_equal_recomputed_lengths(count):
    points, tour, seen = uniform(count, 1), np.arange(count), set()
    wheel = Wheel(ecen_mpi.Instance(points)._metric, tour, 0.0, 7)
    for iteration in range(1, 3000):
        before, i = tour.tolist(), iteration // 2 % count
        k, delta = apply(wheel, iteration, i)
        seen.add((iteration % 2, i, k))
        assert tour.tolist() == reference.changed(before, iteration, i, k)
        lengths = [length_of(t, euclidean(points)) for t in (tour, before)]
        assert delta == pytest.approx(lengths[0] - lengths[1], abs=1e-12)
    assert len(seen) == 2 * count * (count - 1)


def test_draws_follow_equation_43():
    """Over many wheels, the nth best candidate wins as often as its chances add up to."""
    points, tour = uniform(8, 3), np.arange(8)
    table = [[euclidean(points)(a, b) for b in range(8)] for a in range(8)]
    wheel = Wheel(ecen_mpi.Instance(points)._metric, tour, 0.1, 11)
    expected, observed = Counter(), Counter()
    for iteration in range(1, 6001):
        with np.errstate(over="ignore"):
            scored = sorted(reference.candidates(tour.tolist(), table, 11, iteration, 0.1))
        gaining = [(score, i) for score, i, _, _ in scored if score < 0]
        # Two ranks' shares, reduced to one draw.
        _, winner = min(spin(wheel, iteration, 0, 3), spin(wheel, iteration, 3, 8))
        assert (winner in [i for _, i in gaining]) if gaining else winner == -1
        for place, (score, i) in enumerate(gaining):
            expected[min(place, 4)] += score / sum(score for score, _ in gaining)
            observed[min(place, 4)] += i == winner
    chi_square = sum((observed[n] - expected[n]) ** 2 / expected[n] for n in range(5))
    assert chi_square < 18.5  # 99.9% with 4 degrees of freedom


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("grid:100", 100.83),
        ("kroA100", 21622.9),
        ("lin318", 46231.7),
        ("gr96", 57634.1),
        ("gr137", 72150.4),
    ],
)
def test_median_is_no_longer_than_table_5(request, name, published):
    path = name if ":" in name else request.getfixturevalue("tsplib") / f"{name}.tsp"
    instance = ecen_mpi.read_instance(path)
    lengths = [ecen_mpi.solve(instance, "thesis", seed).length for seed in range(10)]
    assert statistics.median(lengths) <= published


def test_cen_ends_when_elasticity_never_decays():
    stiff = ecen_mpi.ThesisParameters(elasticity=20, decay=0, threshold=1e-9)
    result = ecen_mpi.solve(uniform(25, 0), "thesis", effort=0, parameters=stiff, check=True)
    assert is_permutation(result.tour, 25)


def test_check_finds_a_stale_halo():
    band = Band(Machine(), uniform(20, 0))
    band.check()
    band.nodes["x"][0] += 0.1
    with pytest.raises(AssertionError, match="stale halo"):
        band.check()


def test_check_finds_a_wrong_running_length():
    metric = ecen_mpi.Instance(uniform(20, 0))._metric
    search = ThesisSearch(Machine(), metric, np.arange(20), 0, 0.0, Watch())
    search.check()
    search._wheel.tour[[3, 9]] = 9, 3
    with pytest.raises(AssertionError, match="running length"):
        search.check()
