"""Refusal of instances that are valid, but may well mean something else, with another route.

A metric from the user turns these checks off: the numbers are then taken as they stand.
"""

import numpy as np

from ecen_mpi.formats.labels import some_of
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request
from ecen_mpi.support.arrays import FloatTable

_FAR_DEGREES = 2.0  # the nearest land to 0, 0 is five degrees away
_FAR_EXTENTS = 5.0
_FULL_LIKENESS = (1, 100)  # of a row with itself, as a correlation and in per cent
_ZEROS_PER_ROW = 8  # that are examined
_SAME_PLACE = 0.05  # of their longest distance: how much two stops' costs may differ at one place
_AS_IT_STANDS = "For the numbers as they stand, give --metric matrix"


def listed_stops(loaded: Loaded, cities: list[int]) -> str:
    """Return the names of some cities for a message. An array's are its rows, from 0."""
    names = loaded.names() if loaded.table else [f"row {c}" for c in range(max(cities) + 1)]
    return some_of([f"stop {names[c]}" if names[c].isdecimal() else names[c] for c in cities])


def check_places(origin: Origin, loaded: Loaded, request: Request) -> None:
    """Refuse stops at exactly 0, 0 far from the rest, which is how exports write "unknown"."""
    problem, points = loaded.problem, loaded.problem.coordinates
    if request.as_it_stands or points is None or not (request.is_file or loaded.table):
        return
    at_zero = ~points[:, :2].any(axis=1)
    if at_zero.all() or not at_zero.any():
        return
    rest = points[~at_zero, :2]
    nearest = np.abs(rest).max(axis=1).min()
    if problem.degrees is not None:
        is_far = nearest > _FAR_DEGREES
    else:
        is_far = len(rest) > 2 and nearest > _FAR_EXTENTS * np.ptp(rest, axis=0).max() > 0
    if is_far:
        cause = (
            "at exactly 0, 0, far from the other stops: "
            f"{listed_stops(loaded, np.flatnonzero(at_zero).tolist())}. "
            "If that stands for an unknown place, correct it or remove the stop"
        )
        if request.needs_positions:
            raise origin.error(f"{cause}; if it is meant, give --metric {problem.metric_name}")
        origin.warn(cause)  # the route is the same, as another file gives the costs


def check_matrix(origin: Origin, loaded: Loaded, request: Request) -> None:
    """Refuse a matrix that may hold similarities, or zeros for links that are missing."""
    if request.as_it_stands or loaded.problem.points is not None:
        return
    if _holds_similarities(loaded.problem.data):
        raise origin.error(
            "its largest numbers are on the diagonal, so it seems to hold similarities; turn them "
            f"into distances, such as 1 - r for a correlation r. {_AS_IT_STANDS}"
        )
    if pair := _doubtful_zero(loaded.problem.data, loaded.problem.links.whole):
        start, end = (listed_stops(loaded, [city]) for city in pair)
        raise origin.error(
            f"a distance of 0, as from {start} to {end}, may be a free link or none; "
            f"where there is no link, write inf. {_AS_IT_STANDS}"
        )


def _holds_similarities(matrix: FloatTable) -> bool:
    """Return whether each row is largest on the diagonal, which is no placeholder such as 9999."""
    diagonal = np.diagonal(matrix)
    if not ((diagonal > 0) & (diagonal < np.inf)).all() or (matrix == diagonal[0]).all():
        return False
    if np.allclose(diagonal, diagonal[0]) and not np.isclose(diagonal[0], _FULL_LIKENESS).any():
        return False
    return np.allclose(matrix.max(axis=1, where=matrix < np.inf, initial=0), diagonal)


def _doubtful_zero(matrix: FloatTable, is_whole: bool) -> tuple[int, int] | None:
    """Return two stops with a zero between them, but with different distances to a third, or None.

    A dummy city's row and column of zeros are meant, and so is either of them for the first stop,
    which is the usual way to ask for a free way back.
    """
    is_zero = matrix == 0
    np.fill_diagonal(is_zero, False)
    leaves_free, arrives_free = (is_zero.sum(axis=axis) == len(matrix) - 1 for axis in (1, 0))
    is_dummy = leaves_free & arrives_free
    is_zero[is_dummy] = is_zero[:, is_dummy] = False
    is_zero[0] &= ~leaves_free[0]
    is_zero[:, 0] &= ~arrives_free[0]
    for start in np.flatnonzero(is_zero.any(axis=1)).tolist():
        for end in np.flatnonzero(is_zero[start])[:_ZEROS_PER_ROW].tolist():
            rows = np.delete(matrix[[start, end]], [start, end], axis=1)
            rows = rows[:, (rows < np.inf).all(axis=0)]
            longest = rows.max(initial=0)
            rounding = 1 if is_whole and longest > 2 else 0
            if np.ptp(rows, axis=0).max(initial=0) > max(_SAME_PLACE * longest, rounding):
                return start, end
    return None
