"""A reader of tables with one city's coordinates per row, as numbers."""

import numpy as np

from ecen_mpi.formats import guesses
from ecen_mpi.formats.loaded import Loaded, Table
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.tables import columns
from ecen_mpi.formats.tables.decimals import decimal_mark, why_not
from ecen_mpi.formats.tables.layout import Layout
from ecen_mpi.formats.tables.rows import notes_on_unused, read_rows, set_labels
from ecen_mpi.formats.text import numbers
from ecen_mpi.problem import vectors
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.metrics import KINDS
from ecen_mpi.problem.validation import CellError
from ecen_mpi.support.arrays import Floats, FloatTable
from ecen_mpi.support.errors import InputError


def read_places(layout: Layout, request: Request) -> Loaded:
    """Read a table with one city's coordinates per row as a loaded instance.

    The coordinate columns are those requested, or else those so titled, or else a guess. What had
    to be assumed goes into the problem's notes.
    """
    origin, header = layout.sheet.origin, layout.header
    with origin.blamed():
        if request.columns:
            choice: columns.Choice | None = columns.chosen(request.columns, header, layout.width)
        else:
            choice = columns.named(header)
    used = (
        choice.axes if choice else [c for c, is_numeric in enumerate(layout.numeric) if is_numeric]
    )
    table = empty_table(layout, used, request.decimal)
    lines, parsed = read_rows(layout, table, lambda rows: numbers_in(rows, used, table.decimal))
    values = dict(zip(used, parsed.T, strict=True))

    is_guess, counter, notes = choice is None, None, notes_on_unused(layout, used)
    if choice is None:
        choice, counter = _guess(layout, values)
        if counter is not None and not columns.with_role(header, "id"):
            notes.append(f"column {counter + 1} counts the rows, so it was taken for ids")
    elif request.metric in vectors.METRICS and not request.columns and sum(layout.numeric) > 4:
        notes.append("the titles chose the coordinates; to use more columns, give --columns")
    table.axes = choice.axes
    set_labels(layout, table, lines, counter)

    metric = request.metric or ("haversine" if choice.on_globe else "euclidean")
    titles = [header[c] for c in choice.axes] if header else []
    roles = list(map(columns.role_of, titles))
    on_a_map = roles in (["x", "y"], ["y", "x"], ["x", "y", "z"])
    if KINDS[metric].on_globe and on_a_map:  # where x is the longitude, and heights play no part
        table.axes = [choice.axes[roles.index(role)] for role in "yx"]
    guess = guesses.Guess(origin, np.column_stack([values[c] for c in table.axes]), table.axes)
    if KINDS[metric].on_globe and not choice.on_globe:
        notes += guesses.on_the_globe(guess, "title them lat and lon" if on_a_map else None)
    with origin.blamed(lines):
        problem = Problem(guess.data, metric, name=origin.stem)
    if is_guess and not request.metric:
        notes += guesses.in_space(guess) or guesses.titled_otherwise(guess, titles)
    elif is_guess and not KINDS[metric].on_globe:
        notes += guesses.titled_otherwise(guess, titles)
    elif roles[:2] == ["x", "y"] and not request.metric:
        notes += guesses.titled_x_and_y(guess)
    problem.notes += notes
    return Loaded(problem, table)


def empty_table(layout: Layout, used: list[int], decimal: str | None) -> Table:
    """Return a Table with the layout's titles and no rows yet.

    Its decimal mark is `decimal` or, if that is None, is detected from the columns in `used`.
    """
    sheet = layout.sheet
    cells = (
        (line, [row[c] for c in used])
        for lines, rows in layout.chunks()
        for line, row in zip(lines, rows, strict=True)
    )
    return Table(layout.titles(), [], [], decimal or decimal_mark(sheet, cells), sheet.delimiter)


def numbers_in(rows: list[list[str]], used: list[int], decimal: str) -> FloatTable:
    """Parse the `used` columns of some rows, or raise CellError for the first bad cell."""
    cells = [row[c] for row in rows for c in used]
    try:
        return numbers.parse(cells, decimal).reshape(len(rows), len(used))
    except numbers.NotANumberError as bad:
        row, column = divmod(bad.index, len(used))
        cause = why_not(bad, cells[bad.index], used[column], decimal)
        raise CellError(row, used[column], cause) from None


def _guess(layout: Layout, values: dict[int, Floats]) -> tuple[columns.Choice, int | None]:
    """Guess the coordinate columns among `values`, and return them and the id column or None.

    If the choice is ambiguous, raise InputError, with advice if the numbers look like edges or a
    distance matrix.
    """
    origin, table = layout.sheet.origin, np.column_stack(list(values.values()) or [np.empty(0)])
    try:
        choice, counter = columns.guessed(values, layout.header)
    except InputError as error:
        cause = str(error)
        if guesses.looks_like_edges(table):
            cause = f"{guesses.EDGES_ADVICE}. If not, {cause}"
        elif table.shape[0] in (table.shape[1], table.shape[1] - 1):
            cause += "; for a square of distances, give --metric matrix"
        raise type(error)(str(origin.error(cause))) from None
    if counter is not None and guesses.looks_like_edges(table):
        origin.warn(f"it was read as ids and points, but {guesses.EDGES_ADVICE}")
    return choice, counter
