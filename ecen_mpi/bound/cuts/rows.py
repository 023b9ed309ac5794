"""Inequalities with integer coefficients, as a sparse matrix in compressed rows."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import kernel
from ecen_mpi.support.arrays import Floats, Ints, ShortInts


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

    def renumbered(self, new_column: Ints) -> "Rows":
        """Return the rows with column c called new_column[c], and dropped if that is negative."""
        columns = new_column.astype(np.int32)[self.columns]
        kept = (columns >= 0).nonzero()[0]
        return Rows(kept.searchsorted(self.starts), columns[kept], self.values[kept], self.least)

    def row_of_entries(self) -> Ints:
        return np.arange(len(self.least)).repeat(self.sizes)

    def slacks(self, x: Floats) -> Floats:
        """Return how far above its right-hand side each row is at the point `x`."""
        out = np.empty(len(self.least))
        fill_slacks(self, x, out)
        return out


NO_ROWS = Rows(
    np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, int)
)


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


def subtour_rows(sets: Sequence[Ints], nodes: int, tails: Ints, heads: Ints) -> Rows:
    """Return for each set of nodes the row which says that two or more edges cross its border."""
    if not sets:
        return NO_ROWS
    crossing = []
    for members in sets:
        inside = np.zeros(nodes, bool)
        inside[members] = True
        crossing.append((inside[tails] != inside[heads]).nonzero()[0])
    starts, columns = (
        np.array([0, *accumulate(map(len, crossing))]),
        np.concatenate(crossing, dtype=np.int32),
    )
    return Rows(starts, columns, np.ones_like(columns), np.full(len(sets), 2))
