"""GeoJSON, GPX and KML files are read as places, and tours are written in those formats."""

import gzip
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
import simplekml
from files import zipped
from inside import solution_of

from ecen_mpi import InputError, read_instance
from ecen_mpi.formats.instances import load
from ecen_mpi.formats.routes.tours import read_tour
from ecen_mpi.formats.routes.writers import require_suitable, write_tour

PLACES = {"007": [59.3, 18.1], "Köln & <co>": [50.9, 7.0], "=1+1": [0.00001, -0.5]}
FEATURES = [
    {
        "type": "Feature",
        "properties": {"name": name, "load": 2, "tags": {"a": "[[["}},
        "geometry": {"type": "Point", "coordinates": [lon, lat, 12]},
    }
    for name, (lat, lon) in PLACES.items()
]
GEOJSON = json.dumps({"type": "FeatureCollection", "features": FEATURES}, ensure_ascii=False)


def gpx(tag, before="", after="", encoding="UTF-8"):
    """Return the text of a GPX file with one `tag` element per place in PLACES."""
    escaped = str.maketrans({"&": "&amp;", "<": "&lt;"})
    points = "\n".join(
        f'<{tag} lon="{lon}" lat="{lat:f}"><name>{name.translate(escaped)}</name></{tag}>'
        for name, (lat, lon) in PLACES.items()
    )
    return (
        f'<?xml version="1.0" encoding="{encoding}"?>\n'
        f'<gpx xmlns="http://www.topografix.com/GPX/1/1">{before}\n{points}{after}</gpx>'
    )


def kml(geometry="<Point><coordinates>{},{}</coordinates></Point>", more=""):
    """Return the text of a KML file with one placemark per place in PLACES."""
    marks = "\n".join(
        f"<Placemark><name><![CDATA[{name}]]></name>{geometry.format(lon, lat)}</Placemark>"
        for name, (lat, lon) in PLACES.items()
    )
    return f"<kml><Document><name>all</name><Folder>\n{marks}</Folder>{more}</Document></kml>"


FORMS = {
    "GeoJSON": GEOJSON,
    "GeoJSON with a mark": GEOJSON.encode("utf-8-sig"),
    "GeoJSON in UTF-16": GEOJSON.encode("utf-16"),
    "GeoJSON in a code page": GEOJSON.encode("cp1252"),
    "GeoJSON, gzipped": gzip.compress(GEOJSON.encode()),
    "a feature a line": "".join(f"\x1e{json.dumps(feature)}\r\n" for feature in FEATURES),
    "waypoints": gpx("wpt", "<metadata><name>all</name></metadata>"),
    "a route": "\n" + gpx("rtept", "<rte><name>all</name>", "</rte>"),
    "a track": gpx("trkpt", "<trk><trkseg>", "</trkseg></trk>"),
    "GPX in UTF-16": gpx("wpt").encode("utf-16"),
    "GPX in its declared encoding": gpx("wpt", encoding="macintosh").encode("macintosh"),
    "KML": kml(),
    "KML in UTF-16": kml().encode("utf-16"),
    "KML after a comment": "<!-- <gpx> -->" + kml(more="<gx:Tour/>"),
    "KML with blanks": kml("<Point><coordinates>\n {}, {}, 0\n</coordinates></Point>"),
    "KML, grouped": kml(
        "<MultiGeometry><Point><coordinates>{},{}</coordinates></Point></MultiGeometry>"
    ),
    "KMZ": zipped({"doc.kml": kml(), "images/pin.png": "", "__MACOSX/._doc.kml": "?"}),
    "KMZ with a link to its layer": zipped(
        {
            "doc.kml": "<kml><NetworkLink><Link><href>a/b.kml</href></Link></NetworkLink></kml>",
            "a/b.kml": kml(),
        }
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(write, form):
    loaded = load(str(write(FORMS[form])))
    assert dict(zip(loaded.names(), loaded.problem.data.tolist(), strict=True)) == PLACES
    assert loaded.problem.metric_name == "haversine"


@pytest.mark.parametrize("suffix", [".geojson", ".gpx", ".kml", ".kmz"])
@pytest.mark.parametrize("path", [False, True])
def test_a_written_route_reads_back_as_tour_and_as_instance(write, tmp_path, suffix, path):
    loaded, file = load(str(write(GEOJSON))), tmp_path / f"route{suffix}"
    solution = solution_of(loaded.problem.data, path=path)
    write_tour(file, loaded, solution)
    tour, is_path = read_tour(file, loaded.problem)
    assert (tour.tolist(), is_path) == (solution.tour.tolist(), path)
    again = load(str(file))
    assert dict(zip(again.names(), again.problem.data.tolist(), strict=True)) == PLACES
    assert len(again.problem) == 3 and not again.problem.notes


def test_what_is_written_follows_the_standards(write, tmp_path):
    loaded = load(str(write("name,zip,load,lat,lon\n12,0123,5,0.00001,180\n13,4567,2.5,1,2\n")))
    for name in ("route.gpx", "route.geojson"):
        write_tour(tmp_path / name, loaded, solution_of(loaded.problem.data))
    root = ElementTree.parse(tmp_path / "route.gpx").getroot()
    assert root.tag == "{http://www.topografix.com/GPX/1/1}gpx" and root.get("version") == "1.1"
    assert [child.tag.partition("}")[2] for child in root[0]] == ["name", "extensions"] + 3 * [
        "rtept"
    ]
    assert root[0][2].attrib == root[0][4].attrib == {"lat": "0.00001", "lon": "-180"}
    stop = json.loads((tmp_path / "route.geojson").read_text())["features"][1]["properties"]
    assert [stop[key] for key in ("name", "zip", "load", "lat")] == ["12", "0123", 5, 0.00001]


@pytest.mark.parametrize("suffix", ["kml", "kmz"])
def test_what_simplekml_writes(tmp_path, suffix):
    document, file = simplekml.Kml(), tmp_path / f"stops.{suffix}"
    for name, (lat, lon) in PLACES.items():
        point = document.newfolder(name="a layer").newpoint(name=name, coords=[(lon, lat)])
        point.extendeddata.newdata("zip", "0123")
    document.newpolygon(outerboundaryis=[(0, 0), (1, 1), (1, 0)])
    document.newnetworklink().link.href = "elsewhere.kml"
    (document.save if suffix == "kml" else document.savekmz)(file)
    with pytest.raises(InputError, match=r"no point \(Polygon\).* give --metric haversine"):
        load(str(file))
    loaded = load(str(file), "haversine")
    assert loaded.problem.notes[-1].endswith("left out: 1 Polygon, 1 NetworkLink")
    assert dict(zip(loaded.names(), loaded.problem.data.tolist(), strict=True)) == PLACES
    assert loaded.table.column(loaded.table.titles.index("zip")) == ["0123"] * 3


def test_a_zip_bomb_is_refused_by_its_directory(write):
    data = bytearray(zipped({"doc.kml": kml()}))
    size = data.rindex(b"PK\x01\x02") + 24
    data[size : size + 4] = (1 << 30).to_bytes(4, "little")
    with pytest.raises(InputError, match="expands past the limit of 256 MiB"):
        load(str(write(bytes(data))))


@pytest.mark.parametrize(
    ("name", "scale", "metric", "said"),
    [
        ("urn:ogc:def:crs:OGC:1.3:CRS84", 1, "haversine", None),
        ("urn:ogc:def:crs:EPSG:6.6:4258", 1, "haversine", "EPSG:4258"),
        ("http://www.opengis.net/def/crs/EPSG/0/4171", 1, "haversine", "degrees of EPSG:4171"),
        ("EPSG:99999", 1, "haversine", "EPSG:99999 is not known"),
        ("EPSG:25832", 1000, "euclidean", "in the unit of EPSG:25832"),
        ("EPSG:4647", 1000, "euclidean", "lengths are in the plane"),
    ],
)
def test_a_crs_decides_the_metric_and_comes_back(write, tmp_path, name, scale, metric, said):
    points = [[lon * scale, lat * scale] for lat, lon in PLACES.values()]
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": p}} for p in points
    ]
    crs = {"type": "name", "properties": {"name": name}}
    loaded = load(str(write(json.dumps({"crs": crs, "features": features}))))
    write_tour(tmp_path / "t.geojson", loaded, solution_of(loaded.problem.data))
    for problem in (loaded.problem, load(str(tmp_path / "t.geojson")).problem):
        assert problem.metric_name == metric
        assert sorted(problem.data[:, :: -1 if metric == "haversine" else 1].tolist()) == sorted(
            points
        )
        assert said in problem.notes[0] if said else not problem.notes


def test_lines_are_left_out_with_a_note(write):
    line = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}}
    instance = read_instance(write(json.dumps([*FEATURES, line])))
    assert len(instance) == 3 and instance.notes[-1].endswith("left out: 1 LineString")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GEOJSON[:-9], "damaged or truncated"),
        (GEOJSON.replace("50.9", '"50.9"'), "feature 2: a position must be"),
        (GEOJSON.replace("50.9", "true"), "feature 2: a position must be"),
        (GEOJSON.replace("50.9", "NaN"), "feature 2: NaN"),
        (GEOJSON.replace("50.9", "95.1"), "feature 2: 95.1 is no latitude"),
        (GEOJSON.replace('"features"', '"crs": {"name": "EPSG:4807"}, "features"'), "WGS 84"),
        ('{"type": "Polygon", "coordinates": []}', "no Point, only 1 Polygon"),
        ('{"tour": [0, 1]}', "not GeoJSON"),
        ('{"a": ' + "[" * 100_000, "nested too deeply"),
        ('{"a": ' + "9" * 100_000, "thousands of digits"),
        (gpx("wpt")[:-9], "damaged or truncated"),
        (gpx("wpt").replace('lon="7.0"', ""), "line 4: <wpt> needs a lat and a lon"),
        (gpx("wpt").replace("<gpx", '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx'), "entities"),
        ("<gpx>" + "<a>" * 100_000, "limit of 64 levels"),
        ("<gpx/>", "no waypoint"),
        ("<?xml version='1.0'?><osm/>", "this XML is <osm>; export GPX"),
        ("<kml></kml>", "no Point"),
        (kml()[:-9], "damaged or truncated"),
        (kml().replace("7.0,50.9", "7.0 50.9"), "line 3: a Point needs a longitude and a latitude"),
        (kml().replace("7.0,50.9", "7.0,95"), "line 3: 95 is no latitude"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml/>', "entities"),
        ("<kml>" + "<a>" * 100_000, "limit of 64 levels"),
        (zipped({"doc.kml": kml()})[:-30], "damaged or truncated"),
        (zipped({"doc.kml": zipped({"doc.kml": kml()})}), "an archive inside an archive"),
        (zipped({"stops.csv": "1,2"}), "unpack it"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(write, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read_instance(write(text))


@pytest.mark.parametrize("name", ["t.kml", "t.ODS", "t.svg", "t.parquet", "t.gpx"])
def test_unsuitable_tour_suffixes_are_refused(name):
    with pytest.raises(InputError, match=name):
        require_suitable(Path(name), load("grid:4"))
