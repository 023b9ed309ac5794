"""A solution of the LP as it looks from afar, where each cluster of nearby nodes is one node.

Within a dense cluster, many edges cost about the same, so the LP evades a cut or a branch there at
no cost. What raises the bound is a cut or a branch on the long edges between clusters. A cluster
whose border has the sum 2 has the degree of a node, so the methods for nodes apply unchanged.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.nodes import EdgeList, adjacency_of
from ecen_mpi.bound.cuts.sets import Cut, sets_of
from ecen_mpi.bound.cuts.shrinking import (
    EPSILON,
    Clusters,
    Support,
    merge_scanned,
    scan_cluster,
    single_nodes,
)
from ecen_mpi.jit.kernels import kernel
from ecen_mpi.support.arrays import Ints, IntTable

CLUSTER_COUNTS = (16, 48, 144)  # the scales at which a solution is looked at
_LEAST_NODES = 6  # that a blossom needs
_MOST_LEFT = 0.8  # of the nodes; with more, the contraction would only repeat the solution
_UNLABELLED = -1


class Contraction(NamedTuple):
    """A solution in which clusters of nodes have become single nodes."""

    support: Support  # an edge has the least cost of those that it stands for
    labels: Ints  # per original node: the node that stands for it

    def lifted(self, cut: Cut) -> Cut:
        """Return a subtour or domino-parity cut of the clusters as a cut of the original nodes."""
        words = []
        for bounds in sets_of(cut):
            is_member = np.searchsorted(bounds, self.labels, "right") % 2
            runs = np.diff(is_member, prepend=0, append=0).nonzero()[0]
            words += [len(runs) // 2, *runs.tolist()]
        return np.array(words, np.int32).tobytes()


def links_of(edges: EdgeList) -> IntTable:
    """Return the ends of some edges, cheapest first. In that order they merge into clusters."""
    return np.column_stack((edges.tails, edges.heads))[edges.costs.argsort(kind="stable")]


def contraction_of(support: Support, links: IntTable, count: int) -> Contraction | None:
    """Return a solution with `count` clusters of the `links` contracted, where borders have 2.

    Returns None if that leaves too many nodes or too few.
    """
    nodes = len(support.adjacency.lowest)
    firsts, tight = np.full(nodes, _UNLABELLED), np.empty((nodes, 2), np.int64)
    label_clusters(support, single_nodes(nodes), links, count, tight, firsts)
    kept, labels = np.unique(firsts, return_inverse=True)
    if not _LEAST_NODES <= len(kept) <= _MOST_LEFT * nodes:
        return None

    ends = np.sort((labels[support.tails], labels[support.heads]), axis=0)
    cheapest_first = support.costs.argsort(kind="stable")
    between = cheapest_first[(ends[0] != ends[1])[cheapest_first]]
    names = ends[0, between] * len(kept) + ends[1, between]
    names, cheapest, edge_of = np.unique(names, return_index=True, return_inverse=True)
    x = np.minimum(np.bincount(edge_of, support.x[between]), 1.0)  # more comes of a subtour
    tails, heads = np.divmod(names, len(kept))
    costs, adjacency = support.costs[between[cheapest]], adjacency_of(len(kept), tails, heads)
    return Contraction(Support(tails, heads, x, costs, adjacency), labels)


@kernel
def label_clusters(
    support: Support, clusters: Clusters, links: IntTable, count: int, tight: IntTable, firsts: Ints
) -> None:
    """Merge along `links` until `count` clusters are left, which is single linkage.

    Each node gets, in `firsts`, the first member of its largest cluster whose border had 2.
    `tight` is scratch, for the first members and sizes of those.
    """
    left, found = len(firsts), 0
    for n in range(len(links)):
        a, b = clusters.of[links[n, 0]], clusters.of[links[n, 1]]
        if a == b or left <= count:
            continue
        smaller, larger = (a, b) if clusters.size[a] <= clusters.size[b] else (b, a)
        scan_cluster(support, clusters, smaller)
        merged, left = merge_scanned(clusters, smaller, larger), left - 1
        if abs(clusters.cut[merged] - 2.0) < EPSILON:
            tight[found, 0], tight[found, 1], found = merged, clusters.size[merged], found + 1
    for n in range(found - 1, -1, -1):
        first = node = tight[n, 0]
        if firsts[first] == _UNLABELLED:
            for _ in range(tight[n, 1]):
                firsts[node], node = first, clusters.after[node]
    for node in range(len(firsts)):
        if firsts[node] == _UNLABELLED:
            firsts[node] = node
