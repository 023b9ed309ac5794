"""Validate coordinates, sizes, tours and fixed edges, raising InputError for bad input."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecen_mpi.problem.fixed_edges import chains_of
from ecen_mpi.problem.metrics import KINDS, Kind
from ecen_mpi.support.arrays import FloatTable, Ints, IntTable
from ecen_mpi.support.errors import InputError, did_you_mean, require

MAX_CITIES = 100_000_000
MAX_BAND_CITIES = 16_000_000  # a city's number must fit the 24 bits that CEN's bids have for it
MAX_MATRIX_CITIES = 20_000
LARGEST = 1e100  # squares of coordinates must neither overflow nor vanish
WHOLE_ROW = -1  # in place of a column
_AXES = ("latitude", "longitude")


class CellError(InputError):
    """An InputError about one number in a table, with its row and column, or about a WHOLE_ROW.

    A file's reader uses the row to name the line that the number came from.
    """

    def __init__(self, row: int, column: int, cause: str) -> None:
        super().__init__(row, column, cause)
        self.row, self.column, self.cause = row, column, cause

    def __str__(self) -> str:
        return f"row {self.row}: {self.cause}"


def typed(number: float) -> str:
    """Format a number with the fewest digits that identify it, and without a trailing ".0"."""
    return repr(float(number)).removesuffix(".0")


def metric_name(name: str, others: Sequence[str] = ()) -> str:
    """Return the known metric, or name in `others`, that equals `name` apart from case.

    Raise InputError, with a suggestion and the choices, if there is none.
    """
    for known in (*KINDS, *others):
        if known.lower() == str(name).lower():
            return known
    hint, choices = did_you_mean(str(name), [*KINDS, *others]), ", ".join([*KINDS, *others])
    raise InputError(f"unknown metric {name!r}{hint}; choose from {choices}")


def require_size(cities: int, *, matrix: bool) -> None:
    """Raise InputError unless the city count is from 1 to the limit for a matrix or coordinates."""
    limit = MAX_MATRIX_CITIES if matrix else MAX_CITIES
    require(cities >= 1, "there are no cities")
    what = " for a distance matrix" if matrix else ""
    require(cities <= limit, f"{cities:,} cities are past the limit of {limit:,}{what}")


def checked_tour(tour: ArrayLike, cities: int) -> Ints:
    """Return `tour` as an int64 array, or raise InputError unless it permutes range(cities)."""
    is_name = isinstance(tour, str | PathLike)
    require(not is_name, "a tour must be a list of 0-based cities, not the name of a file")
    order = _as_whole_numbers(tour, "a tour")
    require(order.ndim == 1, "a tour must be a flat list of cities")
    require(len(order) == cities, f"the tour has {len(order):,} cities, the instance {cities:,}")
    require(order.min() >= 0 and order.max() < cities, f"a tour's cities are 0 to {cities - 1}")
    visits = np.bincount(order, minlength=cities)
    require(visits.max() == 1, f"the tour visits city {visits.argmax()} more than once")
    return order


def _as_whole_numbers(values: ArrayLike, what: str) -> Any:
    """Convert integers to an int64 array, or raise an InputError that calls them `what`."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{what} must be an array of whole numbers") from error
    require(array.size == 0 or array.dtype.kind in "iu", f"{what} must hold whole numbers")
    return array.astype(np.int64)


def as_numbers(data: ArrayLike) -> Any:
    """Convert the cities' data to a non-empty array of real numbers, or raise InputError."""
    try:
        table = np.asarray(data)
        if table.dtype.kind == "O":
            table = table.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError("the cities are not a table of numbers in rows of one length") from error
    require(table.dtype.kind in "iuf", f"the cities must be real numbers, not {table.dtype}")
    require(table.size > 0, "there are no cities")
    return table


def refuse_cells(wrong: Any, cause: Callable[[int, int], str], first_row: int = 0) -> None:
    """Raise CellError for the first true cell of the 2-D mask `wrong`, if there is one.

    The mask begins at row `first_row` of the data, and `cause(row, column)` gives the message.
    """
    if wrong.any():
        row, column = divmod(int(wrong.argmax()), wrong.shape[1])
        raise CellError(first_row + row, column, cause(first_row + row, column))


def check_finite(data: FloatTable) -> None:
    """Raise CellError for the first number that is NaN, infinite or above 1e100 in magnitude."""

    def cause(row: int, column: int) -> str:
        value = data[row, column]
        if np.isfinite(value):
            return f"{typed(value)} is past the limit of {LARGEST:g}"
        return f"{'NaN' if np.isnan(value) else 'infinity'} is not a finite number"

    refuse_cells(~(np.abs(data) <= LARGEST), cause)


def check_span(data: FloatTable) -> None:
    """Raise InputError if the points differ, but by so little that squares would vanish."""
    extent = np.abs(data - data[0]).max()
    require(extent == 0 or extent >= 1 / LARGEST, f"the cities span less than {1 / LARGEST:g}")


def check_coordinates(data: FloatTable, kind: Kind, name: str) -> None:
    """Raise InputError unless the coordinates suit the metric `name` in number and in range."""
    wanted = " or ".join(map(str, kind.dimensions))
    found = data.shape[1]
    require(found in kind.dimensions, f"{name} needs {wanted} coordinates per city, not {found}")
    check_finite(data)
    check_span(data)
    if kind.on_globe and name != "GEO":  # TSPLIB's own GEO files are not all in range
        refuse_cells(
            np.abs(data) > (90, 360),
            lambda row, column: f"{typed(data[row, column])} is no {_AXES[column]}",
        )


def checked_edges(edges: ArrayLike, cities: int, directed: bool) -> IntTable:
    """Return fixed edges as a sorted table of distinct pairs of cities.

    Unless `directed`, the lower city of a pair comes first. Raise InputError if the edges are
    malformed, or if no tour can hold them all.
    """
    pairs = _as_whole_numbers(edges, "fixed edges")
    require(pairs.size == 0 or pairs.shape[1:] == (2,), "fixed edges must be pairs of cities")
    pairs = pairs.reshape(-1, 2)
    require(((pairs >= 0) & (pairs < cities)).all(), "a fixed edge names a city that is not there")
    if len(pairs):
        pairs = np.array(sorted({tuple(p if directed else sorted(p)) for p in pairs.tolist()}))
        chains_of(pairs, cities, directed=directed)
    return pairs
