"""Test the one-rank Lin-Kernighan descent, which applies each improving move at once."""

import numpy as np
import pytest
from answers import edges_of, euclidean, is_permutation, length_of
from inside import search_data_of

from ecen_mpi.problem.generators import uniform
from ecen_mpi.search.lin_kernighan.descent import Descent


@pytest.mark.parametrize("work", [1, 100, 5000])
def test_the_tour_is_the_same_wherever_the_descent_pauses_and_moves(work):
    points = uniform(500, 0)
    tour = np.argsort(points[:, 0])
    data = search_data_of(points, fixed_edges=[tour[:2], tour[7:9]])
    unbroken, moved = Descent.of(data, tour, 5), Descent.of(data, tour, 5)
    unbroken.advance(2**40)
    assert not unbroken.remaining
    while moved.remaining:
        moved.advance(work)
        moved = Descent(data, moved.state().copy())
    assert (moved.tour().tolist(), moved.work) == (unbroken.tour().tolist(), unbroken.work)
    assert is_permutation(short := moved.tour().tolist(), 500)
    assert {frozenset(tour[:2]), frozenset(tour[7:9])} <= edges_of(short)
    assert length_of(short, euclidean(points)) < 1.15 * 0.7124 * 500**0.5
