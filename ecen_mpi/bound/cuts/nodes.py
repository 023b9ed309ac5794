"""Any problem as an undirected graph, whose nodes are numbered along a good tour.

In that order the sets of a cut are a few runs of consecutive nodes. A directed problem has two
nodes per city, an entry and then an exit, with a required edge between them (R. Jonker and
T. Volgenant, Operations Research Letters 2(4), 1983).
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.graph import MISSING, Graph, GraphCosts, cost_between
from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.problem.space.geometry import space_of
from ecen_mpi.support.arrays import FloatTable, Ints


class NodeCosts(NamedTuple):
    """What kernels need to find the cost of an edge between two nodes."""

    of_cities: GraphCosts
    city: Ints  # per node
    is_split: bool  # whether even nodes are entries, and odd ones exits

    def zeroed(self) -> "NodeCosts":
        """Return costs of 0 on all the edges that exist."""
        return self._replace(of_cities=self.of_cities._replace(scale=0.0))


class Adjacency(NamedTuple):
    """Some edges as lists of neighbours, in which each edge has an entry at both of its ends."""

    starts: Ints  # per node: where its list begins
    others: Ints  # per entry: the neighbour
    edges: Ints  # per entry: the number of the edge
    lowest: Ints  # per node: the least of itself and its neighbours
    highest: Ints


class EdgeList(NamedTuple):
    """A list of edges. The name of the edge between nodes a < b is a * nodes + b."""

    names: Ints
    tails: Ints
    heads: Ints
    costs: Ints
    adjacency: Adjacency


class NodeGraph:
    """The nodes and edges of a graph, numbered along its incumbent as that is now."""

    def __init__(self, graph: Graph) -> None:
        bounds = graph.bounds
        self.cycle = np.roll(bounds.cycle(), int(bounds.options.path))  # any depot comes first
        self._per_city = 2 if graph.is_directed else 1
        self.nodes = self._per_city * len(self.cycle)
        self.costs = NodeCosts(graph.costs, self.cycle.repeat(self._per_city), graph.is_directed)

        entries = self._per_city * self.cycle.argsort()
        exits = entries + self._per_city - 1
        required = self.names_of(exits[bounds.required[:, 0]], entries[bounds.required[:, 1]])
        if graph.is_directed:
            required = np.append(required, self.names_of(entries, exits))
        self.required = np.unique(required)

        space = np.zeros((len(self.cycle), 3))
        if not bounds.problem.kind.is_matrix:
            space[: len(bounds.problem)] = space_of(bounds.problem)
        self.low, self.high = _boxes_around(space[self.costs.city])

    def names_of(self, tails: Ints, heads: Ints) -> Ints:
        """Return the names of the edges between tails[e] and heads[e]."""
        return np.minimum(tails, heads) * self.nodes + np.maximum(tails, heads)

    def edges(self, names: Ints) -> EdgeList:
        """Return the list of the edges with these names."""
        tails, heads = np.divmod(names, self.nodes)
        costs = np.empty_like(names)
        fill_node_costs(self.costs, tails, heads, costs)
        return EdgeList(names, tails, heads, costs, adjacency_of(self.nodes, tails, heads))

    def cities_along(self, nodes: Ints) -> Ints:
        """Return the cycle of cities that a cycle of all nodes, from node 0, stands for."""
        if self.costs.is_split and nodes[1] != 1:
            nodes = np.roll(nodes[::-1], 1)
        return self.costs.city[nodes[:: self._per_city]]


def _boxes_around(points: FloatTable) -> tuple[FloatTable, FloatTable]:
    """Return the low and high corners of a heap of boxes, whose leaves are the points in order."""
    leaves = 1 << (len(points) - 1).bit_length()
    low = np.empty((2 * leaves, 3))
    low[leaves:] = points[-1]
    low[leaves : leaves + len(points)] = points
    high, width = low.copy(), leaves
    while width > 1:
        left, right = slice(width, 2 * width, 2), slice(width + 1, 2 * width, 2)
        low[width // 2 : width] = np.minimum(low[left], low[right])
        high[width // 2 : width] = np.maximum(high[left], high[right])
        width //= 2
    return low, high


def adjacency_of(nodes: int, tails: Ints, heads: Ints) -> Adjacency:
    """Return the lists of neighbours for the edges between tails[e] and heads[e]."""
    others, edges = np.empty((2, 2 * len(tails)), np.int64)
    lowest, highest = np.empty((2, nodes), np.int64)
    adjacency = Adjacency(np.zeros(nodes + 1, np.int64), others, edges, lowest, highest)
    fill_adjacency(tails, heads, adjacency)
    return adjacency


@kernel
def fill_adjacency(tails: Ints, heads: Ints, out: Adjacency) -> None:
    """Sort the edges into lists of neighbours, whose `starts` must be zeroed."""
    for e in range(len(tails)):
        out.starts[tails[e]] += 1
        out.starts[heads[e]] += 1
    for node in range(len(out.lowest)):
        out.starts[node + 1] += out.starts[node]
        out.lowest[node] = out.highest[node] = node
    for e in range(len(tails)):
        for node, other in ((tails[e], heads[e]), (heads[e], tails[e])):
            out.starts[node] -= 1
            out.others[out.starts[node]], out.edges[out.starts[node]] = other, e
            out.lowest[node] = min(out.lowest[node], other)
            out.highest[node] = max(out.highest[node], other)


@helper
def node_cost(costs: NodeCosts, a: int, b: int) -> int:
    """Return the cost of the edge between two nodes, or MISSING."""
    if costs.is_split and a & 1 == b & 1:
        return MISSING
    if costs.is_split and b & 1:
        a, b = b, a
    return cost_between(costs.of_cities, costs.city[a], costs.city[b])


@kernel
def fill_node_costs(costs: NodeCosts, tails: Ints, heads: Ints, out: Ints) -> None:
    """Write to out[e] the cost of the edge between tails[e] and heads[e]."""
    for e in range(len(out)):
        out[e] = node_cost(costs, tails[e], heads[e])
