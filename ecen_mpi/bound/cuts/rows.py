"""Cuts as rows of a sparse matrix.

Adding a multiple of a node's degree equation to a row, a shift, changes no solution. Shifts are
chosen to cancel entries, since the time of the simplex method follows their number.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.nodes import Adjacency, EdgeList
from ecen_mpi.bound.cuts.sets import Cut, CutTable, CutTally, new_tally, table_of, tally_cut
from ecen_mpi.jit.kernels import cold_helper, kernel, unchecked
from ecen_mpi.support.arrays import Ints, ShortInts

_USUAL_ENTRIES = 200  # of a row
_SHIFTING_PASSES = 2


class Rows(NamedTuple):
    """Many inequalities. Row r has the entries starts[r] to starts[r + 1]."""

    starts: Ints
    columns: ShortInts
    values: ShortInts
    least: Ints  # per row: its right-hand side

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """Return the rows of all parts, one after another."""
        if len(parts := [part for part in parts if len(part.least)]) <= 1:
            return parts[0] if parts else NO_ROWS
        starts, columns, values, least = zip(NO_ROWS, *parts, strict=True)
        offsets = accumulate(map(len, columns))
        shifted = (each[1:] + offset for each, offset in zip(starts[1:], offsets, strict=False))
        return cls(*map(np.concatenate, ((starts[0], *shifted), columns, values, least)))

    @property
    def sizes(self) -> Ints:
        """The number of entries in each row."""
        return self.starts[1:] - self.starts[:-1]

    def take(self, rows: Ints) -> "Rows":
        """Return the rows with the given numbers."""
        sizes, starts = self.sizes[rows], np.zeros(len(rows) + 1, np.int64)
        sizes.cumsum(out=starts[1:])
        entries = np.arange(starts[-1]) + (self.starts[rows] - starts[:-1]).repeat(sizes)
        return Rows(starts, self.columns[entries], self.values[entries], self.least[rows])

    def first(self, count: int) -> "Rows":
        """Return the first so many rows."""
        end = self.starts[count]
        entries = self.columns[:end], self.values[:end]
        return Rows(self.starts[: count + 1], *entries, self.least[:count])

    def row_of_entries(self) -> Ints:
        return np.arange(len(self.least)).repeat(self.sizes)


NO_ROWS = Rows(
    np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, int)
)


def rows_of(cuts: Sequence[Cut], edges: EdgeList, shifts: Rows | None = None) -> tuple[Rows, Rows]:
    """Return the cuts as rows over the edges, and their shifts, which are chosen unless given.

    A row of shifts has a column per node, and the right-hand side of the cut before the shifts.
    """
    tally, nodes = new_tally(edges.adjacency), len(edges.adjacency.lowest)
    rows, chosen, done = [], [], 0
    while done < len(cuts):
        table, left = table_of(cuts[done:]), len(cuts) - done
        out = _room_for(left, len(edges.names))
        if shifts is None:
            new = _room_for(left, nodes)
            count = unchecked(write_sparse_rows)(table, edges, tally, new, out)
            chosen.append(new.first(count))
        else:
            given = shifts._replace(starts=shifts.starts[done:])
            count = write_shifted_rows(table, edges.adjacency, tally, given, out)
        rows.append(out.first(count))
        done += count
    return Rows.joined(rows), shifts or Rows.joined(chosen)


def _room_for(rows: int, width: int) -> Rows:
    """Return room for so many usual rows, and for at least one that is full."""
    columns, values = np.empty((2, width + _USUAL_ENTRIES * rows), np.int32)
    return Rows(np.zeros(rows + 1, np.int64), columns, values, np.empty(rows, np.int64))


@cold_helper
def _shift(adjacency: Adjacency, node: int, shift: int, tally: CutTally, count: int) -> int:
    """Add `shift` to a node's edges in a tally of `count` edges, and return the new count."""
    for e in adjacency.edges[adjacency.starts[node] : adjacency.starts[node + 1]]:
        tally.values[e] += shift
        if tally.visits[e] == 0:
            tally.visits[e], tally.listed[count], count = 1, e, count + 1
    return count


@cold_helper
def _cancels_entries(adjacency: Adjacency, node: int, value: int, values: Ints) -> bool:
    """Return whether more of a node's edges have the given value than have 0."""
    gain = 0
    for e in adjacency.edges[adjacency.starts[node] : adjacency.starts[node + 1]]:
        gain += int(values[e] == value) - int(values[e] == 0)
    return gain > 0


@cold_helper
def _empty_into(tally: CutTally, count: int, out: Rows, row: int) -> None:
    """Move the values of a tally of `count` edges to a row."""
    end = out.starts[row]
    for e in tally.listed[:count]:
        if tally.values[e] != 0:
            out.columns[end], out.values[end], end = e, tally.values[e], end + 1
        tally.values[e] = tally.visits[e] = 0
    out.starts[row + 1] = end


@kernel
def write_sparse_rows(
    cuts: CutTable, edges: EdgeList, tally: CutTally, shifts: Rows, out: Rows
) -> int:
    """Choose shifts for the cuts, write them and the rows, and return how many had room."""
    total = tally.label  # per node: the sum of its shifts
    for c in range(len(out.least)):
        first = end = shifts.starts[c]
        if out.starts[c] + len(edges.names) > len(out.values):
            return c
        if first + len(total) > len(shifts.values):
            return c
        count, least = tally_cut(cuts, c, edges.adjacency, tally)
        shifts.least[c] = least
        for _ in range(_SHIFTING_PASSES):
            for e in tally.listed[:count]:
                for node in (edges.tails[e], edges.heads[e]):
                    value = tally.values[e]
                    if value == 0 or total[node] != 0:
                        continue
                    if _cancels_entries(edges.adjacency, node, value, tally.values):
                        count = _shift(edges.adjacency, node, -value, tally, count)
                        total[node], least = -value, least - 2 * value
                        shifts.columns[end], shifts.values[end], end = node, -value, end + 1
        for node in shifts.columns[first:end]:
            total[node] = 0
        shifts.starts[c + 1], out.least[c] = end, least
        _empty_into(tally, count, out, c)
    return len(out.least)


@kernel
def write_shifted_rows(
    cuts: CutTable, adjacency: Adjacency, tally: CutTally, shifts: Rows, out: Rows
) -> int:
    """Write the rows of the cuts under the given shifts, and return how many had room."""
    for c in range(len(out.least)):
        if out.starts[c] + len(tally.values) > len(out.values):
            return c
        count, least = tally_cut(cuts, c, adjacency, tally)
        for k in range(shifts.starts[c], shifts.starts[c + 1]):
            count = _shift(adjacency, shifts.columns[k], shifts.values[k], tally, count)
            least += 2 * int(shifts.values[k])
        out.least[c] = least
        _empty_into(tally, count, out, c)
    return len(out.least)


@kernel
def add_multiples(rows: Rows, factors: Ints, out: Ints) -> None:
    """Add each row, times its factor, to `out`."""
    for r in range(len(factors)):
        for k in range(rows.starts[r], rows.starts[r + 1]):
            out[rows.columns[k]] += factors[r] * rows.values[k]
