"""Write out the domino-parity cut of a handle and some dominoes, which `parity.py` has chosen.

Let F be the edges that cross the handle's border, or lie between the sides of a domino, an odd
number of times in all. With each edge's term taken as x or as 1 - x, the cut is

    the sum over the dominoes of (cut of A + cut of B + cut of both - 6)  +  2 (terms of F)  >=  2

It is valid for any handle and dominoes, if the choice of terms gives it the right parity. That is
settled here, in integers.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.rows import Rows
from ecen_mpi.bound.cuts.shrinking import EPSILON, Dominoes
from ecen_mpi.jit.kernels import cold_helper, helper, kernel
from ecen_mpi.support.arrays import ByteTable, Floats, Ints, IntTable

MOST_DOMINOES = 60  # in one cut, since each is a bit of an integer
LARGEST_VALUE = 3 * MOST_DOMINOES + 2  # of a coefficient
LEAST_VIOLATION = 0.02
_OPEN = -1
_ENTRIES_AT_ONCE = 2**14


class Point(NamedTuple):
    """A solution of the LP, on all edges that cuts must cover."""

    tails: Ints
    heads: Ints
    x: Floats
    entering: int  # the head v of an edge is in equation v + entering, and a tail v in equation v
    degree: int  # the right-hand side of every equation


class Parts(NamedTuple):
    """The sets of one cut, with bit t for domino t."""

    handle: Ints  # per equation: 1 if it is in the handle, 0 if not, or _OPEN
    sides: IntTable  # per node: the dominoes that have it in A, and those that have it in B
    large_a: int  # the dominoes whose A is more than one node; a single node's cut is always 2
    large_b: int


class Scratch(NamedTuple):
    """The arrays in which one cut is worked out."""

    equations: Ints  # those of which a handle is chosen
    mates: IntTable  # per equation: those at the other ends of its edges with x = 1, or _OPEN
    handle: Ints
    sides: IntTable
    values: Ints  # per edge: its coefficient


def violated_cuts(point: Point, equations: Ints, dominoes: Dominoes, choices: ByteTable) -> Rows:
    """Return the cuts that `point` violates, of those that the rows of `choices` stand for.

    A row has a bit for each of the `dominoes`, and then for each of the `equations` in the handle.
    """
    nodes, parts = len(dominoes.order), []
    mates, sides = np.full((nodes + point.entering, 2), _OPEN), np.empty((nodes, 2), np.int64)
    handle, values = np.empty(len(mates), np.int64), np.empty(len(point.x), np.int64)
    scratch = Scratch(equations, mates, handle, sides, values)
    list_mates(point, mates)
    while len(choices):
        starts, least = np.zeros((2, len(choices) + 1), np.int64)
        columns, entries = np.empty((2, len(values) + _ENTRIES_AT_ONCE), np.int32)
        out = Rows(starts, columns, entries, least)
        done, count = write_cuts(point, scratch, choices, dominoes, out)
        end, choices = starts[count], choices[done:]
        parts.append(Rows(starts[: count + 1], columns[:end], entries[:end], least[:count]))
    return Rows.joined(parts)


@helper
def _bits_in(bits: int) -> int:
    count = 0
    while bits != 0:
        bits, count = bits & (bits - 1), count + 1
    return count


@helper
def _times_between(sides: IntTable, a: int, b: int) -> int:
    """Return the number of dominoes that have one of the nodes `a` and `b` on each side."""
    return _bits_in((sides[a, 0] & sides[b, 1]) | (sides[a, 1] & sides[b, 0]))


@kernel
def list_mates(point: Point, mates: IntTable) -> None:
    """Write to `mates`, per equation, the equations at the other ends of its edges with x = 1."""
    for e in range(len(point.x)):
        if point.x[e] >= 1 - EPSILON:
            a, b = point.tails[e], point.heads[e] + point.entering
            mates[a, int(mates[a, 0] != _OPEN)] = b
            mates[b, int(mates[b, 0] != _OPEN)] = a


@cold_helper
def _complete_handle(parts: Parts, mates: IntTable) -> None:
    """Decide the open equations of the handle, so that few edges with x = 1 are in F.

    The choice does not change the violation, but a cut with fewer terms is stronger.
    """
    handle, nodes = parts.handle, len(parts.sides)
    for value in (0, 1, _OPEN):
        for start in range(len(handle)):
            if handle[start] == value:
                handle[start] = max(value, 0)
                for way in range(2):
                    here, ahead = start, mates[start, way]
                    while ahead != _OPEN and handle[ahead] == _OPEN:
                        between = _times_between(parts.sides, here % nodes, ahead % nodes)
                        handle[ahead] = (handle[here] + between) & 1
                        here, ahead = ahead, mates[ahead, int(mates[ahead, 0] == here)]


@cold_helper
def _fill_values(point: Point, parts: Parts, dominoes: int, values: Ints) -> int:
    """Write each edge's coefficient in the cut to `values`, and return its right-hand side."""
    handle, sides = parts.handle, parts.sides
    negated, nearest, least_gap = 0, _OPEN, 1.0
    for e in range(len(values)):
        a, b = point.tails[e], point.heads[e]
        value, times = 0, handle[a] + handle[b + point.entering]
        in_a, in_b = sides[a, 0] ^ sides[b, 0], sides[a, 1] ^ sides[b, 1]
        if in_a | in_b != 0:
            value = _bits_in(in_a & parts.large_a) + _bits_in(in_b & parts.large_b)
            value += _bits_in(in_a ^ in_b)
            times += _times_between(sides, a, b)
        if times & 1:
            value += -2 if point.x[e] > 0.5 else 2
            negated += point.x[e] > 0.5
            if abs(point.x[e] - 0.5) < least_gap:
                nearest, least_gap = e, abs(point.x[e] - 0.5)
        values[e] = value

    parity = dominoes + negated
    for equation in range(len(handle)):
        parity += point.degree * handle[equation]
    if parity & 1 == 0 and nearest != _OPEN:
        change = -1 if point.x[nearest] > 0.5 else 1
        values[nearest] -= 4 * change
        negated, parity = negated + change, parity + 1
    sets = dominoes + _bits_in(parts.large_a) + _bits_in(parts.large_b)
    return 2 * (sets - negated + (parity & 1))


@kernel
def write_cuts(
    point: Point, scratch: Scratch, choices: ByteTable, dominoes: Dominoes, out: Rows
) -> tuple[int, int]:
    """Write the violated cuts among `choices` to `out`.

    Returns how many choices were dealt with before `out` was full, and how many cuts they gave.
    """
    handle, sides, values, count = scratch.handle, scratch.sides, scratch.values, 0
    for done in range(len(choices)):
        if out.starts[count] + len(values) > len(out.values):
            return done, count
        handle[:], sides[:, :], used, large_a, large_b = _OPEN, 0, 0, 0, 0
        for n in range(len(scratch.equations)):
            handle[scratch.equations[n]] = choices[done, len(dominoes.slack) + n]
        for domino in range(len(dominoes.slack)):
            if choices[done, domino] != 0 and used <= MOST_DOMINOES:
                run = dominoes.runs[domino]
                for side in range(2):
                    for node in dominoes.order[run[2 * side] : run[2 * side] + run[2 * side + 1]]:
                        sides[node, side] |= 1 << used
                large_a, large_b = (
                    large_a | int(run[1] > 1) << used,
                    large_b | int(run[3] > 1) << used,
                )
                used += 1
        if used > MOST_DOMINOES:
            continue
        parts = Parts(handle, sides, int(large_a), int(large_b))
        _complete_handle(parts, scratch.mates)
        least = _fill_values(point, parts, used, values)
        end, total = out.starts[count], 0.0
        for e in range(len(values)):
            if values[e] != 0:
                out.columns[end], out.values[end], end = e, values[e], end + 1
                total += values[e] * point.x[e]
        if total < least - LEAST_VIOLATION:
            out.least[count], out.starts[count + 1] = least, end
            count += 1
    return len(choices), count
