"""Check that a certificate proves its bound.

A tour has two edges at each node, and satisfies each cut. So for any duals, its cost is at least
their value plus the reduced costs of its edges. The root's duals are priced over all edges. They
rule out most edges, and require some, for any tour below the bound. The branches divide those
tours among the leaves, and each leaf's duals show that it has none.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ecen_mpi.checking.lines import Lines, integer, integers, permutation
from ecen_mpi.checking.model import ABSENT, CheckedCut, CheckedGraph, checked_cut
from ecen_mpi.problem.definition import Problem
from ecen_mpi.support.arrays import Ints
from ecen_mpi.support.errors import InputError, require

FORMAT, FORMAT_VERSION = "ecen-mpi certificate", 1
_LARGEST = 2**60  # of a node's dual, and of all cuts' together, so that 64 bits hold a reduced cost
_EDGES_AT_ONCE = 2**18
_MOST_EDGES, _MOST_DEPTH = 2**24, 2**12  # so that no file takes all memory
_TOLERANCE = Fraction(1, 10**9)  # of a proof, unless lengths are whole numbers below 2**53


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a certificate has been checked to prove.

    Attributes:
        lower_bound: A length that no route is shorter than, which is an int if distances are whole.
        tour: The certificate's route, as 0-based cities.
        length: That route's length, as the checker has measured it.
        proved_optimal: Whether no route is shorter, in the sense of `Result.proved_optimal`.
        path: Whether the routes are open paths, and not round trips.
        start: The city at which those paths must start, if any.
        end: The city at which they must end, if any.
    """

    lower_bound: float
    tour: Ints
    length: float
    proved_optimal: bool
    path: bool
    start: int | None
    end: int | None


def check_certificate(problem: Problem, path: Path) -> Verdict:
    """Return what the certificate in a file proves. Raise InputError unless it is sound."""
    try:
        with path.open("rb") as file:
            lines = Lines(file, len(problem))
            return _check(problem, lines)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except InputError as error:
        raise InputError(f"{path}, line {lines.number}: {error}") from None


def _check(problem: Problem, lines: Lines) -> Verdict:
    head, cities = lines.read(), len(problem)
    require(head.get("format") == FORMAT, "this is not a certificate of ecen-mpi")
    version = integer(head.get("format_version"), "format_version", 1, _LARGEST)
    require(version <= FORMAT_VERSION, f"format {version} needs a newer ecen-mpi")
    is_ours = head.get("fingerprint") == problem.fingerprint()
    require(is_ours, "the certificate is for another instance, or for this one read in another way")

    is_path = head.get("path") is True
    start, end = (
        integer(head[key], key, 0, cities - 1) if is_path and head.get(key) is not None else None
        for key in ("start", "end")
    )
    arcs = [(a, b) for a, b in problem.fixed_edges.tolist()]
    tour = permutation(head.get("tour"), "tour", cities)
    legs = set(zip(tour.tolist(), [*tour[1:].tolist(), -1 if is_path else tour[0]], strict=True))
    has_arcs = all(
        (a, b) in legs or ((b, a) in legs and not problem.links.directed) for a, b in arcs
    )
    has_ends = start in (None, tour[0]) and end in (None, tour[-1])
    require(has_arcs and has_ends, "the tour lacks a fixed edge or an end")
    arcs += [(a, b) for a, b in ((cities, start), (end, cities)) if a is not None and b is not None]

    length = problem.length(tour, is_path)
    lower: Fraction | float = length  # where there is only one route
    if cities + is_path > 2:
        order = permutation(head.get("order"), "order", cities + is_path)
        scale = Fraction(2) ** integer(head.get("scale_bits"), "scale_bits", -1000, 1000)
        bound = integer(head.get("bound"), "bound", 0, _LARGEST)
        _Audit(CheckedGraph(problem, order, arcs, float(scale)), bound, lines).check_tree()
        lower = math.ceil(bound / scale) if problem.links.whole else bound / scale
    lines.require_end()

    is_exact = problem.links.whole and length < 2**53
    is_optimal = length < math.inf and lower >= Fraction(length) * (
        1 if is_exact else 1 - _TOLERANCE
    )
    if isinstance(lower, Fraction):
        lower = math.nextafter(float(min(lower, Fraction(2**1023))), 0)
    return Verdict(min(lower, length), tour, length, is_optimal, is_path, start, end)


@dataclass
class _Multipliers:
    """The checked duals of the root or of a leaf."""

    of_nodes: Ints
    of_cuts: list[tuple[CheckedCut, int]]
    value: int  # the sum of the duals times the right-hand sides
    is_ray: bool  # if so all costs count as 0, and a bound above 0 shows that there is no tour


class _Audit:
    """Checks the lines that follow a certificate's first: that no tour costs less than `bound`."""

    def __init__(self, graph: CheckedGraph, bound: int, lines: Lines) -> None:
        self._graph, self._bound, self._lines = graph, bound, lines
        self._cuts: list[CheckedCut] = []

    def check_tree(self) -> None:
        """Check the root, and if that leaves a gap, the tree, whose lines are in preorder."""
        root = self._duals(self._next_record().get("root"), {})
        least = root.value + sum(np.maximum(self._reduced(root, self._graph.required), 0).tolist())
        least += sum(sum(reduced.tolist()) for _, reduced in self._edges_below(0, root))
        if least >= self._bound or self._bound == 0 or (root.is_ray and least > 0):
            return
        require(not root.is_ray, "the root's ray proves nothing")
        self._keep_edges(root, self._bound - least)

        pending: list[dict[CheckedCut, bool]] = [{}]  # per set: whether it is crossed just twice
        while pending:
            decided, record = pending.pop(), self._next_record()
            if "branch" in record:
                cut = self._cuts[integer(record["branch"], "branch", 0, len(self._cuts) - 1)]
                require(
                    len(cut.sets) == 1 and cut not in decided, "a branch needs a new subtour cut"
                )
                require(len(decided) < _MOST_DEPTH, "the tree is too deep to check")
                pending += [decided | {cut: False}, decided | {cut: True}]
            else:
                self._check_leaf(self._duals(record.get("leaf"), decided))

    def _next_record(self) -> dict[str, Any]:
        """Check and number any cuts that come next, and return the line after them."""
        while "cut" in (record := self._lines.read()):
            self._cuts.append(checked_cut(record, self._graph.nodes))
        return record

    def _duals(self, record: Any, decided: dict[CheckedCut, bool]) -> _Multipliers:
        """Return the duals in a record, which may rely on the branches that are `decided`."""
        require(isinstance(record, dict), "expected the duals of the root or of a leaf")
        of_nodes = integers(record.get("nodes"), "nodes", -_LARGEST, _LARGEST)
        numbers = integers(record.get("cuts"), "cuts", 0, len(self._cuts) - 1).tolist()
        weights = integers(record.get("weights"), "weights", -_LARGEST, _LARGEST).tolist()
        is_whole = len(of_nodes) == self._graph.nodes and len(numbers) == len(weights)
        require(is_whole, "there must be a dual for each node, and one for each listed cut")
        of_cuts = [(self._cuts[n], weight) for n, weight in zip(numbers, weights, strict=True)]
        size = sum(abs(weight) * len(cut.sets) for cut, weight in of_cuts)
        require(size <= _LARGEST, "the duals are too large")
        value = 2 * sum(of_nodes.tolist())
        for cut, weight in of_cuts:
            require(weight >= 0 or decided.get(cut), "an inequality has a negative dual")
            value += weight * (4 if decided.get(cut) is False else cut.least)
        return _Multipliers(of_nodes, of_cuts, value, record.get("ray") is True)

    def _reduced(self, root: _Multipliers, names: Ints) -> Ints:
        """Return the reduced costs of the named edges under the root's duals."""
        tails, heads = np.divmod(names, self._graph.nodes)
        reduced = -root.of_nodes[tails] - root.of_nodes[heads]
        for cut, weight in root.of_cuts if len(names) else ():
            reduced -= weight * cut.coefficients(tails, heads)
        return reduced if root.is_ray else reduced + self._graph.costs(tails, heads)

    def _edges_below(self, limit: int, root: _Multipliers) -> Iterator[tuple[Ints, Ints]]:
        """Yield the names and reduced costs of all edges for which those are below `limit`.

        Most edges are above it even if each border that they cross takes off its cut's dual. That
        sum is kept for the edges from node a, as differences between one head and the next.
        """
        graph, nodes = self._graph, self._graph.nodes
        steps, changes = np.zeros(nodes + 1, np.int64), defaultdict(list)
        for cut, weight in root.of_cuts:
            for ends in cut.sets:
                signed = weight * (1 - 2 * (np.arange(len(ends)) % 2))
                steps[ends] += signed
                for node, change in zip(ends.tolist(), (1, -1) * (len(ends) // 2), strict=True):
                    changes[node].append((ends, change * signed, change * weight))
        suspects, count = [], 0
        for a in range(nodes - 1):
            for ends, signed, weight in changes[a]:  # node a enters a set, or leaves it
                steps[ends] -= 2 * signed
                steps[0] += weight
            heads = np.arange(a + 1, nodes)
            costs = graph.costs(np.full_like(heads, a), heads)
            taken = root.of_nodes[a] + root.of_nodes[heads] + steps.cumsum()[heads]
            is_suspect = (costs < ABSENT) & ((0 if root.is_ray else costs) - taken < limit)
            suspects.append(a * nodes + heads[is_suspect])
            count += len(suspects[-1])
            if count > _EDGES_AT_ONCE or a == nodes - 2:
                names, suspects, count = np.concatenate(suspects), [], 0
                reduced = self._reduced(root, names)
                yield names[reduced < limit], reduced[reduced < limit]

    def _keep_edges(self, root: _Multipliers, room: int) -> None:
        """Keep the edges of the tours that cost less than the root's bound plus `room`."""
        graph = self._graph
        require(room <= _LARGEST, "the root's bound is too far below the certificate's")
        kept, required = [graph.required], [graph.required]
        for names, reduced in self._edges_below(room, root):
            kept.append(names)
            required.append(names[reduced <= -room])
            require(sum(map(len, kept)) <= _MOST_EDGES, "the root leaves too many edges to check")
        names = np.unique(np.concatenate(kept))
        self._is_required = np.isin(names, np.concatenate(required))
        self._tails, self._heads = np.divmod(names, graph.nodes)
        self._costs = graph.costs(self._tails, self._heads)
        self._rows: dict[CheckedCut, tuple[Ints, Ints]] = {}  # the edges of a cut, and their values

    def _check_leaf(self, duals: _Multipliers) -> None:
        """Check that a leaf's duals give the bound, over the edges that are kept."""
        reduced = -duals.of_nodes[self._tails] - duals.of_nodes[self._heads]
        if not duals.is_ray:
            reduced += self._costs
        for cut, weight in duals.of_cuts:
            if cut not in self._rows:
                row = cut.coefficients(self._tails, self._heads)
                self._rows[cut] = row.nonzero()[0], row[row != 0]
            edges, values = self._rows[cut]
            reduced[edges] -= weight * values
        least = duals.value + sum(reduced[self._is_required | (reduced < 0)].tolist())
        require(least > 0 if duals.is_ray else least >= self._bound, "this leaf is below the bound")
