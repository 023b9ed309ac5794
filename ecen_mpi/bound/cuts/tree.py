"""The tree of branch-and-cut: its open subproblems, its leaves, and its pool of cuts.

The subproblem with the lowest bound is taken first, so that bound holds for all tours. Until a tour
is known, the deepest is. Nothing depends on the clock, so the search repeats.
"""

import heapq
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from ecen_mpi.bound.cuts.cutting import Proof, cycle_of
from ecen_mpi.bound.cuts.nodes import NodeGraph
from ecen_mpi.bound.cuts.pricing import Spend
from ecen_mpi.bound.cuts.relaxation import Decision
from ecen_mpi.bound.cuts.root import cut_root, no_proof, start_of_tree
from ecen_mpi.bound.cuts.separation import Pool
from ecen_mpi.bound.cuts.simplex import LpFailure, Simplex
from ecen_mpi.bound.cuts.subproblems import Exploration, Ground, Subproblem, explore
from ecen_mpi.bound.graph import Graph
from ecen_mpi.support.arrays import Ints

Solver = Callable[[], Simplex]
Returned = TypeVar("Returned")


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
        self.root = no_proof(self.network)
        self.ground: Ground | None = None  # once the root has left a gap
        self.explored = 0  # subproblems
        self._open: list[tuple[int, int, Subproblem]] = []  # a heap
        self._opened, self._keeps_leaves = 0, keeps_leaves
        self._closed: list[Leaf] = []

    def search(self, solvers: Sequence[Solver], spend: Spend) -> None:
        """Search until the gap is closed, or the graph `is_coarse`.

        Each LP goes to the first of the `solvers` that does not fail. Raises LpFailure if all do,
        and whatever `spend` raises. The tree is then as it was before its last subproblem.
        """
        graph = self.graph
        _by_any(solvers, partial(self._solve_root, spend=spend))
        while self.ground and self._open and not graph.is_coarse:
            subproblem = self._open[0][-1]
            found = Exploration(subproblem.proof, (), None, ())
            if subproblem.proof.bound < graph.cutoff:
                work = partial(explore, self.ground, subproblem, self.pool, graph.cutoff)
                found = _by_any(solvers, partial(work, spend=spend))
                self.explored += 1
            heapq.heappop(self._open)
            self.commit(subproblem, found)

    def _solve_root(self, solver: Solver, spend: Spend) -> None:
        graph, network = self.graph, self.network
        root = cut_root(network, graph.cutoff, solver, spend, self._raise_root)
        if not root.is_closed and (cycle := cycle_of(root.lp)) is not None:
            self._offer(cycle)
        if self.root.bound < graph.cutoff and not graph.is_coarse:
            self.root = root.proof
            self.ground, first = start_of_tree(root, graph.cutoff, spend)
            self._push(first)

    def _raise_root(self, proof: Proof) -> None:
        if proof.bound > self.root.bound:
            self.root = proof
            self.graph.report(min(proof.bound, self.graph.cutoff))

    def commit(self, subproblem: Subproblem, found: Exploration) -> None:
        """Put what was found in the place of a subproblem that is no longer among the open ones."""
        graph = self.graph
        self.pool.add(found.cuts)
        if found.cycle is not None:
            self._offer(found.cycle)
        if found.children and found.proof.bound < graph.cutoff:
            for child in found.children:
                self._push(child)
        elif self._keeps_leaves:
            self._closed.append(Leaf(subproblem.decisions, found.proof))
        graph.report(min(self._open[0][0], graph.cutoff) if self._open else graph.cutoff)

    def _offer(self, cycle: Ints) -> None:
        self.graph.bounds.offer(self.network.cities_along(cycle))

    def _push(self, subproblem: Subproblem) -> None:
        has_tour = self.graph.bounds.length < np.inf
        rank = self.graph.rounded_up(subproblem.proof.bound) if has_tour else 0
        self._opened += 1
        heapq.heappush(self._open, (rank, -self._opened, subproblem))

    def leaves(self) -> list[Leaf]:
        """Return closed and open leaves that hold all tours, if the tree `keeps_leaves`."""
        still_open = [Leaf(each.decisions, each.proof) for _, _, each in self._open]
        return self._closed + still_open or [Leaf((), self.root)]


def _by_any(solvers: Sequence[Solver], work: Callable[[Solver], Returned]) -> Returned:
    """Return what `work` gives with the first of the solvers that does not fail."""
    for solver in solvers[:-1]:
        with suppress(LpFailure):
            return work(solver)
    return work(solvers[-1])
