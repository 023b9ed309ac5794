"""What cities, matrices, tours and fixed edges must be, and the refusal if they are not."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecen_mpi.problem.fixed_edges import chains_of
from ecen_mpi.problem.metrics import KINDS, Kind
from ecen_mpi.support.arrays import FloatTable, Ints, IntTable
from ecen_mpi.support.errors import InputError, require

MAX_CITIES = 16_000_000  # a city's number must fit the 24 bits that a bid has for it
MAX_MATRIX_CITIES = 20_000
LARGEST = 1e100  # squares of coordinates must neither overflow nor vanish
_ROWS_AT_ONCE = 512


class CellError(InputError):
    """A bad number in the data, which a reader can trace back to a line of its file."""

    def __init__(self, row: int, column: int, cause: str) -> None:
        super().__init__(row, column, cause)
        self.row, self.column, self.cause = row, column, cause

    def __str__(self) -> str:
        return f"row {self.row}: {self.cause}"


def metric_name(name: str) -> str:
    """The proper spelling of a metric's name."""
    for known in KINDS:
        if known.lower() == str(name).lower():
            return known
    raise InputError(f"unknown metric {name!r}; choose from {', '.join(KINDS)}")


def require_size(cities: int, *, matrix: bool) -> None:
    limit = MAX_MATRIX_CITIES if matrix else MAX_CITIES
    require(cities >= 1, "there are no cities")
    what = " for a distance matrix" if matrix else ""
    require(cities <= limit, f"{cities:,} cities are past the limit of {limit:,}{what}")


def checked_tour(tour: ArrayLike, cities: int) -> Ints:
    """`tour` as an array, if it visits each of the 0-based cities once."""
    order = _as_whole_numbers(tour, "a tour")
    require(order.ndim == 1, "a tour must be a flat list of cities")
    require(len(order) == cities, f"the tour has {len(order):,} cities, the instance {cities:,}")
    require(order.min() >= 0 and order.max() < cities, f"a tour's cities are 0 to {cities - 1}")
    visits = np.bincount(order, minlength=cities)
    require(visits.max() == 1, f"the tour visits city {visits.argmax()} more than once")
    return order


def _as_whole_numbers(values: ArrayLike, what: str) -> Any:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{what} must be an array of whole numbers") from error
    require(array.size == 0 or array.dtype.kind in "iu", f"{what} must hold whole numbers")
    return array.astype(np.int64)


def as_table(data: ArrayLike) -> Any:
    try:
        table = np.asarray(data)
        if table.dtype.kind == "O":
            table = table.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the cities are not a table of numbers: {error}") from error
    require(table.dtype.kind in "iuf", f"the cities must be real numbers, not {table.dtype}")
    require(table.size > 0, "there are no cities")
    require(table.ndim == 2, f"expected one row a city, not an array of shape {table.shape}")
    return table


def _refuse_cells(wrong: Any, cause: Callable[[int, int], str], first_row: int = 0) -> None:
    if wrong.any():
        row, column = divmod(int(wrong.argmax()), wrong.shape[1])
        raise CellError(first_row + row, column, cause(first_row + row, column))


def _check_finite(data: FloatTable, start: int, stop: int) -> None:
    def cause(row: int, column: int) -> str:
        value = data[row, column]
        if np.isfinite(value):
            return f"{value:g} is past the limit of {LARGEST:g}"
        return f"{'NaN' if np.isnan(value) else 'infinity'} is not a finite number"

    _refuse_cells(~(np.abs(data[start:stop]) <= LARGEST), cause, start)


def check_coordinates(data: FloatTable, kind: Kind, name: str) -> None:
    wanted = " or ".join(map(str, kind.dimensions))
    found = data.shape[1]
    require(found in kind.dimensions, f"{name} needs {wanted} coordinates a city, not {found}")
    _check_finite(data, 0, len(data))
    extent = np.abs(data - data[0]).max()
    require(extent == 0 or extent >= 1 / LARGEST, f"the cities span less than {1 / LARGEST:g}")
    if kind.on_globe and name != "GEO":  # TSPLIB's own GEO files are not all in range
        _refuse_cells(
            np.abs(data) > (90, 360),
            lambda row, column: f"{data[row, column]:g} is no {('latitude', 'longitude')[column]}",
        )


def check_matrix(matrix: FloatTable) -> None:
    rows, columns = matrix.shape
    require(rows == columns, f"a distance matrix must be square, not {rows} x {columns}")

    def asymmetric(i: int, j: int) -> str:
        return (
            f"the matrix is asymmetric: {matrix[i, j]:.17g} in column {j + 1} of its row {i + 1}, "
            f"but {matrix[j, i]:.17g} the other way; only symmetric problems are solved"
        )

    for start in range(0, rows, _ROWS_AT_ONCE):
        stop = start + _ROWS_AT_ONCE
        _check_finite(matrix, start, stop)
        block, mirror = matrix[start:stop, :stop], matrix[:stop, start:stop].T
        _refuse_cells(matrix[start:stop] < 0, lambda *_: "a distance is negative", start)
        # A matrix that was computed in floats may differ from its mirror in the last digit.
        _refuse_cells(np.abs(block - mirror) > 1e-13 * block, asymmetric, start)


def checked_edges(edges: ArrayLike, cities: int) -> IntTable:
    pairs = _as_whole_numbers(edges, "fixed edges")
    require(pairs.size == 0 or pairs.shape[1:] == (2,), "fixed edges must be pairs of cities")
    pairs = pairs.reshape(-1, 2)
    require(((pairs >= 0) & (pairs < cities)).all(), "a fixed edge names a city that is not there")
    if len(pairs):
        pairs = np.array(sorted({(min(a, b), max(a, b)) for a, b in pairs.tolist()}))
        chains_of(pairs, cities)
    return pairs
