"""Checks on numbers that were taken for coordinates although nothing says what they are.

The assumption becomes a note in the result. If the numbers may as well be something else, they are
refused, with the options that settle it.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.formats.origin import Origin
from ecen_mpi.support.arrays import FloatTable

_SAMPLE = 100_000
EDGES_ADVICE = "this looks like a list of edges (from, to, cost); if it is one, give --metric edges"
_FOR_POINTS = "For points, give --metric euclidean"


class Guess(NamedTuple):
    """Data that is assumed to be coordinates."""

    origin: Origin
    data: FloatTable
    axes: list[int]  # the 0-based columns of the input that `data` came from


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


def refuse_costs(origin: Origin, data: FloatTable) -> None:
    """Refuse three columns that look like a list of edges, or like a matrix of three cities."""
    if data.shape == (3, 3) and data.any() and data.min() >= 0:
        diagonal = np.diag(data)
        if np.ptp(diagonal) == 0 and (diagonal[0] == 0 or np.allclose(data, data.T)):
            cause = "this looks like a distance matrix; if it is one, give --metric matrix"
            raise origin.error(f"{cause}. {_FOR_POINTS}")
    if looks_like_edges(data):
        raise origin.error(f"{EDGES_ADVICE}. {_FOR_POINTS}")


def looks_like_degrees(plane: FloatTable) -> bool:
    """Return whether rows of x and y look like longitudes and latitudes.

    Those lie in their range and have finer decimals than halves. They are seldom spread around
    zero, unless they go round the world.
    """
    sample = plane[:_SAMPLE]
    far = np.abs(sample).max(axis=0)
    if not ((far <= (180, 90)).all() and far.max() > 5 and (sample % 0.5).any(axis=0).all()):
        return False
    spread = np.ptp(sample, axis=0)
    return bool((far > 2 * spread).any() or spread[0] > 180)


def doubt_of_degrees(guess: Guess, *, has_x_and_y: bool = False) -> str | None:
    """Return the options that settle it if points in a plane look like degrees, and else None."""
    plane, for_globe = guess.data[:, :2], "give --metric haversine"
    first, second = (c + 1 for c in guess.axes[:2])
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


def on_the_globe(guess: Guess, swap: str | None = None) -> list[str]:
    """Return a note for the user on columns that were assumed to be latitude and longitude.

    If many latitudes are past 90, raise InputError. `swap` replaces the advice on how to swap them.
    """
    first, second = (c + 1 for c in guess.axes[:2])
    swap = swap or f"give --columns {second},{first}"
    latitudes, longitudes = np.abs(guess.data.T[:2])
    if (latitudes > 90).mean() > 0.2 and (longitudes <= 90).all():
        cause = f"column {first} goes past 90, so it holds no latitudes; to swap the two, {swap}"
        raise guess.origin.error(cause)
    return [f"column {first} was taken for latitude and {second} for longitude; to swap, {swap}"]
