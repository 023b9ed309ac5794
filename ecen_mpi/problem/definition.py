"""A validated travelling salesman problem. The public class `Instance` is built on it."""

import hashlib
import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ecen_mpi.jit.kernels import without_compiling
from ecen_mpi.problem import validation, vectors
from ecen_mpi.problem.graphs import matrices
from ecen_mpi.problem.metrics import EXACT, KINDS, decimal_degrees, metric_of
from ecen_mpi.problem.space import outliers
from ecen_mpi.support.arrays import Array, Floats, FloatTable, Ints
from ecen_mpi.support.errors import require

FEW_CITIES = 50  # are measured, drawn and proved without waiting for the compiler
_LEAST_CONDENSED = 6  # distances: a shorter vector is more likely a mistake


class Problem:
    """A validated TSP instance: coordinates or a distance matrix, a metric, and fixed edges.

    The arguments are those of `Instance`. With `literal`, a matrix is taken exactly as given: an
    empty triangle is not mirrored, and no difference between two directions counts as rounding.
    Points that the kernels cannot measure, such as those in four dimensions, are kept as `vectors`,
    and the problem is then that of their distance matrix.
    """

    def __init__(
        self,
        data: ArrayLike,
        metric: str | None = None,
        *,
        name: str = "points",
        fixed_edges: ArrayLike = (),
        literal: bool = False,
    ) -> None:
        self.name = name
        self.notes: list[str] = []  # what was assumed or found, for the user
        metric = metric and validation.metric_name(metric)
        table = self._as_table(validation.as_numbers(data), metric)
        is_square = table.shape[0] == table.shape[1] > 3
        self.metric_name = metric or ("matrix" if is_square else "euclidean")
        require(
            metric or is_square or table.shape[1] <= 3,
            f"{table.shape[1]:,} columns are coordinates only if you say so: {vectors.ADVICE}, "
            "or choose some with --columns",
        )
        has_vectors = vectors.are_vectors(metric, table.shape[1])
        self.kind = KINDS["matrix" if has_vectors else self.metric_name]
        validation.require_size(len(table), matrix=self.kind.is_matrix)
        self.data = np.require(table, np.float64, ["C", "W", "A", "E"])
        self.vectors = self.data.copy() if has_vectors else None
        if has_vectors:
            self.data, self.links = vectors.matrix_of(self.data, self.metric_name)
        elif self.kind.is_matrix:
            self._check_matrix(literal)
        else:
            self.data = self.data + 0.0  # a copy, in which -0.0 is 0.0
            validation.check_coordinates(self.data, self.kind, self.metric_name)
            self.links = matrices.Links(whole=self.kind.rounding != EXACT)
        with without_compiling(len(self) <= FEW_CITIES):
            self.metric = metric_of(self.kind, self.data)
        self.fix(fixed_edges)
        self.unit = self.kind.unit  # of lengths, such as "km", or ""
        # What may come with a matrix: 2-D coordinates for plots, or latitudes and longitudes.
        self.display: FloatTable | None = None
        self.located: FloatTable | None = None

    def _as_table(self, numbers: Array, metric: str | None) -> Array:
        """Return the input as a 2-D table, expanding a vector from SciPy's pdist to a matrix."""
        if numbers.ndim == 1 and metric in (None, "matrix"):
            pairs = len(numbers)
            if metric or (pairs >= _LEAST_CONDENSED and matrices.cities_of_condensed(pairs)):
                self.notes.append(f"the {pairs:,} numbers were read in the order of SciPy's pdist")
                return matrices.from_condensed(numbers)
        shape = numbers.shape
        require(numbers.ndim == 2, f"expected one row per city, not an array of shape {shape}")
        return numbers

    def _check_matrix(self, literal: bool) -> None:
        """Validate the distance matrix in `data`, complete it, and set `links` and `notes`.

        Unless `literal`, a single filled triangle is mirrored, and rounding noise is tolerated.
        """
        rows, columns = self.data.shape
        require(rows == columns, f"a distance matrix must be square, not {rows} x {columns}")
        half = None if literal else matrices.filled_half(self.data)
        self.data = matrices.completed(self.data, half)
        self.links = matrices.links_of(self.data, exact=literal)
        self.notes += matrices.describe(self.links, half)

    def fix(self, edges: ArrayLike) -> None:
        """Set the edges that every tour must hold. In a directed problem they have a direction."""
        self.fixed_edges = validation.checked_edges(edges, len(self), self.links.directed)

    def __len__(self) -> int:
        return len(self.data)

    @cached_property
    def numbers(self) -> Ints:
        """How tour files refer to the cities: from 1 up, unless a reader sets other numbers."""
        return np.arange(1, len(self) + 1)

    @property
    def coordinates(self) -> FloatTable | None:
        """The cities' coordinates, one row per city, or None if the problem is a matrix."""
        return None if self.kind.is_matrix else self.data

    @property
    def points(self) -> FloatTable | None:
        """The coordinates or the vectors, or None if the problem was given as a matrix."""
        return self.vectors if self.kind.is_matrix else self.data

    @cached_property
    def longest_ordinary(self) -> float | None:
        """The matrix's longest distance apart from huge outliers, or None if it has none."""
        return outliers.longest_ordinary(self.data)

    @property
    def degrees(self) -> FloatTable | None:
        """The cities' latitudes and longitudes in decimal degrees, or None if they are unknown."""
        return decimal_degrees(self.kind, self.data) if self.kind.on_globe else self.located

    def length(self, tour: Ints, path: bool = False) -> float:
        """Return the length of a closed tour or, with `path`, of an open path.

        The length is an int if all distances are whole, and infinity if a missing link is used.
        """
        total = float(self.legs(tour, path).sum())
        return int(total) if self.links.whole and total < math.inf else total

    def legs(self, tour: Ints, path: bool) -> Floats:
        """Return the length of each edge of a tour in order; `path` omits the closing edge."""
        legs = self.between(tour, np.roll(tour, -1))
        return legs[:-1] if path else legs

    def between(self, tails: Ints, heads: Ints) -> Floats:
        """Return the distance from tails[e] to heads[e] for each e, as it was given."""
        if self.kind.is_matrix:
            return np.where(tails == heads, 0.0, self.data[tails, heads])
        with without_compiling(len(self) <= FEW_CITIES):
            return self.metric.between(tails, heads)

    def fingerprint(self) -> str:
        """Return a SHA-256 hex digest of the metric's name, the data and the fixed edges."""
        data = self.data if self.vectors is None else self.vectors
        digest = hashlib.sha256(f"{self.metric_name} {data.shape}".encode())
        digest.update(data.astype("<f8", copy=False).data)
        digest.update(self.fixed_edges.astype("<i8").tobytes())
        return digest.hexdigest()
