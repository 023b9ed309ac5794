"""Find violated blossom, comb and domino-parity cuts, by Gaussian elimination modulo 2.

In a tour, each of these terms is a whole number of 0 or more: x, or 1 - x, for an edge; and the
slack of a domino (A, B). That slack plus the number of tour edges between A and B is odd. Together
with the degree equations of a set of nodes, the handle, this shows some sums of terms to be odd,
and so at least 1. Such a sum that is below 1 at the LP's solution is a cut.

The cuts are A. N. Letchford's (Mathematics of Operations Research 25(3), 2000). Elimination is due
to A. Caprara, M. Fischetti and Letchford (Mathematical Programming 87, 2000).
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.domino_cuts import Point, violated_cuts
from ecen_mpi.bound.cuts.rows import NO_ROWS, Rows
from ecen_mpi.bound.cuts.shrinking import EPSILON, Dominoes, Support, dominoes_of
from ecen_mpi.jit.kernels import cold_helper, kernel
from ecen_mpi.numerics.streams import branch, fill_uniform, shuffled
from ecen_mpi.support.arrays import ByteTable, Flags, Floats, Ints

_MOST_EQUATIONS, _MOST_SOURCES = 4000, 2000  # in one elimination, whose memory is their square
_PER_DOMINO = 0.002  # added to its slack, so that cuts with few dominoes are preferred
_MOST_WEIGHT = 0.98


class Fractional(NamedTuple):
    """The fractional part of a solution of the LP, and the solution's support."""

    edges: Ints  # those with 0 < x < 1, ascending
    equations: Ints  # those that hold such an edge, ascending
    support: Support
    between: Ints  # scratch, with room for all entries of the support


def parity_cuts(point: Point, support: Support, key: int, most: int) -> Rows:
    """Return at most `most` cuts that `point` violates. Another random `key` may give others."""
    terms = np.minimum(point.x, 1 - point.x)
    edges = (terms > EPSILON).nonzero()[0]
    ends = np.concatenate((point.tails[edges], point.heads[edges] + point.entering))
    equations = np.bincount(ends).nonzero()[0]
    if not 0 < len(equations) <= _MOST_EQUATIONS:
        return NO_ROWS
    part = Fractional(edges, equations, support, np.empty_like(support.edges))
    dominoes = _distinct(dominoes_of(support, shuffled(key, len(support.starts) - 1)), part)
    count = len(equations) + len(dominoes.slack)
    matrix = np.zeros((count, len(edges) + count + 1), np.uint8)
    fill_matrix(point, part, dominoes, matrix)

    weights = np.concatenate((terms[edges], dominoes.slack + _PER_DOMINO))
    fill_uniform(key ^ 1, np.arange(len(weights)), noise := np.empty(len(weights)))
    eliminate(matrix, (-weights * (2 + noise)).argsort(kind="stable"), np.zeros(count, bool))
    weigh(matrix, weights, len(edges), sums := np.zeros(count))
    best = sums.argsort(kind="stable")[:most]
    choices = matrix[best[sums[best] < _MOST_WEIGHT], len(edges) : -1]
    return violated_cuts(point, equations, dominoes, np.ascontiguousarray(choices))


def _distinct(dominoes: Dominoes, part: Fractional) -> Dominoes:
    """Return the best domino for each set of fractional edges between the sides of one."""
    ranked = np.lexsort((dominoes.runs[:, 1] + dominoes.runs[:, 3], dominoes.slack.round(4)))
    count = keep_distinct(dominoes, part, np.zeros(2 * len(ranked) + 1, np.int64), ranked)
    kept = ranked[: min(count, _MOST_SOURCES)]
    return dominoes._replace(runs=dominoes.runs[kept], slack=dominoes.slack[kept])


@cold_helper
def _list_between(dominoes: Dominoes, domino: int, part: Fractional) -> int:
    """List in `part.between` the support's entries from one side of a domino to the other.

    Returns how many there are.
    """
    run, support, count = dominoes.runs[domino], part.support, 0
    near, far = (0, 2) if run[1] <= run[3] else (2, 0)
    for node in dominoes.order[run[near] : run[near] + run[near + 1]]:
        for entry in range(support.starts[node], support.starts[node + 1]):
            if 0 <= dominoes.position[support.others[entry]] - run[far] < run[far + 1]:
                part.between[count], count = entry, count + 1
    return count


@kernel
def keep_distinct(dominoes: Dominoes, part: Fractional, seen: Ints, ranked: Ints) -> int:
    """Move to the front of `ranked` the first domino for each set of fractional edges in between.

    Returns how many those are, without any of two single nodes. `seen` is a zeroed hash table.
    """
    count = 0
    for domino in ranked:
        name = 0
        for entry in part.between[: _list_between(dominoes, domino, part)]:
            if part.support.x[entry] < 1 - EPSILON:
                name ^= branch(0, part.support.edges[entry])
        slot = name % len(seen)
        while seen[slot] != 0 and seen[slot] != name:
            slot = (slot + 1) % len(seen)
        if seen[slot] != name and name != 0:
            seen[slot] = name
            if dominoes.runs[domino, 1] + dominoes.runs[domino, 3] > 2:
                ranked[count], count = domino, count + 1
    return count


@cold_helper
def _index_in(ascending: Ints, value: int) -> int:
    """Return the index of a value in an ascending array, or -1 if it is not there."""
    low, high = 0, len(ascending) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle] < value else (low, middle)
    return low if ascending[low] == value else -1


@kernel
def fill_matrix(point: Point, part: Fractional, dominoes: Dominoes, matrix: ByteTable) -> None:
    """Fill a zeroed matrix with a row of bits for each of the equations, and then for each domino.

    The columns say which of the fractional edges a row holds an odd number of times, which dominoes
    and which equations it is the sum of, and whether its terms have an odd sum. An edge's term is x
    or 1 - x, whichever is less.
    """
    support, edges, equations = part.support, len(part.edges), len(part.equations)
    for r in range(len(matrix)):
        if r < equations:
            node = part.equations[r] % (len(support.starts) - 1)
            count, own, parity = 0, edges + len(dominoes.slack) + r, point.degree
            for entry in range(support.starts[node], support.starts[node + 1]):
                tail, head = point.tails[support.edges[entry]], point.heads[support.edges[entry]]
                if part.equations[r] in (tail, head + point.entering):
                    part.between[count], count = entry, count + 1
        else:
            count = _list_between(dominoes, r - equations, part)
            own, parity = edges + r - equations, 1
        for entry in part.between[:count]:
            parity += support.x[entry] > 0.5
            column = _index_in(part.edges, support.edges[entry])
            if column >= 0:
                matrix[r, column] = 1
        matrix[r, own], matrix[r, -1] = 1, parity & 1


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
