"""Refusal of input that is valid, but may well mean something else, with another route.

Each message names the option that settles it. A metric from the user turns these checks off: the
numbers are then taken as they stand.
"""

import numpy as np

from ecen_mpi.formats.labels import some_of
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.vectors import ADVICE
from ecen_mpi.support.arrays import Flags, FloatTable

_SAMPLE = 100_000  # rows
_NEAREST_LAND = 5  # degrees from 0, 0
_MOST_TYPOS = 0.2  # of the latitudes: with more out of range, the column is the wrong one
EDGES_ADVICE = "this looks like a list of edges (from, to, cost); if it is one, give --metric edges"
_FOR_POINTS = "For points, give --metric euclidean"
_FAR_DEGREES = 2.0  # from 0, 0, which is well short of that land
_FAR_EXTENTS = 5.0  # from 0, 0, in a plane, as a multiple of the stops' own extent
_FULL_LIKENESS = (1, 100)  # of a row with itself, as a correlation and in per cent
_ZEROS_PER_ROW = 8  # that are examined
_SAME_PLACE = 0.05  # of their longest distance: how much two stops' costs may differ at one place
_AS_IT_STANDS = "For the numbers as they stand, give --metric matrix"


def listed_stops(loaded: Loaded, cities: list[int]) -> str:
    """Return the names of some cities for a message. An array's are its rows, from 0."""
    names = loaded.names() if loaded.table else [f"row {c}" for c in range(max(cities) + 1)]
    return some_of([f"stop {names[c]}" if names[c].isdecimal() else names[c] for c in cities])


def looks_like_edges(data: FloatTable) -> bool:
    """Return whether a table of three columns looks like a list of edges (from, to, cost).

    It does if the first two columns hold whole numbers from much the same small set, and no pair of
    them occurs twice.
    """
    ends = data[:_SAMPLE, :2]
    if data.shape[1] != 3 or len(data) < 3 or not (ends == np.floor(ends)).all():
        return False
    starts, stops = (set(column) for column in ends.T.tolist())
    names, loop_costs = starts | stops, data[:_SAMPLE, 2][ends[:, 0] == ends[:, 1]]
    are_distinct = len(np.unique(ends, axis=0)) == len(ends) >= len(names)
    share_names = len(starts & stops) >= min(len(starts) - 1, len(names) / 2)
    are_a_diagonal = len(loop_costs) == len(names) and not loop_costs.any()
    return are_distinct and share_names and (len(loop_costs) == 0 or are_a_diagonal)


def refuse_costs(origin: Origin, data: FloatTable) -> None:
    """Refuse three columns that look like a list of edges, or like a matrix of three cities."""
    if data.shape == (3, 3) and data.any() and data.min() >= 0:
        diagonal = np.diag(data)
        if np.ptp(diagonal) == 0 and (diagonal[0] == 0 or np.allclose(data, data.T)):
            cause = "this looks like a distance matrix; if it is one, give --metric matrix"
            raise origin.error(f"{cause}. {_FOR_POINTS}")
    if looks_like_edges(data):
        raise origin.error(f"{EDGES_ADVICE}. {_FOR_POINTS}")


def may_be_degrees(plane: FloatTable) -> bool:
    """Return whether rows of x and y are in the range of degrees, and not all in the open sea."""
    far = np.abs(plane).max(axis=0)
    return bool((far <= (180, 90)).all() and far.max() > _NEAREST_LAND)


def looks_like_degrees(plane: FloatTable) -> bool:
    """Return whether rows of x and y look like longitudes and latitudes.

    Those lie in their range and have finer decimals than halves. They are seldom spread around
    zero, unless they go round the world.
    """
    sample = plane[:_SAMPLE]
    if not (may_be_degrees(sample) and (sample % 0.5).any(axis=0).all()):
        return False
    far, spread = np.abs(sample).max(axis=0), np.ptp(sample, axis=0)
    return bool((far > 2 * spread).any() or spread[0] > 180)


def doubt_of_degrees(data: FloatTable, axes: list[int], has_x_and_y: bool = False) -> str | None:
    """Return the options that settle it if points in a plane look like degrees, and else None.

    `axes` are the 0-based columns of the input that `data` came from.
    """
    plane, for_globe = data[:, :2], "give --metric haversine"
    first, second = (c + 1 for c in axes[:2])
    if not (looks_like_degrees(plane) or looks_like_degrees(plane[:, ::-1])):
        return None
    if has_x_and_y:
        advice = f"If x is the longitude, {for_globe}; if the latitude, title them lat and lon"
    else:
        advice = (
            f"For latitude and longitude, {for_globe} --columns {first},{second}; "
            f"for longitude and latitude, --columns {second},{first}"
        )
    subject = f"columns {first} and {second} look like degrees"
    return f"{subject}. {advice}. For a plane, give --metric euclidean"


def on_the_globe(origin: Origin, data: FloatTable, axes: list[int], swap: str = "") -> list[str]:
    """Return a note for the user on columns that were assumed to be latitude and longitude.

    If many latitudes are past 90, raise InputError. `swap` replaces the advice on how to swap them.
    """
    first, second = (c + 1 for c in axes[:2])
    swap = swap or f"give --columns {second},{first}"
    latitudes, longitudes = np.abs(data.T[:2])
    if (latitudes > 90).mean() > _MOST_TYPOS and (longitudes <= 90).all():
        cause = f"column {first} goes past 90, so it holds no latitudes; to swap the two, {swap}"
        raise origin.error(cause)
    return [f"column {first} was taken for latitude and {second} for longitude; to swap, {swap}"]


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


def refuse_varied_diagonal(origin: Origin, problem: Problem) -> None:
    """Refuse a square that only its shape makes a matrix, since its rows may as well be points."""
    diagonal = np.diagonal(problem.data)
    numbers = diagonal[np.isfinite(diagonal)]
    if problem.links.directed and not np.allclose(numbers, numbers[:1]):
        raise origin.error(
            "this square is not symmetric, and its diagonal varies. For distances, give --metric "
            f"matrix; for a point in each row, {ADVICE}"
        )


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


def free_stops(matrix: FloatTable) -> tuple[Flags, Flags]:
    """Return which stops have only zeros in their row, and which in their column."""
    is_free = matrix == 0
    np.fill_diagonal(is_free, True)
    return is_free.all(axis=1), is_free.all(axis=0)


def _doubtful_zero(matrix: FloatTable, is_whole: bool) -> tuple[int, int] | None:
    """Return two stops with a zero between them, but with different distances to a third, or None.

    A dummy city's row and column of zeros are meant, and so is either of them for the first stop,
    which is the usual way to ask for a free way back.
    """
    leaves_free, arrives_free = free_stops(matrix)
    is_zero = matrix == 0
    np.fill_diagonal(is_zero, False)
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
