"""Cuts and branches among clusters, against the same solution with one node per cluster."""

import itertools

import numpy as np
import pytest

from ecen_mpi.bound.cuts import separation
from ecen_mpi.bound.cuts.contraction import contraction_of, links_of
from ecen_mpi.bound.cuts.nodes import EdgeList, adjacency_of
from ecen_mpi.bound.cuts.sets import pair_cut, slacks_of, table_of
from ecen_mpi.bound.cuts.shrinking import support_of

CLUSTERS, SIZE = 6, 4
# Two triangles of halves, joined by whole edges. It violates a blossom by 1.
PRISM = dict.fromkeys([(0, 1), (0, 2), (1, 2), (3, 4), (3, 5), (4, 5)], 0.5)
PRISM |= dict.fromkeys([(0, 3), (1, 4), (2, 5)], 1.0)


def prism_of_clusters(seed):
    """Return the nodes of each cluster, which is a path of cheap edges, the edges, and their x."""
    members = np.random.default_rng(seed).permutation(CLUSTERS * SIZE).reshape(CLUSTERS, SIZE)
    rows = [(a, b, 1.0, 1) for path in members for a, b in itertools.pairwise(path)]
    for (a, b), x in PRISM.items():
        end = 0 if x == 1 else -1
        rows.append((members[a, end], members[b, end], x, 100))
    tails, heads, x, costs = map(np.array, zip(*rows, strict=True))
    return (
        members,
        EdgeList(tails, tails, heads, costs, adjacency_of(members.size, tails, heads)),
        x,
    )


def slacks_at(cuts, support):
    return slacks_of(table_of(cuts), support.adjacency, support.x).tolist()


@pytest.mark.parametrize("seed", range(5))
def test_a_contraction_gives_the_cuts_and_branches_of_the_clusters(seed, monkeypatch):
    members, edges, x = prism_of_clusters(seed)
    support, links = support_of(edges, x), links_of(edges)
    contraction = contraction_of(support, links, CLUSTERS)
    node_of = contraction.labels[members[:, 0]]
    assert (contraction.labels[members] == node_of[:, None]).all() and len(set(node_of)) == CLUSTERS
    branches = [contraction.lifted(pair_cut(*sorted(node_of[list(pair)]))) for pair in PRISM]
    assert slacks_at(branches, support) == [2 - 2 * x for x in PRISM.values()]

    monkeypatch.setattr(separation, "CLUSTER_COUNTS", (CLUSTERS,))
    cuts = separation._cuts_among_clusters(support, links, seed)
    assert min(slacks_at(cuts, support)) == -1
    for order in itertools.permutations(range(CLUSTERS)):
        tour = members[list(order)].ravel()
        adjacency = adjacency_of(len(tour), tour, np.roll(tour, 1))
        assert slacks_of(table_of(cuts), adjacency, np.ones(len(tour))).min() >= 0
