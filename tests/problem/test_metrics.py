"""The table of metrics, and the kernel that must know each of its formulas."""

import numpy as np
import pytest

from ecen_mpi.jit.kernels import without_compiling
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.metrics import KINDS, least_distance, metric_of
from ecen_mpi.problem.space.geometry import space_of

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


@pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if not kind.is_matrix])
def test_the_least_distance_is_close_below_the_distance(name):
    kind = KINDS[name]
    points = np.random.default_rng(1).uniform(10, 15, (40, kind.dimensions[-1]))
    problem = Problem(points if kind.on_globe else 1000 * points, name)
    space, cities = space_of(problem), np.arange(40)
    gaps = np.abs(space - space[cities[::-1]])
    with without_compiling(True):
        least = np.array([least_distance(problem.metric, *gap) for gap in gaps])
    true = problem.between(cities, cities[::-1])
    assert (least <= true).all() and (least >= 0.99 * true - 1).all()
