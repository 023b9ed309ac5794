"""The dense simplex method against SciPy's, while rows and columns come and go."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from ecen_mpi.bound.cuts.rows import Rows
from ecen_mpi.bound.cuts.simplex import Status
from ecen_mpi.bound.cuts.tableau import Tableau


def rows_of(matrix, least):
    stored = sparse.csr_array(matrix)
    entries = stored.indices.astype(np.int32), stored.data.astype(np.int32)
    return Rows(stored.indptr.astype(np.int64), *entries, least)


@pytest.mark.parametrize("seed", range(8))
def test_each_change_leads_to_the_optimum_or_to_a_ray(seed):
    rng, lp, statuses = np.random.default_rng(seed), Tableau(), set()
    matrix, least, costs = np.zeros((3, 0), int), np.full(3, 2), np.zeros(0)
    lp.add_rows(rows_of(matrix, least), are_equations=True)
    for _ in range(12):
        columns, prices = rng.integers(0, 3, (len(least), 3)), rng.uniform(-1, 9, 3)
        lp.add_columns(prices, rows_of(columns.T, np.zeros(3, int)))
        matrix, costs = np.hstack((matrix, columns)), np.append(costs, prices)
        rows, sides = rng.integers(-1, 3, (2, len(costs))), rng.integers(0, 3, 2)
        lp.add_rows(rows_of(rows, sides), are_equations=False)
        matrix, least = np.vstack((matrix, rows)), np.append(least, sides)
        lower = rng.random(len(costs)) < 0.03
        upper = lower | (rng.random(len(costs)) < 0.9)
        lp.limit(np.arange(len(costs)), lower, upper)
        lp.run(1000)

        limits = np.column_stack((lower, upper))
        theirs = linprog(costs, -matrix[3:], -least[3:], matrix[:3], least[:3], limits)
        statuses.add(lp.status)
        assert lp.status == (Status.OPTIMAL if theirs.success else Status.INFEASIBLE)
        duals = lp.row_duals()
        reduced = costs * theirs.success - duals @ matrix
        bound = duals @ least + reduced @ np.where(reduced < 0, upper, lower)
        assert duals[3:].min() > -1e-7
        if not theirs.success:
            assert bound > 1e-7
            continue
        x = lp.column_values()
        assert [lp.objective(), costs @ x, bound] == pytest.approx([theirs.fun] * 3)
        assert lp.row_values() == pytest.approx(matrix @ x, abs=1e-9)
        slack, idle = (
            np.flatnonzero(matrix @ x > least + 0.5),
            np.flatnonzero((reduced > 5) & ~lower),
        )
        lp.drop_rows(slack), lp.drop_columns(idle)
        matrix = np.delete(np.delete(matrix, slack, axis=0), idle, axis=1)
        least, costs = np.delete(least, slack), np.delete(costs, idle)
    assert statuses == {Status.OPTIMAL, Status.INFEASIBLE}
