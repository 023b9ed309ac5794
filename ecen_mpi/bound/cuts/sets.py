"""A cut as the sets of nodes that define it, and its coefficient on any edge.

A domino-parity cut has a handle H, and no dominoes or an odd number p of them. A domino is two
disjoint sets A and B that leave out some node. Let F be the edges that cross the border of H, or
join the two sides of a domino, an odd number of times in all. Every tour x satisfies

    the sum over the dominoes of (x(border of A + B) + x(between A and B))  +  x(F)  >=  3p + 1

(A. N. Letchford, Mathematics of Operations Research 25(3), 2000). Blossoms and combs are special
cases. Without dominoes this is the subtour cut of H, whose right-hand side is 2. The only other
kind of cut is a star (`stars.py`), which is a sum of the borders of its handles and teeth.

A cut is stored as bytes, so that it can be hashed and sent. Its 32-bit words hold H, and then each
A and B. A set is its number of runs of consecutive nodes, and then the start and stop of each run.
A star has two words before its sets: minus its number of handles, and its right-hand side.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.nodes import Adjacency
from ecen_mpi.jit.kernels import cold_helper, helper, kernel
from ecen_mpi.support.arrays import Floats, Ints, ShortInts

Cut = bytes
OUTSIDE, SIDE_A, SIDE_B, HANDLE = range(4)  # the labels of nodes
_WORD = 4  # bytes
_STAR_HEAD = 2  # words


class CutTable(NamedTuple):
    """Cuts in the form that kernels read and write. Cut c is words[starts[c] : starts[c + 1]]."""

    starts: Ints
    words: ShortInts

    def cuts(self, count: int) -> list[Cut]:
        """Return the first so many cuts."""
        data = self.words[: self.starts[count]].tobytes()
        return [data[a:b] for a, b in pairwise((_WORD * self.starts[: count + 1]).tolist())]


class CutTally(NamedTuple):
    """The coefficients of one cut on a list of edges. It is all zeros between two cuts."""

    label: Ints  # per node
    values: Ints  # per edge
    visits: Ints  # per edge: 0 unless it is in `listed`
    listed: Ints  # the edges whose value may not be 0


def table_of(cuts: Sequence[Cut]) -> CutTable:
    """Return the cuts as a table."""
    starts = np.fromiter(accumulate(map(len, cuts), initial=0), np.int64, len(cuts) + 1) // _WORD
    return CutTable(starts, np.frombuffer(bytearray().join(cuts), np.int32))


def empty_table(cuts: int, nodes: int) -> CutTable:
    """Return a table with room for so many usual cuts, or for a few of the largest size."""
    return CutTable(np.zeros(cuts + 1, np.int64), np.empty(256 * (cuts + nodes), np.int32))


def sets_of(cut: Cut) -> list[list[int]]:
    """Return each set of a cut as the starts and stops of its runs, in one ascending list."""
    words, sets = np.frombuffer(cut, np.int32).tolist(), []
    at = _STAR_HEAD if words[0] < 0 else 0
    while at < len(words):
        sets.append(words[at + 1 : at + 1 + 2 * words[at]])
        at += 1 + 2 * words[at]
    return sets


def star_handles(cut: Cut) -> int:
    """Return the number of a star's handles, or 0 if the cut is no star."""
    return max(0, -int(np.frombuffer(cut, np.int32, 1)[0]))


def pair_cut(a: int, b: int) -> Cut:
    """Return the subtour cut of two nodes a < b. Its value is 2 with their edge, and 4 without."""
    words = (1, a, b + 1) if b == a + 1 else (2, a, a + 1, b, b + 1)
    return np.array(words, np.int32).tobytes()


def new_tally(adjacency: Adjacency) -> CutTally:
    """Return a zeroed tally for a list of edges."""
    values, visits, listed = np.zeros((3, len(adjacency.edges) // 2), np.int64)
    return CutTally(np.zeros(len(adjacency.lowest), np.int64), values, visits, listed)


def slacks_of(cuts: CutTable, adjacency: Adjacency, x: Floats) -> Floats:
    """Return how far above its right-hand side each cut is, where the edges have the values `x`."""
    slacks = np.empty(len(cuts.starts) - 1)
    fill_slacks(cuts, adjacency, x, new_tally(adjacency), slacks)
    return slacks


@helper
def set_after(words: ShortInts, at: int) -> int:
    """Return where the set that begins at words[at] ends."""
    return at + 1 + 2 * int(words[at])


@helper
def first_set(cuts: CutTable, c: int) -> int:
    """Return where the first set of cut `c` begins."""
    return cuts.starts[c] + (_STAR_HEAD if cuts.words[cuts.starts[c]] < 0 else 0)


@helper
def is_star(cuts: CutTable, c: int) -> bool:
    """Return whether cut `c` is a star."""
    return cuts.words[cuts.starts[c]] < 0


@helper
def label_set(words: ShortInts, at: int, labels: Ints, label: int) -> None:
    """Give a label to the nodes of the set that begins at words[at]."""
    for run in range(at + 1, set_after(words, at), 2):
        for node in range(words[run], words[run + 1]):
            labels[node] = label


@cold_helper
def write_set(labels: Ints, label: int, span: tuple[int, int], words: ShortInts, at: int) -> int:
    """Write at words[at] the set of the nodes in range(*span) with a label, and return its end."""
    end, was_in = at + 1, False
    for node in range(span[0], span[1]):
        if (labels[node] == label) != was_in:
            words[end], end, was_in = node, end + 1, not was_in
    if was_in:
        words[end], end = span[1], end + 1
    words[at] = (end - at) // 2
    return end


@cold_helper
def write_border(labels: Ints, words: ShortInts, at: int) -> int:
    """Write at words[at] the nodes with the rarer of the labels 0 and 1, and return the set's end.

    Both labels give the same border, so equal cuts get equal words.
    """
    ones = 0
    for label in labels:
        ones += label
    rarer = 1 if 2 * ones + labels[0] <= len(labels) else 0
    return write_set(labels, rarer, (0, len(labels)), words, at)


@cold_helper
def _tally_set(words: ShortInts, at: int, adjacency: Adjacency, tally: CutTally, count: int) -> int:
    """Add the edges that leave a labelled set to a tally of `count` edges. Returns the new count.

    An edge's visits become odd if it is in F.
    """
    label = tally.label[words[at + 1]] if words[at] else OUTSIDE
    for run in range(at + 1, set_after(words, at), 2):
        start, stop = words[run], words[run + 1]
        for node in range(start, stop):
            if adjacency.lowest[node] >= start and adjacency.highest[node] < stop:
                continue
            for entry in range(adjacency.starts[node], adjacency.starts[node + 1]):
                beyond, e = tally.label[adjacency.others[entry]], adjacency.edges[entry]
                if beyond >= label:  # an edge between the sides counts once, from side B
                    continue
                if tally.visits[e] == 0:
                    tally.listed[count], count = e, count + 1
                if label == HANDLE:
                    tally.visits[e] += 1
                else:
                    tally.values[e] += 1
                    tally.visits[e] += 2 if beyond == OUTSIDE else 1
    return count


@cold_helper
def tally_cut(cuts: CutTable, c: int, adjacency: Adjacency, tally: CutTally) -> tuple[int, int]:
    """Put the coefficients of cut `c` in a tally. Returns their number, and the right-hand side."""
    words, at, dominoes = cuts.words, first_set(cuts, c), 0
    if is_star(cuts, c):
        count = 0
        while at < cuts.starts[c + 1]:
            label_set(words, at, tally.label, SIDE_A)
            count = _tally_set(words, at, adjacency, tally, count)
            label_set(words, at, tally.label, OUTSIDE)
            at = set_after(words, at)
        return count, int(words[cuts.starts[c] + 1])
    label_set(words, at, tally.label, HANDLE)
    count = _tally_set(words, at, adjacency, tally, 0)
    label_set(words, at, tally.label, OUTSIDE)
    at = set_after(words, at)
    while at < cuts.starts[c + 1]:
        other = set_after(words, at)
        label_set(words, at, tally.label, SIDE_A)
        label_set(words, other, tally.label, SIDE_B)
        count = _tally_set(words, at, adjacency, tally, count)
        count = _tally_set(words, other, adjacency, tally, count)
        label_set(words, at, tally.label, OUTSIDE)
        label_set(words, other, tally.label, OUTSIDE)
        at, dominoes = set_after(words, other), dominoes + 1
    for e in tally.listed[:count]:
        tally.values[e] += tally.visits[e] & 1
    return count, max(2, 3 * dominoes + 1)


@kernel
def fill_slacks(
    cuts: CutTable, adjacency: Adjacency, x: Floats, tally: CutTally, out: Floats
) -> None:
    """Write to `out` the value of each cut at `x`, less its right-hand side."""
    for c in range(len(out)):
        count, least = tally_cut(cuts, c, adjacency, tally)
        out[c] = -least
        for e in tally.listed[:count]:
            out[c] += tally.values[e] * x[e]
            tally.values[e] = tally.visits[e] = 0


@kernel
def subtract_cuts(
    cuts: CutTable, duals: Ints, adjacency: Adjacency, tally: CutTally, reduced: Ints
) -> None:
    """Subtract each cut's coefficients, times its dual, from the edges' `reduced` costs."""
    for c in range(len(duals)):
        for e in tally.listed[: tally_cut(cuts, c, adjacency, tally)[0]]:
            reduced[e] -= duals[c] * tally.values[e]
            tally.values[e] = tally.visits[e] = 0
