"""A tour's stops as rows in visiting order, with the input's cells as text or with their types."""

import itertools
import pickle
import re
from typing import Any, NamedTuple

from ecen_mpi.formats.loaded import LEG_TITLE, ROW_TITLE, Loaded, Table, apart_from_ours
from ecen_mpi.formats.tables.columns import role_of, words_of
from ecen_mpi.formats.text import numbers
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.solution import Solution

_LEG_DIGITS = 10
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})([.,]\d+)?([eE][-+]?\d\d?)?")
_CODES = {"zip", "zipcode", "postcode", "postal", "plz", "phone", "telephone", "tel"}


class Stops(NamedTuple):
    """Column titles, and one row per city in tour order.

    A row holds the city's input cells (or its id and coordinates), its 1-based input row, and the
    length of the leg to the next city, which is None at the end of an open path.
    """

    titles: list[str]
    rows: list[list[Any]]


def stops_as_text(loaded: Loaded, solution: Solution) -> Stops:
    """Return the stops with the input's cells as the text that was read."""
    problem, table = loaded
    titles, rows = (table.titles, table.rows()) if table else rows_of_points(problem)
    return _in_tour_order(loaded, solution, titles, rows)


def rows_of_points(problem: Problem) -> tuple[list[str], list[list[Any]]]:
    """Return titles and rows of the ids and any coordinates, for cities that have no table."""
    points = problem.points
    axes = ["latitude", "longitude"] if problem.kind.on_globe else ["x", "y", "z"]
    if problem.vectors is not None:
        axes = [f"column_{c + 1}" for c in range(problem.vectors.shape[1])]
    titles = ["id"] if points is None else ["id", *axes[: points.shape[1]]]
    columns = [] if points is None else points.T.tolist()
    return titles, list(map(list, zip(problem.numbers.tolist(), *columns, strict=True)))


def stops_with_types(loaded: Loaded, solution: Solution) -> Stops:
    """Return the stops with the types that the input's cells had, or that their text suggests."""
    if not (table := loaded.table):
        return stops_as_text(loaded, solution)
    if table.values:
        rows = [(row + [""] * len(table.titles))[: len(table.titles)] for row in table.values]
        return _in_tour_order(loaded, solution, table.titles, rows)
    rows = table.rows()
    _make_numbers(table, rows)
    for row, feature in zip(rows, table.features, strict=False):
        properties = pickle.loads(feature)[1]
        for c, title in enumerate(table.titles):
            if c not in table.axes and type(properties.get(title)) in (str, bool, int, float):
                row[c] = properties[title]
    return _in_tour_order(loaded, solution, table.titles, rows)


def _in_tour_order(
    loaded: Loaded, solution: Solution, titles: list[str], rows: list[list[Any]]
) -> Stops:
    """Put the cities' rows in tour order, and append the input row and the leg to each."""
    problem = loaded.problem
    legs = problem.legs(solution.tour, solution.path).tolist()
    legs = [int(leg) if problem.links.whole else float(f"{leg:.{_LEG_DIGITS}g}") for leg in legs]
    stops = itertools.zip_longest(solution.tour.tolist(), legs)
    own = list(map(apart_from_ours, titles))
    ordered = [[*rows[city][: len(own)], city + 1, leg] for city, leg in stops]
    return Stops([*own, ROW_TITLE, LEG_TITLE], ordered)


def _make_numbers(table: Table, rows: list[list[Any]]) -> None:
    """Convert the coordinates and other all-numeric columns of `rows` to numbers, in place.

    Their blank cells become None. Names stay text, and so do postcodes and codes such as 007.
    """
    names = [c for c in table.labels if role_of(table.titles[c]) != "id"]
    for c, title in enumerate(table.titles):
        given = [row for row in rows if row[c].strip()]
        cells = [row[c].strip() for row in given]
        if not cells or c in names or not _CODES.isdisjoint(words_of(title)):
            continue
        is_plain = c in table.axes or all(map(_PLAIN_NUMBER.fullmatch, cells))
        if is_plain and all(table.decimal in numbers.marks_of(cell) for cell in cells):
            values = numbers.parse(cells, table.decimal).tolist()
            for row in rows:
                row[c] = None
            for row, cell, value in zip(given, cells, values, strict=True):
                row[c] = int(value) if cell.lstrip("-").isdecimal() else value
