"""Make cuts more violated by moving single nodes into and out of their sets.

The search takes the best move even if it gains nothing, moves no node twice, and then goes back to
the best cut that it has seen (after D. Applegate, R. Bixby, V. Chvátal and W. Cook, The Traveling
Salesman Problem, 2006). Any sets give a valid cut, while no side of a domino becomes empty and
some node stays outside it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.sets import (
    OUTSIDE,
    SIDE_A,
    SIDE_B,
    Cut,
    CutTable,
    CutTally,
    empty_table,
    is_star,
    label_set,
    new_tally,
    set_after,
    table_of,
    tally_cut,
    write_border,
    write_set,
)
from ecen_mpi.bound.cuts.shrinking import EPSILON, Support
from ecen_mpi.jit.kernels import cold_helper, helper, kernel
from ecen_mpi.support.arrays import Floats, Ints, IntTable

_MOST_DOMINOES = 61  # of a cut that is tightened, since each is a bit of an integer
_NO_DOMINO = _MOST_DOMINOES  # of a move that changes only the handle
_UNSEEN, _LISTED, _MOVED = range(3)
_NODE, _DOMINO, _SIDE, _FLIPS = range(4)  # the columns of a table of moves
_NEVER = 9.0  # the change that a move makes where there is none


class Limits(NamedTuple):
    """How far a search goes."""

    slack: float  # of a cut that is worth a search
    idle_moves: int  # in a row that give no better cut
    climb: float  # above the best cut


class Draft(NamedTuple):
    """A cut that is being changed, and the moves that are open."""

    handle: Ints  # per node: 1 if it is in the handle
    sides: IntTable  # per domino, and node: its label
    holders: Ints  # per node: a bit for each domino that has held it
    sizes: IntTable  # per domino, and label: the number of nodes
    spans: IntTable  # per domino: a range that holds its nodes
    in_f: Ints  # per edge: 1 if it is in F
    state: Ints  # per node: _UNSEEN, _LISTED or _MOVED
    listed: Ints  # the nodes that have been seen
    moves: IntTable  # per node: its best move
    changes: Floats  # per node: what that move adds to the cut's slack
    undoing: IntTable  # the moves that would undo those so far


def tightened(cuts: Sequence[Cut], support: Support) -> list[Cut]:
    """Return a violated cut near each of `cuts`, where one is found."""
    nodes, dominoes = len(support.adjacency.lowest), _MOST_DOMINOES + 1
    handle, holders, state, listed = np.zeros((4, nodes), np.int64)
    moves, undoing = np.empty((2, nodes, 4), np.int64)
    draft = Draft(
        handle=handle,
        sides=np.zeros((dominoes, nodes), np.int64),
        holders=holders,
        sizes=np.zeros((dominoes, 3), np.int64),
        spans=np.zeros((dominoes, 2), np.int64),
        in_f=np.zeros(len(support.x), np.int64),
        state=state,
        listed=listed,
        moves=moves,
        changes=np.empty(nodes),
        undoing=undoing,
    )
    out = empty_table(len(cuts), nodes)
    limits = Limits(0.5, 20, 0.3)
    tally = new_tally(support.adjacency)
    return out.cuts(tighten_cuts(table_of(cuts), support, limits, tally, draft, out))


@cold_helper
def _load(cuts: CutTable, c: int, draft: Draft) -> int:
    """Put the sets of cut `c` in an empty draft, and return its number of dominoes."""
    words, at, dominoes, nodes = cuts.words, cuts.starts[c], 0, len(draft.handle)
    label_set(words, at, draft.handle, 1)
    at = set_after(words, at)
    while at < cuts.starts[c + 1]:
        sizes, span = draft.sizes[dominoes], draft.spans[dominoes]
        span[0], span[1] = nodes, 0
        for side in (SIDE_A, SIDE_B):
            sizes[side] = 0
            for run in range(at + 1, set_after(words, at), 2):
                span[0], span[1] = min(span[0], words[run]), max(span[1], words[run + 1])
                sizes[side] += words[run + 1] - words[run]
                for node in range(words[run], words[run + 1]):
                    draft.sides[dominoes, node] = side
                    draft.holders[node] |= 1 << dominoes
            at = set_after(words, at)
        sizes[OUTSIDE] = nodes - sizes[SIDE_A] - sizes[SIDE_B]
        dominoes += 1
    return dominoes


@helper
def _is_between(side: int, other: int) -> int:
    return int(side + other == SIDE_A + SIDE_B)


@cold_helper
def _find_move(support: Support, draft: Draft, node: int) -> None:
    """Set the best move of a node: to change its side of the handle, of a domino, or both."""
    adjacency, move = support.adjacency, draft.moves[node]
    first, last = adjacency.starts[node], adjacency.starts[node + 1]
    near, best = draft.holders[node], 0.0
    for entry in range(first, last):
        e = adjacency.edges[entry]
        near |= draft.holders[adjacency.others[entry]]
        best += -support.x[e] if draft.in_f[e] else support.x[e]
    move[_NODE], move[_DOMINO], move[_SIDE], move[_FLIPS] = node, _NO_DOMINO, OUTSIDE, 1
    domino = 0
    while near >> domino:
        old = draft.sides[domino, node]
        if near >> domino & 1 and draft.sizes[domino, old] > 1:
            for new in ((old + 1) % 3, (old + 2) % 3):
                plain = flipped = 0.0
                for entry in range(first, last):
                    e, other = adjacency.edges[entry], draft.sides[domino, adjacency.others[entry]]
                    in_f = draft.in_f[e] ^ _is_between(old, other) ^ _is_between(new, other)
                    rest = int(new != other) - int(old != other) - draft.in_f[e]
                    plain += support.x[e] * (rest + in_f)
                    flipped += support.x[e] * (rest + 1 - in_f)
                if min(plain, flipped) < best - EPSILON:
                    best = min(plain, flipped)
                    move[_DOMINO], move[_SIDE], move[_FLIPS] = domino, new, int(flipped < plain)
        domino += 1
    draft.changes[node] = best


@cold_helper
def _make_move(support: Support, draft: Draft, move: Ints) -> None:
    node, domino, new, flips = move[_NODE], move[_DOMINO], move[_SIDE], move[_FLIPS]
    adjacency, old, span = support.adjacency, draft.sides[domino, node], draft.spans[domino]
    for entry in range(adjacency.starts[node], adjacency.starts[node + 1]):
        other = draft.sides[domino, adjacency.others[entry]]
        change = flips ^ _is_between(old, other) ^ _is_between(new, other)
        draft.in_f[adjacency.edges[entry]] ^= change
    draft.handle[node] ^= flips
    if domino != _NO_DOMINO:
        draft.sides[domino, node] = new
        draft.holders[node] |= 1 << domino
        draft.sizes[domino, old] -= 1
        draft.sizes[domino, new] += 1
        span[0], span[1] = min(span[0], node), max(span[1], node + 1)


@helper
def _review(support: Support, draft: Draft, node: int, listed: int) -> int:
    """Find a node's best move, and list it after so many if it is new. Returns the new count."""
    if draft.state[node] == _UNSEEN:
        draft.state[node], draft.listed[listed], listed = _LISTED, node, listed + 1
    if draft.state[node] == _LISTED:
        _find_move(support, draft, node)
    return listed


@cold_helper
def _search(support: Support, draft: Draft, limits: Limits, listed: int) -> float:
    """Move nodes, from the `listed` ones on, and end on the best cut. Returns its gain."""
    adjacency, total, least, done, kept = support.adjacency, 0.0, 0.0, 0, 0
    while done - kept < limits.idle_moves:
        node, best = -1, _NEVER
        for other in draft.listed[:listed]:  # ties go to the latest, which follows a path
            if draft.changes[other] < best + EPSILON and draft.state[other] == _LISTED:
                node, best = other, draft.changes[other]
        if node < 0 or total + best > least + limits.climb:
            break
        _find_move(support, draft, node)  # a set may since have shrunk to this one node
        if draft.changes[node] > best + EPSILON:
            continue
        move, undoing = draft.moves[node], draft.undoing[done]
        for column in range(len(move)):
            undoing[column] = move[column]
        undoing[_SIDE] = draft.sides[move[_DOMINO], node]
        _make_move(support, draft, move)
        draft.state[node], total, done = _MOVED, total + draft.changes[node], done + 1
        if total < least - EPSILON:
            least, kept = total, done
        for other in adjacency.others[adjacency.starts[node] : adjacency.starts[node + 1]]:
            listed = _review(support, draft, other, listed)
    for step in range(done - 1, kept - 1, -1):
        _make_move(support, draft, draft.undoing[step])
    return -least


@kernel
def tighten_cuts(
    cuts: CutTable, support: Support, limits: Limits, tally: CutTally, draft: Draft, out: CutTable
) -> int:
    """Write the violated cuts that are found near the given ones, and count them."""
    count = 0
    for c in range(len(cuts.starts) - 1):
        edges, least = tally_cut(cuts, c, support.adjacency, tally)
        slack = -float(least)
        draft.in_f[:] = 0
        for e in tally.listed[:edges]:
            slack += tally.values[e] * support.x[e]
            draft.in_f[e] = tally.visits[e] & 1
            tally.values[e] = tally.visits[e] = 0
        if slack > limits.slack or is_star(cuts, c) or not 2 < least <= 3 * _MOST_DOMINOES + 1:
            continue
        draft.handle[:], draft.holders[:], draft.state[:] = 0, 0, _UNSEEN
        dominoes, listed = _load(cuts, c, draft), 0
        for e in tally.listed[:edges]:
            for node in (support.tails[e], support.heads[e]):
                if draft.state[node] == _UNSEEN:
                    listed = _review(support, draft, node, listed)
        slack -= _search(support, draft, limits, listed)

        at, words = out.starts[count], len(draft.handle) + 2
        for domino in range(dominoes):
            words += 2 * (draft.sizes[domino, SIDE_A] + draft.sizes[domino, SIDE_B] + 1)
        is_written = slack < -EPSILON and at + words <= len(out.words)
        if is_written:
            at = write_border(draft.handle, out.words, at)
        for domino in range(dominoes):
            span = draft.spans[domino, 0], draft.spans[domino, 1]
            if is_written:
                at = write_set(draft.sides[domino], SIDE_A, span, out.words, at)
                at = write_set(draft.sides[domino], SIDE_B, span, out.words, at)
            draft.sides[domino, span[0] : span[1]] = OUTSIDE
        if is_written:
            count += 1
            out.starts[count] = at
    return count
