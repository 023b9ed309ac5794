"""A reader of tables that spell each city's position as text: in WKT, as a pair, or as angles."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from ecen_mpi.formats import suspects
from ecen_mpi.formats.crs import WGS84, are_degrees, crs_named, problem_of_points
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.tables import columns
from ecen_mpi.formats.tables.cells import GEOMETRY, PAIR
from ecen_mpi.formats.tables.rows import notes_on_unused, read_rows, set_labels
from ecen_mpi.formats.tables.spelt import Spelling
from ecen_mpi.formats.text.angles import parse_angle, parse_pair
from ecen_mpi.formats.text.well_known import parse_points
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.validation import CellError
from ecen_mpi.support.arrays import FloatTable

_Parsed = TypeVar("_Parsed")


def read_positions(spelling: Spelling, request: Request) -> Loaded:
    """Read a table whose positions have this spelling as a loaded instance."""
    layout = spelling.layout
    parse = _geometries_in if spelling.kind == GEOMETRY else _angles_in
    table, lines, values = read_rows(layout, request.decimal, partial(parse, spelling))
    convert = _problem_of_geometries if spelling.kind == GEOMETRY else _problem_of_angles
    problem = convert(spelling, values, lines, request.metric)
    table.axes = spelling.columns
    set_labels(layout, table, lines)
    problem.notes += notes_on_unused(layout, table.axes)
    return Loaded(problem, table)


def _each(
    rows: list[list[str]], group: list[int], parse: Callable[[str], _Parsed]
) -> list[_Parsed]:
    """Parse each row's cells in a group of columns as one text. Raise CellError for a bad one."""
    parsed = []
    for n, row in enumerate(rows):
        cells = [row[c].strip() for c in group]
        column = group[cells.index("") if "" in cells else 0]
        try:
            parsed.append(parse("" if "" in cells else " ".join(cells)))
        except ValueError as error:
            raise CellError(n, column, f"{error} (column {column + 1})") from None
    return parsed


def _geometries_in(spelling: Spelling, rows: list[list[str]]) -> FloatTable:
    """Parse a column of points in WKT or WKB, and return rows of x, y, z and the SRID."""
    column = spelling.columns[0]
    try:
        return parse_points([row[column] for row in rows])
    except CellError as bad:
        advice = "; remove the row, or give other --columns" if rows[bad.row][column] else ""
        raise CellError(bad.row, column, f"{bad.cause}{advice} (column {column + 1})") from None


def _problem_of_geometries(
    spelling: Spelling, points: FloatTable, lines: list[int], metric: str | None
) -> Problem:
    origin = spelling.layout.sheet.origin
    srids = points[:, 3].astype(np.int64)
    differs = (srids != 0) & (srids != srids.max())
    if differs.any():
        cause = f"SRID {srids[differs][0]} is mixed with {srids.max()}"
        raise origin.error(f"{cause}; export all points in one CRS", lines[differs.argmax()])
    crs = crs_named(f"EPSG:{srids.max()}") if srids.any() else None
    return problem_of_points(origin, points[:, :3], lines, crs, metric)


def _angles_in(spelling: Spelling, rows: list[list[str]]) -> FloatTable:
    """Parse two angles, or a pair in one cell, per row.

    Return rows of the degrees, with the latitude first, and of whether a hemisphere has shown that.
    """
    groups, ordered = spelling.groups, []
    if spelling.kind == PAIR:
        pairs = _each(rows, groups[0], parse_pair)
    else:
        pairs = list(zip(*(_each(rows, group, parse_angle) for group in groups), strict=True))
    may_swap = spelling.kind == PAIR or spelling.is_guess
    for row, (first, second) in enumerate(pairs):
        if first.axis == "lon" or second.axis == "lat":
            if not may_swap or first.axis == second.axis:
                cause = "a latitude needs N or S, and a longitude E or W, but it is not so"
                raise CellError(row, groups[0][0], cause)
            first, second = second, first
        ordered.append((first.degrees, second.degrees, bool(first.axis or second.axis)))
    return np.array(ordered)


def _problem_of_angles(
    spelling: Spelling, values: FloatTable, lines: list[int], metric: str | None
) -> Problem:
    origin, degrees, notes = spelling.layout.sheet.origin, values[:, :2], []
    is_ordered = values[:, 2].all()
    if spelling.kind == PAIR and not is_ordered:
        return _problem_of_pairs(spelling, degrees, lines, metric)
    if spelling.is_guess and not is_ordered:
        notes = suspects.on_the_globe(origin, degrees, [group[0] for group in spelling.groups])
    points = np.column_stack((degrees[:, ::-1], np.full(len(degrees), np.nan)))
    problem = problem_of_points(origin, points, lines, WGS84, metric)
    problem.notes += notes
    return problem


def _problem_of_pairs(
    spelling: Spelling, pairs: FloatTable, lines: list[int], metric: str | None
) -> Problem:
    """Return the problem for pairs of numbers in one column, whose title may tell what they are.

    If not, they are a latitude and a longitude where they look so, as web maps write them.
    """
    origin, column = spelling.layout.sheet.origin, spelling.groups[0][0]
    title = spelling.layout.titles()[column]
    letters = "".join(columns.words_of(title, in_brackets=True))
    latitude, longitude = letters.find("lat"), max(letters.find("lon"), letters.find("lng"))
    is_named = min(latitude, longitude) >= 0
    is_swapped = is_named and longitude < latitude
    with origin.blamed(lines):
        if metric is None:
            cause = f"the title {title} does not say what its pairs are"
            on_globe = is_named or are_degrees(pairs[:, ::-1], cause, "title the column lon_lat")
            metric = "haversine" if on_globe else "euclidean"
        problem = Problem(pairs[:, ::-1] if is_swapped else pairs, metric, name=origin.stem)
    if not is_named:
        axes = "latitude, longitude" if problem.kind.on_globe else "x, y"
        problem.notes.append(f"{title} was taken for {axes}; a title lat_lon or lon_lat settles it")
    return problem
