"""The decision whether the points of a geometry lie on the globe or in the plane.

Their coordinate reference system (CRS) decides. Where that is missing or unknown, their values do,
and a note says so. pyproj is asked about a CRS where it is installed. No point is ever transformed.
"""

import re
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from ecen_mpi.formats.guesses import looks_like_degrees
from ecen_mpi.formats.origin import Origin
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.metrics import KINDS
from ecen_mpi.support.arrays import FloatTable

# Codes of the EPSG registry, for use where pyproj is not installed.
_GEOGRAPHIC = (4326, 4979, 4269, 4267, 4258, 4283, 4617, 4674, 4612, 6318, 6668, 7844)
_PROJECTED = (range(2000, 3800), range(20_100, 32_768))
_MERCATOR = (3857, 3395, 3785, 900_913, 102_100)
_IN_GRADS_OR_GEOCENTRIC = (4807, 4810, 4811, 4816, 4821, 4902, 4936, 4978)
_WKT = r'\s*(?:(?:COMP\w+\["[^"]*",|BOUNDCRS\[\s*SOURCECRS\[)\s*)?([A-Z_]+)\["([^"]*)'
_EARTH = (6.3e6, 6.4e6)  # the distance of a place from the centre, in metres

DEGREES, PLANE, NEITHER = "degrees", "plane", "neither"


class Crs(NamedTuple):
    """A coordinate reference system, as far as it is known."""

    name: str
    kind: str | None = None  # DEGREES, PLANE or NEITHER, or None if it is not known
    definition: str = ""  # a text from which GDAL gets the same CRS
    is_mercator: bool = False


WGS84 = Crs("WGS 84", DEGREES)


def crs_named(text: str) -> Crs:
    """Return the CRS for a name such as "EPSG:4269" or "urn:ogc:def:crs:EPSG::4269", or for WKT."""
    if wkt := re.match(_WKT, text):
        crs = Crs(wkt[2], _kind_of_wkt(wkt[1], text), text)
    elif re.search(r"(?i)CRS:?84|\b4326\b", text):
        return WGS84
    elif named := re.search(r"(?i)(EPSG|ESRI)\D{0,40}?(?:[\d.]+[:/])?(\d{4,6})\b", text):
        body, code = named[1].upper(), int(named[2])
        urn = f"urn:ogc:def:crs:{body}::{code}"
        crs = Crs(f"{body}:{code}", _kind_of_code(code), urn, code in _MERCATOR)
    else:
        crs = Crs(text[:80], None, text)
    return _as_pyproj_has_it(crs)


def _kind_of_wkt(keyword: str, text: str) -> str | None:
    if keyword.startswith(("PROJ", "LOCAL", "ENG")):
        return PLANE
    if keyword == "GEOCCS" or re.search(r'(?i)CS\[Cartesian|UNIT\["(grad|gon|radian)', text):
        return NEITHER
    return DEGREES if keyword.startswith("GEO") else None


def _kind_of_code(code: int) -> str | None:
    if code in _MERCATOR or any(code in codes for codes in _PROJECTED):
        return PLANE
    return DEGREES if code in _GEOGRAPHIC else NEITHER if code in _IN_GRADS_OR_GEOCENTRIC else None


def _as_pyproj_has_it(crs: Crs) -> Crs:
    """Return `crs` with the kind that pyproj gives it, if pyproj is installed and knows it."""
    try:
        known = import_module("pyproj").CRS.from_user_input(crs.definition)
        known = known.source_crs if known.is_bound else known
        known = known.sub_crs_list[0] if known.is_compound else known
    except (ImportError, RuntimeError):  # its CRSError is a RuntimeError
        return crs
    if known.is_projected or known.is_engineering:
        method = known.coordinate_operation.method_name if known.coordinate_operation else ""
        is_mercator = bool(re.match(r"(Popular Visualisation Pseudo )?Mercator", method))
        return crs._replace(kind=PLANE, is_mercator=is_mercator)
    in_degrees = known.is_geographic and known.axis_info[0].unit_name.lower().startswith("degree")
    return crs._replace(kind=DEGREES if in_degrees else NEITHER)


def crs_of_object(crs: Any) -> Crs:
    """Return the CRS for one of pyproj's, as GeoPandas has them."""
    return crs_named(crs.to_string())


def problem_of_points(
    origin: Origin, points: FloatTable, lines: Sequence[int], crs: Crs | None, metric: str | None
) -> Problem:
    """Return the problem for rows of x, y and z, which is NaN for a point without a height.

    On the globe, x is the longitude. `metric` overrides what the CRS or the values suggest. `lines`
    holds each point's position in the input, for errors.
    """
    if crs and (crs.kind == NEITHER or (crs.kind is None and _is_geocentric(points))):
        raise origin.error(f"{crs.name} is neither in degrees nor a plane; export it in WGS 84")
    notes: list[str] = []
    if metric is None:
        on_globe, notes = _lies_on_globe(origin, points[:, :2], crs)
        metric = "haversine" if on_globe else "euclidean"
    heights, dimensions = points[:, 2], KINDS[metric].dimensions
    if KINDS[metric].on_globe:
        _require_degrees(origin, points[:, :2])
        data = points[:, 1::-1]
    elif 3 in dimensions and (2 not in dimensions or not crs) and np.isfinite(heights).all():
        data = points
    else:
        data = points[:, :2]
        if len(np.unique(heights)) > 1:
            notes.append("the points' heights play no part")
    with origin.blamed(lines):
        problem = Problem(data, metric, name=origin.stem)
    problem.notes += notes
    return problem


def _is_geocentric(points: FloatTable) -> bool:
    """Return whether all x, y and z are as far from the origin as the earth's surface is."""
    radii = np.linalg.norm(points.clip(-1e9, 1e9), axis=1)
    is_high = np.abs(points[:, 2]) > 10_000  # no place has such a height
    return bool(((radii > _EARTH[0]) & (radii < _EARTH[1])).all() and is_high.any())


def _lies_on_globe(origin: Origin, plane: FloatTable, crs: Crs | None) -> tuple[bool, list[str]]:
    """Return whether x and y are a longitude and a latitude, and notes on how that was decided."""
    if crs and crs.kind == DEGREES:
        return True, [f"the degrees of {crs.name} were measured on the globe"] * (crs != WGS84)
    if crs and crs.kind == PLANE:
        if looks_like_degrees(plane) and not crs.definition.startswith(("LOCAL", "ENG")):
            origin.warn(
                f"{crs.name} is a projection, but the points look like degrees; "
                "if they are, give --metric haversine"
            )
        elif crs.is_mercator:
            origin.warn(
                f"{crs.name} stretches lengths away from the equator; "
                "for true ones, export the points in WGS 84"
            )
        return False, [f"lengths are in the plane, in the unit of {crs.name}"]
    far = np.abs(plane).max(axis=0)
    in_range = bool((far <= (180, 90)).all())
    cause = f"{crs.name} is not known here" if crs else "the points have no CRS"
    if in_range and (crs or (far.max() > 5 and (plane % 1).any())):
        note = f"{cause}, so x was taken for the longitude; for a plane, give --metric euclidean"
        if not (crs or looks_like_degrees(plane)):
            origin.warn(note)
        return True, [note]
    if not in_range and looks_like_degrees(plane[:, ::-1]):
        origin.warn("the points look like degrees with the latitude first; put the longitude first")
    advice = "; if they are longitude, latitude, give --metric haversine" * in_range
    return False, [f"{cause}; lengths are in the plane, in the points' own unit{advice}"]


def _require_degrees(origin: Origin, plane: FloatTable) -> None:
    """Raise InputError if most points cannot be a longitude and a latitude."""
    longitudes, latitudes = np.abs(plane).T
    if np.median(longitudes) > 360:
        raise origin.error("these are not degrees; for a plane, give --metric euclidean")
    if (latitudes > 90).mean() > 0.5:
        raise origin.error("the latitudes go past 90; a point must give its longitude first")
