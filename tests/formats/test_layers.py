"""Shapefiles and GeoPackages that GeoPandas writes are read through pyogrio."""

import json
import sys

import geopandas
import pytest
import shapely
from files import ROUND, ROUND_DEGREES, zipped

from ecen_mpi import InputError, read_instance, solve

STOPS = geopandas.GeoDataFrame(
    {"name": list(ROUND), "zip": "01234", "load": range(7)},
    geometry=shapely.points(list(ROUND.values())),
    crs=4326,
)


@pytest.mark.parametrize("name", ["stops.shp", "stops.gpkg", "stops.geojson", "stops.kml"])
def test_degrees(tmp_path, name):
    STOPS.to_file(tmp_path / name, driver="KML" if name.endswith("kml") else None)
    instance = read_instance(tmp_path / name)
    assert instance.coordinates.tolist() == ROUND_DEGREES and not instance.notes
    assert sorted(solve(instance).stops) == sorted(ROUND)


@pytest.mark.parametrize("name", ["stops.shp", "stops.gpkg"])
def test_a_projection_comes_back_with_the_fields(tmp_path, name):
    projected = STOPS.to_crs(25832)
    projected.to_file(tmp_path / name)
    instance = read_instance(tmp_path / name)
    assert instance.coordinates.tolist() == projected.get_coordinates().to_numpy().tolist()
    solve(instance).save(tmp_path / "route.geojson")
    assert geopandas.read_file(tmp_path / "route.geojson").crs == projected.crs
    first = json.loads((tmp_path / "route.geojson").read_text())["features"][1]["properties"]
    assert [first[key] for key in ("name", "zip", "load")] == ["Mill", "01234", 0]


def test_a_zipped_shapefile(tmp_path, write):
    STOPS.to_file(tmp_path / "stops.shp")
    members = {f"../{file.name}": file.read_bytes() for file in tmp_path.iterdir()}
    assert read_instance(write(zipped(members))).coordinates.tolist() == ROUND_DEGREES


def test_layers(tmp_path):
    file = tmp_path / "all.gpkg"
    STOPS.set_geometry(STOPS.to_crs(25832).buffer(1)).to_file(file, layer="areas")
    STOPS.to_file(file, layer="monday")
    assert "layer monday" in read_instance(file).notes[0]
    STOPS[:3].to_file(file, layer="next week")
    with pytest.raises(InputError, match="--sheet monday or --sheet 'next week'"):
        read_instance(file)
    assert len(read_instance(file, sheet="next week")) == 3
    with pytest.raises(InputError, match="no Point, only 7 Polygon"):
        read_instance(file, sheet="areas")


@pytest.mark.parametrize("cut", ["stops.shp", "stops.shx", "stops.dbf", "stops.gpkg"])
def test_a_cut_file_is_refused(tmp_path, cut):
    file = tmp_path / (cut if cut.endswith("gpkg") else "stops.shp")
    STOPS.to_file(file)
    data = (tmp_path / cut).read_bytes()
    (tmp_path / cut).write_bytes(data[: 3 * len(data) // 4])
    with pytest.raises(InputError, match="damaged"):
        read_instance(file)


def test_without_pyogrio_the_extra_is_named(tmp_path, monkeypatch):
    STOPS.to_file(tmp_path / "stops.gpkg")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"ecen-mpi\[gis\]"):
        read_instance(tmp_path / "stops.gpkg")
