"""Raise the bound of the 1-trees by subgradient ascent.

A path is a spanning tree, and a round trip is one plus an edge at any chosen city, the hub. Adding
a penalty to the cost of every edge at a city adds twice that penalty to every tour. So for any
penalties, the lightest such 1-tree less twice their sum is a bound. Cities of too high a degree get
higher penalties, until the 1-trees are nearly tours.
"""

from collections.abc import Callable

import numpy as np

from ecen_mpi.bound.graph import Graph, costs_between
from ecen_mpi.bound.trees.aggregates import PenaltyStepper
from ecen_mpi.bound.trees.complete import SpanningTree, minimum_tree
from ecen_mpi.bound.trees.nearest import new_index
from ecen_mpi.bound.trees.sparse import SparseGraph
from ecen_mpi.cen.order import kd_order
from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.space.boxes import boxes_over
from ecen_mpi.problem.space.geometry import space_of
from ecen_mpi.search.tour.costs import exact_sum
from ecen_mpi.support.arrays import Array, Ints, IntTable

MOST_STEPS = 4000
_FIRST_STEP, _LAST_STEP = 0.25, 0.002
_STEPS_PER_CHECK = 0.25  # of those so far; but at least the next
_LEAST_STEPS_PER_CHECK = 30
_CITIES_PER_VOTE = 200_000  # steps times cities
_LARGEST_PENALTY = 2**56
_NEVER = 2**60  # the cost of closing the tour at a city where that is not allowed


class Ascent:
    """The ascent on an undirected graph that has a tour. All methods are collective."""

    def __init__(self, machine: Machine, graph: Graph) -> None:
        self._machine, self._graph, self.steps = machine, graph, 0
        bounds, cities = graph.bounds, len(graph.bounds.problem)
        space = np.zeros((cities, 3)) if bounds.problem.kind.is_matrix else space_of(bounds.problem)
        order = (
            np.arange(cities) if bounds.problem.kind.is_matrix else kd_order(machine, space.copy())
        )
        place = np.empty_like(order)
        place[order] = np.arange(cities)
        self._costs = graph.costs._replace(metric=graph.costs.metric.among(order))
        self._space = space.take(order, axis=0)
        self._boxes, self._own = boxes_over(self._space), np.arange(*machine.block(cities))
        self._required = place[bounds.problem.fixed_edges]
        self._tour = np.column_stack((place[bounds.tour], np.roll(place[bounds.tour], 1)))
        self._ends = self._end_costs(place)
        self._rough_ends = np.array(self._ends, np.float64)

    def _end_costs(self, place: Ints) -> list[Ints]:
        """Return for both ends of the spanning tree what it costs to have them at each own city."""
        options, own = self._graph.bounds.options, self._own
        if options.path:
            ends = options.start, options.end
            return [0 * own if end is None else _NEVER * (own != place[end]) for end in ends]
        hub = np.bincount(self._required.ravel(), minlength=len(place)).argmin()
        to_hub = costs_between(self._costs, np.full_like(own, hub), own)
        return [_NEVER * (own != hub), np.where(own == hub, _NEVER, to_hub)]

    def run(self, stop: Stop, deadline: float, report: Callable[[], None]) -> None:
        """Take steps that shrink until `deadline`, or for MOST_STEPS, and call `report` often."""
        machine, began = self._machine, self._machine.now()
        if (tree := self._check(np.zeros(len(self._own)), stop)) is None:
            return
        check_seconds, kept = self._machine.now() - began, self._own_names(self._tour)
        edges = np.concatenate((tree.edges[:, 1:], self._tour))
        stepper = PenaltyStepper(machine, tree.parents, edges, costs_between(self._costs, *edges.T))
        began, progress = self._machine.now(), 0.0
        while progress < 1 and not self._graph.bounds.is_closed:
            report()
            kept = np.append(kept, self._unlisted(tree))
            listed = self._names(self._own[:, None], tree.lists.heads).ravel()
            required = self._own_names(self._required)
            sparse = SparseGraph(machine, self._costs, np.append(listed, kept), required)
            first, stepper.penalties.total[:] = self.steps, 0.0
            due = first + max(_LEAST_STEPS_PER_CHECK, _STEPS_PER_CHECK * first)
            span = max(deadline - 1.5 * check_seconds - began, 1e-9)
            while progress < 1 and self.steps < due:
                for _ in range(1 + _CITIES_PER_VOTE // len(self._space)):
                    self._step(
                        sparse, stepper, _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress
                    )
                if stop.agreed(machine):
                    return
                used = max((self._machine.now() - began) / span, self.steps / MOST_STEPS)
                progress = -machine.minloc(-used, 0)[0]
                report()
            check_began = self._machine.now()
            tree = self._check(stepper.penalties.total[1:] / (self.steps - first), stop)
            if tree is None:
                return
            check_seconds = self._machine.now() - check_began

    def _step(self, sparse: SparseGraph, stepper: PenaltyStepper, size: float) -> None:
        """Find the 1-tree of the sparse graph, and move the penalties by its degrees."""
        penalty, excess = stepper.penalties.now, stepper.excess
        machine, excess[:], weights = self._machine, -2, self._rough_ends + penalty[1:]
        cities = weights.argmin(axis=1)
        bids = machine.allgather(weights[None, (0, 1), cities], np.ones(machine.size, np.int64))
        for city, winner in zip(cities.tolist(), bids.argmin(axis=0).tolist(), strict=True):
            excess[1 + city] += winner == machine.rank
        sparse.degrees(penalty, excess)
        stepper.step(size)
        self.steps += 1

    def _check(self, own_penalty: Array, stop: Stop) -> SpanningTree | None:
        """Report the bound that penalties give over all edges, and return their spanning tree."""
        machine, required = self._machine, self._required
        own = np.clip(own_penalty, -_LARGEST_PENALTY, _LARGEST_PENALTY).astype(np.int64)
        penalty = machine.allgather(own)
        weights = costs_between(self._costs, *required.T) + penalty[required].sum(axis=1)
        index = new_index(self._costs, self._space, self._boxes, penalty)
        if tree := minimum_tree(machine, index, np.column_stack((weights, required)), stop):
            ends = sum(
                int(machine.allgather_int((costs + own).min()).min()) for costs in self._ends
            )
            self._graph.report(tree.weight + ends - 2 * exact_sum(penalty))
        return tree

    def _names(self, tails: Array, heads: Array) -> Array:
        return np.minimum(tails, heads) * len(self._space) + np.maximum(tails, heads)

    def _own_names(self, edges: IntTable) -> Ints:
        """Return the names of the edges that touch this rank's block."""
        is_own = (self._own[0] <= edges) & (edges <= self._own[-1])
        return self._names(*edges[is_own[:, 0] | is_own[:, 1]].T)

    def _unlisted(self, tree: SpanningTree) -> Ints:
        """Return the names of the tree's edges from this block that the lists lack."""
        tails, heads = tree.edges[:, 1] - self._own[0], tree.edges[:, 2]
        own = np.flatnonzero((tails >= 0) & (tails < len(self._own)))
        own = own[(tree.lists.heads[tails[own]] != heads[own, None]).all(axis=1)]
        return self._names(tree.edges[own, 1], heads[own])
