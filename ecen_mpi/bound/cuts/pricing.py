"""The exact bound that any duals give, and the edges whose reduced cost is low.

All edges are priced without looking at each. An edge's coefficient in a cut is at most the number
of the cut's sets whose border it crosses. Node a moves along the tour, and a tree over runs of
nodes holds the most that the duals can then take off an edge from a into each run. A run is skipped
if its bounding box is farther away than that.
"""

import operator
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.nodes import EdgeList, NodeCosts, NodeGraph, node_cost
from ecen_mpi.bound.cuts.sets import (
    Cut,
    CutTable,
    first_set,
    new_tally,
    set_after,
    subtract_cuts,
    table_of,
)
from ecen_mpi.bound.graph import DEAREST, MISSING
from ecen_mpi.jit.kernels import cold_helper, helper, kernel
from ecen_mpi.problem.metrics import least_distance
from ecen_mpi.search.tour.costs import exact_sum
from ecen_mpi.support.arrays import FloatTable, Ints, IntTable, ShortInts

Spend = Callable[[int], None]  # is told of work as it is done, and raises an error to stop it
INFEASIBLE = 2**100  # the bound where there is no tour
_EDGES_AT_ONCE, _VISITS_AT_ONCE = 2**16, 2**20
_VISITS_PER_WORK = 8
_NODE, _SET, _CHANGE = range(3)  # the columns of a table of events


class Duals(NamedTuple):
    """Integer multipliers of the degree equations and of some cuts, in the unit of the costs."""

    nodes: Ints
    cuts: tuple[Cut, ...]
    weights: Ints  # per cut; negative only if a branch has made the cut an equation
    least: Ints  # per cut: its right-hand side
    is_ray: bool = False  # if so they go with costs of 0, and show that there is no tour

    def reduced_costs(self, edges: EdgeList) -> Ints:
        """Return the reduced costs of some edges."""
        reduced = -self.nodes[edges.tails] - self.nodes[edges.heads]
        tally = new_tally(edges.adjacency)
        subtract_cuts(table_of(self.cuts), self.weights, edges.adjacency, tally, reduced)
        return reduced if self.is_ray else reduced + edges.costs

    def value(self) -> int:
        """Return the sum of the multipliers times the right-hand sides."""
        of_cuts = sum(map(operator.mul, self.weights.tolist(), self.least.tolist()))
        return 2 * exact_sum(self.nodes) + of_cuts


class TourSpace(NamedTuple):
    """The tours that are in question: those on the given `edges`, with all the `required` ones."""

    network: NodeGraph
    required: Ints  # names, ascending
    edges: EdgeList | None = None  # None for all that exist


class Priced(NamedTuple):
    """A bound on the tours of a space, and its edges whose reduced cost is below some limit."""

    bound: int
    names: Ints
    reduced: Ints
    is_complete: bool  # False if there were too many, so that only the lowest are listed


def price(space: TourSpace, duals: Duals, limit: int, most: int, spend: Spend) -> Priced:
    """Return the bound that duals give, and at most `most` edges of a reduced cost below `limit`.

    The limit must not be negative.
    """
    network, bound, is_complete = space.network, duals.value(), True
    names = reduced = space.required[:0]
    if len(space.required):
        required = duals.reduced_costs(network.edges(space.required))
        bound += exact_sum(np.maximum(required, 0))
    for edges in [space.edges] if space.edges else _suspects(network, duals, limit, spend):
        exact = duals.reduced_costs(edges)
        bound += exact_sum(np.minimum(exact, 0))
        low = (exact < limit).nonzero()[0]
        names, reduced = np.append(names, edges.names[low]), np.append(reduced, exact[low])
        if len(names) > most:
            lowest = reduced.argsort(kind="stable")[:most]
            names, reduced, is_complete = names[lowest], reduced[lowest], False
    if duals.is_ray:
        bound = INFEASIBLE if bound > 0 else 0
    return Priced(bound, names, reduced, is_complete)


class Sweep(NamedTuple):
    """The state of a scan of all edges. Its trees are heaps, with a leaf per node."""

    costs: NodeCosts
    low: FloatTable  # per run of nodes: the corners of its bounding box
    high: FloatTable
    added: Ints  # per run: what is taken off all edges into it
    most: Ints  # per run: the most that is taken off one such edge, by this run and those in it
    words: ShortInts
    events: IntTable  # where node a enters or leaves a set, in order
    stack: IntTable  # rows (run, what the runs around it take off)


def _suspects(network: NodeGraph, duals: Duals, limit: int, spend: Spend) -> Iterator[EdgeList]:
    """Yield lists of edges, which include each edge whose reduced cost is below `limit` once."""
    cuts, nodes = table_of(duals.cuts), network.nodes
    costs = network.costs.zeroed() if duals.is_ray else network.costs
    added, most = np.zeros((2, len(network.low)), np.int64)
    events, stack = np.empty((len(cuts.words), 3), np.int64), np.empty((64, 2), np.int64)
    sweep = Sweep(costs, network.low, network.high, added, most, cuts.words, events, stack)
    events = events[: begin_sweep(sweep, duals.nodes, cuts, duals.weights)]
    sweep = sweep._replace(events=events[events[:, _NODE].argsort(kind="stable")])
    node = 0
    while node < nodes:
        names = np.empty(nodes + _EDGES_AT_ONCE, np.int64)
        node, count, visits = sweep_from(sweep, node, duals.nodes, limit, names)
        spend(visits // _VISITS_PER_WORK + count)
        yield network.edges(names[:count])


@cold_helper
def _add_to_set(sweep: Sweep, at: int, amount: int) -> None:
    """Take `amount` more off the edges into the set that begins at words[at]."""
    added, most, leaves = sweep.added, sweep.most, len(sweep.added) // 2
    for k in range(at + 1, set_after(sweep.words, at), 2):
        first, last = leaves + int(sweep.words[k]), leaves + int(sweep.words[k + 1]) - 1
        left, right = first, last + 1
        while first > 1:
            if left < right and left & 1:
                added[left] += amount
                most[left] += amount
                left += 1
            if left < right and right & 1:
                right -= 1
                added[right] += amount
                most[right] += amount
            left, right, first, last = left >> 1, right >> 1, first >> 1, last >> 1
            most[first] = added[first] + max(most[2 * first], most[2 * first + 1])
            most[last] = added[last] + max(most[2 * last], most[2 * last + 1])
        if left < right:  # the set is all the leaves
            added[1] += amount
            most[1] += amount


@kernel
def begin_sweep(sweep: Sweep, of_nodes: Ints, cuts: CutTable, weights: Ints) -> int:
    """Fill the zeroed trees as for a node that is in no set. Lists the events, and counts them."""
    leaves, count = len(sweep.added) // 2, 0
    for leaf in range(leaves):
        dual = of_nodes[min(leaf, len(of_nodes) - 1)]
        sweep.added[leaves + leaf] = sweep.most[leaves + leaf] = dual
    for run in range(leaves - 1, 0, -1):
        sweep.most[run] = max(sweep.most[2 * run], sweep.most[2 * run + 1])
    for c in range(len(weights)):
        at = first_set(cuts, c)
        while at < cuts.starts[c + 1] and weights[c] > 0:
            _add_to_set(sweep, at, weights[c])
            for k in range(at + 1, set_after(cuts.words, at)):
                event, count = sweep.events[count], count + 1
                event[_NODE], event[_SET] = cuts.words[k], at
                event[_CHANGE] = weights[c] if (k - at) & 1 else -weights[c]
            at = set_after(cuts.words, at)
    return count


@helper
def _least_cost(sweep: Sweep, a: int, run: int) -> int:
    """Return a lower bound on the costs from node `a` into a run of later nodes."""
    costs, low, high = sweep.costs.of_cities, sweep.low, sweep.high
    if sweep.costs.city[a] == costs.depot:
        return 0
    leaf = len(low) // 2 + a
    dx = max(low[run, 0] - low[leaf, 0], low[leaf, 0] - high[run, 0], 0.0)
    dy = max(low[run, 1] - low[leaf, 1], low[leaf, 1] - high[run, 1], 0.0)
    dz = max(low[run, 2] - low[leaf, 2], low[leaf, 2] - high[run, 2], 0.0)
    return int(min(least_distance(costs.metric, dx, dy, dz) * costs.scale, DEAREST))


@kernel
def sweep_from(
    sweep: Sweep, first: int, of_nodes: Ints, limit: int, names: Ints
) -> tuple[int, int, int]:
    """List the edges from node `first` on whose reduced cost may be below `limit`, for a while.

    Returns the node to go on from, the number of edges, and the number of runs that were visited.
    """
    nodes, leaves, stack = len(of_nodes), len(sweep.added) // 2, sweep.stack
    count = visits = event = around = 0  # `around` sums the duals of the sets that hold node a
    for a in range(first, nodes):
        if count + nodes > len(names) or visits > _VISITS_AT_ONCE:
            return a, count, visits
        while event < len(sweep.events) and sweep.events[event, _NODE] <= a:
            change = sweep.events[event, _CHANGE]
            if sweep.events[event, _NODE] >= first:
                _add_to_set(sweep, sweep.events[event, _SET], -2 * change)
            around, event = around + change, event + 1

        # The later nodes are the right-hand siblings of the runs that hold node a.
        height, run, above = 0, 1, of_nodes[a] + around
        width = leaves // 2
        while width > 0:
            above += sweep.added[run]
            run = 2 * run + int(a & width != 0)
            if run & 1 == 0:
                stack[height, 0], stack[height, 1], height = run + 1, above, height + 1
            width //= 2
        while height > 0:
            height, visits = height - 1, visits + 1
            run, above = stack[height, 0], stack[height, 1]
            too_dear = limit + above + sweep.most[run]
            if run >= leaves:
                b = run - leaves
                if b < nodes and node_cost(sweep.costs, a, b) < min(too_dear, MISSING):
                    names[count], count = a * nodes + b, count + 1
            elif _least_cost(sweep, a, run) < too_dear:
                for half in range(2):
                    stack[height, 0], stack[height, 1] = 2 * run + half, above + sweep.added[run]
                    height += 1
    return nodes, count, visits
