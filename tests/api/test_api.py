"""Tests of the public API's basic promises, and of the input that it rejects."""

import sys

import numpy as np
import pytest
from processes import run

import ecen_mpi
from ecen_mpi import InputError, Instance, ThesisParameters

SQUARE = [(0, 0), (1, 1), (0, 1), (1, 0)]


def test_solving_alone_never_touches_mpi():
    code = (
        "import sys, ecen_mpi; print(ecen_mpi.solve([(0, 0), (3, 4)]).length);"
        "print(any(name.startswith('mpi4py') for name in sys.modules))"
    )
    assert run(sys.executable, "-c", code).stdout.split() == ["10.0", "False"]


def test_the_callers_array_is_left_alone():
    points = np.random.default_rng(0).random((50, 3))
    before = points.copy()
    points.flags.writeable = False
    ecen_mpi.solve(points, effort=0.1)
    assert np.array_equal(points, before)


def test_seeds_give_different_tours():
    instance = ecen_mpi.read_instance("uniform:300")
    assert len({ecen_mpi.solve(instance, seed=seed, effort=0).length for seed in range(4)}) == 4


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([], "no cities"),
        ([1, 2, 3], "expected one row"),
        ([(1, 2), (3,)], "not a table"),
        ([("a", "b")], "real numbers"),
        ([(0, 0), (1, np.nan)], "row 1: NaN"),
        ([(0, 0), (np.inf, 1)], "row 1: infinity"),
        ([(0, 0), (1e200, 1)], "past the limit"),
        ([(0, 0), (1e-200, 0)], "span less"),
        (np.ones((6, 4)), "4 columns are coordinates only if you say so: give --metric"),
        (-np.ones((4, 4)), "negative"),
        (np.broadcast_to(0.0, (20_001, 20_001)), "limit of 20,000"),
        (np.broadcast_to(0.0, (100_000_001, 2)), "limit of 100,000,000"),
    ],
)
def test_bad_cities(data, cause):
    with pytest.raises(InputError, match=cause):
        ecen_mpi.solve(data)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mode": "slow"}, "mode"),
        ({"seed": -1}, "seed"),
        ({"effort": -1}, "effort"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"initial_tour": [0, 1, 2]}, "3 cities"),
        ({"initial_tour": "best.tour"}, "not the name of a file"),
        ({"initial_tour": [0, 1, 2, 2]}, "more than once"),
        ({"initial_tour": [1, 2, 3, 4]}, "0 to 3"),
        ({"start": 1, "end": 2}, "open path"),
        ({"start": 4}, "city 4"),
        ({"path": True, "start": 4}, "city 4"),
        ({"path": True, "start": 1, "end": 1}, "same city"),
        ({"path": True, "mode": "thesis"}, "--mode fast"),
        ({"parameters": ThesisParameters(noise=0)}, "thesis only"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        ecen_mpi.solve(SQUARE, **options)


@pytest.mark.parametrize(
    ("edges", "options", "cause"),
    [
        ([(0, 0)], {}, "itself"),
        ([(0, 4)], {}, "not there"),
        ([(0, 1), (0, 2), (0, 3)], {}, "more than two"),
        ([(0, 1), (1, 2), (2, 0)], {}, "loop"),
        ([(0, 1)], {"path": True, "start": 0, "end": 1}, "loop"),
        ([(0, 1)], {"mode": "thesis"}, "--mode fast"),
        ([(0, 2)], {"initial_tour": [0, 1, 2, 3]}, "lacks a fixed edge"),
    ],
)
def test_impossible_fixed_edges(edges, options, cause):
    with pytest.raises(InputError, match=cause):
        ecen_mpi.solve(Instance(SQUARE, fixed_edges=edges), **options)
