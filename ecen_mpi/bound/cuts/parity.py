"""Find violated blossom, comb and domino-parity cuts, by Gaussian elimination modulo 2.

In a tour, each of these terms is a whole number of 0 or more: x, or 1 - x, for an edge; and the
slack of a domino (A, B). That slack plus the number of tour edges between A and B is odd. Together
with the degree equations of a set of nodes, the handle, this shows some sums of terms to be odd,
and so at least 1. Such a sum that is below 1 at the LP's solution is a cut.

The cuts are A. N. Letchford's (Mathematics of Operations Research 25(3), 2000). Elimination is due
to A. Caprara, M. Fischetti and Letchford (Mathematical Programming 87, 2000).
"""

from collections.abc import Iterator

import numpy as np

from ecen_mpi.bound.cuts.domino_cuts import MOST_DOMINOES, CutWriter, Point
from ecen_mpi.bound.cuts.rows import Row
from ecen_mpi.bound.cuts.shrinking import EPSILON, Dominoes, Support, dominoes_of
from ecen_mpi.jit.kernels import kernel
from ecen_mpi.numerics.streams import CUTS, round_key, shuffled
from ecen_mpi.support.arrays import ByteTable, Flags, Floats, Ints, IntTable

_MOST_EQUATIONS, _MOST_SOURCES = 4000, 2000  # in one elimination, whose memory is their square
_PER_DOMINO = 0.002  # added to its slack, so that cuts with few dominoes are preferred
_MOST_WEIGHT = 0.98


def parity_cuts(point: Point, support: Support, key: int, most: int) -> Iterator[Row]:
    """Yield at most `most` cuts that `point` violates. Another random `key` may give others."""
    x, nodes = point.x, len(support.starts) - 1
    edges = np.flatnonzero((x > EPSILON) & (x < 1 - EPSILON))
    equations = np.union1d(point.tails[edges], point.heads[edges] + point.entering)
    if not 0 < len(equations) <= _MOST_EQUATIONS:
        return
    dominoes, between = _distinct(dominoes_of(support, shuffled(key, nodes)), support, x)
    matrix = _matrix_of(point, edges, equations, len(dominoes.slack), between)

    weights = np.append(np.minimum(x[edges], 1 - x[edges]), dominoes.slack + _PER_DOMINO)
    noise = 1 + shuffled(round_key(key, CUTS, 0), len(weights)) / (2 * len(weights))
    eliminate(matrix, np.argsort(-weights * noise, kind="stable"), np.zeros(len(matrix), bool))
    sums = np.zeros(len(matrix))
    weigh(matrix, weights, len(edges), sums)

    best, writer = np.argsort(sums, kind="stable")[:most], CutWriter(point, nodes)
    for row in matrix[best[sums[best] < _MOST_WEIGHT]]:
        runs = dominoes.runs[np.flatnonzero(row[len(edges) : len(weights)])]
        if len(runs) <= MOST_DOMINOES:
            yield writer.cut_of(equations, row[len(weights) : -1], dominoes.order, runs)


def _distinct(dominoes: Dominoes, support: Support, x: Floats) -> tuple[Dominoes, IntTable]:
    """Return the best domino for each set of fractional edges that lies between the sides of one.

    Also returns a row (domino, edge) for each edge of the support between the sides of those.
    """
    between = np.empty((len(support.edges) + 8 * len(dominoes.slack), 2), np.int64)
    between = between[: list_edges_between(dominoes, np.argsort(dominoes.order), support, between)]
    names = np.zeros(len(dominoes.slack), np.int64)
    fractional = between[x[between[:, 1]] < 1 - EPSILON]
    mixed = (fractional[:, 1] + 1) * 0x5851F42D4C957F2D
    np.add.at(names, fractional[:, 0], mixed ^ mixed >> 29)
    sizes = dominoes.runs[:, 1] + dominoes.runs[:, 3]
    ranked = np.lexsort((sizes, dominoes.slack.round(4)))
    ranked = ranked[np.sort(np.unique(names[ranked], return_index=True)[1])]
    kept = ranked[(names[ranked] != 0) & (sizes[ranked] > 2)][:_MOST_SOURCES]
    number = np.full(len(names), -1)
    number[kept] = np.arange(len(kept))
    between[:, 0] = number[between[:, 0]]
    chosen = Dominoes(dominoes.order, dominoes.runs[kept], dominoes.slack[kept])
    return chosen, between[between[:, 0] >= 0]


def _matrix_of(
    point: Point, edges: Ints, equations: Ints, dominoes: int, between: IntTable
) -> ByteTable:
    """Return a row of bits for each of the `equations`, and then for each domino.

    The columns say which of the fractional `edges` a row holds an odd number of times, which
    dominoes and which equations it is the sum of, and whether its terms have an odd sum. An edge's
    term is x or 1 - x, whichever is less.
    """
    count, is_high = len(equations) + dominoes, point.x > 0.5
    matrix = np.zeros((count, len(edges) + count + 1), np.uint8)
    ends = np.stack((point.tails, point.heads + point.entering))
    matrix[equations.searchsorted(ends[:, edges]), np.arange(len(edges))] = 1
    domino, edge = between[point.x[between[:, 1]] < 1 - EPSILON].T
    matrix[len(equations) + domino, edges.searchsorted(edge)] = 1
    matrix[np.arange(count), len(edges) + np.roll(np.arange(count), len(equations))] = 1
    high_at_nodes = np.bincount(ends[:, is_high].ravel(), minlength=equations[-1] + 1)[equations]
    high_between = np.bincount(between[is_high[between[:, 1]], 0], minlength=dominoes)
    matrix[:, -1] = np.append(point.degree + high_at_nodes, 1 + high_between) % 2
    return matrix


@kernel
def list_edges_between(dominoes: Dominoes, position: Ints, support: Support, out: IntTable) -> int:
    """Write a row (domino, edge) for each edge between a domino's sides, and return how many.

    `position` is each node's place in `dominoes.order`. Dominoes are left out once `out` is full.
    """
    count = 0
    for domino in range(len(dominoes.slack)):
        run = dominoes.runs[domino]
        if count + len(support.edges) > len(out):
            break
        near, far = (0, 2) if run[1] <= run[3] else (2, 0)
        for node in dominoes.order[run[near] : run[near] + run[near + 1]]:
            for entry in range(support.starts[node], support.starts[node + 1]):
                if 0 <= position[support.others[entry]] - run[far] < run[far + 1]:
                    out[count, 0], out[count, 1] = domino, support.edges[entry]
                    count += 1
    return count


@kernel
def eliminate(matrix: ByteTable, columns: Ints, is_pivot: Flags) -> None:
    """Add rows to each other modulo 2, to leave a single 1 in as many of `columns` as can be.

    Earlier columns go first. `is_pivot` is zeroed scratch, with an entry per row.
    """
    for column in columns:
        pivot = 0
        while pivot < len(matrix) and (is_pivot[pivot] or matrix[pivot, column] == 0):
            pivot += 1
        if pivot < len(matrix):
            is_pivot[pivot], source = True, matrix[pivot]
            for r in range(len(matrix)):
                if matrix[r, column] != 0 and r != pivot:
                    row = matrix[r]
                    for k in range(len(row)):
                        row[k] ^= source[k]


@kernel
def weigh(matrix: ByteTable, weights: Floats, edges: int, sums: Floats) -> None:
    """Write to `sums` the least value at the LP's solution of an odd sum of each row's terms.

    `weights` are the terms, and the first so many are of `edges`. A sum that is even becomes odd by
    taking 1 - x in place of x for one edge.
    """
    for r in range(len(matrix)):
        total, heaviest = 0.0, 0.0
        for k in range(len(weights)):
            if matrix[r, k] != 0:
                total += weights[k]
                heaviest = max(heaviest, weights[k] * (k < edges))
                if total >= 1.0:
                    break
        sums[r] = total if matrix[r, -1] != 0 else total + 1.0 - 2.0 * heaviest
