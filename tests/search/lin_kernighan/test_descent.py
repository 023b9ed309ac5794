"""Test the one-rank Lin-Kernighan descent, which applies each improving move at once."""

import numpy as np
from answers import edges_of, euclidean, is_permutation, length_of
from inside import search_data_of

from ecen_mpi.problem.generators import uniform
from ecen_mpi.search.lin_kernighan.descent import descend, queue_of
from ecen_mpi.search.lin_kernighan.steps import new_chain_workspace
from ecen_mpi.search.tour.ring import ring_of


def test_the_tour_is_short_however_often_the_ring_is_rewritten():
    points, tours = uniform(500, 0), []
    for stretches, batch in ((1, 10**9), (20, 100), (300, 5000)):
        workspace = new_chain_workspace(
            search_data_of(points), ring_of(2 * np.argsort(points[:, 0]))
        )
        queue, spare = queue_of(np.arange(500)), np.empty(500, np.uint32)
        while not descend(workspace, queue, spare, stretches, workspace.work[0] + batch):
            pass
        tours.append((workspace.trial.ring.order >> 1).tolist())
    assert is_permutation(tours[0], 500)
    assert edges_of(tours[0]) == edges_of(tours[1]) == edges_of(tours[2])
    assert length_of(tours[0], euclidean(points)) < 1.1 * 0.7124 * 500**0.5
