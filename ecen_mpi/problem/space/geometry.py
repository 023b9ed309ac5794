"""Coordinates for any metric: a space for finding neighbours, and planes for CEN and pictures."""

import numpy as np

from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.metrics import SPHERE
from ecen_mpi.problem.space.embedding import embed
from ecen_mpi.problem.space.globe import unit_vectors, unwrap
from ecen_mpi.problem.space.outliers import with_outliers_moved_in
from ecen_mpi.problem.space.principal import principal_plane
from ecen_mpi.support.arrays import FloatTable


def is_flat(problem: Problem) -> bool:
    """Return whether the problem has plain 2-D coordinates: no matrix, globe or third axis."""
    kind = problem.kind
    return not kind.is_matrix and not kind.on_globe and problem.data.shape[1] == 2


def space_of(problem: Problem) -> FloatTable:
    """Return three coordinates per city, such that nearby points are near in the problem's metric.

    The widest axis comes first. A matrix gives its display coordinates, or else is embedded.
    """
    kind, points = problem.kind, problem.metric.points
    if kind.is_matrix:
        plane = embed(problem) if problem.display is None else problem.display
        return np.column_stack((plane, np.zeros(len(plane))))
    if kind.on_globe and kind.formula != SPHERE:
        points = unit_vectors(points)
    return points.take(np.argsort(-np.ptp(points, axis=0), kind="stable"), axis=1)


def plane_of(problem: Problem) -> FloatTable:
    """Return two coordinates per city for pictures, by projection or embedding if need be."""
    if is_flat(problem):
        return problem.data
    if problem.kind.on_globe:
        points = problem.metric.points
        return unwrap(points if problem.kind.formula == SPHERE else unit_vectors(points))
    if problem.kind.is_matrix:
        return space_of(problem)[:, :2].copy()
    return principal_plane(problem.data)


def cen_plane_of(problem: Problem) -> FloatTable:
    """Return the two coordinates per city on which CEN's elastic band builds a tour.

    Far outliers are moved in, so that they do not shrink the other cities to a dot.
    """
    if problem.kind.is_matrix or problem.kind.on_globe or is_flat(problem):
        return with_outliers_moved_in(plane_of(problem))
    return principal_plane(with_outliers_moved_in(problem.data))


def in_unit_square(plane: FloatTable) -> FloatTable:
    """Return the first two columns, shifted and scaled by one factor to fit the unit square."""
    square = np.empty((len(plane), 2))
    for axis in range(2):
        np.subtract(plane[:, axis], plane[:, axis].min(), out=square[:, axis])
    square /= square.max() or 1.0
    return square
