"""A reader of the points in Shapefiles and GeoPackages, through the optional package pyogrio."""

import math
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely

from ecen_mpi.formats.crs import crs_named
from ecen_mpi.formats.maps.places import NO_GEOMETRY, Places
from ecen_mpi.formats.request import sheet_called, sheet_options
from ecen_mpi.formats.text.archives import Archive
from ecen_mpi.formats.text.source import Source
from ecen_mpi.support.errors import InputError, require

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def read(source: Source, layer: str | int | None, encoding: str | None) -> Places:
    """Read the points of a Shapefile or GeoPackage, or of a zip archive with Shapefiles.

    `layer` chooses among several, by name or by number from 1.
    """
    try:
        pyogrio = import_module("pyogrio")
    except ImportError:
        raise source.error(
            "Shapefiles and GeoPackages need pyogrio: pip install 'ecen-mpi[gis]'; "
            "or export the points as GeoJSON or CSV"
        ) from None
    failures = pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError
    with _as_path(source) as path, source.blamed(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            name, notes = _chosen(pyogrio.list_layers(path).tolist(), layer)
            options = {"encoding": encoding, "datetime_as_string": True, "return_fids": True}
            facts, ids, geometries, arrays = pyogrio.raw.read(path, layer=name, **options)
            fields = list(arrays)
            require(geometries is not None, f"the layer {name} has no geometries")
            require(all(map(_is_whole, _shapefiles_at(path))), "the file is damaged or truncated")
            for n in _rounded_fields(facts, fields):
                fields[n] = _whole_numbers(pyogrio, path, name, facts["fields"][n], ids)
            places = _places_of(facts, geometries, fields)
        except InputError:
            raise
        except (*failures, ValueError) as error:
            cause = str(error).replace(str(path), source.name).partition("Set SHAPE_")[0].strip()
            raise InputError(
                f"the file is damaged, or one of its parts is missing: {cause}"
            ) from None
    for warning in caught:
        if "non conformant file extension" not in str(warning.message):
            source.warn(str(warning.message))
    places.notes += notes
    return places


@contextmanager
def _as_path(source: Source) -> Iterator[Path]:
    """Yield a path at which pyogrio finds the input, for which it may have to be unpacked."""
    if source.plain_path and not source.is_zip:
        yield source.plain_path.resolve()
        return
    with TemporaryDirectory() as scratch:
        if not source.is_zip:
            with (
                source.binary() as stream,
                (path := Path(scratch, "input.gpkg")).open("wb") as copy,
            ):
                shutil.copyfileobj(stream, copy)
            yield path
            return
        archive = Archive(source)
        for name in archive.ending_in(*_SHAPEFILE_PARTS):
            part = Path(scratch, PurePosixPath(name.replace("\\", "/")).name)
            if part.exists():
                raise source.error(f"the archive has {part.name} twice; unpack it")
            with part.open("wb") as copy:
                copy.writelines(archive.blocks(name))
        yield Path(scratch)


def _shapefiles_at(path: Path) -> list[Path]:
    """Return the .shp files that a path names, or holds if it is a folder."""
    return [
        file
        for file in (path.iterdir() if path.is_dir() else [path])
        if file.suffix.lower() == ".shp"
    ]


def _is_whole(shapefile: Path) -> bool:
    """Return whether a .shp file is as long as its header says. pyogrio takes a cut for nulls."""
    with shapefile.open("rb") as stream:
        return 2 * int.from_bytes(stream.read(28)[24:], "big") <= shapefile.stat().st_size


def _chosen(layers: list[list[Any]], wanted: str | int | None) -> tuple[str, list[str]]:
    """Return the name of the layer to read among (name, type of geometry), and a note on it."""
    names = [name for name, _ in layers]
    require(names, "the file has no layer")
    if wanted is not None:
        return sheet_called(wanted, names, "layer"), []
    points = [name for name, kind in layers if kind and ("Point" in kind or kind == "Unknown")]
    require(len(points) <= 1, f"several layers may hold the stops; give {sheet_options(points)}")
    name = (points or names)[0]
    return name, [f"the stops are those of layer {name}; see --sheet"] * (len(names) > 1)


def _rounded_fields(facts: dict[str, Any], fields: list[Any]) -> list[int]:
    """Return the fields of integers that came as floats, for their nulls, and have lost digits."""
    return [
        n
        for n, (field, declared) in enumerate(zip(fields, facts["dtypes"], strict=True))
        if "int" in declared and field.dtype.kind == "f" and (np.abs(field) >= 2**53).any()
    ]


def _whole_numbers(pyogrio: Any, path: Path, layer: str, title: str, ids: Any) -> Any:
    """Read a field of integers again, without its nulls, and return its value for each feature."""
    where = '"{}" IS NOT NULL'.format(title.replace('"', '""'))
    options = {"columns": [title], "where": where, "read_geometry": False, "return_fids": True}
    _, found, _, (values,) = pyogrio.raw.read(path, layer=layer, **options)
    value_of = dict(zip(found.tolist(), values.tolist(), strict=True))
    return np.array([value_of.get(id_) for id_ in ids.tolist()], object)


def _places_of(facts: dict[str, Any], geometries: Any, fields: list[Any]) -> Places:
    """Convert what pyogrio has read, geometries as WKB and an array per field, to places."""
    places = Places("feature", crs_named(facts["crs"]) if facts["crs"] else None)
    titles = facts["fields"].tolist()
    columns = [_values_of(*pair) for pair in zip(fields, facts["dtypes"], strict=True)]
    shapes = shapely.from_wkb(geometries, on_invalid="ignore")
    for number, (shape, *values) in enumerate(zip(shapes, *columns, strict=True), 1):
        kind = shape.geom_type if shape else NO_GEOMETRY
        if not kind.endswith("Point"):
            places.left_out[kind].append(number)
            continue
        for position in shapely.get_coordinates(shape, include_z=True).tolist():
            places.add_feature(number, position, dict(zip(titles, values, strict=True)))
    return places


def _values_of(field: Any, declared: str) -> list[Any]:
    """Return a field's values with None for null. With nulls, integers come as floats."""
    if field.dtype.kind != "f":
        return field.tolist()
    kind = int if "int" in declared else bool if declared == "bool" else float
    return [None if math.isnan(value) else kind(value) for value in field.tolist()]
