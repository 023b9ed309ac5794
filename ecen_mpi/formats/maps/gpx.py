"""A reader of GPX waypoints, routes and tracks, and a writer of GPX 1.1 routes."""

from ecen_mpi.formats.loaded import ROW_TITLE
from ecen_mpi.formats.maps.places import Places, Route
from ecen_mpi.formats.maps.xml_text import XmlReader, decimal, escaped
from ecen_mpi.formats.text.source import Source

_GPX = "http://www.topografix.com/GPX/1/1"
_OURS = "urn:ecen-mpi:route:1"  # the XML namespace of our extensions, with their version
_KINDS = {"wpt": "waypoints", "rtept": "route points", "trkpt": "track points"}  # best first
_DETAILS = ("name", "cmt", "desc", "ele", "sym", "type", "time")


class _GpxReader(XmlReader):
    """A parser that collects a GPX file's points by kind."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, namespaces=True)
        self.places = {kind: Places("line") for kind in _KINDS}
        self.is_path: bool | None = None
        self._point: tuple[int, tuple[float, float]] | None = None  # its line and position
        self._details: dict[str, str] = {}

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        """Check the root, and begin a point if the tag is one."""
        if not self.inside and tag != "gpx":
            raise self.error(f"this XML is <{tag[:40]}>; export GPX, KML, GeoJSON, .xlsx or CSV")
        if tag in _KINDS and "extensions" not in self.inside and not self._point:
            try:
                position = float(attributes["lon"]), float(attributes["lat"])
            except (KeyError, ValueError):
                raise self.error(f"<{tag}> needs a lat and a lon, as numbers") from None
            self._point, self._details = (self.line, position), {}

    def closed(self, tag: str, name: str) -> None:
        """Store a finished point, a detail of one, or the open-path flag."""
        if name == f"{_OURS} path":
            self.is_path = self.text == "true"
        elif self._point is None:
            return
        elif tag in _KINDS and "extensions" not in self.inside:
            self.places[tag].add(*self._point, self._details)
            self._point = None
        elif (tag in _DETAILS and self.inside[-1] in _KINDS) or name == f"{_OURS} {ROW_TITLE}":
            self._details[tag] = self.text


def read(source: Source) -> Places:
    """Read a GPX file's waypoints, or else its route points, or else its track points.

    A route's or track's last point is dropped if it repeats the first, unless the file is marked as
    an open path.
    """
    reader = _GpxReader(source)
    reader.parse()
    found = {kind: places for kind, places in reader.places.items() if places}
    if not found:
        raise source.error("this GPX has no waypoint, route or track")
    (kind, places), *others = found.items()
    places.is_path = reader.is_path
    if others:
        left_out = " and ".join(f"{len(points):,} {_KINDS[other]}" for other, points in others)
        places.notes.append(f"the {_KINDS[kind]} are the places; {left_out} were left out")
    comes_home = len(places) > 1 and places.points[:2] == places.points[-3:-1]
    if kind != "wpt" and comes_home and not reader.is_path:
        places.drop_last()
    return places


def text_of(route: Route) -> str:
    """Return a route as the text of a GPX 1.1 file.

    A closed tour repeats its first point at the end, so that a device navigates the last leg too.
    """
    points = [
        f'<rtept lat="{decimal(lat)}" lon="{decimal(-180 if lon == 180 else lon)}">'
        f"<name>{escaped(name)}</name>"
        f"<extensions><ecen:{ROW_TITLE}>{stop[-2]}</ecen:{ROW_TITLE}></extensions></rtept>"
        for (lon, lat), name, stop in zip(route.points, route.names, route.stops, strict=True)
    ]
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<gpx version="1.1" creator="ecen-mpi" xmlns="{_GPX}" xmlns:ecen="{_OURS}">',
        f"<rte><name>{escaped(route.name)}</name>",
        f"<extensions><ecen:path>{str(route.is_path).lower()}</ecen:path></extensions>",
        *(points if route.is_path else [*points, points[0]]),
        "</rte>",
        "</gpx>",
    ]
    return "\n".join(lines) + "\n"
