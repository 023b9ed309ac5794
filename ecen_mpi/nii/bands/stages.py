"""How long the first band runs alone, and how many bands each stage has.

A stage pays only at its end, so stages are sized to end just before efforts 1, 2, 4, 8 and so on.
The effort that was asked for plays no part, since a run is a prefix of any longer run.
"""

import math
from typing import NamedTuple

from ecen_mpi.nii.bands.knobs import K
from ecen_mpi.nii.chains.search import default_budget

_FEWEST_BANDS = 16  # fewer are no better than kicks
_FIRST_BANDS = 24  # where the default work has room for a second stage
_MOST_BANDS = 1024
_MOST_ENTRIES = 2**25  # bands times cities, at 4 bytes each

# Work a city:
_FIRST_BAND, _LEAST_FIRST_BAND = 2300, 1000  # by then, the gains of its kicks fade
_BAND = 240  # to grow one and cross it to the end, on most instances
_SMALL_INSTANCE = 1_000_000  # in all; kicks alone solve the smallest


class Prices(NamedTuple):
    """The work of one band, as measured so far."""

    growing: int
    crossing: int


def first_band_work(cities: int) -> float:
    """Where the default work has no room for a stage, the first band has all of it."""
    if _most_bands(cities) < _FEWEST_BANDS:
        return math.inf
    room = default_budget(cities) - _FEWEST_BANDS * _BAND * cities
    if room < _LEAST_FIRST_BAND * cities:
        return default_budget(cities)
    return min(room, max(K.get("first", _FIRST_BAND) * cities, _SMALL_INSTANCE))


def first_size(cities: int) -> int:
    room = (default_budget(cities) - int(first_band_work(cities))) // (_BAND * cities)
    return K.get("P", _FIRST_BANDS) if room >= 3 * _FIRST_BANDS else _rounded(max(room, _FEWEST_BANDS))


def next_size(cities: int, size: int, done: int, prices: Prices) -> int:
    """At least half as many again, up to a cap at which it stays."""
    goal, bands = default_budget(cities), 0.0
    while bands < 1.5 * size:
        # The start tours so far are used again, and larger populations take more generations.
        bands = (goal - done + size * prices.growing) / (prices.growing + 1.3 * prices.crossing)
        goal *= 2
    return _rounded(min(int(bands), _most_bands(cities)))


def _most_bands(cities: int) -> int:
    return min(_MOST_BANDS, _MOST_ENTRIES // cities)


def _rounded(bands: int) -> int:
    """Down to 16, 24, ..., 64, 80, 96, 112, 128, 160, ..., which usual rank counts divide."""
    unit = max(8, 1 << (bands.bit_length() - 3))
    return bands // unit * unit
