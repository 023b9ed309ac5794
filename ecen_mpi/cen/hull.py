"""Compute the convex hull by the Graham scan, which is step 1 of CEN.

The points are sorted by x, as in Andrew's variant, since a sort by angle is fragile where cities
are in line.
"""

import numpy as np

from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.support.arrays import Flags, FloatTable, Ints

_SAMPLE = 1024  # points, whose extremes enclose most of the others


@helper
def _turn(points: FloatTable, a: int, b: int, c: int) -> float:
    """Return a cross product that is positive if the points a, b, c turn left, and 0 if in line."""
    bx, by = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
    cx, cy = points[c, 0] - points[a, 0], points[c, 1] - points[a, 1]
    return bx * cy - by * cx


@kernel
def scan(points: FloatTable, order: Ints, chain: Ints) -> int:
    """Write half of the convex hull to `chain`, and return its number of points.

    The points are taken in `order`, which is sorted by x either way, and only left turns are kept.
    """
    size = 0
    for point in order:
        while size >= 2 and _turn(points, chain[size - 2], chain[size - 1], point) <= 0.0:
            size -= 1
        chain[size] = point
        size += 1
    return size


@kernel
def mark_outer(points: FloatTable, polygon: Ints, outer: Flags) -> None:
    """Set `outer` for each point not strictly inside a convex, counter-clockwise polygon."""
    for side in range(len(polygon)):
        a, b = polygon[side - 1], polygon[side]
        for point in range(len(points)):
            outer[point] |= _turn(points, a, b, point) <= 0.0


def _hull_of(points: FloatTable, cities: Ints) -> Ints:
    """Return the corners of the convex hull of `cities`, counter-clockwise from the leftmost."""
    order = cities[np.lexsort((points[cities, 1], points[cities, 0]))]
    order = order[np.append(True, np.diff(points[order], axis=0).any(axis=1))]  # no duplicates
    lower, upper = np.empty_like(order), np.empty_like(order)
    lower = lower[: scan(points, order, lower)]
    upper = upper[: scan(points, order[::-1].copy(), upper)]
    on_lower = np.zeros(len(points), bool)
    on_lower[lower] = True
    return np.concatenate((lower, upper[~on_lower[upper]]))


def convex_hull(points: FloatTable) -> Ints:
    """Return the indices of the convex hull's corners, counter-clockwise from the leftmost."""
    if len(points) <= _SAMPLE:
        return _hull_of(points, np.arange(len(points)))
    # Most points lie inside the octagon of a sample's extremes, and need not be sorted.
    sample = np.arange(0, len(points), len(points) // _SAMPLE)
    x, y = points[sample].T
    extremes = [pick(axis) for axis in (x, y, x + y, x - y) for pick in (np.argmin, np.argmax)]
    outer = np.zeros(len(points), bool)
    mark_outer(points, _hull_of(points, sample[extremes]), outer)
    return _hull_of(points, np.flatnonzero(outer))
