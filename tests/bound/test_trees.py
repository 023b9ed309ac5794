"""Spanning trees and their bounds, against Prim's method, brute force and the subtour LP."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inside import solution_of
from problems import Case, only_subtour_cuts

from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.cuts import root
from ecen_mpi.bound.cuts.highs import Highs
from ecen_mpi.bound.cuts.nodes import NodeGraph
from ecen_mpi.bound.graph import Graph, costs_between
from ecen_mpi.bound.trees import ascent, complete, forest, nearest
from ecen_mpi.cen.order import kd_order
from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import clustered
from ecen_mpi.problem.metrics import KINDS
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.space.boxes import boxes_over
from ecen_mpi.problem.space.geometry import space_of


def prim(weights):
    reach, total = dict(enumerate(weights[0])), 0
    del reach[0]
    while reach:
        total += reach.pop(city := min(reach, key=reach.get))
        reach = {other: min(weight, weights[city][other]) for other, weight in reach.items()}
    return total


def ascended(bounds, steps):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ascent, "MOST_STEPS", steps)
        patch.setattr(ascent, "_CITIES_PER_VOTE", 0)
        ascent.Ascent(Machine(), Graph(bounds)).run(Stop(), math.inf, lambda: None)
    return bounds


@pytest.mark.parametrize("kind", [name for name, kind in KINDS.items() if not kind.is_matrix])
@settings(max_examples=6)
@given(seed=st.integers(0, 2**32), spread=st.sampled_from([0, 2**38, 2**44]))
def test_the_tree_over_all_edges_is_prims(kind, seed, spread):
    case = Case(120, seed, kind)
    space, costs = space_of(case.problem), Graph(case.bounds()).costs
    order = kd_order(Machine(), space.copy())
    space, costs = space[order], costs._replace(metric=costs.metric.among(order))
    penalty = np.random.default_rng(seed).integers(-spread, spread + 1, 120)
    index = nearest.new_index(costs, space, boxes_over(space), penalty)
    tree = complete.minimum_tree(Machine(), index, np.zeros((0, 3), np.int64), Stop())
    table = costs_between(costs, *np.indices((120, 120)).reshape(2, -1)).reshape(120, 120)
    assert tree.weight == prim((table + penalty + penalty[:, None]).tolist())


@settings(max_examples=30)
@given(st.integers(2, 40), st.integers(0, 2**32))
def test_the_forest_of_a_list_of_edges_is_prims(nodes, seed):
    table = np.triu(np.random.default_rng(seed).integers(-5, 9, (nodes, nodes)), 1)
    tails, heads = np.triu_indices(nodes, 1)
    rounds, rows = forest.new_forest(nodes + 1, len(tails), bits=10), np.arange(len(tails))
    rounds.edges[:] = np.column_stack((tails + 1, heads + 1, rows))
    rounds.keys[:] = (table[tails, heads] << 10) + rows
    chosen = rounds.chosen[: forest.contract(rounds, nodes + 1, len(rows))[0]]
    assert len(chosen) == nodes - 1
    assert table[tails, heads][chosen].sum() == prim((table + table.T).tolist())


@settings(max_examples=150)
@given(st.integers(4, 7), st.integers())
def test_no_bound_of_the_ascent_is_above_the_optimum(cities, seed):
    case = Case(cities, seed)
    bounds = case.bounds()
    if 0 < bounds.length < math.inf and not case.problem.links.directed:
        case.verify(ascended(bounds, 60), case.optimum())


@pytest.mark.parametrize("ends", [None, (None, None), (3, 200)])
def test_the_ascent_comes_near_the_subtour_lp_on_clusters(ends):
    points = clustered(400, 1)
    options = {"path": True, "start": ends[0], "end": ends[1]} if ends else {}
    task = Problem(points), Options(**options), solution_of(points, effort=0, **options).tour
    graph = Graph(Bounds(*task))
    with only_subtour_cuts():
        lp = root.cut_root(NodeGraph(graph), graph.cutoff, Highs, lambda _: None, lambda _: None)
    held_karp = lp.proof.bound / graph.costs.scale
    assert 0.999 < ascended(Bounds(*task), 1000).lower_bound / held_karp <= 1 + 1e-6
