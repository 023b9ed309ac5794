"""Inequalities with integer coefficients, as a sparse matrix in compressed rows."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import kernel
from ecen_mpi.support.arrays import Flags, Floats, Ints, ShortInts


class Row(NamedTuple):
    """One inequality: the sum of values[k] * x[columns[k]] is at least `least`."""

    columns: Ints
    values: Ints
    least: int


class Rows(NamedTuple):
    """Many inequalities. Row r has the entries starts[r] to starts[r + 1]."""

    starts: Ints
    columns: ShortInts
    values: ShortInts
    least: Ints  # per row: its right-hand side

    @classmethod
    def of(cls, rows: Iterable[Row]) -> "Rows":
        """Return the matrix of the given rows."""
        nothing = np.zeros(0, np.int64)
        columns, values, least = zip(Row(nothing, nothing, 0), *rows, strict=True)
        entries = (np.concatenate(part, dtype=np.int32) for part in (columns, values))
        starts = np.cumsum([len(each) for each in columns])
        return cls(starts, next(entries), next(entries), np.array(least[1:], np.int64))

    def followed_by(self, more: "Rows") -> "Rows":
        """Return these rows and then the others."""
        starts = np.concatenate((self.starts, self.starts[-1] + more.starts[1:]))
        entries = np.append(self.columns, more.columns), np.append(self.values, more.values)
        return Rows(starts, *entries, np.append(self.least, more.least))

    def take(self, rows: Ints) -> "Rows":
        """Return the rows with the given numbers."""
        sizes = np.diff(self.starts)[rows]
        starts = np.append(0, sizes.cumsum())
        entries = np.arange(starts[-1]) + (self.starts[rows] - starts[:-1]).repeat(sizes)
        return Rows(starts, self.columns[entries], self.values[entries], self.least[rows])

    def renumbered(self, new_column: Ints) -> "Rows":
        """Return the rows with column c called new_column[c], and dropped if that is negative."""
        columns = new_column.astype(np.int32)[self.columns]
        kept = np.flatnonzero(columns >= 0)
        return Rows(kept.searchsorted(self.starts), columns[kept], self.values[kept], self.least)

    def transposed(self, columns: int) -> "Rows":
        """Return the matrix with a row for each of its `columns` columns."""
        order = np.argsort(self.columns, kind="stable")
        rows = np.arange(len(self.least), dtype=np.int32).repeat(np.diff(self.starts))
        starts = self.columns[order].searchsorted(np.arange(columns + 1))
        return Rows(starts, rows[order], self.values[order], np.zeros(columns, np.int64))

    def slacks(self, x: Floats) -> Floats:
        """Return how far above its right-hand side each row is at the point `x`."""
        out = np.empty(len(self.least))
        fill_slacks(self, x, out)
        return out


@kernel
def fill_slacks(rows: Rows, x: Floats, out: Floats) -> None:
    """Write to `out` the value of each row at `x`, less its right-hand side."""
    for r in range(len(out)):
        total = 0.0
        for k in range(rows.starts[r], rows.starts[r + 1]):
            total += rows.values[k] * x[rows.columns[k]]
        out[r] = total - rows.least[r]


@kernel
def subtract_rows(rows: Rows, chosen: Ints, duals: Ints, reduced: Ints) -> None:
    """Subtract duals[n] times row chosen[n] from the reduced costs, for each n."""
    for n in range(len(chosen)):
        if duals[n] != 0:
            for k in range(rows.starts[chosen[n]], rows.starts[chosen[n] + 1]):
                reduced[rows.columns[k]] -= duals[n] * rows.values[k]


def subtour_rows(sets: Iterable[Ints], nodes: int, tails: Ints, heads: Ints) -> Rows:
    """Return for each set of nodes the row which says that two or more edges cross its border."""

    def row_of(members: Ints) -> Row:
        inside: Flags = np.zeros(nodes, bool)
        inside[members] = True
        crossing = np.flatnonzero(inside.take(tails) != inside.take(heads))
        return Row(crossing, np.ones_like(crossing), 2)

    return Rows.of(map(row_of, sets))
