"""Place the cities of a matrix in a plane, by multidimensional scaling from a few pivot cities."""

import math

import numpy as np

from ecen_mpi.jit.kernels import kernel
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.space.principal import principal_plane
from ecen_mpi.support.arrays import Flags, Floats, FloatTable

_PIVOTS, _FEWEST_PIVOTS = 64, 6
_LEAST_SPREAD = 1e-12  # spares a division by zero, where the cities lie on a line
_MOST_STEPS = 2**28  # for shortest paths, which take N² steps per pivot


def embed(problem: Problem) -> FloatTable:
    """Return 2-D coordinates per city that roughly reflect the problem's distance matrix.

    The method is multidimensional scaling on the distances from up to 64 far-apart pivot cities.
    """
    matrix, links = problem.data, problem.links
    if len(matrix) < 3:
        return np.column_stack((np.arange(len(matrix)) * links.longest, np.zeros(len(matrix))))
    limit, pivots = problem.longest_ordinary or links.longest, _PIVOTS
    if links.missing or limit < links.longest:
        pivots = max(_FEWEST_PIVOTS, min(pivots, _MOST_STEPS // matrix.size))
    rows, pivot, gap = [], 0, np.full(len(matrix), math.inf)
    for _ in range(min(pivots, len(matrix))):
        rows.append(_distances_from(pivot, problem, limit))
        gap = np.minimum(gap, rows[-1])
        gap[pivot] = -1.0
        pivot = int(gap.argmax())
    lengths = np.column_stack(rows)
    squares = (lengths / (lengths.max() or 1.0)) ** 2
    plane = principal_plane(squares - squares.mean(axis=1, keepdims=True))
    # These are inner products, whose spread is the square of the spread of the cities.
    return plane / np.sqrt(np.maximum(plane.std(axis=0), _LEAST_SPREAD))


def _distances_from(city: int, problem: Problem, limit: float) -> Floats:
    """Return the distance from `city` to every city, as the mean of both directions.

    A distance above `limit` is replaced by the shortest path over links up to the limit.
    """
    matrix = problem.data
    there, back = matrix[city].copy(), matrix[:, city].copy()
    there[city] = back[city] = 0.0
    row = (there + back) / 2 if problem.links.directed else there
    unusual = row > limit
    if unusual.any():
        detours = np.full(len(matrix), math.inf)
        find_shortest_ways(matrix, limit, city, detours, np.zeros(len(matrix), np.bool_))
        detours[detours == math.inf] = detours.max(where=detours < math.inf, initial=limit)
        row[unusual] = detours[unusual]
    return row


@kernel
def find_shortest_ways(
    matrix: FloatTable, limit: float, city: int, lengths: Floats, settled: Flags
) -> None:
    """Write to `lengths` the shortest paths' lengths from `city`, over links of at most `limit`.

    This is Dijkstra's method. `lengths` must start as infinity, and the scratch `settled` as False.
    """
    lengths[city] = 0.0
    while city >= 0:
        settled[city] = True
        row, so_far, least, city = matrix[city], lengths[city], math.inf, -1
        for other in range(len(row)):
            if not settled[other]:
                if row[other] <= limit:
                    lengths[other] = min(lengths[other], so_far + row[other])
                if lengths[other] < least:
                    least, city = lengths[other], other
