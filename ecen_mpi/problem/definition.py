"""A travelling salesman problem, checked when it is made. `Instance` is its public face."""

import hashlib

import numpy as np
from numpy.typing import ArrayLike

from ecen_mpi.problem import validation
from ecen_mpi.problem.metrics import EXACT, KINDS, MATRIX, metric_of
from ecen_mpi.support.arrays import Floats, FloatTable, Ints


class Problem:
    """Cities, and the way to measure between them. The arguments are those of `Instance`."""

    def __init__(
        self,
        data: ArrayLike,
        metric: str | None = None,
        *,
        name: str = "points",
        fixed_edges: ArrayLike = (),
    ) -> None:
        table = validation.as_table(data)
        is_square = table.shape[0] == table.shape[1] > 3
        self.name = name
        self.metric_name = validation.metric_name(
            metric or ("matrix" if is_square else "euclidean")
        )
        self.kind = KINDS[self.metric_name]
        validation.require_size(len(table), matrix=self.kind.formula == MATRIX)
        self.data = np.require(table, np.float64, ["C", "W", "A", "E"])
        if self.kind.formula == MATRIX:
            validation.check_matrix(self.data)
            self.whole = all(np.array_equal(row, np.floor(row)) for row in self.data)
        else:
            self.data = self.data + 0.0  # a copy, in which -0.0 is 0.0
            validation.check_coordinates(self.data, self.kind, self.metric_name)
            self.whole = self.kind.rounding != EXACT
        self.metric = metric_of(self.kind, self.data)
        self.fixed_edges = validation.checked_edges(fixed_edges, len(table))
        self.display: FloatTable | None = None  # a plane that came with a matrix
        self.numbers = np.arange(1, len(table) + 1)  # how tour files refer to the cities

    def __len__(self) -> int:
        return len(self.data)

    @property
    def coordinates(self) -> FloatTable | None:
        return None if self.kind.formula == MATRIX else self.data

    def length(self, tour: Ints, path: bool = False) -> float:
        """An int if all distances are whole."""
        total = float(self.legs(tour, path).sum())
        return int(total) if self.whole else total

    def legs(self, tour: Ints, path: bool) -> Floats:
        legs = self.metric.between(tour, np.roll(tour, -1))
        return legs[:-1] if path else legs

    def fingerprint(self) -> str:
        digest = hashlib.sha256(f"{self.metric_name} {self.data.shape}".encode())
        digest.update(self.data.astype("<f8", copy=False).data)
        digest.update(self.fixed_edges.astype("<i8").tobytes())
        return digest.hexdigest()
