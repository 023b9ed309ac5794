"""Bounds and proofs, against brute force and known optima."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from inside import read_problem
from problems import Case, tightened

from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.cuts import root, tableau
from ecen_mpi.bound.cuts.relaxation import Relaxation
from ecen_mpi.bound.graph import Graph
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import uniform
from ecen_mpi.problem.options import Options


@settings(max_examples=150)
@given(st.integers(1, 7), st.integers())
def test_all_methods_prove_the_optimum_of_brute_force(cities, seed):
    case = Case(cities, seed)
    optimum = case.optimum()
    for method in ({"by_subsets": True}, {"by_highs": True}, {}):
        case.verify(bounds := tightened(case.bounds(), **method), optimum)
        assert bounds.is_closed


@settings(max_examples=60)
@example(10, 159_397_710_560_012, math.inf)  # no tour at first, and then a whole length near 2**53
@given(st.integers(10, 13), st.integers(), st.sampled_from([300, 3000, math.inf]))
def test_branch_and_cut_is_sound_wherever_it_stops(cities, seed, work):
    case = Case(cities, seed)
    optimum = case.exact_length(tightened(case.bounds(), by_subsets=True).tour)
    for by_highs in (False, True):
        case.verify(bounds := tightened(case.bounds(), by_highs=by_highs, work=work), optimum)
        assert bounds.is_closed or work < math.inf


def test_highs_takes_over_from_a_tableau_that_gives_up(monkeypatch):
    problem = Problem(uniform(60, 1))
    by_tableau = tightened(Bounds(problem, Options(), np.arange(60)))
    monkeypatch.setattr(tableau, "_MOST_PIVOTS", 50)
    by_both = tightened(Bounds(problem, Options(), np.arange(60)))
    assert by_tableau.is_closed and by_both.is_closed and by_tableau.length == by_both.length


@settings(max_examples=40)
@given(st.integers())
def test_a_proof_goes_on_where_too_many_edges_are_left_to_list(seed):
    case = Case(12, seed)
    optimum = case.exact_length(tightened(case.bounds(), by_subsets=True).tour)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(root, "_MOST_SURVIVORS", 1)
        case.verify(bounds := tightened(case.bounds()), optimum)
    assert bounds.is_closed


@settings(max_examples=40)
@given(st.integers())
def test_wrong_duals_give_no_wrong_bound(seed):
    case, rng, true_duals = Case(7, seed), np.random.default_rng(abs(seed)), Relaxation.duals

    def wrong_duals(self):
        duals = true_duals(self)
        nodes = duals.nodes * rng.uniform(0.9, 1.2, len(duals.nodes))
        return duals._replace(nodes=nodes.astype(np.int64), weights=2 * duals.weights)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Relaxation, "duals", wrong_duals)
        case.verify(tightened(case.bounds(), work=30_000), case.optimum())


def test_a_planted_bound_is_caught():
    case = Case(6, 1, "EUC_2D")
    bounds, optimum = case.bounds(), case.optimum()
    bounds.raise_to(optimum + Fraction(1, 1000))
    with pytest.raises(AssertionError, match="above the optimum"):
        case.verify(bounds, optimum)
    graph = Graph(case.bounds())
    with pytest.raises(AssertionError, match="above the length of a tour"):
        graph.report(2 * graph.cutoff)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("tsplib/gr96.tsp", 55209), ("tsplib/pr136.tsp", 96772), ("atsp/ftv70.atsp", 1950)],
)
def test_published_optima_are_found_from_the_order_of_the_file(tsplib, name, optimum):
    problem = read_problem(tsplib.parent / name)
    bounds = tightened(Bounds(problem, Options(), np.arange(len(problem))))
    assert bounds.lower_bound == bounds.length == problem.length(bounds.tour) == optimum
