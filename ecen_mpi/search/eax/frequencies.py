"""The edge frequencies: how many tours of the population hold each edge.

Every rank has the whole table, and the ranks pass on only changes.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.support.arrays import Counts, Indices, Ints, IntTable

_CITY_BITS = 25
_SPREAD = 8  # rows per city in a new table
_ROWS_PER_CHANGE = 16  # an allreduce of so many rows costs what one change in an allgather does


class FrequencyTable(NamedTuple):
    """An open-addressing hash table of edge frequencies, in which a city's edges lie together."""

    edges: Ints  # per row: the integer that encodes an edge, or 0 if the row is free
    counts: Counts  # per row: the number of tours that hold the edge
    spread: int  # rows per city, a power of two


@helper
def edge_name(a: int, b: int) -> int:
    """Return the integer that encodes the undirected edge between cities a and b."""
    return (min(int(a), int(b)) << _CITY_BITS) | max(int(a), int(b))


@helper
def _row_of(table: FrequencyTable, edge: int) -> int:
    """Return the row of the hash table that holds `edge`, or else the free row where it belongs."""
    row = (edge >> _CITY_BITS) * table.spread + (edge & (table.spread - 1))
    while table.edges[row] != edge and table.edges[row] != 0:
        row = row + 1 if row + 1 < len(table.edges) else 0
    return row


@helper
def count_of(table: FrequencyTable, a: int, b: int) -> int:
    """Return the number of tours that hold the edge between cities a and b."""
    return int(table.counts[_row_of(table, edge_name(a, b))])


@kernel
def add_changes(table: FrequencyTable, changes: IntTable) -> int:
    """Add rows (edge, change) to the table's counts, and return how many edges were new to it."""
    taken = 0
    for n in range(len(changes)):
        row = _row_of(table, changes[n, 0])
        taken += table.edges[row] == 0
        table.edges[row] = changes[n, 0]
        table.counts[row] += changes[n, 1]
    return taken


@kernel
def sum_known_changes(table: FrequencyTable, changes: IntTable, shifts: Counts) -> int:
    """Add each (edge, change) whose edge is in the table to `shifts`, at that edge's row.

    The other changes are moved to the front of `changes`, overwriting it, and their number is
    returned. The table itself does not change.
    """
    new = 0
    for n in range(len(changes)):
        row = _row_of(table, changes[n, 0])
        if table.edges[row] != 0:
            shifts[row] += changes[n, 1]
        else:
            changes[new, 0], changes[new, 1] = changes[n, 0], changes[n, 1]
            new += 1
    return new


def edge_changes(tour: Indices, change: int) -> IntTable:
    """Return a row (edge, change) per edge of a tour: 1 counts the tour in, and -1 takes it out."""
    here, there = tour.astype(np.int64), np.roll(tour, 1)
    names = (np.minimum(here, there) << _CITY_BITS) | np.maximum(here, there)
    return np.column_stack((names, np.full_like(names, change)))


class EdgeFrequencies:
    """A count of the tours that hold each edge, in a hash table that grows as needed."""

    table: FrequencyTable

    def __init__(self, cities: int) -> None:
        self._cities = cities
        self._clear(_SPREAD)

    def add(self, changes: IntTable) -> None:
        """Add rows (encoded edge, change in its count) to this rank's table."""
        for first in range(0, len(changes), self._cities):
            if 2 * self._taken > len(self.table.edges):
                self._make_room()
            self._taken += add_changes(self.table, changes[first : first + self._cities])

    def add_from_all_ranks(self, machine: Machine, changes: IntTable, sizes: Ints) -> None:
        """Add every rank's rows (edge, change) to every rank's table. Collective.

        Rank r has sizes[r] `changes`, which are overwritten. The ranks' tables must be alike row by
        row. Most changes are to edges that have a row, so an allreduce can carry any number.
        """
        if sizes.sum() * _ROWS_PER_CHANGE > len(self.table.counts):
            shifts, counts = np.zeros_like(self.table.counts), self.table.counts
            changes = changes[: sum_known_changes(self.table, changes, shifts)]
            machine.allreduce_sum(shifts)
            counts += shifts
            sizes = machine.allgather_int(len(changes))
        self.add(machine.allgather(changes, sizes))

    def entries(self) -> IntTable:
        """Return a row (encoded edge, count) for each edge that some tour holds."""
        held = np.flatnonzero(self.table.counts)
        return np.column_stack((self.table.edges[held], self.table.counts[held]))

    def _make_room(self) -> None:
        """Rebuild the table without the edges that no tour holds, at twice the size if need be."""
        entries, spread = self.entries(), self.table.spread
        self._clear(2 * spread if 3 * len(entries) > len(self.table.edges) else spread)
        self._taken = add_changes(self.table, entries)

    def _clear(self, spread: int) -> None:
        """Replace the table by an empty one with `spread` rows per city."""
        rows, self._taken = spread * self._cities, 0
        self.table = FrequencyTable(np.zeros(rows, np.int64), np.zeros(rows, np.int16), spread)
