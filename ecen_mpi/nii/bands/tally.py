"""How many bands hold each edge. Every rank has this table, and the ranks pass on only changes."""

from typing import NamedTuple

import numpy as np

from ecen_mpi.support.arrays import Indices, IntTable
from ecen_mpi.support.jit import helper, kernel

_CITY_BITS = 25
_SPREAD = 8  # at first


class Table(NamedTuple):
    """An open hash table, in which the edges of a city lie together."""

    rows: IntTable  # an edge's name, or 0 in a free row; its count
    spread: int  # rows for each city


@helper
def edge_name(a: int, b: int) -> int:
    return (min(int(a), int(b)) << _CITY_BITS) | max(int(a), int(b))


@helper
def _row_of(table: Table, edge: int) -> int:
    row = (edge >> _CITY_BITS) * table.spread + (edge & (table.spread - 1))
    while table.rows[row, 0] != edge and table.rows[row, 0] != 0:
        row = row + 1 if row + 1 < len(table.rows) else 0
    return row


@helper
def count_of(table: Table, a: int, b: int) -> int:
    return table.rows[_row_of(table, edge_name(a, b)), 1]


@kernel
def add_changes(table: Table, changes: IntTable) -> int:
    """Returns how many free rows were taken."""
    taken = 0
    for n in range(len(changes)):
        row = _row_of(table, changes[n, 0])
        taken += table.rows[row, 0] == 0
        table.rows[row, 0] = changes[n, 0]
        table.rows[row, 1] += changes[n, 1]
    return taken


def edges_of(band: Indices, change: int) -> IntTable:
    """The changes by which a band comes, or with -1 goes."""
    here, there = band.astype(np.int64), np.roll(band, 1)
    names = (np.minimum(here, there) << _CITY_BITS) | np.maximum(here, there)
    return np.column_stack((names, np.full_like(names, change)))


class Tally:
    def __init__(self, cities: int) -> None:
        self._cities, self._taken = cities, 0
        self.table = Table(np.zeros((_SPREAD * cities, 2), np.int64), _SPREAD)

    def add(self, changes: IntTable) -> None:
        """Each row is the name of an edge, and what to add to its count."""
        for first in range(0, len(changes), self._cities):
            if 2 * self._taken > len(self.table.rows):
                self._make_room()
            self._taken += add_changes(self.table, changes[first : first + self._cities])

    def entries(self) -> IntTable:
        return self.table.rows[self.table.rows[:, 1] != 0]

    def _make_room(self) -> None:
        """Drop the edges that no band holds, and grow if that is not enough."""
        entries, spread = self.entries(), self.table.spread
        spread *= 2 if 3 * len(entries) > len(self.table.rows) else 1
        self.table = Table(np.zeros((spread * self._cities, 2), np.int64), spread)
        self._taken = add_changes(self.table, entries)
