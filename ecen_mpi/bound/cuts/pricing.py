"""The reduced costs of all edges of the complete graph, under degree equations and subtour cuts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.lp import Duals
from ecen_mpi.bound.graph import MISSING, Graph, GraphCosts, cost_between, costs_between
from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.support.arrays import Ints, IntTable

NEVER = 2**62  # the reduced cost of an edge that does not exist
_ENTRIES_AT_ONCE = 2**20


class Prices(NamedTuple):
    """Duals, arranged by node."""

    leaving: Ints  # per node: its equation's dual, plus those of all sets that hold it
    entering: Ints  # the same for the head of an edge
    starts: Ints  # per node: where its list of sets begins
    sets: Ints  # those lists, each ascending
    set_duals: Ints


def prices_of(nodes: int, duals: Duals, sets: list[Ints]) -> Prices:
    """Return the duals of an LP whose cuts are those of `sets`, in the form that pricing needs."""
    used = np.flatnonzero(duals.cuts)
    members = np.concatenate([used[:0], *(sets[s] for s in used)])
    holders = used.repeat([len(sets[s]) for s in used])
    around = np.zeros(nodes, np.int64)
    np.add.at(around, members, duals.cuts[holders])
    order = np.argsort(members, kind="stable")
    starts = members[order].searchsorted(np.arange(nodes + 1))
    leaving, entering = duals.equations[:nodes] + around, duals.equations[-nodes:] + around
    return Prices(leaving, entering, starts, holders[order], duals.cuts)


def reduced_blocks(
    graph: Graph, costs: GraphCosts, prices: Prices, limit: int
) -> Iterator[tuple[int, IntTable]]:
    """Yield (first tail, reduced costs from a few tails to all heads), until all have been seen.

    Entries below `limit` are exact, and the others are `limit` or more. An undirected edge comes
    twice. Each block overwrites the last.
    """
    nodes = graph.nodes
    block = np.empty((min(nodes, max(1, _ENTRIES_AT_ONCE // nodes)), nodes), np.int64)
    for first in range(0, nodes, len(block)):
        fill_reduced(costs, prices, first, limit, block[: nodes - first])
        yield first, block[: nodes - first]


def reduced_costs(costs: GraphCosts, prices: Prices, tails: Ints, heads: Ints) -> Ints:
    """Return the reduced costs of a few edges, which must exist."""
    shared = [_shared_duals(prices, a, b) for a, b in zip(tails, heads, strict=True)]
    reduced = costs_between(costs, tails, heads) - prices.leaving[tails] - prices.entering[heads]
    return reduced + 2 * np.array(shared, np.int64)


@helper
def _shared_duals(prices: Prices, a: int, b: int) -> int:
    """Return the sum of the duals of the sets that hold both nodes."""
    i, j, total = prices.starts[a], prices.starts[b], 0
    while i < prices.starts[a + 1] and j < prices.starts[b + 1]:
        of_a, of_b = prices.sets[i], prices.sets[j]
        total += prices.set_duals[of_a] * (of_a == of_b)
        i, j = i + (of_a <= of_b), j + (of_b <= of_a)
    return total


@kernel
def fill_reduced(costs: GraphCosts, prices: Prices, first: int, limit: int, out: IntTable) -> None:
    """Write the reduced costs of the edges from node `first` + r to row r of `out`.

    One that is `limit` or more may come out too low, but not below `limit`.
    """
    for r in range(len(out)):
        a = first + r
        for b in range(out.shape[1]):
            cost = MISSING if a == b else cost_between(costs, a, b)
            reduced = cost - prices.leaving[a] - prices.entering[b]
            if cost == MISSING:
                reduced = NEVER
            elif reduced < limit:
                reduced += 2 * _shared_duals(prices, a, b)
            out[r, b] = reduced


@kernel
def find_least(block: IntTable, first: int, columns: IntTable) -> None:
    """Write to each row of `columns` where the least entries of that row of `block` are, in order.

    Row r is read in a circle from column `first` + r, so that ties go to different columns.
    """
    width, count = block.shape[1], columns.shape[1]
    for r in range(len(block)):
        row, best = block[r], columns[r]
        for n in range(width):
            column = first + r + n - width * (first + r + n >= width)
            place = min(n, count)
            while place > 0 and row[column] < row[best[place - 1]]:
                if place < count:
                    best[place] = best[place - 1]
                place -= 1
            if place < count:
                best[place] = column
