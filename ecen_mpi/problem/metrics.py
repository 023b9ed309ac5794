"""The distance between two cities, in every metric that an instance can have.

A metric is added in this file alone: a row in `KINDS` and, if its formula is new, a case in
`_other_distance`, which raises an error for a formula that it does not know. An entry in
`LEAST_PER_UNIT` makes its lower bounds quicker to find, and lets thesis mode look ahead.
"""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import cold_helper, helper, kernel
from ecen_mpi.numerics.portable import acos, asin, atan2, cos, sin
from ecen_mpi.problem.space.globe import unit_vectors
from ecen_mpi.support.arrays import Floats, FloatTable, Ints

EUCLIDEAN, MANHATTAN, MAXIMUM, ATT, GEO, GEOM, SPHERE, MATRIX, DIRECTED = range(9)  # the formulas
EXACT, NEAREST, UP, DOWN = range(4)  # the roundings
DUAL = 1  # in a directed problem, the column of `points` that holds each site's assignment dual
NO_ROW = -1  # in a directed problem, the matrix row of an open path's depot, which has none

TSPLIB_PI = 3.141592  # GEO is defined with these digits, and its optima depend on them
TSPLIB_RADIUS_KM = 6378.388
MEAN_RADIUS_KM = 6371.0088
# The formulas that obey the triangle inequality, each with the least distance that it gives to two
# cities whose coordinates (on the globe, unit vectors) are 1 apart in a straight line.
LEAST_PER_UNIT = {
    EUCLIDEAN: 1.0,
    MANHATTAN: 1.0,
    MAXIMUM: 1 / math.sqrt(3.0),
    ATT: 1 / math.sqrt(10.0),
    GEO: TSPLIB_RADIUS_KM,
    GEOM: 1000.0 * TSPLIB_RADIUS_KM,
    SPHERE: MEAN_RADIUS_KM,
}
# The same for kernels, which read no dict.
_LEAST_BY_FORMULA = tuple(LEAST_PER_UNIT.get(f, 0.0) for f in range(max(LEAST_PER_UNIT) + 1))
_NEARLY_ONE = 0.99  # GEO and GEOM add 1 to a distance, but GEO's arc cosine is inexact
_SAFE_SHARE = 1.0 - 1e-12  # keeps a bound below the distance, whatever the rounding of floats


class Kind(NamedTuple):
    """A type of metric: its formula, its rounding, the coordinates that it takes, and its unit."""

    formula: int  # EUCLIDEAN, MANHATTAN, ...
    rounding: int  # EXACT, NEAREST, UP or DOWN
    dimensions: tuple[int, ...]  # how many coordinates a city may have; none in a matrix
    on_globe: bool = False  # whether those are latitude and longitude
    unit: str = ""  # of lengths

    @property
    def is_matrix(self) -> bool:
        return not self.dimensions


TSPLIB_KINDS = {
    "EUC_2D": Kind(EUCLIDEAN, NEAREST, (2,)),
    "EUC_3D": Kind(EUCLIDEAN, NEAREST, (3,)),
    "CEIL_2D": Kind(EUCLIDEAN, UP, (2,)),
    "CEIL_3D": Kind(EUCLIDEAN, UP, (3,)),
    "MAN_2D": Kind(MANHATTAN, NEAREST, (2,)),
    "MAN_3D": Kind(MANHATTAN, NEAREST, (3,)),
    "MAX_2D": Kind(MAXIMUM, NEAREST, (2,)),
    "MAX_3D": Kind(MAXIMUM, NEAREST, (3,)),
    "ATT": Kind(ATT, UP, (2,)),
    "GEO": Kind(GEO, DOWN, (2,), on_globe=True, unit="km"),
    "GEOM": Kind(GEOM, DOWN, (2,), on_globe=True, unit="m"),
}
KINDS = {
    "euclidean": Kind(EUCLIDEAN, EXACT, (2, 3)),
    "manhattan": Kind(MANHATTAN, EXACT, (2, 3)),
    "chebyshev": Kind(MAXIMUM, EXACT, (2, 3)),
    "cosine": Kind(MATRIX, EXACT, ()),  # these two always go through `vectors.py`
    "correlation": Kind(MATRIX, EXACT, ()),
    "haversine": Kind(SPHERE, EXACT, (2,), on_globe=True, unit="km"),
    "matrix": Kind(MATRIX, EXACT, ()),
    **TSPLIB_KINDS,
}


class Metric(NamedTuple):
    """A problem's distance function in the form that kernels read: a formula, and its data."""

    formula: int  # EUCLIDEAN, MANHATTAN, ...
    rounding: int  # EXACT, NEAREST, UP or DOWN
    # Three numbers per city: x, y, z; or latitude, longitude in radians for GEO and GEOM; or a unit
    # vector for SPHERE; or the city's row of the matrix, which is then never copied or reordered.
    points: FloatTable
    matrix: FloatTable  # the distance matrix; empty if distances come from coordinates

    @property
    def is_matrix(self) -> bool:
        return len(self.matrix) > 0

    @property
    def is_directed(self) -> bool:
        return self.formula == DIRECTED

    def among(self, cities: Ints) -> "Metric":
        """Return the metric on the given cities only, in which city i is the original cities[i]."""
        return self._replace(points=self.points.take(cities, axis=0))

    def between(self, starts: Ints, ends: Ints) -> Floats:
        """Return the distance between starts[i] and ends[i] for each i."""
        lengths = np.empty(len(starts))
        measure(self, np.ascontiguousarray(starts), np.ascontiguousarray(ends), lengths)
        return lengths


def decimal_degrees(kind: Kind, coordinates: FloatTable) -> FloatTable:
    """Return latitudes and longitudes in decimal degrees, converting GEO's degrees.minutes."""
    if kind.formula != GEO:
        return coordinates
    whole = np.trunc(coordinates)
    return whole + 5.0 * (coordinates - whole) / 3.0


def metric_of(kind: Kind, data: FloatTable) -> Metric:
    """Return the `Metric` that kernels read, for coordinates or a matrix of the given kind."""
    points = np.zeros((len(data), 3))
    if kind.is_matrix:
        points[:, 0] = np.arange(len(data))
        return Metric(kind.formula, kind.rounding, points, data)
    if kind.on_globe:
        data = (TSPLIB_PI if kind.formula == GEO else math.pi) * decimal_degrees(kind, data) / 180.0
    if kind.formula == SPHERE:
        data = unit_vectors(data)
    points[:, : data.shape[1]] = data
    return Metric(kind.formula, kind.rounding, points, np.zeros((0, 0)))


@helper
def is_on_globe(metric: Metric) -> bool:
    """Return whether a metric measures along the surface of the Earth."""
    return metric.formula in (GEO, GEOM, SPHERE)


@cold_helper
def _arc(chord: float) -> float:
    """Return the great-circle distance in km between two unit vectors that are `chord` apart."""
    return 2.0 * MEAN_RADIUS_KM * asin(min(1.0, chord / 2.0))


@cold_helper
def _geo(latitude_a: float, latitude_b: float, longitude_gap: float) -> float:
    """Return TSPLIB's GEO distance in km, before rounding down, from angles in radians."""
    q1 = cos(longitude_gap)
    q2 = cos(latitude_a - latitude_b)
    q3 = cos(latitude_a + latitude_b)
    cosine = 0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3)
    return TSPLIB_RADIUS_KM * acos(min(1.0, max(-1.0, cosine))) + 1.0


@cold_helper
def _geom(latitude_a: float, latitude_b: float, longitude_gap: float) -> float:
    """Return the GEOM great-circle distance in metres, before rounding down, from radians."""
    east = cos(latitude_b) * sin(longitude_gap)
    sine, cosine = sin(longitude_gap / 2.0), cos(longitude_gap / 2.0)
    total, gap = latitude_a + latitude_b, latitude_a - latitude_b
    north = sin(total) * sine * sine - sin(gap) * cosine * cosine
    up = cos(gap) * cosine * cosine - cos(total) * sine * sine
    return 1000.0 * TSPLIB_RADIUS_KM * atan2(math.sqrt(east * east + north * north), up) + 1.0


@helper
def _directed_distance(metric: Metric, a: int, b: int) -> float:
    """Return the distance between two sites of a directed problem, from the exit to the entry.

    Odd sites are exits from cities, and even sites entries. Two of a kind are infinitely far apart.
    The distance is 0 within one city, and to or from an open path's depot.
    """
    if a & 1 == b & 1:
        return math.inf
    start, end = int(metric.points[a if a & 1 else b, 0]), int(metric.points[b if a & 1 else a, 0])
    return 0.0 if start == end or min(start, end) == NO_ROW else metric.matrix[start, end]


@cold_helper
def _other_distance(metric: Metric, a: int, b: int) -> float:
    """Return the unrounded distance between cities `a` and `b` in the less common formulas."""
    a, b = min(a, b), max(a, b)  # the same bits in both directions
    points, formula = metric.points, metric.formula
    if formula == MATRIX:
        return 0.0 if a == b else metric.matrix[int(points[a, 0]), int(points[b, 0])]
    if formula == DIRECTED:
        return _directed_distance(metric, a, b)
    dx = abs(points[a, 0] - points[b, 0])
    dy = abs(points[a, 1] - points[b, 1])
    dz = abs(points[a, 2] - points[b, 2])
    if formula == MANHATTAN:
        return dx + dy + dz
    if formula == MAXIMUM:
        return max(dx, dy, dz)
    if formula == ATT:
        return math.sqrt((dx * dx + dy * dy) / 10.0)
    if formula == GEO:
        return _geo(points[a, 0], points[b, 0], dy)
    if formula == GEOM:
        return _geom(points[a, 0], points[b, 0], dy)
    raise NotImplementedError("a metric has a formula that no kernel computes")


@helper
def _rounded(metric: Metric, length: float) -> float:
    if metric.rounding == EXACT:
        return length
    if metric.rounding == UP:
        return np.ceil(length)
    return np.floor(length + 0.5 if metric.rounding == NEAREST else length)


@helper
def distance(metric: Metric, a: int, b: int) -> float:
    """Return the distance between cities `a` and `b`, rounded as the metric prescribes."""
    if metric.formula in (EUCLIDEAN, SPHERE):
        dx = metric.points[a, 0] - metric.points[b, 0]
        dy = metric.points[a, 1] - metric.points[b, 1]
        dz = metric.points[a, 2] - metric.points[b, 2]
        length = math.sqrt(dx * dx + dy * dy + dz * dz)
        if metric.formula == SPHERE:
            return _arc(length)
    else:
        length = _other_distance(metric, a, b)
    return _rounded(metric, length)


@helper
def least_distance(metric: Metric, dx: float, dy: float, dz: float) -> float:
    """Return a lower bound on the distance between cities that are so far apart on each axis.

    On the globe, the axes are those of unit vectors. A formula not in `LEAST_PER_UNIT` gives 0.
    """
    formula = metric.formula
    if formula == MANHATTAN:  # these two have a better bound than the straight line
        length = dx + dy + dz
    elif formula == MAXIMUM:
        length = max(dx, dy, dz)
    elif formula < len(_LEAST_BY_FORMULA):
        length = _LEAST_BY_FORMULA[formula] * math.sqrt(dx * dx + dy * dy + dz * dz)
    else:
        return 0.0
    if formula in (GEO, GEOM):
        length += _NEARLY_ONE
    return _rounded(metric, length * _SAFE_SHARE)


@kernel
def measure(metric: Metric, starts: Ints, ends: Ints, lengths: Floats) -> None:
    """Write to lengths[i] the distance between starts[i] and ends[i], or 0 if they are one city."""
    for i in range(len(starts)):
        a, b = starts[i], ends[i]
        lengths[i] = 0.0 if a == b else distance(metric, a, b)
