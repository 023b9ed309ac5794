"""The shortest tour of a few nodes, by dynamic programming over their subsets.

The method is R. Bellman's (Journal of the ACM 9(1), 1962), and M. Held and R. M. Karp's. It needs
NumPy alone, so the smallest problems never load HiGHS.
"""

import numpy as np

from ecen_mpi.bound.graph import DEAREST, MISSING, Graph, costs_between
from ecen_mpi.support.arrays import IntTable

MOST_NODES = 13
_NEVER = 2**61


def solve_by_subsets(graph: Graph) -> None:
    """Make the tour of least cost the graph's incumbent, and that cost its lower bound."""
    costs, bonus = _cost_table(graph)
    others = graph.nodes - 1  # every path starts from the last node
    members = np.arange(1 << others)[:, None] >> np.arange(others) & 1
    # least[s, j] is the cost of the cheapest path through the subset s that ends at its member j.
    least = np.full(members.shape, _NEVER)
    least[1 << np.arange(others), np.arange(others)] = costs[-1, :-1]
    for size in range(2, others + 1):
        subsets, ends = np.nonzero(members * (members.sum(axis=1) == size)[:, None])
        through = least[subsets ^ 1 << ends] + costs[:-1, ends].T
        least[subsets, ends] = np.minimum(through.min(axis=1), _NEVER)

    subset, cycle = (1 << others) - 1, [others]
    total = int((least[subset] + costs[:-1, -1]).min()) + bonus
    if total < max(graph.cutoff, DEAREST):  # it has all required edges, and no missing one
        while subset:
            cycle.append(int((least[subset] + costs[:-1, cycle[-1]]).argmin()))
            subset ^= 1 << cycle[-1]
        graph.bounds.offer(np.array(cycle[::-1]))
    graph.report(min(total, graph.cutoff))


def _cost_table(graph: Graph) -> tuple[IntTable, int]:
    """Return all costs, with a bonus off those of the required edges, and the sum of the bonuses.

    A tour that lacks a required edge then comes out dearer than the cutoff.
    """
    tails, heads = np.indices((graph.nodes, graph.nodes)).reshape(2, -1)
    costs = costs_between(graph.costs, *graph.ends_of(names := graph.names_of(tails, heads)))
    required = np.unique(graph.names_of(*graph.bounds.required.T))
    costs[np.isin(names, required)] -= MISSING
    return costs.reshape(graph.nodes, -1), MISSING * len(required)
