"""The distance matrix of vectors: points in any dimension, which the solver knows only by that.

Sums run over the columns in order, without BLAS, so the bits are the same on every processor. The
cosine distance, 1 - cos, is computed as half the squared distance between unit vectors. That keeps
the digits of nearly parallel rows, and is never negative.
"""

import numpy as np

from ecen_mpi.jit.kernels import kernel, without_compiling
from ecen_mpi.problem.graphs.matrices import Links
from ecen_mpi.problem.metrics import EUCLIDEAN, KINDS, MANHATTAN
from ecen_mpi.problem.validation import WHOLE_ROW, CellError, check_finite, check_span
from ecen_mpi.support.arrays import FloatTable

ANGULAR = ("cosine", "correlation")
METRICS = ("euclidean", "manhattan", "chebyshev", *ANGULAR)
ADVICE = f"give --metric {', '.join(METRICS[:-1])} or {METRICS[-1]}"
_COLUMNS_AT_ONCE = 512  # of the matrix, whose vectors then stay in the cache
_FEW_TERMS = 200_000  # are summed without waiting for the compiler


def are_vectors(metric: str | None, dimensions: int) -> bool:
    """Return whether points with so many coordinates are solved by their matrix in this metric."""
    return metric in METRICS and dimensions not in KINDS[metric].dimensions


def as_compared(vectors: FloatTable, metric: str) -> FloatTable:
    """Return the rows as a metric compares them: of unit length, and centred, where it says so.

    Raise CellError for a value that is not finite, and for a row that has no direction.
    """
    check_finite(vectors)
    if metric not in ANGULAR:
        check_span(vectors)
        return vectors
    is_cosine = metric == "cosine"
    spread = np.abs(vectors).max(axis=1) if is_cosine else np.ptp(vectors, axis=1)
    if not spread.all():
        cause = "0" if is_cosine else "equal"
        raise CellError(
            int(spread.argmin()),
            WHOLE_ROW,
            f"all its values are {cause}, so it has no direction for the {metric} distance; "
            "remove the row, or give another --metric",
        )
    rows = (vectors if is_cosine else vectors - vectors[:, :1]) / spread[:, None]
    if not is_cosine:
        rows -= rows.mean(axis=1, keepdims=True)
    return rows / np.sqrt((rows * rows).sum(axis=1, keepdims=True))


def matrix_of(vectors: FloatTable, metric: str) -> tuple[FloatTable, Links]:
    """Return the distances between all rows in one of `METRICS`, and the facts about them."""
    rows, count = as_compared(vectors, metric), len(vectors)
    formula = EUCLIDEAN if metric in ANGULAR else KINDS[metric].formula
    matrix, longest = np.empty((count, count)), 0.0
    for start in range(0, count, _COLUMNS_AT_ONCE):
        stop = min(count, start + _COLUMNS_AT_ONCE)
        block = np.zeros((stop, stop - start))
        with without_compiling(count * rows.size <= _FEW_TERMS):
            add_terms(rows[:stop], np.ascontiguousarray(rows[start:stop].T), formula, block)
        if metric == "euclidean":
            np.sqrt(block, out=block)
        elif metric in ANGULAR:
            block /= 2
        matrix[:stop, start:stop], matrix[start:stop, :stop] = block, block.T
        longest = max(longest, float(block.max()))
    is_whole = formula != EUCLIDEAN and np.array_equal(rows, np.floor(rows))
    return matrix, Links(longest=longest, whole=is_whole)


@kernel
def add_terms(rows: FloatTable, columns: FloatTable, formula: int, sums: FloatTable) -> None:
    """Add to sums[i, j] the differences between row i of `rows` and column j of `columns`.

    They are squared for EUCLIDEAN, and taken as they are for MANHATTAN. Else the largest is kept.
    """
    for i in range(len(rows)):
        total = sums[i]
        for k in range(len(columns)):
            value, others = rows[i, k], columns[k]
            if formula == EUCLIDEAN:
                for j in range(len(total)):
                    total[j] += (others[j] - value) * (others[j] - value)
            elif formula == MANHATTAN:
                for j in range(len(total)):
                    total[j] += abs(others[j] - value)
            else:
                for j in range(len(total)):
                    total[j] = max(total[j], abs(others[j] - value))
