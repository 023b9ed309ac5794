"""Points are measured truly in any CRS, and geometries that have two readings are refused."""

import json

import geopandas
import pytest
import shapely
from files import CASES, ROUND, ROUND_KM

from ecen_mpi import InputError, read_instance, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FRAME = geopandas.GeoDataFrame(
    {"name": list(ROUND)}, geometry=shapely.points(list(ROUND.values())), crs=4326
)
DISTORTING = ["EPSG:3857", "EPSG:3395", "EPSG:4087", "EPSG:6933", "EPSG:3413", "ESRI:54009"]
EITHER = [(12.5, 40.25), (3.5, 8.0), (44.0, 21.5), (30.75, 2.0)]


def test_web_mercator_is_measured_on_the_globe():
    result = solve(CASES / "web-mercator.geojson")
    assert result.length == pytest.approx(157.858, abs=1e-3) and "EPSG:3857" in result.notes[0]
    as_it_stands = solve(read_instance(CASES / "web-mercator.geojson", metric="euclidean"))
    assert as_it_stands.length == pytest.approx(318_316, abs=1)


@pytest.mark.parametrize("crs", [*DISTORTING, "+proj=merc +units=ft", "EPSG:32639"])
def test_frames_in_a_distorting_plane(crs):
    assert solve(FRAME.to_crs(crs)).length == pytest.approx(ROUND_KM)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "csv"])
def test_files_in_a_distorting_plane(tmp_path, suffix):
    frame, file = FRAME.to_crs(3857), tmp_path / f"stops.{suffix}"
    if suffix == "csv":
        file.write_text(
            "".join(f"{row.name},SRID=3857;{row.geometry}\n" for row in frame.itertuples())
        )
    else:
        frame.to_file(file)
    assert solve(file).length == pytest.approx(ROUND_KM)


@pytest.mark.parametrize(
    "properties", [{"name": "EPSG:900913"}, {"name": "EPSG:102100"}, {"code": 3857}]
)
def test_other_names_of_web_mercator(write, properties):
    collection = json.loads((CASES / "web-mercator.geojson").read_text())
    collection["crs"]["properties"] = properties
    assert solve(write(json.dumps(collection))).length == pytest.approx(157.858, abs=1e-3)


@pytest.mark.parametrize("suffix", ["geojson", "gpx", "kml", "csv", "xlsx"])
def test_the_route_of_a_projection_is_read_back_at_its_length(tmp_path, suffix):
    solve(FRAME.to_crs(3857)).save(route := tmp_path / f"route.{suffix}")
    assert solve(route).length == pytest.approx(ROUND_KM)
    if suffix == "geojson":
        assert geopandas.read_file(route).crs == "EPSG:3857"


@pytest.mark.parametrize(("unit", "per_km"), [("m", 1000), ("ft", 1000 / 0.3048)])
def test_a_true_plane_keeps_its_unit(unit, per_km):
    frame = FRAME.to_crs(f"+proj=aeqd +lat_0=48.4326 +lon_0=7 +units={unit}")
    assert solve(frame).length == pytest.approx(ROUND_KM * per_km, rel=0.004)


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"POINT ({x} {y})\n" for x, y in EITHER),
        "name,position\n" + "".join(f'stop {x},"{x}, {y}"\n' for x, y in EITHER),
        "".join(f"SRID=3857;POINT ({x} {y})\n" for x, y in ROUND.values()),
    ],
)
def test_what_may_be_degrees_or_a_plane_needs_a_metric(write, text):
    with pytest.raises(InputError, match=r"--metric haversine.* --metric euclidean"):
        read_instance(write(text))
    for metric in ("haversine", "euclidean"):
        assert read_instance(write(text), metric=metric).metric == metric


def test_degrees_in_the_other_order_are_refused(write):
    text = "POINT (35.68 139.69)\nPOINT (34.69 135.5)\nPOINT (35.18 136.9)\n"
    with pytest.raises(InputError, match="put the longitude first"):
        read_instance(write(text))


def test_a_feature_without_a_position_is_not_dropped_unasked():
    with pytest.raises(InputError, match=r"line 8: .*without a geometry"):
        read_instance(CASES / "empty-point.kml")
    instance = read_instance(CASES / "empty-point.kml", metric="haversine")
    assert solve(instance).length == pytest.approx(61.196219)
