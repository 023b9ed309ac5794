"""A reader of shapely's points, and of GeoPandas's frames and series with their CRS."""

import math
from typing import Any

import numpy as np

from ecen_mpi.formats.crs import crs_named
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.maps.places import Places, loaded_of
from ecen_mpi.formats.objects.frames import index_of, text_of
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.tables.columns import names_axes
from ecen_mpi.formats.text.well_known import positions_of
from ecen_mpi.problem.validation import CellError
from ecen_mpi.support.errors import require


def _is_shape(value: Any) -> bool:
    """Return whether a value is one of shapely's geometries."""
    return hasattr(type(value), "wkb") and hasattr(type(value), "geom_type")


def _is_geo_frame(data: Any) -> bool:
    """Return whether an object is a GeoDataFrame that has a column of geometries."""
    return hasattr(type(data), "set_geometry") and hasattr(data, "crs")


def has_geometries(data: Any, request: Request) -> bool:
    """Return whether the cities of an object are given by its geometries.

    Those of a GeoDataFrame are not, if the user chose columns, or if it has titled coordinates and
    its geometries are no points with a CRS.
    """
    if _is_geo_frame(data):
        are_placed = data.crs is not None and (data.geom_type == "Point").all()
        return not request.columns and (are_placed or not names_axes(list(map(str, data.columns))))
    is_listed = isinstance(data, list | tuple) or getattr(data, "ndim", 0) == 1
    return _is_shape(data) or (
        is_listed and _is_shape(next((x for x in data if x is not None), None))
    )


def from_geometries(
    data: Any, origin: Origin, request: Request, columns: dict[str, list[Any]] | None = None
) -> Loaded:
    """Convert one point per row, or the points of one geometry, to a loaded instance.

    `columns` describes the rows, unless `data` has an index or columns of its own. A row that is no
    point raises InputError, so that cities keep the numbers of their rows.
    """
    columns = columns or _columns_of(data)
    if _is_shape(data):
        shapes = list(getattr(data, "geoms", [data]))
    else:
        shapes = list(data.geometry if _is_geo_frame(data) else data)
    require(shapes, "there are no cities")
    crs = getattr(data, "crs", None)
    places = Places("row", None if crs is None else crs_named(crs.to_string()))
    for row, shape in enumerate(shapes):
        if not _is_shape(shape):
            raise origin.error("it has no geometry; give it a point, or remove the row", row)
    try:
        positions = positions_of(np.array(shapes)).tolist()
    except CellError as bad:
        advice = "pass one point per row, as centroid or explode() makes them, and drop empty ones"
        raise origin.error(f"{bad.cause}; {advice}", bad.row) from None
    for row, (position, *values) in enumerate(zip(positions, *columns.values(), strict=True)):
        places.add_feature(row, position, dict(zip(columns, map(_plain, values), strict=True)))
    if names_axes(list(columns)):
        places.notes.append("the places are those of the geometries; for others, give --columns")
    return loaded_of(origin, places, request)


def _columns_of(data: Any) -> dict[str, list[Any]]:
    """Return the index of a frame or series, if it has labels, and a frame's other columns."""
    columns = {}
    if index := index_of(data):
        columns[index[0] or "name"] = index[1]
    if _is_geo_frame(data):
        others = ((title, values) for title, values in data.items() if title != data.geometry.name)
        columns |= {text_of(title): values.tolist() for title, values in others}
    return columns


def _plain(value: Any) -> Any:
    """Return a frame's cell as a plain Python value, which is None if it is missing."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str) or text_of(value) else None
