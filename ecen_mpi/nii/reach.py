"""How far a city's candidate can reach, and still be on NII's roulette wheel.

Let e be a city's longer tour edge. By the triangle inequality, either move of the cities a and b
changes the length by at least 2 d(a, b) - 2 (e_a + e_b). So give each city a *radius* of e plus a
quarter of the noise's amplitude: a pair that is farther apart than its two radii has a score above
0. A city's *reach* is its radius with room to grow, so that it lasts for many iterations.

The test is made in a sketch of the cities: a cube of single-precision points, in which no distance
is longer than the true one. It may pass too many pairs, but never too few.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.nii.tour import AFTER, BEFORE, neighbour
from ecen_mpi.nii.wheel import Wheel, cost
from ecen_mpi.problem.metrics import EXACT, LEAST_PER_UNIT, Metric
from ecen_mpi.support.arrays import FloatTable

POINT = np.dtype([("x", "f4"), ("y", "f4"), ("z", "f4"), ("reach", "f4")])
Points = Annotated[NDArray[np.void], POINT, 1]
_Radii = Annotated[NDArray[np.float32], np.float32, 1]

_ROUNDING = 1.0  # a city's half of what rounded distances can break the triangle inequality by
_PRECISION = 2e-6  # more than single precision can lose on a distance in the cube
_WHOLE_CUBE = 4.0  # a radius that covers it
# More room makes more pairs near. Less lets more edges outgrow their reaches, and each of those
# costs a look at all cities, so the room grows with their number.
_ROOM_PER_DOUBLING = 0.15  # of the median radius, for each doubling of the cities
_FEW_CITIES = 32  # from which the doublings count
_LASTING = 0.9  # the share of a reach that outlasts a change of its city's edges


class Sketch(NamedTuple):
    """The cities in a cube from -1 to 1, with their radii and reaches in its units."""

    points: Points
    radii: _Radii
    scale: float  # the cube's units per unit of length
    allowance: float  # what a radius has beyond the longer edge, in units of length
    room: float  # what a reach has beyond the radius, in the cube's units


def is_bounded(metric: Metric) -> bool:
    """Return whether a metric obeys the triangle inequality, on which the radii rest."""
    return metric.formula in LEAST_PER_UNIT


def sketch_of(wheel: Wheel, space: FloatTable, d_max: float) -> Sketch:
    """Return a sketch of the cities, whose coordinates are `space`, with no radii yet.

    The cube extends for `d_max` around their median. Far outliers are moved onto its faces, which
    shortens their distances. So the cube is smaller than any distance that a cost transform alters.
    """
    per_unit = LEAST_PER_UNIT[wheel.metric.formula] / d_max
    in_cube = np.clip((space - np.median(space, axis=0)) * per_unit, -1.0, 1.0)
    points = np.zeros(len(space), POINT)
    points["x"], points["y"], points["z"] = in_cube.T
    allowance = wheel.noise / 4 + (0.0 if wheel.metric.rounding == EXACT else _ROUNDING)
    return Sketch(points, np.zeros(len(space), np.float32), 1 / d_max, allowance, room=0.0)


@helper
def _is_within(points: Points, a: int, others: Points, b: int, gap: np.float32) -> bool:
    """Return whether points[a] and others[b] are at most `gap` apart."""
    first, second = points[np.uint64(a)], others[np.uint64(b)]
    dx, dy, dz = first["x"] - second["x"], first["y"] - second["y"], first["z"] - second["z"]
    return dx * dx + dy * dy + dz * dz <= gap * gap


@helper
def are_near(points: Points, a: int, others: Points, b: int) -> bool:
    """Return whether points[a] and others[b] are within their two reaches of each other."""
    both = points[np.uint64(a)]["reach"] + others[np.uint64(b)]["reach"]
    return _is_within(points, a, others, b, both)


@helper
def are_within_radius(sketch: Sketch, a: int, b: int) -> bool:
    """Return whether two cities may be on the wheel, with the edges that they have now."""
    both = sketch.radii[np.uint64(a)] + sketch.radii[np.uint64(b)]
    return _is_within(sketch.points, a, sketch.points, b, both)


@helper
def measure_radius(wheel: Wheel, sketch: Sketch, city: int) -> None:
    """Set a city's radius from its two edges in the current tour."""
    before, after = neighbour(wheel.tour, city, BEFORE), neighbour(wheel.tour, city, AFTER)
    longer = max(cost(wheel, before, city), cost(wheel, city, after))
    sketch.radii[city] = min(_WHOLE_CUBE, (longer + sketch.allowance) * sketch.scale + _PRECISION)


@helper
def renew_reach(sketch: Sketch, city: int) -> None:
    """Set a city's reach from its radius. It shrinks slowly, since a long edge often returns."""
    point = sketch.points[city]
    point["reach"] = max(sketch.radii[city] + sketch.room, point["reach"] * _LASTING)


@kernel
def measure_radii(wheel: Wheel, sketch: Sketch) -> None:
    """Set every city's radius from the current tour."""
    for city in range(len(sketch.points)):
        measure_radius(wheel, sketch, city)


def measured(wheel: Wheel, sketch: Sketch) -> Sketch:
    """Return the sketch with every radius and reach set anew from the current tour."""
    measure_radii(wheel, sketch)
    doublings = max(1, (len(sketch.radii) // _FEW_CITIES).bit_length())
    room = _ROOM_PER_DOUBLING * doublings * float(np.median(sketch.radii))
    sketch.points["reach"] = sketch.radii + room
    return sketch._replace(room=room)
