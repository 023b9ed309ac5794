"""The decision whether the points of a geometry are measured on the globe or in the plane.

Their coordinate reference system (CRS) decides, as pyproj describes it. Where that is missing or
unknown, their values do.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.suspects import looks_like_degrees, may_be_degrees
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.metrics import KINDS
from ecen_mpi.support.arrays import FloatTable
from ecen_mpi.support.errors import InputError, require

if TYPE_CHECKING:
    import pyproj

EITHER_METRIC = "for degrees, give --metric haversine, and for a plane, --metric euclidean"
_MOST_DISTORTION = 0.005  # of a plane that is kept: lengths on a sphere are off by as much
_SAMPLE = 100  # points, between which a plane's lengths are checked


class Crs(NamedTuple):
    """A coordinate reference system."""

    name: str
    definition: str = ""  # a text from which GDAL gets the same CRS
    known: "pyproj.CRS | None" = None


WGS84 = Crs("WGS 84")


@lru_cache
def crs_named(text: str) -> Crs:
    """Return the CRS for a name such as "EPSG:4269", a PROJ string or WKT."""
    import pyproj

    try:
        known = pyproj.CRS(text)
    except pyproj.exceptions.CRSError:
        return Crs(text[:80], text)
    if known.equals("EPSG:4326", ignore_axis_order=True):
        return WGS84
    if code := known.to_authority(min_confidence=100):
        return Crs(":".join(code), "urn:ogc:def:crs:" + "::".join(code), known)
    return Crs(text[:80] if known.name == "unknown" else known.name, known.to_wkt(), known)


def problem_of_points(
    origin: Origin, points: FloatTable, lines: Sequence[int], crs: Crs | None, metric: str | None
) -> Problem:
    """Return the problem for rows of x, y and z, which is NaN for a point without a height.

    On the globe, x is the longitude. With a `metric`, the points are taken as they stand. `lines`
    holds each point's position in the input, for errors.
    """
    plane, heights = points[:, :2], points[:, 2]
    notes: list[str] = []
    with origin.blamed(lines):
        if metric is None:
            metric, plane, notes = _measure_of(plane, crs)
        dimensions = KINDS[metric].dimensions
        is_spatial = not crs or (crs.known and crs.known.is_geocentric) or 2 not in dimensions
        if KINDS[metric].on_globe:
            _require_degrees(plane)
            data = plane[:, ::-1]
        elif 3 in dimensions and is_spatial and np.isfinite(heights).all():
            data = points
        else:
            data = plane
            if len(np.unique(heights)) > 1:
                notes.append("the points' heights play no part")
        problem = Problem(data, metric, name=origin.stem)
    problem.notes += notes
    return problem


def _measure_of(plane: FloatTable, crs: Crs | None) -> tuple[str, FloatTable, list[str]]:
    """Return the metric for points, their x and y in it, and notes on how that was decided."""
    if crs == WGS84:
        return "haversine", plane, []
    if not (crs and crs.known):
        cause = f"{crs.name} is not known here" if crs else "the points have no CRS"
        is_in_range = (np.abs(plane) <= (180, 90)).all()  # as no projection's numbers are
        if (crs and is_in_range) or are_degrees(plane, cause, "put the longitude first"):
            advice = "for a plane, give --metric euclidean"
            return "haversine", plane, [f"{cause}, so x was taken for the longitude; {advice}"]
        return "euclidean", plane, [f"{cause}; lengths are in the plane, in the points' own unit"]
    known = crs.known
    if known.is_geographic and known.axis_info[0].unit_name.lower().startswith("degree"):
        return "haversine", plane, [f"the degrees of {crs.name} were measured on the globe"]
    if known.is_geographic or known.is_geocentric:
        raise InputError(f"{crs.name} is neither in degrees nor a plane; export it in WGS 84")
    require(
        not (known.area_of_use and looks_like_degrees(plane)),  # a site's own may have such numbers
        f"{crs.name} is a plane, but the points look like degrees; {EITHER_METRIC}",
    )
    degrees = _degrees_of(plane, known)
    distortion = 0 if degrees is None else _distortion(plane, degrees, known)
    if degrees is None or not distortion > _MOST_DISTORTION:
        return "euclidean", plane, [f"lengths are in the plane, in the unit of {crs.name}"]
    if known.area_of_use:  # there, 0, 0 stands for an unknown place, and must be seen as one
        degrees[~plane.any(axis=1)] = 0
    note = f"{crs.name} distorts lengths by {distortion:.1%}, so they were measured on the globe"
    return "haversine", degrees, [note]


def are_degrees(plane: FloatTable, cause: str, swap: str) -> bool:
    """Return whether x and y of unknown meaning are a longitude and a latitude, and not a plane.

    If they may be either, raise InputError with the `cause`, and with the advice how to `swap` them
    if that would make degrees of them.
    """
    if looks_like_degrees(plane):
        return True
    if may_be_degrees(plane) and (plane % 1).any():
        raise InputError(f"{cause}, and the numbers may be degrees or a plane; {EITHER_METRIC}")
    require(
        not looks_like_degrees(plane[:, ::-1]),
        f"{cause}, and the numbers look like degrees in the other order; {swap}, "
        "or for a plane, give --metric euclidean",
    )
    return False


def _degrees_of(plane: FloatTable, known: "pyproj.CRS") -> FloatTable | None:
    """Return the longitudes and latitudes of points, or None unless all are on the Earth."""
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(known, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        return None
    degrees = np.column_stack(transformer.transform(plane[:, 0], plane[:, 1]))
    return degrees if np.isfinite(degrees).all() else None


def _distortion(plane: FloatTable, degrees: FloatTable, known: "pyproj.CRS") -> float:
    """Return the largest share by which a plane's lengths are off, among a sample of its points."""
    import pyproj

    spread = np.arange(0, len(plane), 1 + len(plane) // _SAMPLE)
    sample = np.concatenate((spread, plane.argmin(axis=0), plane.argmax(axis=0)))
    a, b = sample[np.array(np.triu_indices(len(sample), 1))]
    _, _, true = pyproj.Geod(ellps="WGS84").inv(*degrees[a].T, *degrees[b].T)
    metres = np.hypot(*(plane[a] - plane[b]).T) * known.axis_info[0].unit_conversion_factor
    are_apart = true > 1
    return float(np.abs(metres[are_apart] / true[are_apart] - 1).max(initial=0))


def _require_degrees(plane: FloatTable) -> None:
    """Raise InputError if most points cannot be a longitude and a latitude."""
    longitudes, latitudes = np.abs(plane).T
    if np.median(longitudes) > 360:
        raise InputError("these are not degrees; for a plane, give --metric euclidean")
    if (latitudes > 90).mean() > 0.5:
        raise InputError("the latitudes go past 90; a point must give its longitude first")
