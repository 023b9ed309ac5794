"""A tree as the arrays of a checkpoint.

    tree                    JSON: the root, the pool, the open subproblems and the closed leaves
    numbers                 all arrays of integers, one after another. The JSON gives their spans
    cut_starts, cut_words   all cuts, as a `CutTable`. The JSON and `numbers` give their indices

Two subproblems share their parent's proof and LP, which are listed once, and named by index.
"""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.cuts.cutting import Proof
from ecen_mpi.bound.cuts.explorers import GroundPlan
from ecen_mpi.bound.cuts.pricing import Duals
from ecen_mpi.bound.cuts.relaxation import Decision, Scaling
from ecen_mpi.bound.cuts.sets import Cut, CutTable, table_of
from ecen_mpi.bound.cuts.subproblems import Subproblem, WarmStart
from ecen_mpi.bound.cuts.tree import Leaf, Tree
from ecen_mpi.bound.graph import Graph
from ecen_mpi.support.arrays import Array, Ints

Span = tuple[int, int]
Record = dict[str, Any]


def arrays_of(tree: Tree) -> dict[str, Array]:
    """Return the named arrays from which a tree can go on. Subproblems under way count as open."""
    packer, plan = _Packer(), tree.ground and tree.ground_plan()
    record = {
        "first_tour": packer.span(tree.first_tour),
        "best_cycle": packer.span(tree.graph.bounds.cycle()),
        "root": packer.proof(tree.root),
        "ground": plan and packer.ground(plan),
        "pool": packer.cuts(tree.pool.cuts),
        "open": [packer.subproblem(each) for each in tree.unexplored()],
        "closed": [packer.leaf(each) for each in tree.closed],
        "explored": tree.explored,
    }
    text = json.dumps(record | {"proofs": packer.proofs, "starts": packer.starts})
    table = table_of(list(packer.cut_numbers))
    arrays: dict[str, Array] = {
        "tree": np.frombuffer(text.encode(), np.uint8),
        "numbers": np.concatenate(packer.parts),
    }
    return arrays | {"cut_starts": table.starts, "cut_words": table.words}


def restored_tree(bounds: Bounds, arrays: dict[str, Array]) -> Tree:
    """Return the tree that a checkpoint holds, and tell `bounds` of its tour and its bound."""
    record = json.loads(arrays["tree"].tobytes())
    unpacker = _Unpacker(record, arrays)
    first = Bounds(bounds.problem, bounds.options, unpacker.array(record["first_tour"]))
    tree = Tree(Graph(first, proves=True), keeps_leaves=True)
    tree.graph.bounds = bounds
    bounds.offer(unpacker.array(record["best_cycle"]))
    tree.root, tree.explored = unpacker.proofs[record["root"]], record["explored"]
    if record["ground"]:
        tree.ground = unpacker.ground(record["ground"], tree.first_tour).on(tree.network)
    tree.pool.add(unpacker.cuts(record["pool"]))
    tree.closed = [unpacker.leaf(each) for each in record["closed"]]
    for each in record["open"]:
        tree.push(unpacker.subproblem(each))
    tree.report_bound()
    return tree


class _Packer:
    """Turns the parts of a tree into records of JSON, and collects their arrays and cuts."""

    def __init__(self) -> None:
        self.parts: list[Ints] = []
        self.cut_numbers: dict[Cut, int] = {}
        self.proofs: list[Record] = []
        self.starts: list[Record] = []
        self._indices: dict[int, int] = {}  # of proofs and starts, by their identity
        self._length = 0

    def span(self, numbers: Ints) -> Span:
        self.parts.append(numbers.astype(np.int64, copy=False))
        self._length += len(numbers)
        return self._length - len(numbers), self._length

    def cut(self, cut: Cut) -> int:
        return self.cut_numbers.setdefault(cut, len(self.cut_numbers))

    def cuts(self, cuts: Iterable[Cut]) -> Span:
        return self.span(np.fromiter(map(self.cut, cuts), np.int64))

    def ground(self, plan: GroundPlan) -> Record:
        return {
            "required": self.span(plan.required),
            "names": None if plan.names is None else self.span(plan.names),
            "potentials": self.span(plan.scaling.potentials),
            "unit": float(plan.scaling.unit),
        }

    def proof(self, proof: Proof) -> int:
        if id(proof) not in self._indices:
            self._indices[id(proof)], duals = len(self.proofs), proof.duals
            spans = {
                name: self.span(getattr(duals, name)) for name in ("nodes", "weights", "least")
            }
            rest = {"bound": int(proof.bound), "cuts": self.cuts(duals.cuts)}
            self.proofs.append(spans | rest | {"is_ray": bool(duals.is_ray)})
        return self._indices[id(proof)]

    def start(self, start: WarmStart) -> int:
        if id(start) not in self._indices:
            self._indices[id(start)] = len(self.starts)
            spans = {"names": self.span(start.names), "cuts": self.cuts(start.cuts)}
            self.starts.append(spans | {"basis": start.basis.hex()})
        return self._indices[id(start)]

    def leaf(self, leaf: Leaf | Subproblem) -> Record:
        decisions = [(self.cut(cut), is_twice) for cut, is_twice in leaf.decisions]
        return {"decisions": decisions, "proof": self.proof(leaf.proof)}

    def subproblem(self, subproblem: Subproblem) -> Record:
        scores = [(self.cut(cut), float(score)) for cut, score in subproblem.scores.items()]
        return self.leaf(subproblem) | {"start": self.start(subproblem.start), "scores": scores}


class _Unpacker:
    """Undoes what `_Packer` does."""

    def __init__(self, record: Record, arrays: dict[str, Array]) -> None:
        self._numbers, starts = arrays["numbers"].astype(np.int64), arrays["cut_starts"]
        self._cuts = CutTable(starts, arrays["cut_words"].astype(np.int32)).cuts(len(starts) - 1)
        self.proofs = [self._proof(each) for each in record["proofs"]]
        self._starts = [self._start(each) for each in record["starts"]]

    def array(self, span: Span) -> Ints:
        return self._numbers[span[0] : span[1]].copy()

    def cuts(self, span: Span) -> tuple[Cut, ...]:
        return tuple(self._cuts[number] for number in self.array(span).tolist())

    def ground(self, record: Record, first_tour: Ints) -> GroundPlan:
        names = record["names"] and self.array(record["names"])
        scaling = Scaling(self.array(record["potentials"]), record["unit"])
        return GroundPlan(first_tour, self.array(record["required"]), names, scaling)

    def _proof(self, record: Record) -> Proof:
        nodes, weights, least = (self.array(record[name]) for name in ("nodes", "weights", "least"))
        duals = Duals(nodes, self.cuts(record["cuts"]), weights, least, record["is_ray"])
        return Proof(record["bound"], duals)

    def _start(self, record: Record) -> WarmStart:
        basis = bytes.fromhex(record["basis"])
        return WarmStart(self.array(record["names"]), self.cuts(record["cuts"]), basis)

    def leaf(self, record: Record) -> Leaf:
        decisions = (Decision(self._cuts[cut], is_twice) for cut, is_twice in record["decisions"])
        return Leaf(tuple(decisions), self.proofs[record["proof"]])

    def subproblem(self, record: Record) -> Subproblem:
        scores = {self._cuts[cut]: score for cut, score in record["scores"]}
        return Subproblem(*self.leaf(record), self._starts[record["start"]], scores)
