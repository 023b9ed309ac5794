"""A reader of the points in Shapefiles and GeoPackages, through the optional package pyogrio."""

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
            facts, ids, geometries, fields = pyogrio.raw.read(path, layer=name, **options)
            require(geometries is not None, f"the layer {name} has no geometries")
            _require_whole(path)
            columns = {}
            described = zip(facts["fields"], facts["dtypes"], fields, strict=True)
            for title, declared, field in described:
                if field.dtype.kind == "f" and "float" not in declared:  # for the sake of its nulls
                    value_of = _without_nulls(pyogrio, path, name, title)
                    columns[title] = [value_of.get(id_) for id_ in ids.tolist()]
                else:
                    columns[title] = [x if x == x else None for x in field.tolist()]  # NaN is null
        except InputError:
            raise
        except (*failures, ValueError) as error:
            cause = str(error).replace(str(path), source.name).partition("Set SHAPE_")[0].strip()
            verdict = "the file is damaged, or one of its parts is missing"
            raise InputError(f"{verdict}: {cause}") from None
    for warning in caught:
        if "non conformant file extension" not in str(warning.message):
            source.warn(str(warning.message))
    places = _places_of(geometries, columns, facts["crs"])
    places.notes += notes
    return places


@contextmanager
def _as_path(source: Source) -> Iterator[Path]:
    """Yield a path at which pyogrio finds the input, for which it may have to be unpacked."""
    with TemporaryDirectory() as scratch:
        if source.is_zip:
            archive = Archive(source)
            for name in archive.ending_in(*_SHAPEFILE_PARTS):
                part = Path(scratch, PurePosixPath(name.replace("\\", "/")).name)
                if part.exists():
                    raise source.error(f"the archive has {part.name} twice; unpack it")
                part.write_bytes(archive.read(name))
            yield Path(scratch)
        elif source.plain_path:
            yield source.plain_path.resolve()
        else:
            copy = Path(scratch, "input.gpkg")
            with source.binary() as stream:
                copy.write_bytes(stream.read())
            yield copy


def _require_whole(path: Path) -> None:
    """Refuse a .shp file at or in `path` that was cut short, which pyogrio takes for nulls."""
    for file in path.iterdir() if path.is_dir() else [path]:
        if file.suffix.lower() == ".shp":
            words = int(np.fromfile(file, ">u4", count=1, offset=24)[0])  # as its header says
            require(2 * words <= file.stat().st_size, "the file is damaged or truncated")


def _chosen(layers: list[list[Any]], wanted: str | int | None) -> tuple[str, list[str]]:
    """Return the name of the layer to read among (name, type of geometry), and a note on it."""
    names = [name for name, _ in layers]
    require(names, "the file has no layer")
    if wanted is not None:
        return sheet_called(wanted, names, "layer"), []
    points = [name for name, kind in layers if kind and ("Point" in kind or kind == "Unknown")]
    require(len(points) <= 1, f"several layers may hold the stops; give {sheet_options(points)}")
    name = (points or names)[0]
    return name, [f"the stops are those of layer {name}; see --sheet"] if len(names) > 1 else []


def _without_nulls(pyogrio: Any, path: Path, layer: str, title: str) -> dict[int, Any]:
    """Read a field again, in its true type, and return its values by the features' ids."""
    where = '"{}" IS NOT NULL'.format(title.replace('"', '""'))
    options = {"columns": [title], "where": where, "read_geometry": False, "return_fids": True}
    _, ids, _, (values,) = pyogrio.raw.read(path, layer=layer, **options)
    return dict(zip(ids.tolist(), values.tolist(), strict=True))


def _places_of(geometries: Any, columns: dict[str, list[Any]], crs: str | None) -> Places:
    """Convert geometries in WKB, and their fields, to places."""
    places = Places("feature", crs_named(crs) if crs else None)
    shapes = shapely.from_wkb(geometries, on_invalid="ignore")
    for number, (shape, *values) in enumerate(zip(shapes, *columns.values(), strict=True), 1):
        kind = shape.geom_type if shape else NO_GEOMETRY
        if not kind.endswith("Point"):
            places.left_out[kind].append(number)
            continue
        for position in shapely.get_coordinates(shape, include_z=True).tolist():
            places.add_feature(number, position, dict(zip(columns, values, strict=True)))
    return places
