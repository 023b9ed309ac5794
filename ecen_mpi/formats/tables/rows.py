"""Reading of a table's rows, one per city: their coordinates, their kept text and their labels."""

import re
from collections.abc import Callable

import numpy as np

from ecen_mpi.formats.loaded import Table
from ecen_mpi.formats.tables import columns
from ecen_mpi.formats.tables.layout import Layout
from ecen_mpi.formats.text.keywords import first_repeat
from ecen_mpi.formats.text.well_known import is_geometry
from ecen_mpi.problem.validation import CellError
from ecen_mpi.support.arrays import FloatTable

_TOTAL = re.compile(r"((grand )?totals?|summe|sum|gesamt|average):?", re.IGNORECASE)


def read_rows(
    layout: Layout, decimal: str | None, parse: Callable[[list[list[str]]], FloatTable]
) -> tuple[Table, list[int], FloatTable]:
    """Parse every data row, and return a table of their cells, their lines and their numbers.

    `parse` converts a batch of rows, and raises CellError for a bad cell. Without a `decimal` mark,
    the table has the one that goes with its delimiter.
    """
    sheet, all_lines, parts = layout.sheet, [], []
    decimal = decimal or ("," if sheet.delimiter == ";" else ".")
    table = Table(layout.titles(), decimal=decimal, delimiter=sheet.delimiter)
    for lines, rows in layout.chunks():
        try:
            parts.append(parse(rows))
        except CellError as bad:
            cause = _with_advice(layout, rows[bad.row], bad)
            raise sheet.origin.error(cause, lines[bad.row]) from None
        all_lines += lines
        if sheet.values:
            table.values += (sheet.values(line)[: layout.width] for line in lines)
        if not table.extend(rows):
            odd = (line for line, row in zip(lines, rows, strict=True) if min("".join(row)) <= "\1")
            raise sheet.origin.error("there are control characters here", next(odd))
    if any(_TOTAL.fullmatch(cell.strip()) for cell in rows[-1]):
        raise sheet.origin.error("this looks like a row of totals; remove it", lines[-1])
    return table, all_lines, np.concatenate(parts)


def _with_advice(layout: Layout, row: list[str], bad: CellError) -> str:
    """Return the message for a bad cell. One without a digit means a stop without a position."""
    if re.search(r"[0-9]|EMPTY", row[bad.column]):
        return bad.cause
    names = [row[c].strip() for c in _label_columns(layout, [bad.column])[::-1]]
    stop = next((repr(name[:60]) for name in names if name), "this row")
    return f"{bad.cause}, so {stop} has no position; fill it in, or remove the row"


def _label_columns(layout: Layout, used: list[int]) -> list[int]:
    """Return the columns of ids and names that are not `used`, with the preferred one last."""
    ids = columns.with_role(layout.header, "id")[:1]
    texts = [c for c, is_numeric in enumerate(layout.numeric) if not (is_numeric or c in used)]
    names = [c for c in columns.with_role(layout.header, "name")[::-1] if c not in used]
    return [c for c in dict.fromkeys(ids + (names or texts[:1])) if c not in used]


def set_labels(layout: Layout, table: Table, lines: list[int]) -> None:
    """Set the columns of ids and names in a table with its rows and axes. Refuse a repeated id."""
    table.labels = _label_columns(layout, table.axes)
    if table.labels and table.labels[0] in columns.with_role(layout.header, "id"):
        ids, origin = table.column(table.labels[0]), layout.sheet.origin
        if first_repeat(np.fromiter(map(hash, ids), np.int64, len(ids))) is None:
            return
        seen: dict[str, int] = {}
        for line, name in zip(lines, ids, strict=True):
            if name and seen.setdefault(name, line) != line:
                raise origin.error(f"id {name} is repeated from {origin.unit} {seen[name]}", line)


def notes_on_unused(layout: Layout, used: list[int]) -> list[str]:
    """Return notes on the columns, but for those `used`, that would make another problem."""
    others = {c: title for c, title in enumerate(layout.titles()) if c not in used}
    notes = [
        f"the geometries of {title} were not used; for those, give --columns {c + 1}"
        for c, title in others.items()
        if any(map(is_geometry, layout.sampled(c)[:1]))
    ]
    return notes + columns.notes_on_rules(list(others.values()))
