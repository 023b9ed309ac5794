"""Minimum spanning trees of a sparse graph, whose cities are divided among the ranks in blocks.

    allgather   the penalties at the ends of the edges that cross between blocks
    each rank   contracts its block, as far as the lightest edges stay inside it
    all ranks   finish the tree from the few components and edges that are left (`remainder.py`)

Blocks are compact, so what all ranks repeat grows with the root of the number of cities.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.graph import GraphCosts, costs_between
from ecen_mpi.bound.trees.forest import OUTSIDE, Forest, contract, new_forest
from ecen_mpi.bound.trees.remainder import finished, halves_of
from ecen_mpi.jit.kernels import kernel
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.support.arrays import Floats, IndexTable, Indices, Ints

_HEADROOM = 2.0**-6  # of the keys' range, for the dearest edge; the rest is for penalties


class SparseEdges(NamedTuple):
    """A rank's edges, those that cross to other blocks first. Its cities count from 1."""

    ends: IndexTable  # rows (city, city or OUTSIDE)
    costs: Floats
    scale: float  # from weights to integers


class SparseGraph:
    """This rank's part of a graph. Edge (a, b), with a < b, is named a * cities + b.

    `names` are edges that some rank's block should get, and `required` those that every tree must
    hold. Building the graph is collective, and so is `degrees`.
    """

    def __init__(self, machine: Machine, costs: GraphCosts, names: Ints, required: Ints) -> None:
        cities, self._machine = costs.depot, machine
        first, end = machine.block(cities)

        def own_ends(names: Ints) -> Ints:
            both = np.array(np.divmod(names, cities))
            return ((first <= both) & (both < end)).sum(axis=0)

        names = _distinct(np.append(names, required))
        inside = own_ends(names)
        crossing = _distinct(machine.allgather(names[inside == 1]))
        crossing = crossing[own_ends(crossing) == 1]
        names = np.append(crossing, names[inside == 2])
        ends = np.column_stack(np.divmod(names, cities))
        weights = costs_between(costs, ends[:, 0], ends[:, 1]).astype(float)
        dearest = float(machine.allgather_int(int(weights.max(initial=1))).max())
        weights[np.isin(names, required)] = -8 * dearest

        ends = np.where((first <= ends) & (ends < end), ends - first + 1, OUTSIDE)
        ends[: len(crossing)] = np.sort(ends[: len(crossing)])[:, ::-1]
        bits = int(machine.allgather_int(len(names)).max()).bit_length()
        scale = _HEADROOM * 2.0 ** (63 - bits) / dearest
        self._edges = SparseEdges(ends.astype(np.uint32), weights, scale)
        self._forest = new_forest(end - first + 1, len(names), bits)

        self._halves = halves = halves_of(machine, crossing)
        pairs = (halves.counts.cumsum() - halves.counts)[halves.ranks] + halves.rows
        is_mine = halves.ranks == machine.rank
        self._partner = np.empty(len(crossing), np.int64)  # each half's other, among those of all
        self._partner[halves.rows[is_mine]] = pairs[:, ::-1][is_mine]

    def degrees(self, penalty: Floats, out: Ints) -> None:
        """Add to `out` each city's degree in the minimum tree. Both arrays start with OUTSIDE."""
        machine, edges, forest = self._machine, self._edges, self._forest
        own = penalty[edges.ends[: len(self._partner), 0]]
        far = machine.allgather(own, self._halves.counts)[self._partner]
        load_edges(edges, penalty, far, forest)
        chosen, nodes, left = contract(forest, len(penalty), len(edges.costs))
        count_ends(edges.ends, forest.chosen[:chosen], out)
        if machine.size > 1:
            count_ends(edges.ends, finished(machine, self._halves, forest, nodes, left), out)


def _distinct(numbers: Ints) -> Ints:
    """Return the different numbers, ascending. On millions, this is quicker than `np.unique`."""
    numbers = np.sort(numbers)
    return numbers[np.diff(numbers, prepend=-1) != 0]


@kernel
def load_edges(edges: SparseEdges, penalty: Floats, far: Floats, forest: Forest) -> None:
    """Write the edges to `forest`, under `penalty` and the crossing edges' `far` penalties."""
    for e in range(len(edges.costs)):
        a, b = edges.ends[e, 0], edges.ends[e, 1]
        weight = edges.costs[e] + (penalty[a] + (far[e] if e < len(far) else penalty[b]))
        forest.edges[e, 0], forest.edges[e, 1], forest.edges[e, 2] = a, b, e
        forest.keys[e] = (int(weight * edges.scale) << forest.bits) + e


@kernel
def count_ends(ends: IndexTable, chosen: Indices, degrees: Ints) -> None:
    """Add 1 to the degree of both ends of each chosen edge."""
    for e in chosen:
        degrees[ends[e, 0]] += 1
        degrees[ends[e, 1]] += 1
