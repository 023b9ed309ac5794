"""The graph that a certificate is about, and the cuts that hold for all of its tours."""

from typing import Any

import numpy as np

from ecen_mpi.checking.lines import integers
from ecen_mpi.problem.definition import Problem
from ecen_mpi.support.arrays import Array, Ints
from ecen_mpi.support.errors import require

ABSENT = 2**55  # the cost of an edge that does not exist
_DEAREST = 2**54  # of any other; to lower a cost keeps a bound true


class CheckedGraph:
    """An undirected graph in which each route of a problem is a tour, at no more than its length.

    `order` lists the cities as the nodes stand for them. A path has one more, the depot, at no
    distance from any city. In a directed problem, a city is two nodes: its entry and its exit.
    `arcs` are the pairs of cities that a route must join. A cost is a distance times `scale`, a
    power of two, rounded down.
    """

    def __init__(
        self, problem: Problem, order: Ints, arcs: list[tuple[int, int]], scale: float
    ) -> None:
        self._problem, self._scale, links = problem, scale, problem.links
        # Directions that differ by rounding count too, unless fixed edges hold either way round.
        self._is_directed = links.directed or (links.noise > 0 and len(problem.fixed_edges) == 0)
        self._city = order.repeat(2 if self._is_directed else 1)
        self.nodes = len(self._city)
        entry_of = {city: node for node, city in reversed(list(enumerate(self._city.tolist())))}
        exit_of = {city: node for node, city in enumerate(self._city.tolist())}
        if self._is_directed:
            arcs = arcs + [(city, city) for city in entry_of]
        pairs = [sorted((exit_of[a], entry_of[b])) for a, b in arcs]
        # The name of the edge between nodes a < b is a * nodes + b.
        self.required = np.unique(np.array([a * self.nodes + b for a, b in pairs], np.int64))

    def costs(self, tails: Ints, heads: Ints) -> Ints:
        """Return the cost of the edge between the nodes tails[e] and heads[e], for each e."""
        problem, depot = self._problem, len(self._problem)
        a, b = self._city[tails], self._city[heads]
        is_free = (a == depot) | (b == depot)
        a, b = np.where(is_free, 0, a), np.where(is_free, 0, b)
        lengths = problem.between(a, b)
        if self._is_directed:
            lengths = np.where(tails % 2 == 1, lengths, problem.between(b, a))
            lengths[tails % 2 == heads % 2] = np.inf
        elif problem.kind.is_matrix:
            lengths = np.minimum(lengths, problem.between(b, a))
        with np.errstate(over="ignore"):
            scaled = np.minimum(lengths * self._scale, _DEAREST).astype(np.int64)
        return np.where(np.isinf(lengths), ABSENT, scaled)


class CheckedCut:
    """A subtour cut, or a domino-parity cut, given by its sets: a handle, and two per domino.

    A tour crosses the border of a set at least twice. Of the edges with their ends in different
    parts of a domino (A, B and the rest), it has at least 3; and if just 3, one is between A and B.
    Let F be the edges that cross the handle's border, or lie between A and B, an odd number of
    times in all. A tour with just 3 for each of an odd number of dominoes has an odd number of
    edges in F. So the dominoes' edges and those of F add up to more than 3 per domino.
    """

    def __init__(self, sets: Any, nodes: int) -> None:
        require(
            isinstance(sets, list) and len(sets) % 2 == 1, "a cut is a handle, and pairs of sets"
        )
        # A set is the starts and stops of its runs of nodes, in one ascending list.
        self.sets, self._nodes = [integers(each, "cut", 0, nodes) for each in sets], nodes
        for ends in self.sets:
            require(len(ends) % 2 == 0 and (ends[1:] > ends[:-1]).all(), "a set's runs must ascend")
        self.dominoes = len(sets) // 2
        self.least = 3 * self.dominoes + 1 if self.dominoes else 2
        if self.dominoes == 0:
            require(0 < self._members(0).sum() < nodes, "a subtour cut must divide the nodes")
        else:
            require(self.dominoes % 2 == 1, "a cut must have an odd number of dominoes")
        for domino in range(self.dominoes):
            sizes = np.bincount(self._parts(domino))
            require(len(sizes) == 3 and sizes.all(), "a domino must divide the nodes into three")

    def _members(self, number: int) -> Array:
        """Return for each node 1 if it is in the set with this number, and else 0."""
        ends, inside = self.sets[number].tolist(), np.zeros(self._nodes, np.int8)
        for start, stop in zip(ends[::2], ends[1::2], strict=True):
            inside[start:stop] = 1
        return inside

    def _parts(self, domino: int) -> Array:
        """Return for each node 1 if it is in a domino's A, 2 if it is in B, and 0 if in neither."""
        return self._members(1 + 2 * domino) + 2 * self._members(2 + 2 * domino)

    def coefficients(self, tails: Ints, heads: Ints) -> Ints:
        """Return the cut's coefficient on each edge: at most the number of borders crossed."""
        handle, total = self._members(0), np.zeros(len(tails), np.int64)
        is_in_f = handle.take(tails) != handle.take(heads)
        for domino in range(self.dominoes):
            parts = self._parts(domino)
            of_tails, of_heads = parts.take(tails), parts.take(heads)
            total += of_tails != of_heads
            is_in_f ^= of_tails + of_heads == 3
        return total + is_in_f
