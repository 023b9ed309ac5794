"""Our own logarithm and trigonometry, against the C library's."""

import math

import numpy as np
import pytest

from ecen_mpi.numerics import portable
from ecen_mpi.problem.space.principal import principal_plane

UNIT = [
    *np.random.default_rng(0).random(300),
    *np.geomspace(1e-17, 1, 50),
    *(1 - np.geomspace(1e-16, 0.1, 50)),
]


@pytest.mark.parametrize("name", ["log", "asin", "acos"])
def test_on_the_unit_interval(name):
    for x in UNIT:
        assert getattr(portable, name)(x) == pytest.approx(getattr(math, name)(x), rel=2e-15, abs=0)


def test_round_the_circle():
    for angle in [*np.random.default_rng(1).uniform(-13, 13, 500), 0.0, math.pi / 2, math.pi]:
        sine, cosine = math.sin(angle), math.cos(angle)
        assert (portable.sin(angle), portable.cos(angle)) == pytest.approx(
            (sine, cosine), abs=3e-16
        )
        assert portable.atan2(abs(sine), cosine) == pytest.approx(
            math.atan2(abs(sine), cosine), rel=2e-15
        )


@pytest.mark.parametrize("columns", [3, 20])
def test_the_principal_plane_is_that_of_lapack(columns):
    points = np.random.default_rng(2).normal(size=(50, columns)) * np.arange(1, columns + 1)
    left, spread, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    assert np.allclose(np.abs(principal_plane(points)), np.abs(left * spread)[:, :2])
