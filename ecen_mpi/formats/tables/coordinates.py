"""A reader of tables with one point per row, as numbers: places, or vectors in any dimension."""

import numpy as np

from ecen_mpi.formats import guesses
from ecen_mpi.formats.arrays import problem_of_rows
from ecen_mpi.formats.loaded import Loaded, Table
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.tables import columns
from ecen_mpi.formats.tables.decimals import decimal_mark, numbers_in
from ecen_mpi.formats.tables.layout import Layout
from ecen_mpi.formats.tables.rows import notes_on_unused, read_rows, set_labels
from ecen_mpi.formats.tables.untitled import columns_of_numbers, guessed_axes
from ecen_mpi.problem import vectors
from ecen_mpi.problem.metrics import KINDS

_WORDS_OF_A_PLANE = {"mm", "cm", "m", "km", "ft", "px", "easting", "northing"}


def read_points(layout: Layout, request: Request) -> Loaded:
    """Read a table with one point per row as a loaded instance.

    The coordinates are the columns requested, or else those so titled, or else those of numbers.
    """
    origin = layout.sheet.origin
    with origin.blamed():
        choice = _named_columns(layout, request)
    used = choice.axes if choice else columns_of_numbers(layout)
    decimal = request.decimal or decimal_mark(layout.sheet, layout.cells_in(used))
    table = Table(layout.titles(), decimal=decimal, delimiter=layout.sheet.delimiter)
    lines, parsed = read_rows(layout, table, lambda rows: numbers_in(rows, used, decimal))
    values = dict(zip(used, parsed.T, strict=True))
    with origin.blamed():
        table.axes = choice.axes if choice else guessed_axes(layout, values, request)
    unused = [c for c in range(layout.width) if layout.numeric[c] and c not in table.axes]
    set_labels(layout, table, lines)
    if unused and not choice and not columns.with_role(layout.header, "id"):
        table.labels = list(dict.fromkeys([unused[0], *table.labels]))

    is_on_globe = bool(choice and choice.on_globe)
    metric = request.metric or ("haversine" if is_on_globe else "euclidean")
    guess = guesses.Guess(origin, np.column_stack([values[c] for c in table.axes]), table.axes)
    notes = notes_on_unused(layout, used)
    if not (is_on_globe or vectors.are_vectors(metric, len(table.axes))):
        guess, assumed = _checked(guess, table.titles, request)
        table.axes, notes = guess.axes, assumed + notes
    if unused and not request.columns and (not choice or request.metric in vectors.METRICS):
        titles = ", ".join(table.titles[c] for c in unused)
        notes.append(f"no part of the distances, unless by --columns: {titles}")
    problem = problem_of_rows(guess.data, origin, request._replace(metric=metric), table, lines)
    problem.notes += notes
    return Loaded(problem, table)


def _named_columns(layout: Layout, request: Request) -> columns.Choice | None:
    """Return the coordinate columns that the user or the titles name, or None."""
    if request.columns:
        return columns.chosen(request.columns, layout.header, layout.width)
    if request.metric in vectors.ANGULAR:
        return None
    return columns.named(layout.header, are_needed=request.metric not in vectors.METRICS)


def _checked(
    guess: guesses.Guess, titles: list[str], request: Request
) -> tuple[guesses.Guess, list[str]]:
    """Return places that are not titled as degrees in the order of their metric, and notes on it.

    Without a metric, raise InputError if they look like degrees all the same.
    """
    roles = [columns.role_of(titles[c]) for c in guess.axes]
    has_x_and_y = roles in (["x", "y"], ["y", "x"], ["x", "y", "z"])
    if request.metric and KINDS[request.metric].on_globe and len(roles) > 1:
        if has_x_and_y:  # where x is the longitude, and heights play no part
            order = [roles.index("y"), roles.index("x")]
            guess = guess._replace(data=guess.data[:, order], axes=[guess.axes[n] for n in order])
        return guess, guesses.on_the_globe(guess, "title them lat and lon" if has_x_and_y else None)
    words = columns.words_of(titles[guess.axes[0]], in_brackets=True)
    is_open = request.needs_positions and not request.metric and _WORDS_OF_A_PLANE.isdisjoint(words)
    if is_open and (doubt := guesses.doubt_of_degrees(guess, has_x_and_y=has_x_and_y)):
        raise guess.origin.error(doubt)
    return guess, []
