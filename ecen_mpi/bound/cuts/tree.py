"""The tree of branch-and-cut: its open subproblems, its leaves, and its pool of cuts.

The subproblems with the lowest bounds are begun first or, until a tour is known, the deepest. Many
may be under way, and they are committed in the order in which they began. How many depends on the
tree alone, so the search is the same on any number of ranks.
"""

import heapq
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from ecen_mpi.bound.cuts.cutting import Proof, cycle_of
from ecen_mpi.bound.cuts.explorers import GroundPlan, Solver
from ecen_mpi.bound.cuts.nodes import NodeGraph
from ecen_mpi.bound.cuts.pricing import Spend
from ecen_mpi.bound.cuts.relaxation import Decision
from ecen_mpi.bound.cuts.root import cut_root, no_proof, start_of_tree
from ecen_mpi.bound.cuts.separation import Pool, Share
from ecen_mpi.bound.cuts.subproblems import Exploration, Ground, Subproblem
from ecen_mpi.bound.graph import Graph
from ecen_mpi.support.arrays import Ints

# One under way misses the cuts and tours of the others, so their number grows with the tree.
_LEAST_UNDER_WAY, _EXPLORED_PER_UNDER_WAY, _MOST_UNDER_WAY = 2, 2, 64


class _Open(NamedTuple):
    """A subproblem that is not explored yet, with the keys by which it is sorted."""

    bound: int  # or 0, if no tour was known
    age: int  # the latest has the least
    subproblem: Subproblem


class Leaf(NamedTuple):
    """The tours that obey some decisions, and a bound on them."""

    decisions: tuple[Decision, ...]
    proof: Proof


class Tree:
    """The search of a graph for a tour below its cutoff. It reports bounds and tours to the graph.

    With `keeps_leaves`, it keeps all that a certificate needs.
    """

    def __init__(self, graph: Graph, *, keeps_leaves: bool = False) -> None:
        self.graph, self.network, self.pool = graph, NodeGraph(graph), Pool()
        self.first_tour, self.root = graph.bounds.tour, no_proof(self.network)
        self.ground: Ground | None = None  # once the root has left a gap
        self.explored = 0  # subproblems
        self.closed: list[Leaf] = []
        self._open: list[_Open] = []  # a heap
        self._under_way: deque[tuple[int, _Open]] = deque()  # each with its serial number
        self._opened = self._begun = 0
        self._keeps_leaves = keeps_leaves

    def solve_root(self, solver: Solver, spend: Spend, share: Share) -> None:
        """Cut the root, unless that is done, and open the first subproblem if a gap is left.

        Raises LpFailure if the solver fails, and whatever `spend` raises.
        """
        graph = self.graph
        if self.ground or self.root.bound >= graph.cutoff > 0:
            return
        network, known = self.network, self.root
        root = cut_root(network, graph.cutoff, solver, spend, self._raise_root, known, share)
        if not root.is_closed and (cycle := cycle_of(root.lp)) is not None:
            self._offer(cycle)
        if self.root.bound < graph.cutoff and not graph.is_coarse:
            self.root = root.proof
            self.ground, first = start_of_tree(root, graph.cutoff, spend)
            self.push(first)
        else:
            self.report_bound()

    def _raise_root(self, proof: Proof) -> None:
        if proof.bound > self.root.bound:
            self.root = proof
            self.report_bound()

    def ground_plan(self) -> GroundPlan:
        assert self.ground
        (_, required, edges), scaling = self.ground
        return GroundPlan(self.first_tour, required, edges.names if edges else None, scaling)

    @property
    def has_work(self) -> bool:
        """Whether subproblems are left, and the scale of the costs still suits the best tour."""
        return bool(self._open or self._under_way) and not self.graph.is_coarse

    @property
    def width(self) -> int:
        """The number of subproblems that are open or under way."""
        return len(self._open) + len(self._under_way)

    @property
    def _has_tour(self) -> bool:
        return self.graph.bounds.length < math.inf

    def begin_next(self) -> Iterator[tuple[int, Subproblem]]:
        """Yield the subproblems that are to begin before the next commit, with serial numbers."""
        room = min(_LEAST_UNDER_WAY + self.explored // _EXPLORED_PER_UNDER_WAY, _MOST_UNDER_WAY)
        while self._open and len(self._under_way) < (room if self._has_tour else 1):
            entry = heapq.heappop(self._open)
            if entry.subproblem.proof.bound >= self.graph.cutoff:
                self._close(entry.subproblem, entry.subproblem.proof)
                continue
            self._begun += 1
            self._under_way.append((self._begun, entry))
            yield self._begun, entry.subproblem
        self.report_bound()

    @property
    def oldest_under_way(self) -> int:
        return self._under_way[0][0]

    def commit(self, found: Exploration) -> None:
        """Put what was found in the place of the oldest subproblem that is under way."""
        subproblem = self._under_way.popleft()[1].subproblem
        self.explored += 1
        self.pool.add(found.cuts)
        if found.cycle is not None:
            self._offer(found.cycle)
        if found.children and found.proof.bound < self.graph.cutoff:
            for child in found.children:
                self.push(child)
        else:
            self._close(subproblem, found.proof)
        self.report_bound()

    def _close(self, subproblem: Subproblem, proof: Proof) -> None:
        if self._keeps_leaves:
            self.closed.append(Leaf(subproblem.decisions, proof))

    def report_bound(self) -> None:
        """Tell the graph the least bound of the root, or of any subproblem that is not closed."""
        waiting = [entry.bound for _, entry in self._under_way] + [e.bound for e in self._open[:1]]
        least = min(waiting, default=self.graph.cutoff) if self.ground else self.root.bound
        self.graph.report(min(max(least, self.root.bound), self.graph.cutoff))

    def _offer(self, cycle: Ints) -> None:
        self.graph.bounds.offer(self.network.cities_along(cycle))

    def push(self, subproblem: Subproblem) -> None:
        """Add an open subproblem."""
        bound = self.graph.rounded_up(subproblem.proof.bound) if self._has_tour else 0
        self._opened += 1
        heapq.heappush(self._open, _Open(bound, -self._opened, subproblem))

    def unexplored(self) -> list[Subproblem]:
        """Return the subproblems that are open or under way, from the oldest to the latest."""
        entries = self._open + [entry for _, entry in self._under_way]
        return [entry.subproblem for entry in sorted(entries, key=lambda entry: -entry.age)]

    def leaves(self) -> list[Leaf]:
        """Return closed and open leaves that hold all tours, if the tree `keeps_leaves`."""
        still_open = [Leaf(each.decisions, each.proof) for each in self.unexplored()]
        return self.closed + still_open or [Leaf((), self.root)]
