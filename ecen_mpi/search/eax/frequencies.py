"""The edge frequencies: how many tours of the population hold each edge.

Each rank that crosses tours has the whole table, and its leader sends it only changes.
"""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.support.arrays import Counts, Indices, Ints, IntTable

_CITY_BITS = 25
_SPREAD = 8  # rows per city in a new table
_ROWS_PER_CHANGE = 16  # reading so many rows of the table costs what sending one change on does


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


@kernel
def list_edges(tour: Indices, change: int, changes: IntTable) -> None:
    """Write a row (edge, change) for each edge of a tour."""
    before = tour[len(tour) - 1]
    for n in range(len(tour)):
        changes[n, 0], changes[n, 1] = edge_name(before, tour[n]), change
        before = tour[n]


def edge_changes(tour: Indices, change: int) -> IntTable:
    """Return a row (edge, change) per edge of a tour: 1 counts the tour in, and -1 takes it out."""
    changes = np.empty((len(tour), 2), np.int64)
    list_edges(tour, change, changes)
    return changes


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

    def add_tour(self, tour: Indices) -> None:
        self.add(edge_changes(tour, 1))

    def merged(self, changes: IntTable) -> IntTable:
        """Return changes with the same sums as `changes`, which it overwrites, in fewer rows.

        Most changes are to edges that have a row in the table, and those are added up.
        """
        if len(changes) * _ROWS_PER_CHANGE < len(self.table.counts):
            return changes
        shifts = np.zeros_like(self.table.counts)
        unknown = changes[: sum_known_changes(self.table, changes, shifts)]
        rows = np.flatnonzero(shifts)
        return np.vstack((np.column_stack((self.table.edges[rows], shifts[rows])), unknown))

    def copy(self) -> "EdgeFrequencies":
        return deepcopy(self)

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


def count_edges(tours: list[Indices]) -> EdgeFrequencies:
    """Return the edge frequencies of some tours."""
    frequencies = EdgeFrequencies(len(tours[0]))
    for tour in tours:
        frequencies.add_tour(tour)
    return frequencies
