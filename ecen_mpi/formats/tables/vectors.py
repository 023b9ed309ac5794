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

_MANY = 10  # so many numbers are not in order by chance


def read_vectors(layout: Layout, request: Request) -> Loaded | None:
    """Read a table with one vector per row, or return None if its rows are ordinary coordinates.

    The columns are those requested or, given a metric, all those of numbers but for ids and names.
    """
    origin, metric, notes = layout.sheet.origin, request.metric or "euclidean", []
    if not (used := _columns_of(layout, request)):
        return None
    if (are_titles := _has_numbers_for_titles(layout, used)) is not False:
        place = f"the numbers on {origin.unit} {layout.first_line}"
        notes.append(
            f"{place} were taken for titles; if they are data, add a row of titles"
            if are_titles
            else f"{place} were taken for data; if they are titles, put a letter before each"
        )
    if are_titles:
        layout = _under_first_row(layout)
        used = _columns_of(layout, request)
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


def _has_numbers_for_titles(layout: Layout, used: list[int]) -> bool | None:
    """Return whether the first row holds titles such as 0, 10, 20, or None if that is in doubt.

    Such numbers are in order, unlike those of most rows below. That is no chance if they are many
    or evenly spaced, or if the first cell is blank or a title such as "name".
    """
    rows = _sampled_rows(layout)
    if layout.header or len(rows) < 2:
        return False
    values = np.array([[_value_of(row[c]) for c in used] for row in rows])
    steps = np.diff(values)
    are_in_order = np.asarray((steps > 0).all(axis=1) | (steps < 0).all(axis=1))
    if not are_in_order[0] or are_in_order[1:].mean() > 0.5 or columns.counts_rows(values[:, 0]):
        return False
    corner, is_even = rows[0][0].strip(), len(used) > 3 and np.ptp(steps[0]) == 0
    is_labelled = not corner or columns.role_of(corner) in ("id", "name")
    return True if len(used) >= _MANY or is_even or is_labelled else None


def _under_first_row(layout: Layout) -> Layout:
    """Return the layout in which the first row of data is the header."""
    titles, second = [row for row in layout.sheet.sample if row.line >= layout.first_line][:2]
    header = [cell.strip() for cell in titles.cells[: layout.width]]
    return replace(layout, header=header, first_line=second.line)


def _value_of(cell: str) -> float:
    marks = marks_of(cell)
    return float(parse([cell], marks[0])[0]) if marks else np.nan


def _counter_among(layout: Layout, used: list[int], values: FloatTable) -> int | None:
    """Return the column that numbers the rows, as pandas' untitled index does, or None.

    That is the first, or of four columns any, since the other three are then points in space.
    """
    if columns.with_role(layout.header, "id"):
        return None
    if used[0] == 0 and layout.header and re.fullmatch(r"(Unnamed: 0)?", layout.header[0]):
        return 0
    counting = (c for c, column in zip(used, values.T, strict=True) if columns.counts_rows(column))
    return next((c for c in counting if c == 0 or len(used) == 4), None)
