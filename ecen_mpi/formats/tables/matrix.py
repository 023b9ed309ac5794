"""A reader of tables that hold a distance matrix, whose shape has been detected already."""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.formats.loaded import Loaded, Table, table_of_names
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.suspects import refuse_varied_diagonal
from ecen_mpi.formats.tables.decimals import decimal_mark, numbers_in
from ecen_mpi.formats.tables.shapes import (
    LABELS,
    LOWER,
    SHAPE_ALONE,
    SQUARE,
    UPPER,
    Shape,
    has_plain_diagonal,
)
from ecen_mpi.formats.tables.sheet import Sheet, filled
from ecen_mpi.formats.text import numbers
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.validation import require_size
from ecen_mpi.support.arrays import Floats, FloatTable


class Line(NamedTuple):
    """One parsed row of a distance table: its line number, labels on the left, and distances."""

    number: int
    labels: list[str]
    distances: Floats  # without the blank cells on the right
    padded: int  # the number of distance cells, including those blank ones


def read_matrix(sheet: Sheet, shape: Shape, request: Request) -> Loaded:
    """Read a square or triangular table of distances as a loaded instance.

    `shape` says where the distances and labels stand. What had to be assumed goes into the
    problem's notes.
    """
    origin, first_line = sheet.origin, sheet.sample[shape.top].line
    cells = ((line, cells[shape.columns]) for line, cells in sheet.rows_from(first_line))
    decimal = request.decimal or decimal_mark(sheet, cells)
    request.admit(filled(sheet.sample[shape.top].cells), True)
    has_diagonal = _has_diagonal(sheet, shape)
    lines = _read_lines(sheet, shape, decimal, has_diagonal)
    if not has_diagonal:
        _add_the_empty_row(lines, shape)
    elif _lacks_its_blank_row(lines):
        no_labels = [""] * shape.columns.start
        lines.append(Line(lines[-1].number, no_labels, np.empty(0), len(lines) + 1))
    if len(lines) == 2 and not (request.metric or shape.header):
        cause = "two cities, or their distance matrix? Choose with --metric euclidean or matrix"
        raise origin.error(cause)
    _require_labels_to_agree(sheet, shape, lines, has_diagonal)
    matrix = _assembled(sheet, shape, lines, has_diagonal)

    table = _table_of(sheet, shape, lines)
    table.decimal, table.delimiter = decimal, sheet.delimiter
    if shape.evidence == LABELS and shape.form == SQUARE:
        with origin.blamed():
            align(matrix, table.column(len(table.titles) - 1), shape.header)
    with origin.blamed([line.number for line in lines]):
        problem = Problem(matrix, "matrix", name=origin.stem)
    if not has_diagonal:
        problem.notes.append(f"the triangle has no diagonal, which makes {len(lines):,} cities")
    elif not request.metric and shape.evidence != LABELS:
        refuse_varied_diagonal(origin, problem)
        if shape.evidence == SHAPE_ALONE or len(lines) == 3:
            problem.notes.append("this square was taken for distances; for points, give --metric")
    return Loaded(problem, table)


def align(matrix: FloatTable, rows: list[str], columns: list[str]) -> None:
    """Reorder the matrix's columns in place, so that their labels are in the order of the rows'.

    Nothing changes unless `rows` and `columns` hold the same labels, each once.
    """
    if rows != columns and len(set(rows)) == len(rows) and sorted(rows) == sorted(columns):
        position = {label: n for n, label in enumerate(columns)}
        order = np.array([position[label] for label in rows])
        for row in matrix:
            row[:] = row[order]


def _has_diagonal(sheet: Sheet, shape: Shape) -> bool:
    """Return whether a distance table has cells for its diagonal, judging by its first rows."""
    rows = [[c.strip() for c in row.cells] for row in sheet.sample[shape.top :]]
    cells, left = [row[shape.columns] for row in rows], shape.columns.start
    if shape.evidence == LABELS and shape.header[0] != rows[0][left - 1]:
        header = shape.header
        is_shifted = header[1:2] == rows[0][left - 1 : left] or header[0] == rows[1][left - 1]
        if is_shifted and not (sheet.is_whole and set(header) == {row[left - 1] for row in rows}):
            return False
    if shape.form == SQUARE:
        return True
    if shape.form == LOWER and filled(cells[0]) == 0 and filled(cells[1]) < 2:
        return False
    if shape.form != LOWER and sheet.is_whole and filled(cells[-1]) == 0:
        return False
    if shape.evidence == LABELS and shape.form == LOWER:
        return True
    return has_plain_diagonal(cells, range(len(cells)) if shape.form == LOWER else [0] * len(cells))


def _read_lines(sheet: Sheet, shape: Shape, decimal: str, has_diagonal: bool) -> list[Line]:
    """Parse each row of a distance table into a Line. Text on the diagonal is read as 0."""
    lines: list[Line] = []
    left, is_labelled = shape.columns.start, (shape.form, shape.evidence) == (SQUARE, LABELS)
    position = {label: n for n, label in enumerate(shape.header) if is_labelled}
    position = position if len(position) == len(shape.header) else {}
    for line, row in sheet.rows_from(sheet.sample[shape.top].line):
        cells = row[shape.columns]
        padded, width = len(cells), filled(cells)
        own = len(lines) if shape.form in (SQUARE, LOWER) else 0
        own = position.get("".join(row[left - 1 : left]).strip(), own)
        if has_diagonal and own < width and decimal not in numbers.marks_of(cells[own]):
            row = [*row[: left + own], "0", *row[left + own + 1 :]]
        with sheet.origin.blamed([line]):
            require_size(max(width, len(lines) + 1), matrix=True)
            (distances,) = numbers_in([row], range(left, left + width), decimal, with_gaps=True)
        lines.append(Line(line, (row + [""] * left)[:left], distances, padded))
    return lines


def _add_the_empty_row(lines: list[Line], shape: Shape) -> None:
    """Insert into `lines` the empty first or last row of a triangle without a diagonal, if absent.

    In such a triangle one city has no distances on its row, so files may leave that row out.
    """
    is_first = len(lines[0].distances) < len(lines[-1].distances)
    end = 0 if is_first else -1
    if len(lines[end].distances):
        name = shape.header[end] if shape.header else ""
        empty = Line(lines[end].number, [name] * shape.columns.start, np.empty(0), 0)
        lines.insert(0 if is_first else len(lines), empty)


def _lacks_its_blank_row(lines: list[Line]) -> bool:
    """Return whether `lines` are an upper triangle with a blank diagonal that is one row short.

    The last row of such a triangle is all blank, so it was skipped when the text was split.
    """
    is_one_short = len(lines) > 1 and len(lines[-1].distances) == len(lines) + 1
    return is_one_short and all(np.isnan(x.distances[:n]).all() for n, x in enumerate(lines))


def _require_labels_to_agree(
    sheet: Sheet, shape: Shape, lines: list[Line], has_diagonal: bool
) -> None:
    """Raise InputError if a surplus row's label matches no column, or labels are on the right."""
    titles, right = set(shape.header), shape.columns.stop
    if shape.evidence == LABELS and len(lines) > len(shape.header) and has_diagonal:
        for line in lines:
            label = line.labels[-1].strip()
            if label not in titles:
                cause = f"no column is called {label!r}; remove this row"
                raise sheet.origin.error(cause, line.number)
    on_the_right = [c.strip() for _, cells in sheet.sample[shape.top :] for c in cells[right:][:1]]
    if right and set(on_the_right) <= titles and on_the_right != shape.header[: len(on_the_right)]:
        raise sheet.origin.error("the rows' labels are on the right; put them in the first column")


def _assembled(sheet: Sheet, shape: Shape, lines: list[Line], has_diagonal: bool) -> FloatTable:
    """Copy the lines' distances into a square matrix, with NaN where none was given.

    This empties the distances in `lines`, to save memory. A row of the wrong length raises
    InputError.
    """
    error, size = sheet.origin.error, len(lines)
    widths = np.array([len(line.distances) for line in lines])
    if shape.form == SQUARE and has_diagonal and (widths > size).sum() != 1:
        usual = int(np.median([line.padded for line in lines] if len(set(widths)) > 2 else widths))
        if min(usual, widths.max()) > size or usual < size - 1:
            cause = f"the matrix has {min(usual, widths.max())} columns but {size} rows"
            if usual > size:
                cause += "; is the file truncated?"
            raise error(cause, lines[-1].number)
    matrix, skipped = np.empty((size, size)), 0 if has_diagonal else 1
    for n, line in enumerate(lines):
        spans = {SQUARE: (skipped, size), LOWER: (0, n + 1 - skipped), UPPER: (n + skipped, size)}
        start, stop = spans[shape.form]
        found = len(line.distances)
        is_short = line.padded < stop - start and (has_diagonal or line.padded > 0)
        if found > stop - start or is_short:
            found = found if found > stop - start else line.padded
            raise error(f"expected {stop - start} distances, but found {found}", line.number)
        matrix[n] = math.nan
        matrix[n, start : start + found] = line.distances
        lines[n] = line._replace(distances=np.empty(0))
    return matrix


def _table_of(sheet: Sheet, shape: Shape, lines: list[Line]) -> Table:
    """Return a Table of the cities' labels, from the left of the matrix or else from above it."""
    left, above = shape.columns.start, sheet.sample[shape.top - 1].cells if shape.top else []
    if not left and len(shape.header) == len(lines):
        return table_of_names(shape.header)
    corner = above[:left] if filled(above) > len(shape.header) else []
    titles = [title.strip() or f"column_{c}" for c, title in enumerate(corner or [""] * left, 1)]
    table = Table(titles, labels=list(range(left)))
    table.extend([line.labels for line in lines])
    return table
