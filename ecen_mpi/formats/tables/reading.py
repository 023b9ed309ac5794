"""Detection of whether a table holds a distance matrix, a list of edges, coordinates or vectors."""

from contextlib import suppress

import numpy as np

from ecen_mpi.formats.arrays import from_array
from ecen_mpi.formats.labels import normal_form
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.request import EDGE_LISTS, Request
from ecen_mpi.formats.suspects import check_matrix
from ecen_mpi.formats.tables.cells import GEOMETRY, coordinates_in, kind_of
from ecen_mpi.formats.tables.coordinates import is_a_list, read_list, read_points
from ecen_mpi.formats.tables.decimals import decimal_mark, has_clock_times, in_minutes, numbers_in
from ecen_mpi.formats.tables.edges import edge_layout, read_edges
from ecen_mpi.formats.tables.layout import layout_of
from ecen_mpi.formats.tables.matrix import read_matrix
from ecen_mpi.formats.tables.shapes import LABELS, SHAPE_ALONE, shape_of, without_units
from ecen_mpi.formats.tables.sheet import Sheet, filled
from ecen_mpi.formats.tables.spelt import spelling_of
from ecen_mpi.problem.vectors import ANGULAR
from ecen_mpi.support.arrays import Floats
from ecen_mpi.support.errors import InputError

_FIRST_COLUMNS = 50  # among which a sheet's positions are looked for
_TIMES_NOTE = "times such as 1:05 were taken for hours and minutes, and lengths are in minutes"


def read_table(sheet: Sheet, request: Request) -> Loaded:
    """Read a table as a distance matrix, a list of edges or coordinates, and return the instance.

    The kind of table is detected from its first rows, unless `request` settles it. Costs may be
    written as a clock's times.
    """
    if is_a_list(sheet, request):
        return read_list(sheet, request)
    try:
        return _read_any_kind(sheet, request)
    except InputError:
        if has_clock_times(sheet):
            with suppress(InputError):
                decimal = request.decimal or "."
                minutes = in_minutes(sheet, decimal)
                if loaded := _read_costs(minutes, request._replace(decimal=decimal)):
                    loaded.problem.unit = "min"
                    loaded.problem.notes.append(_TIMES_NOTE)
                    return loaded
        raise


def _read_costs(sheet: Sheet, request: Request) -> Loaded | None:
    """Read a table as a distance matrix or a list of edges, or return None if it is neither."""
    is_matrix, shape = request.metric == "matrix", None
    if sheet.sample and request.metric in (None, "matrix") and not request.columns:
        if is_matrix and _is_a_vector(sheet):
            return _read_vector(sheet, request)
        square = without_units(sheet.converted(_in_normal_form))
        shape = shape_of(square, is_certain=is_matrix)
    edges = None if shape and shape.evidence == LABELS else edge_layout(sheet, request)
    if edges:
        return read_edges(edges, request)
    if shape:
        loaded = read_matrix(square, shape, request)
        check_matrix(sheet.origin, loaded, request)
        return loaded
    return None


def _read_any_kind(sheet: Sheet, request: Request) -> Loaded:
    """Read a table of numbers as costs if it has their form, and else as positions."""
    if loaded := _read_costs(sheet, request):
        return loaded
    if request.metric in EDGE_LISTS:
        raise sheet.origin.error("found no row with two cities and a cost")
    if request.metric == "matrix" and not request.columns:
        raise sheet.origin.error("a distance matrix must be a square or a triangle of numbers")
    if request.metric not in ANGULAR and (spelling := spelling_of(sheet, request)):
        from ecen_mpi.formats.tables.positions import read_positions

        return read_positions(spelling, request)
    return read_points(layout_of(sheet), request)


def evidence_for(sheet: Sheet, request: Request) -> int:
    """Return how clearly a sheet holds an instance: 2 by titles or form, 1 by numbers, or 0."""
    rows = [row.cells for row in sheet.sample]
    if len(rows) < 2:
        return 0
    shape = shape_of(without_units(in_minutes(sheet, ".")), is_certain=False)
    edges = edge_layout(sheet, Request())
    if not request.needs_positions and (shape or edges):
        return 0  # it holds the costs, and the stops are wanted
    if edges or (shape and shape.evidence != SHAPE_ALONE):
        return 2
    places = [cells for cells in rows if sum(map(coordinates_in, cells[:_FIRST_COLUMNS])) >= 2]
    wanted = {str(column).strip().casefold() for column in request.columns}
    titles = ({cell.strip().casefold() for cell in cells} for cells in rows)
    is_asked = wanted and any(wanted <= row for row in titles)
    is_titled = is_asked or sheet.names_axes
    kinds = (kind_of(cell) for cells in places for cell in cells[:_FIRST_COLUMNS])
    if places and (is_titled or GEOMETRY in kinds):
        return 2
    return 1 if len(places) >= 2 or is_a_list(sheet, request) else 0


def _in_normal_form(cells: list[str]) -> list[str]:
    """Return cells with their text in one Unicode form, so that a matrix's labels agree."""
    return cells if "".join(cells).isascii() else list(map(normal_form, cells))


def _is_a_vector(sheet: Sheet) -> bool:
    """Return whether the sheet is a single row or a single column of several cells."""
    widths = [filled(row.cells) for row in sheet.sample]
    is_one_row = sheet.is_whole and len(widths) == 1
    return max(widths) > 1 if is_one_row else max(widths) == 1


def _read_vector(sheet: Sheet, request: Request) -> Loaded:
    """Read one row or column of distances as a condensed matrix, in the order of SciPy's pdist."""
    decimal = request.decimal or decimal_mark(sheet, sheet.read())
    parts: list[Floats] = []
    for line, cells in sheet.read():
        with sheet.origin.blamed([line]):
            parts.extend(numbers_in([cells], range(filled(cells)), decimal, with_gaps=True))
    return from_array(np.concatenate(parts), sheet.origin, request)
