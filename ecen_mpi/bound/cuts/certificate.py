"""Write a tree's cuts, branches and duals as a certificate, in the format of docs/proofs.md."""

import json
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.cuts.pricing import Duals
from ecen_mpi.bound.cuts.sets import Cut, sets_of, star_handles
from ecen_mpi.bound.cuts.tree import Leaf, Tree
from ecen_mpi.bound.graph import Graph

_FORMAT = {"format": "ecen-mpi certificate", "format_version": 1}
Record = dict[str, Any]


def certificate_of(bounds: Bounds, trees: Sequence[Tree]) -> tuple[str, str | None]:
    """Return the certificate of the tree with the best bound, and a note if `bounds` has better."""
    problem, options = bounds.problem, bounds.options
    start, end = (None if city is None else int(city) for city in (options.start, options.end))
    head: Record = _FORMAT | {"instance": problem.name, "fingerprint": problem.fingerprint()}
    head |= {"path": options.path, "start": start, "end": end, "tour": bounds.tour.tolist()}
    if bounds.nodes <= 2:
        return _text_of([head]), None

    tree = max(trees or [Tree(Graph(bounds, proves=True))], key=_length_proved_by)
    head["order"] = tree.network.cycle.tolist()
    head["scale_bits"] = math.frexp(tree.graph.costs.scale)[1] - 1
    head["bound"] = _cost_proved_by(tree)
    text = _text_of([head, *_Records(tree).of_tree(head["bound"])])
    return text, _caveat(bounds, _length_proved_by(tree))


def _caveat(bounds: Bounds, proved: Fraction) -> str | None:
    """Return a note if the length that a certificate proves is below what the run has shown."""
    certified = Bounds(bounds.problem, bounds.options, bounds.tour)
    certified.raise_to(proved)
    is_lower = certified.lower_bound < bounds.lower_bound or bounds.is_closed
    if bounds.length == math.inf or certified.is_closed or not is_lower:
        return None
    return f"the certificate proves a bound of only {certified.lower_bound}"


def _text_of(records: list[Record]) -> str:
    return "".join(json.dumps(record, separators=(",", ":")) + "\n" for record in records)


def _cost_proved_by(tree: Tree) -> int:
    least = min(leaf.proof.bound for leaf in tree.leaves())
    return max(0, min(least, tree.graph.cutoff))


def _length_proved_by(tree: Tree) -> Fraction:
    return _cost_proved_by(tree) / Fraction(tree.graph.costs.scale)


class _Records:
    """The lines of a tree. Each cut has one, just before the first line that uses it."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._numbers: dict[Cut, int] = {}

    def of_tree(self, bound: int) -> Iterator[Record]:
        """Yield the root and, unless that gives the `bound`, the tree below it in preorder."""
        yield from self._of_duals("root", self._tree.root.duals)
        pending: list[tuple[int, list[Leaf]]] = []  # the depth and the leaves of each subtree
        if self._tree.root.bound < bound:
            pending.append((0, self._tree.leaves()))
        while pending:
            depth, leaves = pending.pop()
            if len(leaves[0].decisions) == depth:
                yield from self._of_duals("leaf", leaves[0].proof.duals)
                continue
            cut = leaves[0].decisions[depth].cut
            yield from self._of_new([cut])
            yield {"branch": self._numbers[cut]}
            for is_twice in (False, True):
                side = [leaf for leaf in leaves if leaf.decisions[depth].is_twice == is_twice]
                pending.append((depth + 1, side))

    def _of_new(self, cuts: Sequence[Cut]) -> Iterator[Record]:
        for cut in cuts:
            if cut not in self._numbers:
                self._numbers[cut] = len(self._numbers)
                handles = star_handles(cut)
                yield {"cut": sets_of(cut)} | ({"handles": handles} if handles else {})

    def _of_duals(self, name: str, duals: Duals) -> Iterator[Record]:
        yield from self._of_new(duals.cuts)
        record = {
            "nodes": duals.nodes.tolist(),
            "cuts": [self._numbers[cut] for cut in duals.cuts],
            "weights": duals.weights.tolist(),
            "ray": duals.is_ray,
        }
        yield {name: record}
