"""A reader of points and a writer of routes in GeoJSON (RFC 7946, and the `crs` of 2008)."""

import itertools
import math
import pickle
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ecen_mpi.formats.crs import WGS84, Crs, crs_named
from ecen_mpi.formats.loaded import LEG_TITLE, ROW_TITLE, apart_from_ours
from ecen_mpi.formats.maps.places import NO_GEOMETRY, Places, Route, as_json
from ecen_mpi.formats.origin import Origin

VERSION = 1
_PARTS = ("features", "geometry", "geometries", "coordinates")


class Feature(NamedTuple):
    """A GeoJSON feature in less memory than its dict. A Point's geometry is a tuple of numbers."""

    geometry: Any
    properties: Any
    id: Any = None


def compact(members: Any) -> Any:
    """Convert a parsed JSON object to a Feature if it is a GeoJSON feature, or else return it.

    As a decoder's object hook, this frees the larger dicts during parsing.
    """
    if type(members) is not dict or members.get("type") != "Feature" or "geometry" not in members:
        return members
    geometry = members["geometry"]
    if type(geometry) is dict and geometry.get("type") == "Point" and "crs" not in members:
        position = geometry.get("coordinates")
        if type(position) is list and position and "crs" not in geometry:
            geometry = tuple(position)
    elif type(geometry) is dict and "crs" in members:
        geometry = geometry | {"crs": members["crs"]}
    return Feature(geometry, members.get("properties"), members.get("id"))


def is_geojson(value: Any) -> bool:
    """Return whether a parsed JSON value is a GeoJSON object, or a list that begins with one."""
    first = value[0] if type(value) is list and value else value
    if isinstance(first, Mapping):
        has_part = any(part in first for part in _PARTS)
        return type(first.get("features")) is list or (type(first.get("type")) is str and has_part)
    return type(first) is Feature


def read(source: Origin, values: list[Any]) -> Places:
    """Return the points, with their properties, of GeoJSON values such as FeatureCollections."""
    origin, places = source.counted_by("feature"), Places("feature")
    systems: set[Crs] = set()
    for number, feature in enumerate(_features(values, places, systems), 1):
        properties = feature.properties if type(feature.properties) is dict else {}
        geometry = feature.geometry
        if type(geometry) is dict and geometry.get("crs"):
            systems.add(_crs_of(geometry["crs"]))
        positions = [geometry] if type(geometry) is tuple else list(_positions(geometry))
        if not positions:
            places.left_out[_kind_of(geometry)].append(number)
        for position in positions:
            try:
                if bool in (type(position[0]), type(position[1])):
                    raise TypeError
                has_height = len(position) > 2 and type(position[2]) in (int, float)
                point = position[:3] if has_height else position[:2]
                places.add_feature(number, point, properties, feature.id)
            except (LookupError, OverflowError, TypeError):
                cause = "a position must be a longitude and a latitude, as numbers"
                raise origin.error(cause, number) from None
            except RecursionError:
                raise origin.error("its properties are nested too deeply", number) from None
        if number == 1 and places.is_path is not None:  # our own route, whose stops follow
            places.is_path = properties.get("path") is True
            places.left_out.clear()
    if len(systems) > 1:
        names = " and ".join(sorted(crs.name for crs in systems))
        raise origin.error(f"the points are in {names}; export them all in one CRS")
    places.crs = systems.pop() if systems else WGS84
    return places


def _crs_of(member: Any) -> Crs:
    """Return the CRS that a `crs` member names."""
    properties = member.get("properties", member) if type(member) is dict else member
    if type(properties) is not dict:
        return crs_named(str(member))
    code = properties.get("code")  # as drafts of the format had it
    return crs_named(f"EPSG:{code}" if code else str(properties.get("name", member)))


def _positions(geometry: Any) -> Iterator[Any]:
    """Yield the position of each point in a GeoJSON geometry."""
    kind = _kind_of(geometry)
    if kind == "Point":
        yield geometry.get("coordinates")
    elif kind == "MultiPoint" and type(geometry.get("coordinates")) in (list, tuple):
        yield from geometry["coordinates"]
    elif kind == "GeometryCollection" and type(geometry.get("geometries")) is list:
        for member in geometry["geometries"]:
            yield from _positions(member)


def _kind_of(geometry: Any) -> str:
    """Return the type of a GeoJSON geometry, or NO_GEOMETRY if it is null or empty."""
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    is_empty = kind == "Point" and geometry.get("coordinates") in ([], ())
    return kind[:40] if type(kind) is str and not is_empty else NO_GEOMETRY


def _features(values: list[Any], places: Places, systems: set[Crs]) -> Iterator[Feature]:
    """Yield each feature of some GeoJSON values, and add each collection's CRS to `systems`.

    If ecen-mpi wrote a collection, `places.is_path` is changed from None to False, for the caller
    to correct.
    """
    for top in values:
        members = top if type(top) is list else [top]
        if isinstance(top, dict) and type(top.get("features")) is list:
            members = top["features"]
            places.is_path = False if "format_version" in top else None
            if crs := top.get("crs"):
                systems.add(_crs_of(crs))
        is_ours = bool(members) and type(members[0]) is Feature  # and so is freed as it is read
        for n, member in enumerate(members):
            if is_ours:
                members[n] = None
            feature = compact(dict(member)) if isinstance(member, dict) else member
            yield feature if type(feature) is Feature else Feature(feature, None)


def text_of(route: Route) -> str:
    """Return a route as a GeoJSON FeatureCollection: its line, and then one Point per stop."""
    lines = _cut_at_date_line(route.line) if route.on_globe else [route.line]
    summary = {"name": route.name, "length": route.length, "path": route.is_path}
    kind, line = ("LineString", lines[0]) if len(lines) == 1 else ("MultiLineString", lines)
    whole: dict[str, Any] = {"type": "FeatureCollection", "format_version": VERSION}
    if route.crs:
        whole["crs"] = {"type": "name", "properties": {"name": route.crs}}
    whole["features"] = [_feature(kind, line, summary), *_stop_features(route)]
    return as_json(whole) + "\n"


def _feature(kind: str, coordinates: Any, properties: Any, id_: Any = None) -> dict[str, Any]:
    """Return a feature with a geometry of this kind, and with an id unless that is None."""
    geometry = {"type": kind, "coordinates": coordinates}
    head = {"type": "Feature"} if id_ is None else {"type": "Feature", "id": id_}
    return head | {"geometry": geometry, "properties": properties}


def _stop_features(route: Route) -> Iterator[dict[str, Any]]:
    """Yield a Point for each stop. One that was read as a feature keeps its id and properties."""
    for n, (point, stop) in enumerate(zip(route.points, route.stops, strict=True)):
        if not route.features:
            yield _feature("Point", point, dict(zip(route.titles, stop, strict=True)))
            continue
        id_, given, position = pickle.loads(route.features[n])
        own = {apart_from_ours(key): value for key, value in given.items()}
        ours = {ROW_TITLE: stop[-2], LEG_TITLE: stop[-1]}
        height = [z for z in position[2:] if not math.isnan(z)]
        yield _feature("Point", point + height, own | ours, id_)


def _cut_at_date_line(points: list[list[float]]) -> list[list[list[float]]]:
    """Split a line of [longitude, latitude] points into pieces where it crosses longitude 180.

    Uncut, such a leg would be drawn the long way round the globe (RFC 7946, section 3.1.9).
    """
    lines = [[points[0]]]
    for (lon, lat), following in itertools.pairwise(points):
        if abs(following[0] - lon) > 180:
            edge = math.copysign(180.0, lon)
            width = following[0] + 2 * edge - lon
            crossing = lat + (following[1] - lat) * ((edge - lon) / width if width else 0.0)
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append(following)
    return lines
