"""Bounds and proofs, against brute force and known optima."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from inside import read_problem
from problems import Case

from ecen_mpi.bound import dynamic, methods
from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.cuts import branching, lp, separation, subtour_lp, tableau
from ecen_mpi.bound.graph import Graph
from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import uniform
from ecen_mpi.problem.options import Options


def tightened(bounds, *, by_subsets=False, by_highs=False, work=math.inf):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dynamic, "MOST_NODES", 17 * by_subsets)
        patch.setattr(methods, "_MOST_EQUATIONS_IN_A_TABLEAU", 0 if by_highs else 1000)
        methods.tighten(Machine(), bounds, methods.Allowance(work=work), Stop(), lambda done: None)
    return bounds


@settings(max_examples=400)
@given(st.integers(1, 7), st.integers())
def test_all_methods_prove_the_optimum_of_brute_force(cities, seed):
    case = Case(cities, seed)
    optimum = case.optimum()
    for method in ({"by_subsets": True}, {"by_highs": True}, {}):
        case.verify(bounds := tightened(case.bounds(), **method), optimum)
        assert bounds.is_closed


@settings(max_examples=150)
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
def test_a_short_list_of_edges_gives_no_false_proof(seed):
    case = Case(12, seed)
    optimum = case.exact_length(tightened(case.bounds(), by_subsets=True).tour)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(subtour_lp, "_MOST_SURVIVORS", 16)
        case.verify(tightened(case.bounds()), optimum)


@settings(max_examples=40)
@given(st.integers())
def test_wrong_duals_give_no_wrong_bound(seed):
    case, rng, true_duals = Case(7, seed), np.random.default_rng(abs(seed)), lp.Lp.duals

    def wrong_duals(self, *arguments):
        equations, cuts, is_ray = true_duals(self, *arguments)
        factors = rng.uniform(0.9, 1.2, len(equations))
        return lp.Duals((equations * factors).astype(np.int64), 2 * cuts, is_ray)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lp.Lp, "duals", wrong_duals)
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


@pytest.mark.parametrize("is_directed", [False, True])
def test_parity_cuts_hold_for_random_tours(monkeypatch, is_directed):
    rng, find, checked = np.random.default_rng(3), separation.parity_cuts, []

    def checking(point, *arguments):
        cuts = find(point, *arguments)
        for _ in range(20):  # tours near the LP's solution, which is where a cut is tight
            x = _greedy_tour(point, point.x + rng.uniform(0, 0.7, len(point.x)), is_directed)
            checked.extend(cuts.slacks(x.astype(float)))
        return cuts

    monkeypatch.setattr(separation, "parity_cuts", checking)
    monkeypatch.setattr(Graph, "cutoff", 2**53)  # so that all edges stay
    monkeypatch.setattr(branching._Tree, "_drop_hopeless_edges", lambda self: None)
    for _ in range(12):
        places = rng.random((30, 2)) @ (1, 1j)
        matrix = np.abs(places[:, None] - places) + is_directed * rng.uniform(0, 0.05, (30, 30))
        tightened(Bounds(Problem(matrix), Options(), np.arange(30)), work=30_000)
    assert len(checked) > 400
    assert min(checked) == 0


def _greedy_tour(point, merit, is_directed):
    """The edges, as zeros and ones, of a tour of 30 nodes that takes the best edges first."""
    x, room, other_end = np.zeros(len(merit)), [point.degree] * 60, list(range(30))
    for e in np.argsort(-merit).tolist():
        a, b = int(point.tails[e]), int(point.heads[e])
        if room[a] and room[b + point.entering] and (other_end[a] != b or x.sum() == 29):
            x[e], room[a] = 1, room[a] - 1
            room[b + point.entering] -= 1
            first, last = other_end[a], other_end[b]
            other_end[first], other_end[last] = last, first
    assert x.sum() == 30
    return x


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("tsplib/gr96.tsp", 55209), ("tsplib/pr136.tsp", 96772), ("atsp/ftv70.atsp", 1950)],
)
def test_published_optima_are_found_from_the_order_of_the_file(tsplib, name, optimum):
    problem = read_problem(tsplib.parent / name)
    bounds = tightened(Bounds(problem, Options(), np.arange(len(problem))))
    assert bounds.lower_bound == bounds.length == problem.length(bounds.tour) == optimum
