"""The k-d order of very many cities, which is sorted cell by cell."""

import numpy as np

from ecen_mpi.cen import order
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.generators import uniform


def test_cells_that_are_sorted_apart_form_one_tree(monkeypatch):
    """A line must part the two halves of every cell, or a leaf would hold a city from afar."""
    monkeypatch.setattr(order, "_LEVELS_IN_A_CELL", 4)
    count, space = 3001, np.column_stack((uniform(3001, 0), np.zeros(3001)))
    points = space[order.shared_kd_order(Machine(), space, count, lambda: np.arange(count)), :2]
    for halves in 2 ** np.arange(1, 10):
        parts = np.split(points, np.arange(1, halves) * count // halves)
        for lower, upper in zip(parts[::2], parts[1::2], strict=True):
            assert (lower.max(axis=0) <= upper.min(axis=0)).any()
