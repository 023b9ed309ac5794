"""Principal component analysis without BLAS or LAPACK, whose bits depend on the processor."""

import math

import numpy as np

from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.support.arrays import FloatTable

_SWEEPS = 30  # ten are usually enough
_NEGLIGIBLE = 1e-18  # of the trace, which is below the precision of floats


def principal_plane(points: FloatTable) -> FloatTable:
    """Return the points, centred and projected onto their two principal axes of greatest spread."""
    columns = np.ascontiguousarray((points - points.mean(axis=0)).T)
    size = np.abs(columns).max() or 1.0
    columns /= size
    products = np.array([(columns * column).sum(axis=1) for column in columns])
    axes = np.eye(len(columns))
    diagonalise(products, axes)
    axes = axes[np.argsort(np.diag(products), kind="stable")[[-1, -2]]]
    axes *= np.sign(axes[[0, 1], np.abs(axes).argmax(axis=1)])[:, None]
    return np.column_stack([(columns * axis[:, None]).sum(axis=0) for axis in axes]) * size


@helper
def _turn_rows(table: FloatTable, p: int, q: int, cosine: float, sine: float) -> None:
    """Rotate rows `p` and `q` of `table` in place, by the angle with this cosine and sine."""
    for n in range(table.shape[1]):
        a, b = table[p, n], table[q, n]
        table[p, n], table[q, n] = cosine * a - sine * b, sine * a + cosine * b


@kernel
def diagonalise(matrix: FloatTable, axes: FloatTable) -> None:
    """Diagonalise a symmetric matrix in place by Jacobi rotations, leaving its eigenvalues.

    `axes` must start as the identity, and its rows become the eigenvectors.
    """
    negligible = 0.0
    for n in range(len(matrix)):
        negligible += _NEGLIGIBLE * matrix[n, n]
    for _ in range(_SWEEPS):
        for p in range(len(matrix)):
            for q in range(p + 1, len(matrix)):
                if abs(matrix[p, q]) <= negligible:
                    continue
                ratio = (matrix[q, q] - matrix[p, p]) / (2.0 * matrix[p, q])
                tangent = math.copysign(1.0, ratio) / (abs(ratio) + math.sqrt(ratio * ratio + 1.0))
                cosine = 1.0 / math.sqrt(tangent * tangent + 1.0)
                sine = tangent * cosine
                _turn_rows(axes, p, q, cosine, sine)
                _turn_rows(matrix, p, q, cosine, sine)
                for n in range(len(matrix)):
                    a, b = matrix[n, p], matrix[n, q]
                    matrix[n, p], matrix[n, q] = cosine * a - sine * b, sine * a + cosine * b
                matrix[p, q] = matrix[q, p] = 0.0
