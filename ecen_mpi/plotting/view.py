"""Project the cities of any kind of problem to 2-D for plotting, with axis titles and a caveat."""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import without_compiling
from ecen_mpi.problem.definition import FEW_CITIES, Problem
from ecen_mpi.problem.space.geometry import is_flat, plane_of
from ecen_mpi.support.arrays import FloatTable, Ints

_LEAST_GAP = 30  # degrees without places, for which a map's edge is moved from the date line
_LEAST_COSINE = 0.1  # of the latitude, so that a map near a pole is no sliver


class View(NamedTuple):
    """The 2-D positions at which a plot shows the cities, and how to scale and label its axes."""

    plane: FloatTable  # x and y per city
    titles: tuple[str, str] | None  # of the axes, if they have a unit
    aspect: float = 1.0  # how much longer a unit is up than across
    remark: str = ""  # a caveat for the title, such as that the plot is not to scale
    seam: float | None = None  # on the globe: the longitude at the left edge of the map

    def line(self, tour: Ints, is_path: bool) -> FloatTable:
        """Return the points of the polyline that draws a tour, closed unless `is_path`.

        On a world map, a leg that leaves by one side and enters by the other is cut by a row of
        NaN.
        """
        points = self.plane[tour if is_path else np.append(tour, tour[0])]
        if self.seam is None:
            return points
        legs = np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180)
        (x, y), (next_x, next_y) = points[legs].T, points[legs + 1].T
        turn = np.where(next_x < x, 360.0, -360.0)
        edge = self.seam + np.maximum(turn, 0)
        part = (edge - x) / np.where(next_x + turn == x, 1.0, next_x + turn - x)
        crossing, gap = y + part * (next_y - y), np.full(len(legs), math.nan)
        cuts = np.column_stack((edge, crossing, gap, gap, edge - turn, crossing)).reshape(-1, 2)
        return np.insert(points, (legs + 1).repeat(3), cuts, axis=0)


def view_of(problem: Problem) -> View:
    """Return the 2-D view in which to plot a problem's cities.

    That is a map for places on the globe, the coordinates or display coordinates if there are any
    in 2-D, and otherwise a flattening of the 3-D points or the distance matrix.
    """
    degrees = problem.degrees
    if degrees is not None:
        return _map_of(degrees)
    if is_flat(problem):
        return View(problem.data, ("x", "y"))
    if problem.display is not None:
        return View(problem.display, None, remark="a matrix, at the file's display coordinates")
    with without_compiling(len(problem) <= FEW_CITIES):
        plane = plane_of(problem)
    if problem.coordinates is not None:
        titles = "along the greatest spread", "along the second greatest"
        return View(plane, titles, remark="3-D, flattened")
    return View(plane, None, remark="a matrix, flattened to a sketch; not to scale")


def _map_of(degrees: FloatTable) -> View:
    """Return a map view, with longitude across, of rows of (latitude, longitude) in degrees.

    The map's edge is the date line, unless the places leave a wider gap, of over 30°, elsewhere.
    """
    latitudes, longitudes = degrees[:, 0], (degrees[:, 1] + 180) % 360 - 180
    ascending = np.sort(longitudes)
    gaps = np.diff(ascending, append=ascending[0] + 360)
    seam = -180.0
    if gaps.max() > max(gaps[-1], _LEAST_GAP):
        seam = float(ascending[gaps.argmax()] + gaps.max() / 2)
    plane = np.column_stack((np.where(longitudes < seam, longitudes + 360, longitudes), latitudes))
    middle = math.radians(latitudes.min() + latitudes.max()) / 2
    return View(
        plane, ("longitude", "latitude"), 1 / max(_LEAST_COSINE, math.cos(middle)), seam=seam
    )
