"""The parts of branch-and-cut, each against a plain answer."""

import itertools
import pickle

import numpy as np
import pytest
from problems import only_subtour_cuts

from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.cuts.highs import Highs
from ecen_mpi.bound.cuts.nodes import NodeGraph, adjacency_of
from ecen_mpi.bound.cuts.pricing import TourSpace, price
from ecen_mpi.bound.cuts.root import cut_root, start_of_tree
from ecen_mpi.bound.cuts.separation import Pool
from ecen_mpi.bound.cuts.sets import slacks_of, table_of
from ecen_mpi.bound.cuts.shrinking import Support, subtour_cuts
from ecen_mpi.bound.cuts.subproblems import explore
from ecen_mpi.bound.graph import MISSING, Graph
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import uniform
from ecen_mpi.problem.options import Options


def ignore(_):
    pass


def test_a_violated_subtour_cut_is_found_if_there_is_one():
    rng, nodes, outcomes = np.random.default_rng(1), 10, set()
    sets = np.array(list(itertools.product((False, True), repeat=nodes)))[1:-1]
    for _ in range(200):
        x, split = np.zeros((nodes, nodes)), rng.choice([3, 4, 5])
        for share in rng.dirichlet(np.ones(4)):  # of a tour, or of two subtours
            cycles = [rng.permutation(split), split + rng.permutation(nodes - split)]
            for cycle in cycles if rng.random() < 0.5 else [rng.permutation(nodes)]:
                np.add.at(x, (cycle, np.roll(cycle, 1)), share)
        tails, heads = map(np.ascontiguousarray, np.triu(x + x.T).nonzero())
        values, adjacency = (x + x.T)[tails, heads], adjacency_of(nodes, tails, heads)
        least = ((sets[:, tails] != sets[:, heads]) @ values).min()
        cuts = subtour_cuts(Support(tails, heads, values, np.zeros_like(tails), adjacency))
        assert bool(cuts) == (least < 1.9999)
        assert (slacks_of(table_of(cuts), adjacency, values) < 0).all()
        outcomes.add(bool(cuts))
    assert outcomes == {False, True}


@pytest.mark.parametrize(
    ("metric", "columns", "path"),
    [("euclidean", 2, False), ("haversine", 2, True), ("MAN_3D", 3, True), ("matrix", 64, False)],
)
def test_pricing_misses_no_edge(metric, columns, path):
    problem = Problem(np.random.default_rng(1).uniform(0, 80, (64, columns)), metric)
    graph = Graph(Bounds(problem, Options(path=path), np.arange(64)), proves=True)
    network, proofs = NodeGraph(graph), []
    cut_root(network, graph.cutoff, Highs, ignore, proofs.append)
    edges = network.edges(network.names_of(*np.triu_indices(network.nodes, 1)))
    for _, duals in proofs:
        reduced = duals.reduced_costs(edges)
        for limit in (0, graph.cutoff // 2000):
            priced = price(TourSpace(network, network.required), duals, limit, 10**6, ignore)
            expected = edges.names[(reduced < limit) & (edges.costs < MISSING)]
            assert sorted(priced.names) == expected.tolist()
    assert proofs


def test_a_subproblem_gives_the_same_wherever_it_is_sent():
    graph = Graph(Bounds(Problem(uniform(80, 2)), Options(), np.arange(80)), proves=True)
    with only_subtour_cuts():
        root = cut_root(NodeGraph(graph), graph.cutoff, Highs, ignore, ignore)
        ground, first = start_of_tree(root, graph.cutoff, ignore)
        children = explore(ground, first, Pool(), graph.cutoff, Highs, ignore).children
    tasks = [(ground, child, Pool(), graph.cutoff, Highs) for child in children]
    here = [explore(*task, ignore) for task in tasks]
    there = [explore(*pickle.loads(pickle.dumps(task)), ignore) for task in tasks[::-1]][::-1]
    assert len(here) == 2
    for one, other in zip(here, there, strict=True):
        assert first.proof.bound < one.proof.bound == other.proof.bound and one.cuts == other.cuts
        assert [c.decisions for c in one.children] == [c.decisions for c in other.children]
