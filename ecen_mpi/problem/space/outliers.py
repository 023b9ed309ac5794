"""Find distances that dwarf the rest: those to a far-off city, or 1e9 written for "no link".

Left as they are, they would set the scale of CEN's plane and of the thesis's noise. Both tests ask
for a wide gap among the magnitudes, so they find nothing in ordinary input.
"""

import math

import numpy as np

from ecen_mpi.support.arrays import Floats, FloatTable, Ints

_FAR = 32  # an outlier is over this many times as far from the centre as the other cities
_FEWEST_CITIES = 5
_JUST_OUTSIDE = (
    1.2,
    1.6,
)  # times the reach of the rest: a range, so that outliers keep their order
_SAMPLE = 1024  # points are enough for a median
_ROOT_CHOICES = 9  # cities, of which the best connected is taken for no outlier
_OCTAVES, _MANTISSA_BITS, _BIAS = 2048, 52, 1023  # of the exponents of floats
_AFTER_A_LINK, _AFTER_A_CITY = 2, 5  # empty powers of two before an outlying link, or city


def _most_of(cities: int) -> int:
    """Return how many of the cities must be ordinary: all but a tenth, or all but one if few."""
    return cities - max(1, cities // 10)


def _centre_of(points: FloatTable) -> Floats:
    """Return the median of each coordinate, over a sample of the points."""
    return np.median(points[:: 1 + len(points) // _SAMPLE], axis=0)


def far_cities(points: FloatTable, times: float = _FAR, fewest: int = _FEWEST_CITIES) -> Ints:
    """Return the indices of the points that lie far outside the rest, nearest first.

    Such points are a tenth at most, and over so many `times` as far from the centre as any of the
    rest. There are none among fewer points than `fewest`.
    """
    none = np.zeros(0, np.int64)
    if len(points) < fewest:
        return none
    centre = _centre_of(points)
    usual = np.median(np.abs(points[:: 1 + len(points) // _SAMPLE] - centre).max(axis=1))
    if max(np.ptp(axis) for axis in points.T) <= times * usual:
        return none
    reach = np.abs(points - centre).max(axis=1)
    outer = np.argsort(reach, kind="stable")[_most_of(len(points)) - 1 :]
    before, after = reach[outer[:-1]], reach[outer[1:]]
    gaps = np.flatnonzero((after > times * before) & (before > 0))
    return outer[gaps[0] + 1 :] if len(gaps) else none


def with_outliers_moved_in(points: FloatTable) -> FloatTable:
    """Return the points with far outliers moved, towards the centre, to just outside the rest.

    If there are outliers, the result is a copy whose origin is the centre; if not, it is `points`.
    """
    far = far_cities(points)
    if not len(far):
        return points
    points = points - _centre_of(points)
    reach = np.abs(points).max(axis=1)
    wanted = np.delete(reach, far).max() * np.linspace(*_JUST_OUTSIDE, len(far))
    points[far] *= (wanted / reach[far])[:, None]
    return points


def longest_ordinary(matrix: FloatTable) -> float | None:
    """Return a matrix's longest distance apart from huge outliers, or None if it has none.

    Outliers lie above a wide gap in the magnitudes. The distances below the gap must connect all
    cities or, if the gap is wider still, nine tenths of them.
    """
    filled = np.zeros(_OCTAVES, bool)
    for city, row in enumerate(matrix):
        bits = np.delete(row, city).view(np.int64)
        filled[(bits >> _MANTISSA_BITS) & (_OCTAVES - 1)] = True
    octaves = np.flatnonzero(filled[1:-1]) + 1  # without zero and infinity
    empty, tops = np.diff(octaves) - 1, np.ldexp(1.0, octaves[:-1] + 1 - _BIAS)
    if len(matrix) < _FEWEST_CITIES or not (empty >= _AFTER_A_LINK).any():
        return None
    joins = _spanning_tree(matrix)
    connects_all = (empty >= _AFTER_A_LINK) & (tops > joins.max())
    connects_most = (empty >= _AFTER_A_CITY) & (tops > joins[: _most_of(len(matrix)) - 1].max())
    limits = tops[connects_all | connects_most]
    if not limits.size:
        return None
    rows = (np.delete(row, city) for city, row in enumerate(matrix))
    return max(float(row.max(where=row < limits[0], initial=0.0)) for row in rows)


def _spanning_tree(matrix: FloatTable) -> Floats:
    """Return a minimum spanning tree's edge lengths, in the order that Prim's method adds them.

    The tree grows from a well-connected city.
    """
    city = int(np.median(matrix[:_ROOT_CHOICES], axis=1).argmin())
    gap, outside = np.full(len(matrix), math.inf), np.ones(len(matrix), bool)
    joins = np.empty(len(matrix) - 1)
    for n in range(len(joins)):
        outside[city], gap[city] = False, math.inf
        np.minimum(gap, matrix[city], out=gap, where=outside)
        city = int(gap.argmin())
        joins[n] = gap[city]
    return joins
