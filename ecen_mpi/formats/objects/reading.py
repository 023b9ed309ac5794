"""Detection of what a Python object holds, and readers of lists and mappings."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ecen_mpi.formats.arrays import from_array
from ecen_mpi.formats.costs import routing
from ecen_mpi.formats.loaded import Loaded, Table, table_of_names
from ecen_mpi.formats.maps import geojson
from ecen_mpi.formats.maps.places import loaded_of
from ecen_mpi.formats.objects import geometries, graphs
from ecen_mpi.formats.objects.frames import from_frame, from_records, titles_of
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.suspects import check_places
from ecen_mpi.formats.tables.columns import names_axes, role_of
from ecen_mpi.problem.validation import as_numbers
from ecen_mpi.support.errors import InputError, require

_MOST_COLUMNS = 100  # a mapping with more keys names cities
_WHAT_TO_PASS = (
    "pass points or a distance matrix as an array or a list of rows; a data frame; "
    "a list of dicts; a mapping of names to points; shapely's or GeoPandas's points; "
    "a networkx graph; or a file's path"
)


def from_object(data: Any, request: Request) -> Loaded:
    """Convert a Python object to a loaded instance, or raise InputError with what to pass."""
    read: Callable[[Any, Origin, Request], Loaded]
    if graphs.is_graph(data):
        origin, read = Origin("the graph", "edge"), graphs.from_graph
    elif graphs.is_sparse(data):
        origin, read = Origin("the sparse array", "row"), graphs.from_sparse
    elif isinstance(data, Mapping):
        origin, read = Origin("the mapping", "row"), _from_mapping
    elif geometries.has_geometries(data, request):
        origin, read = Origin("the geometries", "row"), geometries.from_geometries
    elif not (hasattr(data, "__len__") or hasattr(data, "__array__")) or isinstance(data, set):
        advice = "pass what its collect() returns" if hasattr(data, "collect") else _WHAT_TO_PASS
        raise InputError(f"an object of type {type(data).__name__} is not read; {advice}")
    elif titles_of(data) is not None:
        origin, read = Origin("the data frame", "row"), from_frame
    else:
        origin, read = Origin("the array", "row"), from_rows
    loaded = read(data, origin, request)
    check_places(origin, loaded, request)
    return loaded


def from_rows(data: Any, origin: Origin, request: Request, names: Table | None = None) -> Loaded:
    """Convert anything array-like, or a list of dicts or named tuples, to a loaded instance."""
    rows = data if isinstance(data, list | tuple) else ()
    if geojson.is_geojson(rows):
        return loaded_of(origin, geojson.read(origin, [rows]), request)
    if routing.is_answer(rows):
        return routing.read(origin, rows, request)
    if rows and all(isinstance(row, Mapping) for row in rows):
        return from_records(rows, origin, request)
    fields = getattr(rows[0], "_fields", ()) if rows else ()
    if names_axes(fields) and not set(map(role_of, fields)) <= {"x", "y", "z"}:
        records = [dict(zip(fields, row, strict=False)) for row in rows]
        return from_records(records, origin, request)
    if any(isinstance(part, np.ndarray) and hasattr(part, "mask") for part in (data, *rows)):
        return graphs.from_masked(data, origin, request)
    return from_array(_numbers_of(data), origin, request, names)


def _numbers_of(data: Any) -> Any:
    """Convert array-like data to an array of real numbers, or raise InputError with advice."""
    try:
        return as_numbers(data)
    except InputError as error:
        raise InputError(f"{error}; {_WHAT_TO_PASS}") from None


def _from_mapping(data: Mapping[Any, Any], origin: Origin, request: Request) -> Loaded:
    """Convert a mapping to a loaded instance.

    It is parsed JSON, or maps titles to columns, or maps the cities' names to what describes them.
    """
    if geojson.is_geojson(data):
        return loaded_of(origin, geojson.read(origin, [dict(data)]), request)
    if routing.is_answer(data):
        return routing.read(origin, data, request)
    names, values = list(map(str, data)), list(data.values())
    require(values, "there are no cities")
    if geometries.has_geometries(values, request):
        return geometries.from_geometries(values, origin, request, {"name": names})
    if all(isinstance(value, Mapping) for value in values):
        if any(key in data for key in values[0]):
            return graphs.from_adjacency(data, origin, request)
        records = [{"name": name, **value} for name, value in zip(names, values, strict=True)]
        return from_records(records, origin, request)
    if request.metric != "matrix" and _holds_columns(names, values):
        records = [dict(zip(names, row, strict=True)) for row in zip(*values, strict=True)]
        return from_records(records, origin, request)
    with origin.blamed():
        points = _numbers_of(values)
        is_points = points.shape[1:] in ((2,), (3,)) or (request.metric and points.ndim == 2)
        require(is_points, "each name must have a point of two or three coordinates, or a metric")
    if not request.metric and len(names) <= 3 and {"x", "y"} <= set(map(role_of, names)):
        cause = f"{', '.join(names)} may be columns or stops; pass a data frame, or else a metric"
        raise origin.error(cause)
    table = table_of_names(names)
    return Loaded(from_rows(values, origin, request, table).problem, table)


def _holds_columns(keys: list[str], values: list[Any]) -> bool:
    """Return whether a mapping's keys are the titles of a table, rather than names of cities."""
    sizes = {len(value) if hasattr(value, "__len__") else 0 for value in values[:_MOST_COLUMNS]}
    if len(keys) > _MOST_COLUMNS or len(sizes) > 1 or 0 in sizes or not names_axes(keys):
        return False
    words = [key for key in keys if " " not in key]  # Long Beach is no longitude
    return bool(sizes - {2, 3}) or {"lat", "lon"} <= set(map(role_of, words))
