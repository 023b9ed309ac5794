"""Complete and inspect distance matrices: full or triangular, directed or not, with missing links.

Entry (i, j) is the distance from city i to city j. The diagonal is never read.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecen_mpi.problem.validation import LARGEST, refuse_cells, require_size, typed
from ecen_mpi.support.arrays import Array, FloatTable
from ecen_mpi.support.errors import require

_CELLS_AT_ONCE, _FEWEST_ROWS = 2**18, 16  # of a block, which should fit the cache
LAST_DIGITS, _SINGLE_PRECISION = 1e-13, 5e-7  # relative errors of floats
_SMALL_UNIT = 0.01  # of the usual distance to a nearest neighbour
# Decimals are inexact as floats, so whole units of the last digit are recognised with some slack,
_ONE_UNIT, _NEARLY_WHOLE = 1.001, 0.01
_MOST_UNITS = 1e12  # and only in numbers that are small enough to show that digit


class Links(NamedTuple):
    """The properties of a problem's distances: symmetry, missing links, maximum and integrality."""

    directed: bool = False  # whether the two directions differ by more than rounding
    noise: float = 0.0  # the most by which the two directions differ, if that is only rounding
    missing: int = 0  # one-way links if the matrix is directed, and pairs if not
    longest: float = 0.0  # the longest finite distance
    whole: bool = True  # whether all distances are whole numbers


def from_condensed(vector: Array) -> FloatTable:
    """Return the symmetric matrix whose upper triangle `vector` lists, as SciPy's `pdist` does."""
    cities = cities_of_condensed(len(vector))
    require(cities, f"{len(vector):,} distances are not one for each pair of some cities")
    require_size(cities, matrix=True)
    matrix, start = np.zeros((cities, cities)), 0
    for row in range(cities - 1):
        stop = start + cities - 1 - row
        matrix[row, row + 1 :] = matrix[row + 1 :, row] = vector[start:stop]
        start = stop
    return matrix


def cities_of_condensed(count: int) -> int:
    """Return the number of cities that form exactly `count` pairs, or 0 if there is none."""
    cities = (1 + math.isqrt(1 + 8 * count)) // 2
    return cities if cities * (cities - 1) == 2 * count else 0


def filled_half(matrix: FloatTable) -> str | None:
    """Return "lower" or "upper" if only that triangle holds more than zeros and NaN, else None."""
    lower = any((np.abs(row[:i]) > 0).any() for i, row in enumerate(matrix))
    upper = any((np.abs(row[i + 1 :]) > 0).any() for i, row in enumerate(matrix))
    return None if lower == upper else "lower" if lower else "upper"


def completed(matrix: FloatTable, half: str | None) -> FloatTable:
    """Return the matrix with the triangle `half` mirrored, and infinity for each missing link.

    NaN and values above 1e100 mean a missing link, and rounding noise below zero means zero. The
    matrix is copied only if it must change.
    """
    blocks = (rows for _, rows in _blocks(matrix))
    are_plain = (((rows >= 0) & (rows <= LARGEST)) | (rows == math.inf) for rows in blocks)
    if not half and all(map(np.all, are_plain)):
        return matrix
    matrix = matrix.copy()
    for i, row in enumerate(matrix):
        row[~(row <= LARGEST)] = math.inf
        row[is_negative_noise(row)] = 0.0
        if half == "lower":
            matrix[:i, i] = row[:i]
        elif half == "upper":
            row[:i] = matrix[:i, i]
    return matrix


def is_negative_noise(distances: Array) -> Array:
    """Return which distances are below zero only by rounding, as 1 - cos can be for equal rows."""
    longest = distances.max(where=distances < math.inf, initial=0.0)
    noise = min(_SINGLE_PRECISION, max(LAST_DIGITS, _SMALL_UNIT**2 * longest))
    return (-noise < distances) & (distances < 0)


def links_of(matrix: FloatTable, *, exact: bool = False) -> Links:
    """Return a matrix's symmetry, count of missing links, longest link and integrality.

    With `exact`, any difference between two directions, beyond a float's last digits, makes the
    matrix directed. Whole numbers have no such digits. A negative distance raises CellError.
    """
    missing, longest, whole = 0, 0.0, True
    for first, rows in _blocks(matrix):
        refuse_cells(rows < 0, lambda i, j: _negative(matrix, i, j), first)
        there = rows < math.inf
        missing += rows.size - int(there.sum())
        longest = max(longest, float(rows.max(where=there, initial=0.0)))
        whole = whole and np.array_equal(rows, np.floor(rows))
    difference = _largest_difference(matrix, 0.0 if whole and longest < 2**53 else LAST_DIGITS)
    if difference and (exact or not _is_rounding(matrix, difference, whole)):
        return Links(True, 0.0, missing, longest, whole)
    return Links(False, difference, missing // 2, longest, whole)


def _negative(matrix: FloatTable, row: int, column: int) -> str:
    """Return the error message for a negative distance."""
    cause = f"the distance {typed(matrix[row, column])} is negative"
    if np.allclose(np.diagonal(matrix), 1):
        return f"{cause}; if these are correlations r, give the distances 1 - r"
    return f"{cause}; where there is no link, write inf"


def _blocks(matrix: FloatTable) -> Iterator[tuple[int, FloatTable]]:
    """Yield (first row's index, copy of a few rows) over a matrix, with the diagonal zeroed."""
    step = max(_FEWEST_ROWS, _CELLS_AT_ONCE // len(matrix))
    for first in range(0, len(matrix), step):
        rows = matrix[first : first + step].copy()
        np.fill_diagonal(rows[:, first : first + step], 0.0)
        yield first, rows


def _largest_difference(matrix: FloatTable, tolerance: float) -> float:
    """Return the largest difference between entries (i, j) and (j, i), or 0 if there is none.

    Differences of at most `tolerance` times the smaller entry are ignored.
    """
    largest = 0.0
    for (_, rows), (_, mirror) in zip(_blocks(matrix), _blocks(matrix.T), strict=True):
        unequal = rows < mirror
        shorter, difference = rows[unequal], mirror[unequal] - rows[unequal]
        largest = max(largest, difference.max(where=difference > tolerance * shorter, initial=0.0))
    return float(largest)


def _is_rounding(matrix: FloatTable, difference: float, whole: bool) -> bool:
    """Return whether `difference`, a matrix's largest asymmetry, is only rounding error.

    It is if it lies in the last digit written, and that digit is small beside the distances to
    nearest neighbours, or in the last bits of a single-precision float. `whole` says that all
    distances are integers.
    """
    _, rows = next(_blocks(matrix))
    nearest = rows.min(axis=1, where=rows > 0, initial=math.inf)
    unit = 10.0 ** round(math.log10(min(difference, 1.0)))
    if difference < _ONE_UNIT * unit and unit <= _SMALL_UNIT * np.median(nearest) < math.inf:
        units = rows[rows < _MOST_UNITS * unit] / unit
        if units.any() and (np.abs(units - np.rint(units)) < _NEARLY_WHOLE).all():
            return True
    if whole or difference == math.inf:
        return False
    return not _largest_difference(matrix, _SINGLE_PRECISION)


def describe(links: Links, half: str | None) -> list[str]:
    """Return notes for the user on a matrix's mirrored `half`, asymmetry and missing links."""
    notes = []
    if half:
        notes.append(f"only the {half} triangle is filled, so it was taken for both directions")
    if links.directed:
        notes.append("the distances are directed: the way back need not be as long")
    if links.noise:
        notes.append(
            f"the two directions differ by at most {links.noise:.2g}, which is rounding noise, "
            "so the distances count as symmetric"
        )
    if links.missing:
        notes.append(f"{links.missing:,} missing {'links' if links.missing > 1 else 'link'}")
    return notes
