"""A reader of tables with one point per row, as numbers: places, or vectors in any dimension.

Where another file gives the costs, a table may be a mere list of stops, without positions.
"""

from contextlib import suppress

import numpy as np

from ecen_mpi.formats import suspects
from ecen_mpi.formats.arrays import problem_of_rows
from ecen_mpi.formats.labels import loose_form
from ecen_mpi.formats.loaded import Loaded, Table
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.tables import columns
from ecen_mpi.formats.tables.cells import GEOMETRY, PAIR, kind_of
from ecen_mpi.formats.tables.decimals import decimal_mark, numbers_in
from ecen_mpi.formats.tables.layout import Layout, layout_of_list
from ecen_mpi.formats.tables.rows import notes_on_unused, read_rows, set_labels
from ecen_mpi.formats.tables.sheet import Sheet
from ecen_mpi.formats.tables.untitled import columns_of_numbers, guessed_axes
from ecen_mpi.formats.text.numbers import is_number
from ecen_mpi.problem import vectors
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.metrics import KINDS
from ecen_mpi.support.arrays import Floats
from ecen_mpi.support.errors import InputError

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
    table, lines, parsed = read_rows(layout, decimal, lambda rows: numbers_in(rows, used, decimal))
    values = dict(zip(used, parsed.T, strict=True))
    with origin.blamed():
        table.axes = choice.axes if choice else guessed_axes(layout, values, request)
    unused = [c for c in range(layout.width) if layout.numeric[c] and c not in table.axes]
    set_labels(layout, table, lines)
    if unused and not choice and not columns.with_role(layout.header, "id"):
        table.labels = list(dict.fromkeys([unused[0], *table.labels]))

    is_on_globe = bool(choice and choice.on_globe)
    metric = request.metric or ("haversine" if is_on_globe else "euclidean")
    notes = notes_on_unused(layout, used)
    if not (is_on_globe or vectors.are_vectors(metric, len(table.axes))):
        notes = _check_untitled(origin, table, values, request) + notes
    if unused and not request.columns and (not choice or request.metric in vectors.METRICS):
        titles = ", ".join(table.titles[c] for c in unused)
        notes.append(f"no part of the distances, unless by --columns: {titles}")
    points = np.column_stack([values[c] for c in table.axes])
    problem = problem_of_rows(points, origin, request._replace(metric=metric), table, lines)
    problem.notes += notes
    return Loaded(problem, table)


def _named_columns(layout: Layout, request: Request) -> columns.Choice | None:
    """Return the coordinate columns that the user or the titles name, or None."""
    if request.columns:
        return columns.chosen(request.columns, layout.header, layout.width)
    if request.metric in vectors.ANGULAR:
        return None
    return columns.named(layout.header, are_needed=request.metric not in vectors.METRICS)


def _check_untitled(
    origin: Origin, table: Table, values: dict[int, Floats], request: Request
) -> list[str]:
    """Put axes that are not titled as degrees in the order of their metric, and return notes on it.

    Without a metric, raise InputError if they look like degrees all the same.
    """
    roles = [columns.role_of(table.titles[c]) for c in table.axes]
    has_x_and_y = roles in (["x", "y"], ["y", "x"], ["x", "y", "z"])
    is_on_globe = request.metric and KINDS[request.metric].on_globe and len(roles) > 1
    if is_on_globe and has_x_and_y:  # where x is the longitude, and heights play no part
        table.axes = [table.axes[roles.index(role)] for role in ("y", "x")]
    points = np.column_stack([values[c] for c in table.axes])
    if is_on_globe:
        swap = "title them lat and lon" if has_x_and_y else ""
        return suspects.on_the_globe(origin, points, table.axes, swap)
    words = columns.words_of(table.titles[table.axes[0]], in_brackets=True)
    is_open = request.needs_positions and not request.metric and _WORDS_OF_A_PLANE.isdisjoint(words)
    if is_open and (doubt := suspects.doubt_of_degrees(points, table.axes, has_x_and_y)):
        raise origin.error(doubt)
    return []


def is_a_list(sheet: Sheet, request: Request) -> bool:
    """Return whether a sheet may do without positions, and nothing says that it has any."""
    rows = [row.cells for row in sheet.sample]
    if request.needs_positions or request.columns or request.metric or not rows:
        return False
    is_spelt = any(kind_of(cell) in (PAIR, GEOMETRY) for cell in rows[-1])
    is_unsplit = len(rows[-1]) == 1 and sum(map(is_number, rows[-1][0].split())) >= 2
    return not (is_spelt or is_unsplit or sheet.names_axes)


def read_list(sheet: Sheet, request: Request) -> Loaded:
    """Read a list of stops. They are all at one point, unless untitled numbers can place them."""
    layout = layout_of_list(sheet, lambda cell: loose_form(cell) in request.labels)
    if layout.header is None:
        with suppress(InputError):
            return read_points(layout, request)
    table, lines, points = read_rows(layout, None, lambda rows: np.zeros((len(rows), 2)))
    set_labels(layout, table, lines)
    problem = Problem(points, name=sheet.origin.stem)
    problem.notes += notes_on_unused(layout, [])
    return Loaded(problem, table)
