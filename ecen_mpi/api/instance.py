"""The public `Instance`, which wraps the internal `Problem`, and the ways to make one."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from os import PathLike, fspath
from typing import Any, Protocol, TypeAlias

from numpy.typing import ArrayLike

from ecen_mpi.formats.instances import load_as_requested
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.request import Request, admit_any, request_of
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.validation import checked_tour
from ecen_mpi.support.arrays import FloatTable
from ecen_mpi.support.errors import require


class _HasGeometry(Protocol):
    """One of shapely's geometries."""

    @property
    def wkb(self) -> bytes: ...


# A data frame counts as ArrayLike; a mapping, graph, sparse array or list of records as Iterable.
Data: TypeAlias = ArrayLike | Iterable[Any] | _HasGeometry


class Instance:
    """A travelling salesman instance: the cities, and how distances between them are measured.

    `len(instance)` is the number of cities. Cities are numbered from 0 in input order.

    Args:
        data: An (N, 2) or (N, 3) array of coordinates, an (N, N) array of distances from row to
            column, SciPy's condensed distance vector, a sparse or masked matrix, a data frame, a
            list of dicts, a mapping of names to points, shapely's or GeoPandas's points, a networkx
            graph, or parsed GeoJSON or a routing server's table. A float64 matrix is not copied,
            so leave it unchanged.
        metric: The name of the distance, such as "manhattan", "haversine" or "EUC_2D". The default
            is "euclidean" for coordinates, and "matrix" for a square array of 4 or more rows.
            With "euclidean", "manhattan", "chebyshev", "cosine" or "correlation", up to 20,000
            points may have any number of coordinates.
            With "edges", "one-way" or "two-way", the rows of `data` are from, to and cost.
            With any metric, the numbers are taken as they stand, whatever else they look like.
        name: The instance's name, for plots and tour files.
        fixed_edges: Pairs of 0-based cities that every tour must join. In a directed instance
            each pair is from, to.
        columns: The columns of a data frame or array to use, by title or by number from 1, as a
            sequence or as one string with commas. For a graph, the attribute of its edges that is
            their cost; for a routing server's table, "durations" or "distances".

    Attributes:
        name: The instance's name.
        metric: The name of the metric in use.
        notes: What was assumed in reading the data, as a tuple of strings.

    Raises:
        InputError: If the data, metric or columns are invalid, or no tour can hold the fixed edges.
    """

    def __init__(
        self,
        data: Data,
        metric: str | None = None,
        *,
        name: str = "points",
        fixed_edges: ArrayLike = (),
        columns: Sequence[str | int] | str | None = None,
    ) -> None:
        from ecen_mpi.formats.objects.reading import from_object

        loaded = from_object(data, request_of(metric, columns))
        loaded.problem.name = name
        loaded.problem.fix(fixed_edges)
        self._wrap(loaded)

    def _wrap(self, loaded: Loaded) -> None:
        """Make this object the public wrapper of an instance that has been read."""
        self._loaded, self._problem = loaded, loaded.problem
        self.name = loaded.problem.name
        self.metric = loaded.problem.metric_name
        self.notes = tuple(loaded.problem.notes)

    def __len__(self) -> int:
        return len(self._problem)

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {len(self)} cities, {self.metric}>"

    @property
    def coordinates(self) -> FloatTable | None:
        """A copy of the coordinates as given, one row per city, or None for a distance matrix."""
        coordinates = self._problem.points
        return None if coordinates is None else coordinates.copy()

    def length(self, tour: ArrayLike, *, path: bool = False) -> float:
        """Return the length of a tour or an open path through all the cities.

        Args:
            tour: Every 0-based city once, in visiting order.
            path: Whether to leave out the edge from the last city back to the first.

        Returns:
            The length: an int if all distances are whole, and infinity over a missing link.

        Raises:
            InputError: If `tour` does not visit each city exactly once.
        """
        return self._problem.length(checked_tour(tour, len(self)), path)


Input: TypeAlias = Instance | Data | str | PathLike[str]


def read_instance(
    path: str | PathLike[str],
    *,
    metric: str | None = None,
    columns: Sequence[str | int] | str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    matrix: Input | None = None,
) -> Instance:
    """Read an instance from a file or standard input, or generate one.

    Args:
        path: A file in any format that the command reads, such as TSPLIB, CSV, .xlsx, GeoJSON or
            KML; "-" for standard input; or a generator: "uniform:N[:SEED[:INDEX]]", likewise
            "clustered:...", or "grid:N".
        metric: The name of the distance, as for `Instance`. By default the file decides.
        columns: The columns of a table to use, by title or by number from 1, as a sequence or as
            one string with commas.
        decimal: A table's decimal mark, "point" or "comma", if it is in doubt.
        encoding: The file's text encoding, such as "cp1251", if it is in doubt.
        sheet: A workbook's sheet or a GeoPackage's layer, by name or by number from 1.
        matrix: The costs between the stops of `path`: a file, data as for `Instance`, or an
            `Instance`, for which other options can be chosen. They are matched by label, or else
            by order, and the stops then need no positions.

    Returns:
        The `Instance`. Its `notes` say what was assumed in reading it.

    Raises:
        InputError: If the file cannot be read, holds no valid instance, or does not suit an option.
    """
    request = request_of(metric, columns, decimal)._replace(encoding=encoding, sheet=sheet)
    instance = Instance.__new__(Instance)
    instance._wrap(_read(fspath(path), request, matrix))
    return instance


def _read(cities: Input, request: Request, matrix: Input | None = None) -> Loaded:
    """Read any accepted input, with the costs of `matrix` if there is one."""
    if matrix is not None:
        from ecen_mpi.formats.costs.pairing import load_with_costs

        name = fspath(matrix) if isinstance(matrix, str | PathLike) else "the matrix"
        read_stops, read_costs = partial(_read, cities), partial(_read_costs, matrix)
        return load_with_costs(read_stops, request, read_costs, Request(), name)
    if isinstance(cities, str | PathLike):
        return load_as_requested(fspath(cities), request)
    if isinstance(cities, Instance):
        cause = f"this instance was made with the metric {cities.metric}"
        is_alike = request.metric in (None, cities.metric)
        require(is_alike, f"{cause}; give {request.metric!r} there instead")
        return cities._loaded
    from ecen_mpi.formats.objects.reading import from_object

    return from_object(cities, request)


def _read_costs(matrix: Input, request: Request) -> Loaded:
    """Read the costs for the stops of another input. An `Instance` is taken in its own metric."""
    return matrix._loaded if isinstance(matrix, Instance) else _read(matrix, request)


def loaded_of(
    cities: Input,
    metric: str | None = None,
    matrix: Input | None = None,
    admit: Callable[[int, bool], None] = admit_any,
) -> Loaded:
    """Convert any accepted input (an `Instance`, data, a path or a generator) to a loaded instance.

    An `Instance` keeps its own metric, so a different `metric` raises `InputError`. `matrix`
    replaces the costs. `admit` may refuse the size of a file or a generator, as in a `Request`.
    """
    if matrix is None and not isinstance(cities, str | PathLike | Instance):
        return Instance(cities, metric)._loaded
    return _read(cities, request_of(metric, None)._replace(admit=admit), matrix)


def problem_of(cities: Instance | Data) -> Problem:
    """Return the internal `Problem` of an `Instance`, or of data from which one can be made."""
    return loaded_of(cities).problem
