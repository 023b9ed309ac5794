"""Matrices with a huge number for no link are proved, at the optimum of a plain Held-Karp."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from files import CASES

from ecen_mpi import solve
from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.penalties import with_small_penalty
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options


def optimum(matrix, path=False):
    if path:
        matrix = np.pad(matrix, (0, 1))
    others = len(matrix) - 1
    least = np.full((1 << others, others), np.inf)
    least[1 << np.arange(others), np.arange(others)] = matrix[-1, :-1]
    for subset in range(1, 1 << others):
        onward = (least[subset][:, None] + matrix[:-1, :-1]).min(axis=0)
        new = np.flatnonzero((subset >> np.arange(others)) & 1 == 0)
        least[subset | 1 << new, new] = onward[new]
    return (least[-1] + matrix[:-1, -1]).min()


def sparse(seed, count, penalty, directed, scale=1):
    random = np.random.default_rng(seed)
    matrix = random.integers(1, 50, (count, count)) * float(scale)
    matrix[random.random(matrix.shape) < 0.8] = penalty
    if not directed:
        matrix = np.triu(matrix, 1) + np.triu(matrix, 1).T
    np.fill_diagonal(matrix, 0)
    return matrix


def test_big_links_are_proved():
    result = solve(CASES / "big-links.npy")
    assert result.proved_optimal
    assert result.length == result.lower_bound == optimum(np.load(CASES / "big-links.npy"))


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    ("penalty", "scale", "path"),
    [
        (1e14, 1, False),
        (1e12, 1, True),
        (2**31 - 1, 1, False),
        (1e9, 0.37, False),
        (1e30, 1, False),
    ],
)
def test_any_penalty_is_proved_at_the_optimum(penalty, scale, path, directed):
    matrix = sparse(3, 14, penalty, directed, scale)
    result, best = solve(matrix, metric="matrix", path=path), optimum(matrix, path)
    assert result.proved_optimal and result.lower_bound <= best
    assert result.length == (best if scale == 1 and penalty < 1e15 else pytest.approx(best, 1e-9))


def test_penalties_of_two_sizes_are_proved():
    matrix = sparse(3, 14, 1e13, directed=True)
    matrix[::2][matrix[::2] == 1e13] = 1.5e13
    result = solve(matrix, metric="matrix")
    assert result.length == result.lower_bound == optimum(matrix)


@pytest.mark.parametrize("scale", [1, 0.37])
def test_a_bound_under_the_small_penalty_holds_under_the_true_one(scale):
    problem = Problem(sparse(1, 6, 1e12, True, scale), "matrix", literal=True)
    for rest in itertools.permutations(range(1, 6)):
        true = Bounds(problem, Options(), np.array([0, *rest]))
        small = with_small_penalty(true)
        assert small.length < 1e5
        small.raise_to(small.length / 2)
        assert true.lower_bound < true.length
        small.raise_to(small.length)
        assert true.is_closed and true.lower_bound <= true.length


def test_a_program_can_use_highs_with_threads_between_proofs():
    code = """
import highspy, ecen_mpi
for _ in range(2):
    print(ecen_mpi.solve("uniform:140", bound=60).proved_optimal)
    highs = highspy.Highs()
    highs.silent(), highs.setOptionValue("threads", 2), highs.addVar(0, 1)
    print(highs.run().name)
"""
    said = subprocess.check_output([sys.executable, "-c", code], text=True, timeout=300)
    assert said.split() == ["True", "kOk"] * 2
