"""The candidate moves that would shorten parent A, and the roulette draw that picks among them.

A candidate's worth is its gain divided by the diversity that the population loses by it. Diversity
is the entropy of the edge frequencies: by gain alone, the tours would soon be all alike. The
roulette weight is the fourth power of the worth, since flatter weights waste diversity.
"""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import cold_helper, helper
from ecen_mpi.numerics.portable import log
from ecen_mpi.numerics.streams import race_time
from ecen_mpi.search.eax.child import (
    MOST_CHANGES,
    Child,
    city_of,
    cut_beside,
    facing,
    onward,
    read_out,
    split_into_pieces,
)
from ecen_mpi.search.eax.frequencies import FrequencyTable, count_of, edge_name
from ecen_mpi.support.arrays import Floats, IndexTable, Indices, Ints, IntTable

_PORT, _OLD, _NEW = range(3)  # the columns of a move: a port, and its linked port before and after
_NO_LOSS = 1e-9


class FrozenFrequencies(NamedTuple):
    """The population's edge frequencies of two generations ago, as kernels read them."""

    counts: FrequencyTable  # per edge: the number of tours that hold it
    entropy_step: Floats  # entry k: the change in entropy when an edge goes from k tours to k + 1


class Candidates(NamedTuple):
    """The improving moves of one crossover. Candidate n is ends[bounds[n] : bounds[n + 1]]."""

    bounds: Ints  # per candidate: where it begins in `ends`
    ends: IndexTable  # a row per changed port: the port, its old link and its new link
    gain: Ints  # per candidate: the cost that it saves
    time: Floats  # per candidate: a random time, weighted by worth; the earliest is drawn first


class Drawn(NamedTuple):
    """The outcome of applying drawn candidate moves to parent A."""

    gain: float  # the cost saved in all
    applied: int  # the number of moves made
    changes: int  # the number of rows written to the table of edge-frequency changes


def entropy_steps(tours: int) -> Floats:
    """Return, for k from 0 to `tours`, the change in entropy as an edge's count rises to k + 1.

    An edge that is in a share p of the population's tours contributes -p log p.
    """
    shares = [count / tours for count in range(1, tours + 2)]
    return np.diff([0.0] + [-share * log(share) for share in shares])


def new_candidates(cities: int) -> Candidates:
    bounds, gain = np.zeros((2, cities), np.int64)
    ends = np.zeros((2 * cities + MOST_CHANGES, 3), np.uint32)
    return Candidates(bounds, ends, gain, np.zeros(cities))


@helper
def has_room(candidates: Candidates, count: int) -> bool:
    """Return whether a move of the largest size still fits after the first `count` candidates."""
    return candidates.bounds[count] + MOST_CHANGES <= len(candidates.ends)


@cold_helper
def record_candidate(
    child: Child, frequencies: FrozenFrequencies, candidates: Candidates, n: int, key: int
) -> None:
    """Store the child's changed links as candidate move n.

    `candidates.gain[n]` must be set. The move's time in the draw comes from `key`, weighted by its
    gain per entropy lost. The child's links are reset to parent A's.
    """
    link, ends = child.link, candidates.ends
    counts, steps = frequencies
    end, loss = candidates.bounds[n], 0.0
    for entry in range(child.changes[0]):
        port = int(child.changed[entry])
        old, new = facing(child, port), int(link[port])
        if new != old:
            link[port] = old  # a port may have changed twice
            ends[end, _PORT], ends[end, _OLD], ends[end, _NEW] = port, old, new
            end += 1
            if port < old:
                holders = count_of(counts, city_of(child, port), city_of(child, old))
                loss += steps[max(holders, 1) - 1]  # parent A may have gained the edge since
            if port < new:
                loss -= steps[count_of(counts, city_of(child, port), city_of(child, new))]
    candidates.bounds[n + 1] = end
    worth = candidates.gain[n] / max(loss, _NO_LOSS)
    candidates.time[n] = race_time(key, (worth * worth) * (worth * worth))
    child.work[0] += 10 * (end - candidates.bounds[n])


@helper
def _link_up(link: Indices, move: IndexTable, column: int) -> None:
    """Set the links of a move's ports from one of its columns: _NEW makes it, _OLD undoes it."""
    for n in range(len(move)):
        link[move[n, _PORT]] = move[n, column]


@helper
def _make_if_it_fits(child: Child, pieces: int, move: IndexTable) -> bool:
    """Apply a move to the child if it fits, and return whether it did.

    A move fits if the edges that it removes are still there, and it leaves all `pieces` segments of
    the tour on one cycle.
    """
    link = child.link
    for n in range(len(move)):
        if link[move[n, _PORT]] != move[n, _OLD]:
            return False
    _link_up(link, move, _NEW)
    end, passed = onward(child, 0), 1
    while end != 0:
        end, passed = onward(child, end), passed + 1
    child.work[0] += passed
    if passed < pieces:
        _link_up(link, move, _OLD)
    return passed == pieces


@helper
def _report(child: Child, move: IndexTable, changes: IntTable, written: int) -> int:
    """Append a row (edge, +1 or -1) to `changes` for each edge that a move adds or removes.

    `written` rows are in use before the call. Returns how many are in use after it.
    """
    for n in range(len(move)):
        for column in range(_OLD, _NEW + 1):
            if move[n, _PORT] < move[n, column]:
                changes[written, 0] = edge_name(
                    city_of(child, move[n, _PORT]), city_of(child, move[n, column])
                )
                changes[written, 1] = 1 if column == _NEW else -1
                written += 1
    return written


@helper
def _cut_for_all(child: Child, ends: IndexTable) -> int:
    """Cut parent A at every edge that any candidate removes, and return the number of pieces."""
    cuts = 0
    for n in range(len(ends)):
        if ends[n, _PORT] < ends[n, _OLD]:
            child.pieces.cuts[cuts] = cut_beside(child, ends[n, _PORT])
            cuts += 1
    return split_into_pieces(child, cuts)


@helper
def _next_in_race(time: Floats, count: int) -> int:
    """Return the index of the least of the first `count` times, and set that time to infinity."""
    first = 0
    for n in range(count):
        if time[n] < time[first]:
            first = n
    time[first] = math.inf
    return first


@cold_helper
def draw(
    child: Child, candidates: Candidates, count: int, most: int, tour: Indices, changes: IntTable
) -> Drawn:
    """Apply up to `most` of `count` candidate moves to parent A, and write the child to `tour`.

    Moves are tried in roulette order, which uses up `candidates.time`, and one that no longer fits
    is skipped. `changes` receives a row (edge, +1 or -1) for each edge added or removed.
    """
    bounds = candidates.bounds
    pieces = _cut_for_all(child, candidates.ends[: bounds[count]])
    gain, applied, written = 0.0, 0, 0
    for _ in range(count):
        if applied == most:
            break
        n = _next_in_race(candidates.time, count)
        move = candidates.ends[bounds[n] : bounds[n + 1]]
        if _make_if_it_fits(child, pieces, move):
            written = _report(child, move, changes, written)
            gain += candidates.gain[n]
            applied += 1
    read_out(child, pieces, tour)
    _link_up(child.link, candidates.ends[: bounds[count]], _OLD)
    return Drawn(gain, applied, written)
