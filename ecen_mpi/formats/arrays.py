"""Readers of instances from arrays without column titles, in memory or in a .npy file."""

import math
import tokenize
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecen_mpi.formats import suspects
from ecen_mpi.formats.costs.links import Edges, problem_of_edges
from ecen_mpi.formats.loaded import Loaded, Table, names_of
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import EDGE_LISTS, Request
from ecen_mpi.formats.tables.columns import numbered
from ecen_mpi.formats.text.source import Source
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.graphs.matrices import cities_of_condensed
from ecen_mpi.problem.metrics import KINDS
from ecen_mpi.problem.validation import WHOLE_ROW, CellError, require_size, typed
from ecen_mpi.problem.vectors import are_vectors
from ecen_mpi.support.arrays import Array
from ecen_mpi.support.errors import require

NPY_ERRORS = (EOFError, OSError, SyntaxError, TypeError, ValueError, tokenize.TokenError)


def from_array(
    array: Array, origin: Origin, request: Request, names: Table | None = None
) -> Loaded:
    """Convert an array of coordinates, distances or edges to a loaded instance.

    `request` may choose the columns and the metric. What had to be assumed goes into the problem's
    notes. `origin` names the array in errors, and `names` its rows.
    """
    metric, axes = request.metric, list(range(array.shape[-1] if array.ndim == 2 else 0))
    if request.columns and axes:
        with origin.blamed():
            axes = numbered(request.columns, None, len(axes))
        array, metric = array[:, axes], metric or "euclidean"
    if metric in EDGE_LISTS:
        return _from_edges(array, origin, metric)
    notes = []
    if metric and KINDS[metric].on_globe and len(axes) == 2 and array.size:
        notes = suspects.on_the_globe(origin, array, axes)
    problem = problem_of_rows(array, origin, request._replace(metric=metric), names)
    if not request.metric and problem.coordinates is not None:
        if not request.columns:
            suspects.refuse_costs(origin, problem.data)
        if doubt := suspects.doubt_of_degrees(problem.data, axes):
            if request.is_file and request.needs_positions:
                raise origin.error(doubt)
            notes = [f"the points were taken for a plane, but {doubt}"]
    elif not metric and request.is_file:
        suspects.refuse_varied_diagonal(origin, problem)
    problem.notes += notes
    loaded = Loaded(problem, names if len(array) == len(problem) else None)
    suspects.check_matrix(origin, loaded, request._replace(metric=metric))
    return loaded


def problem_of_rows(
    array: Array, origin: Origin, request: Request, table: Table | None, lines: Sequence[int] = ()
) -> Problem:
    """Return the problem of an array in the requested metric. An error names its row and line."""
    has_vectors = array.ndim == 2 and are_vectors(request.metric, array.shape[1])
    with origin.blamed(lines or None):
        if has_vectors:
            require_size(len(array), matrix=True)
            request.admit(len(array), True)
        try:
            return Problem(array, request.metric, name=origin.stem)
        except CellError as bad:
            place = _place_of(bad, table, len(array)) if has_vectors else ""
            raise CellError(bad.row, bad.column, place + bad.cause) from None


def _place_of(bad: CellError, table: Table | None, rows: int) -> str:
    """Return the name of a bad cell's row, and its column, as the beginning of a message."""
    words = []
    if table and table.labels:
        words.append(repr(names_of(np.arange(1, rows + 1), table)[bad.row]))
    if bad.column != WHOLE_ROW:
        title = table.titles[table.axes[bad.column]] if table and table.axes else bad.column + 1
        words.append(f"column {str(title).removeprefix('column_')}")
    return ", ".join(words) + ": " if words else ""


def _from_edges(array: Array, origin: Origin, reading: str) -> Loaded:
    """Convert an array with rows (from, to, cost) to a loaded matrix instance.

    `reading` is "one-way", "two-way", or "edges" to infer which of the two is meant.
    """
    with origin.blamed():
        require(array.shape[1:] == (3,), "a list of edges has three columns: from, to and cost")
        require(np.isfinite(array[:, :2]).all(), "an edge lacks one of its cities")
    cities, ends = np.unique(array[:, :2], return_inverse=True)
    costs, rows = array[:, 2].astype(np.float64), range(len(array))
    edges = Edges(list(map(typed, cities)), ends.reshape(-1, 2), costs, rows)
    return problem_of_edges(origin, edges, reading)


def header_of(stream: Any) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Read a .npy file's header, and return the shape, the Fortran flag and the type."""
    npy = np.lib.format
    is_old = npy.read_magic(stream) == (1, 0)
    return (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(stream)


def read_npy(source: Source, request: Request) -> Loaded:
    """Read an instance from a .npy file, checking its header's type and size before the data."""
    damaged = source.explaining(NPY_ERRORS, "the .npy file is damaged: {}")
    with damaged, source.blamed(), source.binary() as stream:
        shape, _, kind = header_of(stream)
        require(len(shape) != 3, "it is a stack of instances; solve them with `ecen-mpi batch`")
        require(kind.kind in "iuf", f"the array holds {kind}, not real numbers")
        has_cities_as_rows = len(shape) == 2 and request.metric not in EDGE_LISTS
        if len(shape) == 1:
            require_size(max(1, cities_of_condensed(shape[0])), matrix=True)
        elif has_cities_as_rows:
            require_size(shape[0], matrix=shape[1] > 3 and not request.columns)
        size = stream.tell() + math.prod(shape) * kind.itemsize
        require(size <= source.survey.size, "the file is truncated")
        if has_cities_as_rows:
            request.admit(shape[0], shape[0] == shape[1])
        stream.seek(0)
        array = np.lib.format.read_array(stream, allow_pickle=False)
    return from_array(array, source.counted_by("row"), request)
