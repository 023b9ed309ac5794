"""The tree of branch-and-cut: cut while that pays, and then split the tours by one edge.

The node with the lowest bound is taken first, so that bound holds for all tours. Until a tour
is known, the deepest is. Nothing depends on the clock, so the search repeats.
"""

import heapq
import itertools
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.relaxation import Relaxation
from ecen_mpi.bound.cuts.separation import add_violated_cuts
from ecen_mpi.bound.cuts.shrinking import EPSILON
from ecen_mpi.bound.cuts.simplex import Simplex
from ecen_mpi.bound.cuts.strong_branching import StrongBranching
from ecen_mpi.bound.cuts.subtour_lp import SubtourLp
from ecen_mpi.bound.graph import Graph
from ecen_mpi.support.arrays import Ints

_USUAL_GAP = 0.003  # of the cost; cutting is judged against this if the tour is further off
# Cutting ends once so many rounds have closed less than this share of the gap.
_ROOT_PATIENCE, _LATER_PATIENCE = (8, 0.04), (2, 0.08)
_WORK_PER_ROUND = 200  # per city


class Node(NamedTuple):
    """The tours that have all the edges `ones`, and none of the edges `zeros`."""

    bound: int
    ones: tuple[int, ...] = ()
    zeros: tuple[int, ...] = ()


def branch_and_cut(graph: Graph, solver: Callable[[], Simplex]) -> Generator[int, None, None]:
    """Raise a graph's lower bound and shorten its incumbent, in steps that yield their work.

    It ends when the gap is closed, when the graph `is_coarse`, or when all tours on the most
    promising edges have been ruled out. Raises `LpFailure` if the `solver` of LPs fails.
    """
    start = SubtourLp(graph, solver)
    yield from start.solve()
    if not graph.bounds.is_closed:
        names, limit = yield from start.survivors()
        yield from _Tree(graph, Relaxation(graph, names, start), limit).search(start.bound)


class _Tree:
    """The search for a tour that costs less than `limit`, and less than the graph's cutoff."""

    def __init__(self, graph: Graph, relaxation: Relaxation, limit: int) -> None:
        self._graph, self._relaxation, self._limit = graph, relaxation, limit
        self._rounds, self._serials = itertools.count(), itertools.count()
        self._open: list[tuple[int, int, Node]] = []

    @property
    def _cutoff(self) -> int:
        return min(self._limit, self._graph.cutoff)

    def search(self, bound: int) -> Generator[int, None, None]:
        """Search the whole tree, given a bound for its root."""
        graph, chooser = self._graph, None
        self._push(Node(bound))
        while self._open and not graph.is_coarse:
            node = heapq.heappop(self._open)[-1]
            if node.bound < self._cutoff:
                node = yield from self._cut(node)
            if node.bound < self._cutoff:
                chooser = chooser or StrongBranching(self._relaxation)
                edge = yield from chooser.choose(self._cutoff - node.bound)
                if edge is not None:
                    self._push(node._replace(zeros=(*node.zeros, edge)))
                    self._push(node._replace(ones=(*node.ones, edge)))
            self._report(self._cutoff)

    def _push(self, node: Node) -> None:
        rank = self._graph.rounded_up(node.bound) if self._has_tour else 0
        heapq.heappush(self._open, (rank, -next(self._serials), node))

    @property
    def _has_tour(self) -> bool:
        return self._graph.bounds.length < np.inf

    def _report(self, bound: int) -> None:
        """Report the least of `bound`, the cutoff, and the bounds of the open nodes."""
        if not self._open:
            self._graph.report(min(bound, self._cutoff))
        elif (rank := self._open[0][0]) > 0:
            self._graph.report(min(bound, self._cutoff, rank))

    def _cut(self, node: Node) -> Generator[int, None, Node]:
        """Solve a node's LP and add cuts while they pay. Returns it with its new bound."""
        graph, relaxation, values = self._graph, self._relaxation, [node.bound]
        is_root = not (node.ones or node.zeros)
        patience, share = _ROOT_PATIENCE if is_root else _LATER_PATIENCE
        relaxation.fix(np.array(node.ones, np.int64), np.array(node.zeros, np.int64))
        while True:
            yield from relaxation.solve(self._cutoff)
            values.append(max(values[-1], relaxation.bound))
            self._report(values[-1])
            if values[-1] >= self._cutoff:
                break
            is_whole = bool((np.abs(relaxation.x - 0.5) > 0.5 - EPSILON).all())
            if is_whole and (cycle := self._cycle()) is not None:
                graph.bounds.offer(cycle)
                break
            room = min(self._cutoff - values[-1], _USUAL_GAP * values[-1])
            has_stalled = len(values) > patience + 1 and (
                values[-1] - values[-1 - patience] <= share * room
            )
            if has_stalled and not is_whole:
                break
            if is_root:
                self._drop_hopeless_edges()
            if not add_violated_cuts(relaxation, graph.nodes, next(self._rounds)):
                yield from relaxation.solve(self._cutoff)
                break
            yield _WORK_PER_ROUND * graph.nodes
        return node._replace(bound=values[-1])

    def _drop_hopeless_edges(self) -> None:
        """Forget the edges whose reduced cost at the root rules out a shorter tour, if many do."""
        relaxation = self._relaxation
        is_kept = (relaxation.reduced < self._cutoff - relaxation.bound) | (relaxation.x > 0)
        if is_kept.mean() < 0.9:
            relaxation.keep_edges(is_kept)

    def _cycle(self) -> Ints | None:
        """Return the tour that a whole-numbered solution stands for, or None if it has subtours."""
        relaxation, nodes = self._relaxation, self._graph.nodes
        used = relaxation.x > 0.5
        ways: list[list[int]] = [[] for _ in range(nodes)]
        for tail, head in zip(relaxation.tails[used], relaxation.heads[used], strict=True):
            ways[tail].append(head)
            if not self._graph.is_directed:
                ways[head].append(tail)
        cycle = [0, ways[0][0]]
        while cycle[-1] != 0:
            ahead = ways[cycle[-1]]
            cycle.append(ahead[-1] if ahead[0] == cycle[-2] else ahead[0])
        return np.array(cycle[:-1]) if len(cycle) > nodes else None
