"""The moves and the roulette wheel of the published NII."""

from collections import Counter

import numpy as np
import pytest
import reference
from answers import euclidean, length_of
from ecen_mpi.nii.kernels import Wheel, apply, spin

from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.nii.search import ThesisSearch
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import uniform


@pytest.mark.parametrize("count", [4, 5, 9])
def test_deltas_equal_recomputed_lengths(count):
    points, tour, seen = uniform(count, 1), np.arange(count), set()
    wheel = Wheel(Problem(points).metric, tour, 0.0, 7)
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
    wheel = Wheel(Problem(points).metric, tour, 0.1, 11)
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


def test_check_finds_a_wrong_running_length():
    metric = Problem(uniform(20, 0)).metric
    search = ThesisSearch(Machine(), Wheel(metric, np.arange(20), 0.0, 0), Callbacks())
    search.check()
    search.wheel.tour[[3, 9]] = 9, 3
    with pytest.raises(AssertionError, match="running length"):
        search.check()
