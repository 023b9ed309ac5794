"""The LP with subtour cuts over the complete graph, whose value is the Held-Karp bound.

It starts with a few edges per node. Cuts and edges are added until no cut is violated, and no edge
has a negative reduced cost (G. Dantzig, R. Fulkerson and S. Johnson, Operations Research 2, 1954).
The generators yield their work, so that the caller can stop between two steps.
"""

from collections.abc import Callable, Generator
from itertools import compress
from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.lp import Duals, Lp
from ecen_mpi.bound.cuts.pricing import (
    NEVER,
    Prices,
    find_least,
    prices_of,
    reduced_blocks,
    reduced_costs,
)
from ecen_mpi.bound.cuts.rows import subtour_rows
from ecen_mpi.bound.cuts.shrinking import support_of, violated_sets
from ecen_mpi.bound.cuts.simplex import LpFailure, Simplex
from ecen_mpi.bound.graph import MISSING, Graph, costs_between
from ecen_mpi.search.tour.costs import exact_sum
from ecen_mpi.support.arrays import Ints, IntTable

_FIRST_EDGES, _LATER_EDGES = 6, 3  # per node, that one pricing adds
_MEAN_COST = 1024  # of a tour's edges, in the LP
_ROUNDS_PER_PRICING = 12
_IDLE_ROUNDS = 4  # after which a slack cut is dropped
_MOST_SURVIVORS = 160_000
_ENTRIES_PER_WORK = 8


class Survivors(NamedTuple):
    """Edges, ascending by name, that hold every tour that costs less than `limit`."""

    names: Ints
    limit: int


class SubtourLp:
    """Finds the Held-Karp bound of a graph, and reports bounds to it on the way."""

    def __init__(self, graph: Graph, solver: Callable[[], Simplex]) -> None:
        self._graph, self.solver, nodes = graph, solver, graph.nodes
        self._lp = Lp(
            solver(), nodes, graph.is_directed, max(1.0, graph.cutoff / nodes / _MEAN_COST)
        )
        self._required = np.unique(graph.names_of(*graph.bounds.required.T))
        self.names = np.zeros(0, np.int64)  # of the LP's edges
        self.sets: list[Ints] = []  # of nodes, one per cut
        self._idle = np.zeros(0, np.int64)  # per cut: the rounds for which it has been slack
        self.duals = Duals(np.zeros(self._lp.equations, np.int64), self._idle, False)
        self.bound = 0  # that `duals` give

    def solve(self) -> Generator[int, None, None]:
        """Add cuts and edges until the LP is optimal, or its bound has reached the cutoff."""
        graph = self._graph
        yield from self._add_first_edges()
        while not graph.bounds.is_closed:
            sets: list[Ints] = []
            for _ in range(_ROUNDS_PER_PRICING):
                self._add_cuts(sets)
                yield from self._lp.solve()
                self.duals = self._lp.duals()
                if not (sets := [] if self.duals.is_ray else self._violated_sets()):
                    break
            edges = yield from self._price()
            if not sets and len(edges) == 0:
                if self.duals.is_ray and not graph.bounds.is_closed:
                    raise LpFailure("the ray of an infeasible LP proves nothing")
                return
            self._add_cuts(sets)
            self._add_edges(edges)

    def _add_first_edges(self) -> Generator[int, None, None]:
        """Add the tour's edges, the required ones, and the cheapest few of each node."""
        graph, cycle, least = self._graph, self._graph.bounds.cycle(), 0
        found = [graph.names_of(cycle, np.roll(cycle, -1)), self._required]
        for first, block in reduced_blocks(graph, graph.costs, self._prices(), 0):
            names, costs = self._cheapest(first, block, _FIRST_EDGES)
            found.append(names[costs < NEVER])
            least += exact_sum(np.sort(costs)[:, : self._lp.degree].ravel())
            yield block.size // _ENTRIES_PER_WORK
        graph.report(min(least // self._lp.degree, graph.cutoff))
        self._add_edges(np.unique(np.concatenate(found)))
        required = np.flatnonzero(np.isin(self.names, self._required))
        if len(required) < len(self._required):
            graph.report(graph.cutoff)  # a required edge is missing
        self._lp.simplex.limit(required, np.ones(len(required)), np.ones(len(required)))

    def _cheapest(self, first: int, block: IntTable, count: int) -> tuple[IntTable, IntTable]:
        """Return the names and entries of the `count` least in each row of a block."""
        heads = np.empty((len(block), min(count, block.shape[1])), np.int64)
        find_least(block, first, heads)
        names = self._graph.names_of(first + np.arange(len(block))[:, None], heads)
        return names, np.take_along_axis(block, heads, axis=1)

    def _add_edges(self, names: Ints) -> None:
        graph = self._graph
        costs = costs_between(graph.costs, *graph.ends_of(names))
        names, costs = names[costs < MISSING], costs[costs < MISSING]
        ends = graph.ends_of(names)
        self._lp.add_edges(*ends, costs, subtour_rows(self.sets, graph.nodes, *ends))
        self.names = np.append(self.names, names)

    def _violated_sets(self) -> list[Ints]:
        graph = self._graph
        return violated_sets(
            support_of(graph.nodes, *graph.ends_of(self.names), self._lp.simplex.column_values())
        )

    def _add_cuts(self, sets: list[Ints]) -> None:
        """Add the cuts of some sets to the solved LP, and drop those that have long been slack."""
        if not sets:
            return
        idle = np.where(self._lp.slack_cuts(), self._idle + 1, 0)
        is_kept = idle < _IDLE_ROUNDS
        self._lp.drop_cuts(np.flatnonzero(~is_kept))
        self._lp.add_cuts(subtour_rows(sets, self._graph.nodes, *self._graph.ends_of(self.names)))
        self.sets = [*compress(self.sets, is_kept), *sets]
        self._idle = np.append(idle[is_kept], np.zeros(len(sets), np.int64))

    def _prices(self) -> Prices:
        return prices_of(self._graph.nodes, self.duals, self.sets)

    def _price(self) -> Generator[int, None, Ints]:
        """Report the bound that the duals give over all edges, and return edges for the LP."""
        graph, duals, found = self._graph, self.duals, [self.names[:0]]
        costs = graph.costs._replace(scale=0.0) if duals.is_ray else graph.costs
        noise = 1 + int(self._lp.unit * 1e-6)
        bound = duals.value(self._lp.degree, np.full(len(self.sets), 2))
        required = reduced_costs(costs, prices := self._prices(), *graph.ends_of(self._required))
        bound += exact_sum(np.maximum(required, 0))
        for first, block in reduced_blocks(graph, costs, prices, 0):
            rows, columns = np.nonzero(block < 0)
            is_counted = graph.is_directed | (first + rows < columns)
            bound += exact_sum(block[rows[is_counted], columns[is_counted]])
            names, reduced = self._cheapest(first, block, _LATER_EDGES + self._lp.degree)
            found.append(names[reduced < -noise])
            yield block.size // _ENTRIES_PER_WORK
        self.bound = (graph.cutoff if bound > 0 else 0) if duals.is_ray else bound
        graph.report(self.bound)
        return np.setdiff1d(np.concatenate(found), self.names)

    def survivors(self) -> Generator[int, None, Survivors]:
        """Return the edges whose reduced cost leaves room for a shorter tour, or the best of them.

        A tour costs at least the bound plus the reduced cost of any edge that it freely chooses.
        """
        graph, room = self._graph, self._graph.cutoff - self.bound
        names, reduced = self.names[:0], self.names[:0]
        for first, block in reduced_blocks(graph, graph.costs, self._prices(), room):
            rows, heads = np.nonzero(block < room)
            is_counted = graph.is_directed | (first + rows < heads)
            rows, heads = rows[is_counted], heads[is_counted]
            names = np.append(names, graph.names_of(first + rows, heads))
            reduced = np.append(reduced, block[rows, heads])
            if len(names) > _MOST_SURVIVORS:
                room = max(0, int(np.partition(reduced, _MOST_SURVIVORS)[_MOST_SURVIVORS]))
                names, reduced = names[reduced < room], reduced[reduced < room]
            yield block.size // _ENTRIES_PER_WORK
        return Survivors(np.union1d(names, self._required), self.bound + room)
