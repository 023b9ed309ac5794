"""Turn the circuits of terms that `parity.py` has found into cuts, by finding their handles.

The edges of a circuit, and those between the sides of its dominoes, are the handle's border among
the fractional edges. Two colours are spread along a spanning forest of those. Edges with x = 1 are
then made teeth where they must be, which costs nothing, but a cut with fewer teeth is stronger.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.sets import Cut, CutTable, empty_table, write_border, write_set
from ecen_mpi.bound.cuts.shrinking import EPSILON, Dominoes, Support
from ecen_mpi.jit.kernels import cold_helper, helper, kernel, unchecked
from ecen_mpi.support.arrays import Ints, IntTable, ShortInts

MOST_TERMS = 60  # of a circuit
_ROOT, _UNSEEN = -1, -2
_VOTING_PASSES = 2
_PAIR_WORDS = 6  # of a domino of two single nodes


class SupportForest(NamedTuple):
    """A spanning tree of each component of the fractional edges.

    A path of edges with x = 1 hangs from one of its ends, so only its last edge is left over.
    """

    order: Ints  # the nodes, by component, each after its parent
    edge: Ints  # per node: the edge to its parent, or _ROOT
    component: Ints  # per node
    starts: Ints  # per component: where it begins in `order`; and then the end
    links: IntTable  # rows (edge, component, other component) of the 1-edges between two, both ways
    cycles: int  # the number of fractional edges that are not in the forest


class Colouring(NamedTuple):
    """The arrays in which one cut is worked out."""

    colour: Ints  # per node: 1 if it is in the handle
    labels: Ints  # per node; zeros between two uses
    between: Ints  # per edge: 1 if it is between the sides of an odd number of dominoes
    crosses: Ints  # per edge: 1 if it should cross the handle's border
    listed: Ints


def forest_of(support: Support) -> SupportForest:
    """Return a spanning forest of the support's fractional edges."""
    nodes = len(support.adjacency.lowest)
    order, component, starts = np.empty((3, nodes + 1), np.int64)
    links = np.empty((2 * nodes, 3), np.int64)
    forest = SupportForest(order[:-1], np.full(nodes, _UNSEEN), component[:-1], starts, links, 0)
    components, count, cycles = unchecked(grow_forest)(support, forest)
    return forest._replace(starts=starts[: components + 1], links=links[:count], cycles=cycles)


def cuts_of_circuits(
    support: Support, forest: SupportForest, dominoes: Dominoes, circuits: IntTable, odd_roots: Ints
) -> list[Cut]:
    """Return the cuts of some circuits, and the blossoms of the components with the given roots."""
    nodes, edges = len(forest.order), len(support.x)
    work = Colouring(*np.zeros((2, nodes), np.int64), *np.zeros((3, edges), np.int64))
    out = empty_table(len(circuits) + len(odd_roots), nodes)
    count = unchecked(write_circuits)(support, forest, dominoes, circuits, odd_roots, work, out)
    return out.cuts(count)


@helper
def _is_fractional(support: Support, node: int) -> bool:
    return support.adjacency.starts[node + 1] - support.adjacency.starts[node] > 2


@kernel
def grow_forest(support: Support, forest: SupportForest) -> tuple[int, int, int]:
    """Fill a forest by breadth-first search. Counts its components, links and cycles."""
    adjacency, nodes = support.adjacency, len(forest.order)
    components = done = end = 0
    for attempt in range(2 * nodes):  # the second time round is for subtours of 1-edges
        root = attempt % nodes
        if forest.edge[root] != _UNSEEN or not (attempt >= nodes or _is_fractional(support, root)):
            continue
        forest.starts[components] = end
        forest.order[end], forest.edge[root], end = root, _ROOT, end + 1
        while done < end:
            node, done = forest.order[done], done + 1
            forest.component[node] = components
            for entry in range(adjacency.starts[node], adjacency.starts[node + 1]):
                other, e = adjacency.others[entry], adjacency.edges[entry]
                is_link = support.x[e] >= 1 - EPSILON and _is_fractional(support, other)
                if forest.edge[other] == _UNSEEN and not is_link:
                    forest.order[end], forest.edge[other], end = other, e, end + 1
        components += 1
    forest.starts[components] = end

    links = cycles = 0
    for node in forest.order:
        for entry in range(adjacency.starts[node], adjacency.starts[node + 1]):
            other, e = adjacency.others[entry], adjacency.edges[entry]
            if forest.component[node] != forest.component[other]:
                link, links = forest.links[links], links + 1
                link[0], link[1], link[2] = e, forest.component[node], forest.component[other]
            elif node < other and e not in (forest.edge[node], forest.edge[other]):
                cycles += int(support.x[e] < 1 - EPSILON)
    return components, links, cycles


@cold_helper
def list_between(support: Support, dominoes: Dominoes, domino: int, labels: Ints, out: Ints) -> int:
    """List in `out` the edges between the sides of a domino, and count them."""
    run, adjacency, count = dominoes.runs[domino], support.adjacency, 0
    near, far = (0, 2) if run[1] <= run[3] else (2, 0)
    for node in dominoes.members[run[far] : run[far] + run[far + 1]]:
        labels[node] = 1
    for node in dominoes.members[run[near] : run[near] + run[near + 1]]:
        for entry in range(adjacency.starts[node], adjacency.starts[node + 1]):
            if labels[adjacency.others[entry]]:
                out[count], count = adjacency.edges[entry], count + 1
    for node in dominoes.members[run[far] : run[far] + run[far + 1]]:
        labels[node] = 0
    return count


@helper
def _swap_colours(forest: SupportForest, component: int, colour: Ints) -> None:
    for node in forest.order[forest.starts[component] : forest.starts[component + 1]]:
        colour[node] ^= 1


@cold_helper
def _spread_colours(support: Support, forest: SupportForest, work: Colouring) -> None:
    """Colour the nodes so that the forest's edges cross as they should, and most links too."""
    colour, links = work.colour, forest.links
    for component in range(len(forest.starts) - 1):
        members, ones = forest.order[forest.starts[component] : forest.starts[component + 1]], 0
        colour[members[0]] = 0
        for node in members[1:]:
            e = forest.edge[node]
            colour[node] = colour[support.tails[e] + support.heads[e] - node] ^ work.crosses[e]
            ones += colour[node]
        if 2 * ones > len(members):
            _swap_colours(forest, component, colour)
    for _ in range(_VOTING_PASSES):
        votes = 0
        for k in range(len(links)):
            e = links[k, 0]
            is_wrong = colour[support.tails[e]] ^ colour[support.heads[e]] ^ work.crosses[e]
            votes += 1 if is_wrong else -1
            if k + 1 == len(links) or links[k + 1, 1] != links[k, 1]:
                if votes > 0:
                    _swap_colours(forest, links[k, 1], colour)
                votes = 0


@cold_helper
def _write_members(members: Ints, labels: Ints, words: ShortInts, at: int) -> int:
    """Write a set of nodes at words[at], and return its end."""
    first = last = members[0]
    for node in members:
        labels[node], first, last = 1, min(first, node), max(last, node)
    at = write_set(labels, 1, (first, last + 1), words, at)
    for node in members:
        labels[node] = 0
    return at


@cold_helper
def _list_teeth(support: Support, work: Colouring, dominoes: int) -> int:
    """List the edges of F that become dominoes, so that there is an odd number in all.

    Returns how many those are, or -1 if that cannot be done.
    """
    count, nearest, least_gap = 0, -1, 1.0
    for e in range(len(support.x)):
        if work.colour[support.tails[e]] ^ work.colour[support.heads[e]] ^ work.between[e]:
            if abs(support.x[e] - 0.5) < least_gap:
                nearest, least_gap = e, abs(support.x[e] - 0.5)
            if support.x[e] > 0.5:
                work.listed[count], count = e, count + 1
    if (count + dominoes) & 1:
        return count
    if nearest < 0:
        return -1
    for k in range(count):
        if work.listed[k] == nearest:
            work.listed[k] = work.listed[count - 1]
            return count - 1
    work.listed[count] = nearest
    return count + 1


@kernel
def write_circuits(
    support: Support,
    forest: SupportForest,
    dominoes: Dominoes,
    circuits: IntTable,
    odd_roots: Ints,
    work: Colouring,
    out: CutTable,
) -> int:
    """Write the cuts of odd components and of circuits while there is room, and count them."""
    edges, count, words = len(support.x), 0, out.words
    for c in range(-len(odd_roots), len(circuits)):
        terms = circuits[c, 1 : 1 + circuits[c, 0]] if c >= 0 else odd_roots[:0]
        work.between[:], work.crosses[:], used, size = 0, 0, 0, len(work.colour) + 2
        for term in terms:
            if term < edges:
                work.crosses[term] ^= 1
                continue
            listed = list_between(support, dominoes, term - edges, work.labels, work.listed)
            for e in work.listed[:listed]:
                work.between[e] ^= 1
                work.crosses[e] ^= 1
            run, used = dominoes.runs[term - edges], used + 1
            size += 2 * (run[1] + run[3] + 1)
        if c >= 0:
            _spread_colours(support, forest, work)
        else:
            work.colour[:] = 0
            _swap_colours(forest, forest.component[odd_roots[c]], work.colour)

        teeth, at = _list_teeth(support, work, used), out.starts[count]
        if teeth < 0 or teeth + used < 3 or at + size + _PAIR_WORDS * teeth > len(words):
            continue
        at = write_border(work.colour, words, at)
        for term in terms:
            for side in range(0, 4 if term >= edges else 0, 2):
                start, length = dominoes.runs[term - edges, side : side + 2]
                at = _write_members(
                    dominoes.members[start : start + length], work.labels, words, at
                )
        for e in work.listed[:teeth]:
            for node in (support.tails[e], support.heads[e]):
                words[at], words[at + 1], words[at + 2], at = 1, node, node + 1, at + 3
        count += 1
        out.starts[count] = at
    return count
