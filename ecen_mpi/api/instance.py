"""The public face of a `Problem`."""

from collections.abc import Sequence
from os import PathLike, fspath

from numpy.typing import ArrayLike

from ecen_mpi.formats.instances import load
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.validation import checked_tour
from ecen_mpi.support.arrays import FloatTable


class Instance:
    """Cities, and the way to measure between them.

    `data` is an (N, 2) or (N, 3) array of coordinates, or an (N, N) array of distances. `metric`
    names the distance: "euclidean" by default for coordinates, and "matrix" for larger squares.
    `fixed_edges` are pairs of 0-based cities that every tour must join.
    """

    def __init__(
        self,
        data: ArrayLike,
        metric: str | None = None,
        *,
        name: str = "points",
        fixed_edges: ArrayLike = (),
    ) -> None:
        self._stand_for(Problem(data, metric, name=name, fixed_edges=fixed_edges))

    def _stand_for(self, problem: Problem) -> None:
        self._problem = problem
        self.name = problem.name
        self.metric = problem.metric_name

    def __len__(self) -> int:
        return len(self._problem)

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {len(self)} cities, {self.metric}>"

    @property
    def coordinates(self) -> FloatTable | None:
        """A copy of the coordinates as they were given, or None for a matrix."""
        coordinates = self._problem.coordinates
        return None if coordinates is None else coordinates.copy()

    def length(self, tour: ArrayLike, *, path: bool = False) -> float:
        """The length of a tour of 0-based cities, or of an open path. An int in whole metrics."""
        return self._problem.length(checked_tour(tour, len(self)), path)


def read_instance(
    path: str | PathLike[str],
    *,
    metric: str | None = None,
    columns: Sequence[str | int] | str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read a TSPLIB file, a table or a .npy array, gzipped or not; "-"; or a generator's name.

    The options settle what a table leaves open: `columns` by title or by number from 1, `decimal`
    as "point" or "comma", and a text `encoding`. Bad input raises `InputError`.
    """
    return _face_of(load(fspath(path), metric, columns, decimal, encoding).problem)


def _face_of(problem: Problem) -> Instance:
    instance = Instance.__new__(Instance)
    instance._stand_for(problem)
    return instance


def problem_of(cities: Instance | ArrayLike) -> Problem:
    """The problem behind an instance, or that of an array."""
    return cities._problem if isinstance(cities, Instance) else Problem(cities)
