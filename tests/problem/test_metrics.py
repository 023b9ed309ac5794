"""The table of metrics, and the kernel that must know each of its formulas."""

import numpy as np
import pytest

from ecen_mpi.problem.metrics import KINDS, metric_of

PAIR = np.array([[0.0, 30.0], [30.0, 0.0]])


@pytest.mark.parametrize("name", KINDS)
def test_every_metric_has_a_distance(name):
    metric = metric_of(KINDS[name], PAIR)
    assert metric.is_matrix == (name in ("matrix", "cosine", "correlation"))
    assert 0 < metric.between(np.array([0]), np.array([1]))[0] < np.inf


def test_a_formula_without_a_case_fails():
    metric = metric_of(KINDS["manhattan"]._replace(formula=99), PAIR)
    with pytest.raises(NotImplementedError, match="formula"):
        metric.between(np.array([0]), np.array([1]))
