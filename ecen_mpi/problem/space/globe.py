"""Convert latitudes and longitudes to unit vectors, and project those onto a flat map."""

import math

import numpy as np

from ecen_mpi.jit.kernels import kernel
from ecen_mpi.numerics.portable import atan2, cos, sin
from ecen_mpi.support.arrays import FloatTable


def unit_vectors(radians: FloatTable) -> FloatTable:
    """Convert rows of (latitude, longitude) in radians to 3-D unit vectors."""
    vectors = np.empty((len(radians), 3))
    fill_vectors(np.ascontiguousarray(radians), vectors)
    return vectors


@kernel
def fill_vectors(radians: FloatTable, vectors: FloatTable) -> None:
    """Write to `vectors` the 3-D unit vector of each (latitude, longitude) row of `radians`."""
    for n in range(len(radians)):
        latitude, longitude = radians[n, 0], radians[n, 1]
        ring = cos(latitude)
        vectors[n, 0], vectors[n, 1] = ring * cos(longitude), ring * sin(longitude)
        vectors[n, 2] = sin(latitude)


def unwrap(vectors: FloatTable) -> FloatTable:
    """Project unit vectors onto the azimuthal equidistant map about their centre, north up.

    The map has no cut at the date line, and its unit is the sphere's radius.
    """
    x, y, z = vectors.mean(axis=0).tolist()
    ring, size = math.sqrt(x * x + y * y), math.sqrt(x * x + y * y + z * z)
    east = (-y / ring, x / ring, 0.0) if ring else (0.0, 1.0, 0.0)
    up = (x / size, y / size, z / size) if size else (1.0, 0.0, 0.0)
    plane = np.empty((len(vectors), 2))
    fill_map(vectors, np.array([east, np.cross(up, east), up]), plane)
    return plane


@kernel
def fill_map(vectors: FloatTable, frame: FloatTable, plane: FloatTable) -> None:
    """Write to `plane` the azimuthal equidistant projection of each unit vector.

    The rows of `frame` are the directions east, north and up at the map's centre.
    """
    for n in range(len(vectors)):
        east = north = up = 0.0
        for axis in range(3):
            east += frame[0, axis] * vectors[n, axis]
            north += frame[1, axis] * vectors[n, axis]
            up += frame[2, axis] * vectors[n, axis]
        aside = math.sqrt(east * east + north * north)
        angle = atan2(aside, up)
        plane[n, 0] = angle * east / aside if aside > 0.0 else angle
        plane[n, 1] = angle * north / aside if aside > 0.0 else 0.0
