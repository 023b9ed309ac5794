"""A reader of placemarks and a writer of routes in KML 2.2, and in KMZ, its zipped form."""

import io
import re
import zipfile
from collections.abc import Collection

from ecen_mpi.formats.maps import gpx
from ecen_mpi.formats.maps.places import NO_GEOMETRY, Places, Route
from ecen_mpi.formats.maps.xml_text import XmlReader, decimal, escaped
from ecen_mpi.formats.text.archives import Archive
from ecen_mpi.formats.text.source import Source

VERSION = 1
_ROOTS = ("kml", "Document", "Folder", "Placemark")
_KML = "http://www.opengis.net/kml/2.2"
_OUR_VERSION = "ecen_mpi_format_version"  # in the data of the route's line
_DETAILS = ("name", "description", "address")
_OTHER_GEOMETRIES = ("LineString", "LinearRing", "Polygon", "Track", "Model")


class _KmlReader(XmlReader):
    """A parser that adds a KML file's points to `places`, and counts what it leaves out.

    A link to another file is never followed, and is left out unless that is one of `members`.
    """

    def __init__(self, source: Source, places: Places, members: Collection[str] = ()) -> None:
        super().__init__(source)
        self._places, self._members = places, members
        # Of the placemark that is open:
        self._points: list[tuple[int, list[float]]] = []  # with their lines
        self._other = NO_GEOMETRY  # the type of a geometry that is no point
        self._details: dict[str, str] = {}
        self._field = ""  # the name of the open element of extended data

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        """Begin a placemark or a field of its data, or note a geometry that is no point."""
        if tag == "Placemark":
            self._points, self._other, self._details = [], NO_GEOMETRY, {}
        elif tag in ("Data", "SimpleData"):
            self._field = attributes.get("name", "")
        elif tag in _OTHER_GEOMETRIES and "Polygon" not in self.inside:
            self._other = tag

    def closed(self, tag: str, name: str) -> None:
        """Store a finished placemark, or a point or detail of one."""
        parent = self.inside[-1] if self.inside else ""
        if tag == "Placemark":
            self._store_placemark()
        elif tag == "coordinates" and parent == "Point" and self.text.strip():
            self._points.append((self.line, self._position()))
        elif tag in _DETAILS and parent == "Placemark":
            self._details[tag] = self._details.get(tag) or self.text  # some GDALs repeat the name
        elif tag == "SimpleData" or (tag == "value" and parent == "Data"):
            if self._field and not self._details.get(self._field):
                self._details[self._field] = self.text
        elif tag == "href" and "NetworkLink" in self.inside and self.text not in self._members:
            self._places.left_out["NetworkLink"].append(self.line)

    def _position(self) -> list[float]:
        """Return the longitude and latitude in the text of a Point's coordinates."""
        parts = self.text.split(",")
        try:
            numbers = list(map(float, parts))
        except ValueError:
            numbers = []
        if len(numbers) not in (2, 3):
            raise self.error(f"a Point needs a longitude and a latitude, not {self.text[:60]!r}")
        return numbers[:2]

    def _store_placemark(self) -> None:
        places = self._places
        if _OUR_VERSION in self._details:
            places.is_path = self._details.get("path") == "true"
            return
        for line, position in self._points:
            places.add(line, position, self._details)
        if not self._points:
            places.left_out[self._other].append(self.line)


def read_kml_or_gpx(source: Source, encoding: str | None = None) -> Places:
    """Read the places of a KML, KMZ or GPX file. Any other XML raises InputError."""
    if source.is_zip:
        return _read_zipped(Archive(source), encoding)
    start = source.start.decode(source.encoding, "replace")
    tags = re.finditer(r"(?s)<!--.*?(?:-->|\Z)|<(?:[\w.-]+:)?(\w[\w.-]*)", start)
    root = next((tag[1] for tag in tags if tag[1]), "")
    if root not in _ROOTS:
        return gpx.read(source)
    places = Places("line")
    _KmlReader(source, places).parse()
    return places


def _read_zipped(archive: Archive, encoding: str | None) -> Places:
    """Read the points of all KML files in a KMZ archive."""
    places, names = Places("line"), archive.parsable(".kml")
    for name in names:
        if not (content := archive.read(name)):
            raise archive.source.error(f"{name} in the archive is empty")
        member = Source(f"{archive.source.name} ({name})", encoding, content)
        _KmlReader(member, places, names).parse()
        places.notes += member.notes
    if len(names) > 1:
        places.notes.append(f"the places are those of all {len(names):,} KML files in the archive")
    return places


def text_of(route: Route) -> str:
    """Return a route as the text of a KML file: its line, and then one placemark per stop."""

    def placemark(name: str, data: dict[str, object], geometry: str) -> str:
        fields = "".join(
            f'<Data name="{escaped(title)}"><value>{escaped(str(value))}</value></Data>'
            for title, value in data.items()
            if value is not None
        )
        extended = f"<ExtendedData>{fields}</ExtendedData>"
        return f"<Placemark><name>{escaped(name)}</name>{extended}{geometry}</Placemark>"

    def coordinates(points: list[list[float]]) -> str:
        listed = " ".join(f"{decimal(lon)},{decimal(lat)}" for lon, lat in points)
        return f"<coordinates>{listed}</coordinates>"

    facts = {_OUR_VERSION: VERSION, "length": route.length, "path": str(route.is_path).lower()}
    line = f"<LineString><tessellate>1</tessellate>{coordinates(route.line)}</LineString>"
    stops = (
        placemark(
            name,
            dict(zip(route.titles, stop, strict=True)),
            f"<Point>{coordinates([point])}</Point>",
        )
        for name, stop, point in zip(route.names, route.stops, route.points, strict=True)
    )
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<kml xmlns="{_KML}"><Document><name>{escaped(route.name)}</name>',
        placemark(route.name, facts, line),
        *stops,
        "</Document></kml>",
    ]
    return "\n".join(lines) + "\n"


def zipped(route: Route) -> bytes:
    """Return a route as the bytes of a KMZ file, which do not depend on the time of writing."""
    buffer, member = io.BytesIO(), zipfile.ZipInfo("doc.kml")
    member.external_attr = 0o644 << 16
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(member, text_of(route), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
