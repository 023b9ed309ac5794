"""Find violated subtour cuts, and dominoes for `parity.py`, by merging nodes of the LP's solution.

The cut of a set of nodes is the sum of x over the edges that leave it, which is at least 2 in a
tour. Merged nodes form a cluster, whose members stay together in one list. So every cluster that
ever existed is a run of the final list, and is recorded by its first member and its size.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.nodes import Adjacency, EdgeList, adjacency_of
from ecen_mpi.bound.cuts.sets import Cut, CutTable, empty_table, write_border
from ecen_mpi.jit.kernels import cold_helper, helper, kernel, unchecked
from ecen_mpi.support.arrays import Floats, FloatTable, Ints, IntTable

EPSILON = 1e-6  # a smaller difference between values of x is rounding
_LEAST_VIOLATION = 1e-4
_END = -1
MOST_SLACK = 0.8  # of a domino


class Support(NamedTuple):
    """The edges on which a solution of the LP is positive."""

    tails: Ints
    heads: Ints
    x: Floats
    costs: Ints
    adjacency: Adjacency


class Clusters(NamedTuple):
    """A partition of the nodes. A cluster is known by its first member."""

    of: Ints  # per node: its cluster
    after: Ints  # per node: the next member of its cluster, or _END
    last: Ints  # per cluster: its last member
    size: Ints  # per cluster: its number of members
    cut: Floats  # per cluster: the sum of x over the edges that leave it
    shared: Floats  # per cluster: the sum of x between it and the cluster that was last scanned
    beside: Ints  # the clusters for which that is not 0, after their number in entry 0


class Dominoes(NamedTuple):
    """Pairs of disjoint sets of nodes, A and B, for which the cuts of A, B and both are near 2."""

    members: Ints  # nodes, in an order in which each set is a run
    runs: IntTable  # per domino: the start and size of A, and those of B
    slack: Floats  # per domino: half of what the three cuts together have above 6


def support_of(edges: EdgeList, x: Floats) -> Support:
    """Return the graph of the edges on which `x` is positive."""
    used = (x > EPSILON).nonzero()[0]
    tails, heads = edges.tails[used], edges.heads[used]
    adjacency = adjacency_of(len(edges.adjacency.lowest), tails, heads)
    return Support(tails, heads, x[used], edges.costs[used], adjacency)


def single_nodes(nodes: int) -> Clusters:
    """Return the partition in which each node is a cluster."""
    lists = np.arange(nodes), np.full(nodes, _END), np.arange(nodes), np.ones(nodes, np.int64)
    return Clusters(*lists, np.full(nodes, 2.0), np.zeros(nodes), np.zeros(nodes + 1, np.int64))


def _positions(clusters: Clusters) -> Ints:
    position = np.empty_like(clusters.of)
    number_members(clusters, position)
    return position


def subtour_cuts(support: Support) -> list[Cut]:
    """Return violated subtour cuts: at least one, if there are any."""
    nodes = len(support.adjacency.lowest)
    clusters, (pairs, found) = single_nodes(nodes), np.zeros((2, nodes, 2), np.int64)
    count = unchecked(find_small_cuts)(support, clusters, np.zeros((2 * nodes, 2)), pairs, found)
    if count == 0:
        return []
    table = empty_table(count, nodes)
    return table.cuts(write_clusters(clusters, found[:count], np.empty(nodes, np.int64), table))


def dominoes_of(support: Support, order: Ints) -> Dominoes:
    """Return the dominoes that are met in merging the nodes, which are visited in `order`."""
    nodes = len(order)
    clusters, runs = single_nodes(nodes), np.empty((16 * nodes, 4), np.int64)
    found = Dominoes(order, runs, np.empty(len(runs)))
    count = unchecked(find_dominoes)(
        support, clusters, order, np.zeros((2, nodes), np.int64), found
    )
    position = _positions(clusters)
    runs[:count, ::2] = position[runs[:count, ::2]]
    return Dominoes(position.argsort(), runs[:count], found.slack[:count])


@kernel
def write_clusters(clusters: Clusters, found: IntTable, labels: Ints, out: CutTable) -> int:
    """Write the subtour cuts of clusters, given as rows (first member, size), while there is room.

    Returns how many were written.
    """
    for c in range(len(found)):
        if out.starts[c] + len(labels) + 2 > len(out.words):
            return c
        labels[:], node = 0, found[c, 0]
        for _ in range(found[c, 1]):
            labels[node], node = 1, clusters.after[node]
        out.starts[c + 1] = write_border(labels, out.words, out.starts[c])
    return len(found)


@kernel
def number_members(clusters: Clusters, position: Ints) -> None:
    """Write to `position` each node's place in the clusters' lists, taken one after another."""
    place = 0
    for first in range(len(position)):
        node = first if clusters.of[first] == first else _END
        while node != _END:
            position[node], place, node = place, place + 1, clusters.after[node]


@cold_helper
def scan_cluster(support: Support, clusters: Clusters, cluster: int) -> int:
    """Set `shared` and `beside` for a cluster's neighbours, and return how many there are."""
    beside, shared, adjacency = clusters.beside, clusters.shared, support.adjacency
    for n in range(1, beside[0] + 1):
        shared[beside[n]] = 0.0
    count, node = 0, cluster
    while node != _END:
        for entry in range(adjacency.starts[node], adjacency.starts[node + 1]):
            other = clusters.of[adjacency.others[entry]]
            if other != cluster:
                if shared[other] == 0.0:
                    count += 1
                    beside[count] = other
                shared[other] += support.x[adjacency.edges[entry]]
        node = clusters.after[node]
    beside[0] = count
    return count


@helper
def _joint_cut(clusters: Clusters, scanned: int, other: int) -> float:
    """Return the cut of the union of the cluster that was last scanned with another."""
    return clusters.cut[scanned] + clusters.cut[other] - 2.0 * clusters.shared[other]


@cold_helper
def merge_scanned(clusters: Clusters, scanned: int, other: int) -> int:
    """Merge the cluster that was last scanned with another, and return the merged cluster."""
    cut = _joint_cut(clusters, scanned, other)
    is_larger = clusters.size[scanned] >= clusters.size[other]
    kept, node = (scanned, other) if is_larger else (other, scanned)
    clusters.after[clusters.last[kept]], clusters.last[kept] = node, clusters.last[node]
    clusters.size[kept] += clusters.size[node]
    clusters.cut[kept] = cut
    while node != _END:
        clusters.of[node], node = kept, clusters.after[node]
    return kept


@cold_helper
def _merge_and_record(clusters: Clusters, pair: tuple[int, int], found: IntTable, n: int) -> int:
    """Merge two clusters, and record the result as set n if it is more violated than either.

    Returns the number of sets that have been recorded.
    """
    to_beat = min(clusters.cut[pair[0]], clusters.cut[pair[1]], 2.0) - _LEAST_VIOLATION
    merged = merge_scanned(clusters, pair[0], pair[1])
    if clusters.cut[merged] >= to_beat or clusters.size[merged] == len(clusters.of):
        return n
    found[n, 0], found[n, 1] = merged, clusters.size[merged]
    return n + 1


@helper
def _set_key(tree: FloatTable, cluster: int, key: float) -> None:
    """Set a cluster's key in a tournament tree of rows (key, cluster), whose root is row 1."""
    row = len(tree) // 2 + cluster
    tree[row, 0], tree[row, 1] = key, cluster
    while row > 1:
        winner = row if tree[row, 0] >= tree[row ^ 1, 0] else row ^ 1
        row >>= 1
        tree[row, 0], tree[row, 1] = tree[winner, 0], tree[winner, 1]


@cold_helper
def _list_safe_pairs(
    support: Support, clusters: Clusters, tree: FloatTable, pairs: IntTable
) -> int:
    """List pairs of clusters that can be merged without hiding a violated cut, and count them.

    The clusters are taken in an order in which each is the most tied to those before. No cut
    between the latest and a neighbour is smaller than that neighbour's ties so far (H. Nagamochi
    and T. Ibaraki, SIAM Journal on Discrete Mathematics 5(1), 1992). For the last two, those are
    its own cut. A key in `tree` is 1 more than the ties, and all are 0 before and after.
    """
    nodes, count = len(clusters.of), 0
    for cluster in range(nodes):
        if clusters.of[cluster] == cluster:
            _set_key(tree, cluster, 1.0)
    before = last = _END
    while tree[1, 0] > 0.0:
        before, last = last, int(tree[1, 1])
        _set_key(tree, last, 0.0)
        for n in range(1, scan_cluster(support, clusters, last) + 1):
            other = clusters.beside[n]
            key = tree[nodes + other, 0]
            if key > 0.0:
                _set_key(tree, other, key + clusters.shared[other])
                if key < 3.0 - _LEAST_VIOLATION <= key + clusters.shared[other]:
                    pairs[count, 0], pairs[count, 1], count = last, other, count + 1
    pairs[count, 0], pairs[count, 1] = last, before
    return count + 1


@kernel
def find_small_cuts(
    support: Support, clusters: Clusters, tree: FloatTable, pairs: IntTable, found: IntTable
) -> int:
    """Merge clusters until two are left, and return the number of violated sets put in `found`.

    A cluster that sends half of its cut to one neighbour can join that without hiding the minimum
    cut (M. Padberg and G. Rinaldi, Mathematical Programming 47, 1990).
    """
    count, left = 0, len(clusters.of)
    while left > 2:
        left_before = left
        for cluster in range(len(clusters.of)):
            if clusters.of[cluster] == cluster:
                for n in range(1, scan_cluster(support, clusters, cluster) + 1):
                    other = clusters.beside[n]
                    if 2.0 * clusters.shared[other] > clusters.cut[cluster] - EPSILON:
                        count = _merge_and_record(clusters, (cluster, other), found, count)
                        left -= 1
                        break
        if left == left_before:
            for k in range(_list_safe_pairs(support, clusters, tree, pairs)):
                pair = clusters.of[pairs[k, 0]], clusters.of[pairs[k, 1]]
                if pair[0] != pair[1] and left > 2:
                    scan_cluster(support, clusters, pair[0])
                    count, left = _merge_and_record(clusters, pair, found, count), left - 1
    return count


@kernel
def find_dominoes(
    support: Support, clusters: Clusters, order: Ints, times: IntTable, found: Dominoes
) -> int:
    """Merge clusters while their cuts stay small, and record neighbouring ones as dominoes.

    The sets in `found.runs` are given by their first members, and their number is returned. `times`
    is zeroed scratch: when each cluster was made, and when it was last scanned.
    """
    size, made, scanned = clusters.size, times[0], times[1]
    count, clock, most_cut = 0, 0, 2.0 + _LEAST_VIOLATION
    while most_cut < 2.0 + MOST_SLACK:
        clock_before = clock
        for a in order:
            if clusters.of[a] != a:
                continue
            best, least = _END, most_cut
            for n in range(1, scan_cluster(support, clusters, a) + 1):
                b = clusters.beside[n]
                cut = _joint_cut(clusters, a, b)
                slack = (clusters.cut[a] + clusters.cut[b] + cut - 6.0) / 2.0
                if size[a] + size[b] == len(order):
                    continue
                is_new = max(made[a], made[b]) > max(scanned[a], scanned[b])
                is_wanted = is_new and size[a] + size[b] > 2 and slack < MOST_SLACK
                if is_wanted and count < len(found.slack):
                    run = found.runs[count]
                    run[0], run[1], run[2], run[3] = a, size[a], b, size[b]
                    found.slack[count], count = max(slack, 0.0), count + 1
                if cut < least:
                    best, least = b, cut
            scanned[a] = clock
            if best != _END:
                clock += 1
                made[merge_scanned(clusters, a, best)] = clock
        if clock == clock_before:
            most_cut += 0.34
    return count
