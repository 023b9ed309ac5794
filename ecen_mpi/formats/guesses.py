"""Checks on columns that were taken for coordinates although no title says what they hold.

The assumption becomes a note in the result, and any evidence against it becomes a warning.
"""

import re
from typing import NamedTuple

import numpy as np

from ecen_mpi.formats.origin import Origin
from ecen_mpi.support.arrays import FloatTable

_INHABITED = (-57.0, 79.0)  # latitudes
_SAMPLE = 100_000
# Titles that do not speak against coordinates, and those of an angle above or below a horizon.
_NEUTRAL_WORDS = r"col(umn)?|field|var|dim|coord\w*|unnamed|pos|rechts\w*|hoch\w*|east|north"
_NEUTRAL = rf"(?i)\W*(.?|{_NEUTRAL_WORDS})[\W\d_]*"
_ELEVATION = r"(?i)\W*(alt|el|dec|tilt|pitch)"
EDGES_ADVICE = "this looks like a list of edges (from, to, cost); if it is one, give --metric edges"


class Guess(NamedTuple):
    """Data that is assumed to be coordinates. `str` gives its columns' numbers, counted from 1."""

    origin: Origin
    data: FloatTable
    axes: list[int]  # the 0-based columns of the input that `data` came from

    def __str__(self) -> str:
        return ", ".join(str(c + 1) for c in self.axes)

    @property
    def swapped(self) -> str:
        """The value of --columns that swaps the first two columns."""
        return f"{self.axes[1] + 1},{self.axes[0] + 1}"


def looks_like_edges(data: FloatTable) -> bool:
    """Return whether a table of three columns looks like a list of edges (from, to, cost).

    It does if the first two columns hold whole numbers from much the same small set, and no pair of
    them occurs twice.
    """
    ends = data[:_SAMPLE, :2]
    if data.shape[1] != 3 or len(data) < 3 or not (ends == np.floor(ends)).all():
        return False
    starts, stops = (set(column) for column in ends.T.tolist())
    names, loops = starts | stops, int((ends[:, 0] == ends[:, 1]).sum())
    return (
        len(np.unique(ends, axis=0)) == len(ends) >= len(names)
        and len(starts & stops) >= min(len(starts) - 1, len(names) / 2)
        and (loops == 0 or (loops == len(names) and not data[:_SAMPLE, 2][np.equal(*ends.T)].any()))
    )


def looks_like_a_matrix(data: FloatTable) -> bool:
    """Return whether `data` is 3 by 3 and looks like distances rather than three points in space.

    It must be non-negative and not all zero, and have a zero diagonal or else be symmetric with a
    constant one.
    """
    if data.shape != (3, 3) or (data < 0).any() or not data.any():
        return False
    diagonal = np.diag(data)
    return (diagonal == diagonal[0]).all() and (diagonal[0] == 0 or np.allclose(data, data.T))


def in_space(guess: Guess) -> list[str]:
    """Return notes for the user on columns that were assumed to be x, y and perhaps z.

    Also warn if the data looks like a distance matrix or a list of edges.
    """
    rows, columns = guess.data.shape
    if looks_like_a_matrix(guess.data):
        reading = f"read as {rows} cities with {columns} coordinates each"
        guess.origin.warn(
            f"this looks like a distance matrix, but was {reading}; see --metric matrix"
        )
        return [f"the table was {reading}; for distances, give --metric matrix"]
    if columns == 2:
        return _in_the_plane(guess)
    if looks_like_edges(guess.data):
        guess.origin.warn(f"it was read as points in space, but {EDGES_ADVICE}")
    return [
        f"columns {guess} were taken for x, y, z. To use two of them, give --columns; "
        "if they are from, to and cost, give --metric edges"
    ]


def looks_like_degrees(plane: FloatTable) -> bool:
    """Return whether rows of x and y look like longitudes and latitudes.

    Those lie in their range and have decimals. They are seldom spread around zero, unless they go
    round the world.
    """
    sample = plane[:_SAMPLE]
    far, spread = np.abs(sample).max(axis=0), np.ptp(sample, axis=0)
    if not ((far <= (180, 90)).all() and far.max() > 5 and (sample % 1).any()):
        return False
    return bool((far > 2 * spread).any() or spread[0] > 180)


def _in_the_plane(guess: Guess) -> list[str]:
    """Warn, and return a note, if two columns assumed to be x and y look like degrees."""
    if looks_like_degrees(guess.data[:, ::-1]):
        advice = "latitude and longitude, give --metric haversine"
    elif looks_like_degrees(guess.data):
        advice = f"longitude and latitude, give --metric haversine --columns {guess.swapped}"
    else:
        return []
    note = f"columns {guess} were taken for x, y on a plane; if they are {advice}"
    guess.origin.warn(note)
    return [note]


def titled_x_and_y(guess: Guess) -> list[str]:
    """Warn, and return a note, if the columns titled x and y look like degrees."""
    if looks_like_degrees(guess.data[:, :2]):
        advice = "if x is the longitude, give --metric haversine"
    elif looks_like_degrees(guess.data[:, 1::-1]):
        advice = "if x is the latitude, title them lat and lon"
    else:
        return []
    note = f"x and y look like degrees, but were taken for a plane; {advice}"
    guess.origin.warn(f"{note}. For a plane, give --metric euclidean")
    return [note]


def titled_otherwise(guess: Guess, titles: list[str]) -> list[str]:
    """Warn, and return a note, if the assumed x and y have `titles` that name something else."""
    if len(titles) != 2 or all(re.fullmatch(_NEUTRAL, title) for title in titles):
        return []
    note = f"{' and '.join(titles)} were taken for x, y on a plane; to choose, give --columns"
    far = np.abs(guess.data).max(axis=0)
    if far.min() <= 90 and far.max() <= 360:
        is_second = far[0] > 90 or (far[1] <= 90 and re.match(_ELEVATION, titles[1]))
        order = guess.swapped if is_second else str(guess).replace(" ", "")
        note += f". For angles on a sphere, give --metric haversine --columns {order}"
    guess.origin.warn(note)
    return [note]


def on_the_globe(guess: Guess, swap: str | None = None) -> list[str]:
    """Return a note for the user on columns that were assumed to be latitude and longitude.

    If the two seem swapped, raise InputError (many latitudes past 90) or warn (polar places).
    `swap` replaces the messages' advice on how to swap them.
    """
    first, second = (c + 1 for c in guess.axes[:2])
    swap = swap or f"give --columns {guess.swapped}"
    latitudes, longitudes = guess.data.T[:2]
    if (np.abs(latitudes) > 90).any() and (np.abs(longitudes) <= 90).all():
        if (np.abs(latitudes) > 90).mean() > 0.2:
            cause = (
                f"column {first} goes past 90, so it holds no latitudes; to swap the two, {swap}"
            )
            raise guess.origin.error(cause)
    elif _is_polar(latitudes) and not _is_polar(longitudes):
        guess.origin.warn(
            f"with column {first} as latitude these places are polar; to swap, {swap}"
        )
    return [f"column {first} was taken for latitude and {second} for longitude; to swap, {swap}"]


def _is_polar(degrees: FloatTable) -> bool:
    """Return whether the median of `degrees`, as a latitude, is outside the inhabited range."""
    return not _INHABITED[0] < np.median(degrees) < _INHABITED[1]
