"""The moves and the roulette wheel of the published NII."""

from collections import Counter

import numpy as np
import pytest
import reference
from answers import euclidean, length_of

from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.nii.search import ThesisSearch
from ecen_mpi.nii.tour import tour_of
from ecen_mpi.nii.wheel import Wheel, apply, lay_out, spin
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import uniform


def wheel_of(points, noise, key):
    problem, tour = Problem(points), np.arange(len(points))
    return Wheel(problem.metric, tour_of(tour, problem.length(tour)), noise, key)


@pytest.mark.parametrize("count", [4, 5, 9])
def test_deltas_equal_recomputed_lengths(count):
    points, seen = uniform(count, 1), set()
    wheel = wheel_of(points, 0.0, 7)
    for iteration in range(1, 3000):
        before = wheel.tour.current().tolist()
        i, k, delta = apply(wheel, iteration, before[iteration // 2 % count])
        tour = wheel.tour.current()
        seen.add((iteration % 2, i, k))
        assert tour.tolist() == reference.changed(before, iteration, i, k)
        lengths = [length_of(t, euclidean(points)) for t in (tour, before)]
        assert delta == pytest.approx(lengths[0] - lengths[1], abs=1e-12)
    assert len(seen) == 2 * count * (count - 1)


@pytest.mark.parametrize("look_every", [1, 37, 1500])
def test_the_best_tour_is_recovered_after_any_number_of_moves(look_every):
    points = uniform(40, 2)
    wheel, best = wheel_of(points, 0.4, 3), list(range(40))
    least = wheel.tour.length
    for iteration in range(1, 3001):
        if (city := spin(wheel, iteration, 0, 40)[1]) >= 0:
            apply(wheel, iteration, city)
        if wheel.tour.length < least:
            best, least = wheel.tour.current().tolist(), wheel.tour.length
        if iteration % look_every == 0:
            assert wheel.tour.best().tolist() == best
            assert length_of(best, euclidean(points)) == pytest.approx(wheel.tour.best_length)
    assert wheel.tour.length > wheel.tour.best_length


def test_partners_are_uniform_and_independent():
    """Each position gets any other alike, whatever its neighbour got, or it got the last time."""
    wheel, iterations = wheel_of(uniform(7, 0), 0.0, 5), 14_000
    cities = np.array([3, 0, 6, 1, 5, 2, 4])
    wheel.tour.set_current(cities, 1.0)
    partners = np.empty((iterations, 7), np.int64)
    for iteration, row in enumerate(partners, 1):
        lay_out(wheel, iteration, cities, row, np.empty((7, 3)))
    ahead = (partners - np.arange(7)) % 7
    assert ahead.min() == 1
    for first, second in ((ahead[:, :-1], ahead[:, 1:]), (ahead[:-1], ahead[1:])):
        counts = np.bincount((6 * (first - 1) + second - 1).ravel(), minlength=36)
        assert ((counts - counts.mean()) ** 2 / counts.mean()).sum() < 66.6  # 99.9% at 35 degrees


def test_draws_follow_equation_43():
    """Over many wheels, the nth best candidate wins as often as its chances add up to."""
    points, tour = uniform(8, 3), np.arange(8)
    table = [[euclidean(points)(a, b) for b in range(8)] for a in range(8)]
    wheel = wheel_of(points, 0.1, 11)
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
    search = ThesisSearch(Machine(), wheel_of(uniform(20, 0), 0.0, 0), Callbacks())
    search.check()
    search.wheel.tour.cities[[3, 9]] = 9, 3
    with pytest.raises(AssertionError, match="running length"):
        search.check()
