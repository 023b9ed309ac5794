"""A reader of tables whose rows are vectors: points in any dimension, such as a data matrix has."""

import re
from dataclasses import replace

import numpy as np

from ecen_mpi.formats.arrays import from_vectors
from ecen_mpi.formats.labels import some_of
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.tables import columns
from ecen_mpi.formats.tables.coordinates import empty_table, numbers_in
from ecen_mpi.formats.tables.layout import Layout
from ecen_mpi.formats.tables.rows import read_rows, set_labels
from ecen_mpi.formats.text.numbers import is_gap, is_number, marks_of, parse
from ecen_mpi.problem.vectors import METRICS, are_vectors
from ecen_mpi.support.arrays import FloatTable

_LONG_ASCENT = 10  # so many numbers do not ascend by chance


def read_vectors(layout: Layout, request: Request) -> Loaded | None:
    """Read a table with one vector per row, or return None if its rows are ordinary coordinates.

    The columns are those requested or, given a metric, all those of numbers but for ids and names.
    """
    origin, metric, notes = layout.sheet.origin, request.metric or "euclidean", []
    if not (used := _columns_of(layout, request)):
        return None
    if titled := _under_numeric_titles(layout, used):
        notes.append(f"the numbers on {origin.unit} {layout.first_line} were taken for titles")
        layout, used = titled, _columns_of(titled, request)
    table = empty_table(layout, used, request.decimal)
    lines, values = read_rows(layout, table, lambda rows: numbers_in(rows, used, table.decimal))
    counter = None if request.columns else _counter_among(layout, used, values)
    table.axes = [c for c in used if c != counter]
    if not are_vectors(metric, len(table.axes)):
        return None
    set_labels(layout, table, lines, counter)
    if counter is not None:
        notes.append(f"column {counter + 1} numbers the rows, so it was taken for ids")
    if not request.columns and (others := sorted({*range(layout.width)} - {*used, *table.labels})):
        titles = some_of([table.titles[c] for c in others])
        notes.append(f"these columns are no part of the distances: {titles}")
    vectors = values[:, [c != counter for c in used]]
    loaded = from_vectors(vectors, origin, request._replace(metric=metric), table, lines)
    loaded.problem.notes += notes
    return loaded


def _sampled_rows(layout: Layout) -> list[list[str]]:
    """Return the first rows of data, each with a cell for every column."""
    rows = (row.cells for row in layout.sheet.sample if row.line >= layout.first_line)
    return [cells + [""] * (layout.width - len(cells)) for cells in rows]


def _columns_of(layout: Layout, request: Request) -> list[int]:
    """Return the columns that may hold the vectors, or none if the table has no vectors."""
    metric, header = request.metric, layout.header
    if request.columns:
        with layout.sheet.origin.blamed():
            used = columns.distinct(request.columns, header, layout.width)
        return used if are_vectors(metric or "euclidean", len(used)) else []
    labels = {*columns.with_role(header, "id"), *columns.with_role(header, "name")}
    free = [c for c in range(layout.width) if c not in labels]
    count = sum(layout.numeric[c] for c in free)
    if metric not in METRICS or count < 2 or not are_vectors(metric, count):
        return []
    if not are_vectors(metric, 2) and columns.names_a_plane(header):
        return []
    cells = list(zip(*_sampled_rows(layout), strict=False))
    return [c for c in free if layout.numeric[c] or _are_numbers_and_gaps(cells[c])]


def _are_numbers_and_gaps(cells: tuple[str, ...]) -> bool:
    """Return whether a column is one of numbers from which values are missing."""
    return any(map(is_number, cells)) and all(is_number(c) or is_gap(c) for c in cells)


def _under_numeric_titles(layout: Layout, used: list[int]) -> Layout | None:
    """Return the layout with its first row as the header, if that holds titles such as 0, 10, 20.

    Such numbers ascend, unlike those of most rows below. Either they are many, or they count from
    0, or the first cell is blank or a title such as "name".
    """
    rows = _sampled_rows(layout)
    if layout.header or len(rows) < 2:
        return None
    first, *others = ([_value_of(row[c]) for c in used] for row in rows)
    ascends, *others_ascend = (bool((np.diff(row) > 0).all()) for row in (first, *others))
    corner = rows[0][0].strip()
    is_clear = len(used) >= _LONG_ASCENT or first == list(range(max(4, len(used))))
    is_clear |= not corner or columns.role_of(corner) in ("id", "name")
    if not ascends or not is_clear or 2 * sum(others_ascend) > len(others):
        return None
    second = next(row.line for row in layout.sheet.sample if row.line > layout.first_line)
    return replace(layout, header=[c.strip() for c in rows[0][: layout.width]], first_line=second)


def _value_of(cell: str) -> float:
    marks = marks_of(cell)
    return float(parse([cell], marks[0])[0]) if marks else np.nan


def _counter_among(layout: Layout, used: list[int], values: FloatTable) -> int | None:
    """Return the first column if it numbers the rows, as pandas' untitled index does, else None."""
    if used[0] != 0 or columns.with_role(layout.header, "id"):
        return None
    is_untitled = layout.header and re.fullmatch(r"(Unnamed: 0)?", layout.header[0])
    return 0 if is_untitled or (len(values) > 2 and columns.counts_rows(values[:, 0])) else None
