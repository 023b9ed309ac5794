"""The graph that a certificate is about, and the cuts that hold for all of its tours."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ecen_mpi.checking.lines import integer, integers
from ecen_mpi.problem.definition import Problem
from ecen_mpi.support.arrays import Array, Ints
from ecen_mpi.support.errors import require

ABSENT = 2**55  # the cost of an edge that does not exist
_DEAREST = 2**54  # of any other; to lower a cost keeps a bound true
_MOST_HANDLES = 64  # of a star, which are all held in memory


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
    """An inequality that all tours satisfy, made of sets of nodes. This one is a subtour cut.

    A tour crosses the border of a set at least twice, unless the set is empty or everything.
    """

    def __init__(self, sets: list[Ints], nodes: int) -> None:
        self.sets, self._nodes = sets, nodes  # each lists the starts and stops of its runs
        self.least = self._right_hand_side()

    def _members(self, number: int) -> Array:
        """Return for each node 1 if it is in the set with this number, and else 0."""
        ends, inside = self.sets[number].tolist(), np.zeros(self._nodes, np.int8)
        for start, stop in zip(ends[::2], ends[1::2], strict=True):
            inside[start:stop] = 1
        return inside

    def _right_hand_side(self) -> int:
        """Return what the coefficients of any tour add up to. Raise InputError for unfit sets."""
        require(0 < self._members(0).sum() < self._nodes, "a subtour cut must divide the nodes")
        return 2

    def coefficients(self, tails: Ints, heads: Ints) -> Ints:
        """Return the coefficient on each edge: at most the number of borders that it crosses."""
        total = np.zeros(len(tails), np.int64)
        for inside in map(self._members, range(len(self.sets))):
            total += inside.take(tails) != inside.take(heads)
        return total


class CheckedStar(CheckedCut):
    """A star: the borders of some handles, and of an odd number p of disjoint teeth.

    Each handle divides each tooth, and within a tooth the handles are nested. A tooth is listed as
    often as any handles divide it alike. A tour that crosses a handle's border within all but u
    teeth does so at least p + 1 - 2u times, since that number is even. And for each place in a
    tooth that it does not cross, it must enter and leave the tooth once more.
    """

    def __init__(self, sets: list[Ints], nodes: int, handles: int) -> None:
        self._handles = handles
        super().__init__(sets, nodes)

    def _right_hand_side(self) -> int:
        require(self._handles < len(self.sets), "a star must have teeth")
        handles = np.array([self._members(number) for number in range(self._handles)])
        copies = defaultdict(list)  # the numbers of the sets, per tooth
        for number in range(self._handles, len(self.sets)):
            copies[self.sets[number].tobytes()].append(number)
        require(len(copies) % 2 == 1, "a star must have an odd number of teeth")
        is_taken = np.zeros(self._nodes, bool)
        for numbers in copies.values():
            tooth = self._members(numbers[0]).nonzero()[0]
            require(not is_taken[tooth].any(), "a star's teeth must be disjoint")
            is_taken[tooth], parts = True, handles[:, tooth]
            sizes = parts.sum(axis=1)
            require(sizes.min() > 0 and sizes.max() < len(tooth), "a handle must divide each tooth")
            require((parts[1:] >= parts[:-1]).all(), "the handles must grow within each tooth")
            require(np.bincount(sizes).max() <= len(numbers), "a tooth must be listed more often")
        return self._handles * (len(copies) + 1) + 2 * (len(self.sets) - self._handles)


class CheckedDominoes(CheckedCut):
    """A domino-parity cut: a handle, and the sets A and B of an odd number of dominoes.

    Of the edges with their ends in different parts of a domino (A, B and the rest), a tour has at
    least 3; and if just 3, one is between A and B. Let F be the edges that cross the handle's
    border, or lie between an A and its B, an odd number of times in all. A tour with just 3 for
    each domino has an odd number of edges in F. So those of the dominoes and of F add up to more
    than 3 per domino.
    """

    def _dominoes(self) -> Iterator[Array]:
        """Yield per domino a label for each node: 1 in A, 2 in B, and 0 in neither."""
        for number in range(1, len(self.sets), 2):
            yield self._members(number) + 2 * self._members(number + 1)

    def _right_hand_side(self) -> int:
        require(len(self.sets) % 4 == 3, "a cut must have a handle and an odd number of dominoes")
        for sizes in map(np.bincount, self._dominoes()):
            require(len(sizes) == 3 and sizes.all(), "a domino must divide the nodes into three")
        return 3 * (len(self.sets) // 2) + 1

    def coefficients(self, tails: Ints, heads: Ints) -> Ints:
        handle, total = self._members(0), np.zeros(len(tails), np.int64)
        is_in_f = handle.take(tails) != handle.take(heads)
        for parts in self._dominoes():
            of_tails, of_heads = parts.take(tails), parts.take(heads)
            total += of_tails != of_heads
            is_in_f ^= of_tails + of_heads == 3
        return total + is_in_f


def checked_cut(record: dict[str, Any], nodes: int) -> CheckedCut:
    """Return the cut on a certificate's line. Raise InputError unless it holds for all tours."""
    listed = record["cut"]
    require(isinstance(listed, list) and len(listed) > 0, "a cut is a list of sets")
    sets = [integers(ends, "cut", 0, nodes) for ends in listed]
    for ends in sets:
        require(len(ends) % 2 == 0 and (ends[1:] > ends[:-1]).all(), "a set's runs must ascend")
    if "handles" in record:
        return CheckedStar(sets, nodes, integer(record["handles"], "handles", 1, _MOST_HANDLES))
    return CheckedCut(sets, nodes) if len(sets) == 1 else CheckedDominoes(sets, nodes)
