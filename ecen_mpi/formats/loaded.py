"""The result of reading an instance: the problem, and the input's names and cells per city."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ecen_mpi.problem.definition import Problem
from ecen_mpi.support.arrays import Ints

ROW_TITLE, LEG_TITLE = "input_row", "leg_length"  # the columns that tours add to the user's
_CELL, _ROW = "\0", "\1"  # separators of the kept text, which no text file holds
_WITHOUT_SEPARATORS = str.maketrans(_CELL + _ROW, "\ufffd" * 2)


@dataclass
class Table:
    """The input's text cells, one row per city, kept to be written out again in tour order."""

    titles: list[str]
    axes: list[int] = field(default_factory=list)  # the columns of coordinates
    labels: list[int] = field(default_factory=list)  # the id and name columns, preferred one last
    decimal: str = "."
    delimiter: str = ","
    chunks: list[str] = field(default_factory=list)  # many rows joined per string, to save memory
    # What some formats have beyond text:
    values: list[list[Any]] = field(default_factory=list)  # per city, a spreadsheet's typed cells
    features: list[bytes] = field(default_factory=list)  # pickled: id, properties, position
    crs: str | None = None  # the definition of the features' CRS, unless that is WGS 84
    has_street_names: bool = False  # whether the names are a routing server's, not the user's
    has_node_names: bool = False  # whether the names are a graph's nodes, which may be numbers

    def extend(self, rows: Sequence[Sequence[str]]) -> bool:
        """Append rows of cells. Return False if control characters in them had to be replaced."""
        text = _ROW.join(map(_CELL.join, rows))
        is_clean = text.count(_ROW) + text.count(_CELL) == len(rows) * max(1, len(self.titles)) - 1
        if not is_clean:
            cleaned = ([cell.translate(_WITHOUT_SEPARATORS) for cell in row] for row in rows)
            text = _ROW.join(map(_CELL.join, cleaned))
        self.chunks.append(text)
        return is_clean

    def rows(self) -> list[list[str]]:
        return [row.split(_CELL) for chunk in self.chunks for row in chunk.split(_ROW)]

    def column(self, number: int) -> list[str]:
        """Return the cells of the column with this 0-based number, stripped of outer blanks."""
        cells = (chunk.replace(_ROW, _CELL).split(_CELL) for chunk in self.chunks)
        return [cell.strip() for chunk in cells for cell in chunk[number :: len(self.titles)]]


def table_of_names(names: Sequence[str], title: str = "name") -> Table:
    """Return a table whose only column, headed `title`, holds the cities' names."""
    table = Table([title], labels=[0])
    table.extend([[name] for name in names])
    return table


def apart_from_ours(title: str) -> str:
    """Return a user's title, with an underscore after it if tours add a column of that title."""
    return f"{title}_" if title in (ROW_TITLE, LEG_TITLE) else title


class Loaded(NamedTuple):
    """A loaded instance: the problem, and the input's text cells per city if it had any."""

    problem: Problem
    table: Table | None = None

    def names(self) -> list[str]:
        """Return a label per city: its name, or else its id, or else its number."""
        return names_of(self.problem.numbers, self.table)


def names_of(numbers: Ints, table: Table | None) -> list[str]:
    """Return a label per city: its name in `table`, or else its id there, or else its number."""
    names = list(map(str, numbers.tolist()))
    for labels in map(table.column, table.labels) if table else ():
        names = [label or name for label, name in zip(labels, names, strict=True)]
    return names
