"""Kernels that find the nearest segments for a window of cities, and apply the results in order.

A city's turn is its row in the window, and its bid names its nearest segment. The training step
itself is that of `thesis_kernels.py`.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecen_mpi.cen.nodes import FREE, Arc, set_node, squared_gap, squared_span
from ecen_mpi.cen.thesis_kernels import BLOCK, Forces, create, learn, least_gap, load_block, nearest
from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.support.arrays import Flags, FloatTable, Ints, IntTable

BID = np.dtype([("gap", "f8"), ("tag", "i4")], align=True)  # as `nearest` gives them
Bids = Annotated[NDArray[np.void], BID, 1]

# An outcome is the x, y and serial of the node that learns and of those before and after it,
_BEFORE, _LEARNER, _AFTER = 0, 3, 6
_X, _Y, _SERIAL = range(3)
# and then whether it caught the city, whether it is new and comes before the winning segment, the
# rank that owns it, and whether it may be at an end of that rank's arc.
CAUGHT, _LEADS, OWNER, AT_END, OUTCOME_SIZE = range(9, 14)
_NEW = -1  # the serial of a node that has none yet
_SMALL_BLOCK = 16  # segments: few enough to be gone through one by one
# A segment can beat a bid only if its node is within the bid's distance a, plus its own length b.
_OUT_OF_REACH = 3.0  # (a + b)² is at most 2 (a² + b²), and the rest is a margin
_TINY = 1e-24  # a squared distance in the unit square that rounding cannot bridge


class Window(NamedTuple):
    """The cities to present to the elastic net, one row each in order, and pending results."""

    cities: FloatTable  # number, x, y
    bids: Bids  # the squared distance and tag of the nearest segment
    outcomes: FloatTable  # what presenting the city would do, in the columns listed above
    segments: Ints  # the index of this rank's nearest segment, or 0 if another rank's won
    unsure: Flags  # whether the city has no bid, or a stale one
    scratch: Arc  # four nodes on which an outcome is worked out
    places: Ints  # scratch: the rows to bid for, or those whose new nodes are to be inserted
    block: FloatTable  # scratch: the segments that are being scanned
    stretches: IntTable  # scratch: for each row, the part of the arc that is nearest


@helper
def _narrow(arc: Arc, window: Window, turns: Ints, first: int, stop: int, size: int) -> None:
    """Find the stretch of the segments [first, stop) that is nearest to each of the rows `turns`.

    That is one block of `size` segments, or reaches over several that tie.
    """
    for turn in turns:
        window.bids[turn]["gap"] = math.inf
        window.stretches[turn, 0] = window.stretches[turn, 1] = first
    for start in range(first, stop, size):
        end = min(start + size, stop)
        load_block(window.block, arc, start, end - start)
        for turn in turns:
            x, y = window.cities[turn, 1], window.cities[turn, 2]
            gap = least_gap(window.block, end - start, x, y)
            if gap < window.bids[turn]["gap"]:
                window.bids[turn]["gap"], window.stretches[turn, 0] = gap, start
            if gap == window.bids[turn]["gap"]:
                window.stretches[turn, 1] = end


@kernel
def bid(arc: Arc, owned: int, window: Window, first: int, stop: int) -> int:
    """Find this arc's nearest segment for each city in rows [first, stop) that has no valid bid.

    The results go into `window.bids` and `window.segments`. Returns the number of segments scanned.
    """
    count = 0
    for turn in range(first, stop):
        if window.unsure[turn]:
            window.places[count] = turn
            count += 1
    _narrow(arc, window, window.places[:count], 1, owned + 1, BLOCK)
    for n, turn in enumerate(window.places[:count]):
        stretch = window.stretches[turn]
        _narrow(arc, window, window.places[n : n + 1], stretch[0], stretch[1], _SMALL_BLOCK)
        start, end = stretch[0], stretch[1]
        x, y = window.cities[turn, 1], window.cities[turn, 2]
        gap, tag, segment = nearest(arc[start - 1 : end + 1], end - start, window.block, x, y)
        window.bids[turn]["gap"], window.bids[turn]["tag"] = gap, tag
        window.segments[turn] = start - 1 + segment if segment else 0
    return count * owned


@kernel
def foresee(
    arc: Arc, owned: int, window: Window, first: int, stop: int, forces: Forces, rank: int
) -> None:
    """Work out what presenting each newly bid city in rows [first, stop) would do to the ring.

    The arc is unchanged. A row of `window.outcomes` gets the result if this rank owns the winning
    segment, or else infinity, so that an allreduce of the minimum shares it. Clears `unsure`.
    """
    for turn in range(first, stop):
        if not window.unsure[turn]:
            continue
        window.unsure[turn] = False
        segment, tag = window.segments[turn], window.bids[turn]["tag"]
        outcome = window.outcomes[turn]
        if segment == 0 or arc[segment]["serial"] != tag >> 1:
            window.segments[turn] = 0
            for n in range(OUTCOME_SIZE):
                outcome[n] = math.inf
            continue
        copy, at = window.scratch, (window.cities[turn, 1], window.cities[turn, 2])
        for n in range(3):
            copy[n] = arc[segment - 1 + n]
        learner = create(copy, 1, 1, at, _NEW) if tag & 1 else 1
        outcome[CAUGHT] = learn(copy, learner, int(window.cities[turn, 0]), at, forces)
        outcome[_LEADS], outcome[OWNER] = tag & 1 and learner == 1, rank
        outcome[AT_END] = segment in (1, owned)
        for n in range(3):
            node = copy[learner - 1 + n]
            outcome[3 * n + _X], outcome[3 * n + _Y] = node["x"], node["y"]
            outcome[3 * n + _SERIAL] = node["serial"]


@helper
def _invalidate_later_bids(window: Window, turn: int, stop: int) -> None:
    """Mark as `unsure` the cities after row `turn`, up to `stop`, whose bids it may change.

    Those are the bids that read one of the outcome's nodes, or that its two segments may beat.
    """
    outcome, copy = window.outcomes[turn], window.scratch
    for n in range(3):
        copy[n]["x"], copy[n]["y"] = outcome[3 * n + _X], outcome[3 * n + _Y]
    before, learner = outcome[_BEFORE + _SERIAL], outcome[_LEARNER + _SERIAL]
    after = outcome[_AFTER + _SERIAL]
    span = squared_span(copy, 0, copy[1]["x"], copy[1]["y"])
    span += squared_span(copy, 2, copy[1]["x"], copy[1]["y"])
    for later in range(turn + 1, stop):
        x, y, theirs = window.cities[later, 1], window.cities[later, 2], window.bids[later]
        winner, gap = theirs["tag"] >> 1, theirs["gap"]
        is_near = squared_span(copy, 1, x, y) <= _OUT_OF_REACH * (gap + span) + _TINY
        if winner in (before, learner, after) or (
            is_near and min(squared_gap(copy, 0, x, y), squared_gap(copy, 1, x, y)) <= gap
        ):
            window.unsure[later] = True


@helper
def _place_of(window: Window, turn: int) -> int:
    """Return the index in the arc before which the new node of the window's row `turn` goes."""
    segment = window.segments[turn]
    return segment if window.outcomes[turn, _LEADS] else segment + 1


@helper
def _write(arc: Arc, j: int, window: Window, turn: int, serial: int, wins: int) -> None:
    """Set node j of the arc to the position, and caught city if any, of row `turn`'s outcome."""
    outcome = window.outcomes[turn]
    city = int(window.cities[turn, 0]) if outcome[CAUGHT] else FREE
    set_node(arc, j, outcome[_LEARNER + _X], outcome[_LEARNER + _Y], serial, city)
    arc[j]["wins"] = wins


@helper
def _insert(arc: Arc, owned: int, window: Window, count: int) -> None:
    """Insert into the arc, in one pass, the new nodes of the first `count` rows in `window.places`.

    Those rows must be in order along the arc.
    """
    end = owned + 2
    for n in range(count - 1, -1, -1):
        turn = window.places[n]
        place, outcome = _place_of(window, turn), window.outcomes[turn]
        for j in range(end - 1, place - 1, -1):
            arc[np.uint64(j + n + 1)] = arc[np.uint64(j)]
        _write(arc, place + n, window, turn, int(outcome[_LEARNER + _SERIAL]), 1)
        end = place


@helper
def _enlist(window: Window, count: int, turn: int) -> None:
    """Insert row `turn` among the first `count` of `window.places`, in order along the arc."""
    while count > 0 and _place_of(window, window.places[count - 1]) > _place_of(window, turn):
        window.places[count] = window.places[count - 1]
        count -= 1
    window.places[count] = turn


@helper
def _keep(arc: Arc, window: Window, turn: int, serial: int, count: int) -> tuple[int, int]:
    """Accept the outcome of row `turn`: move its node, or list its new node, if this rank owns it.

    Returns the next unused node serial, and the new `count` of rows listed in `window.places`.
    """
    segment, creates = window.segments[turn], window.bids[turn]["tag"] & 1
    if creates:
        window.outcomes[turn, _LEARNER + _SERIAL] = serial
        if segment:
            _enlist(window, count, turn)
            count += 1
        return serial + 1, count
    if segment:
        _write(arc, segment, window, turn, arc[segment]["serial"], arc[segment]["wins"] + 1)
    return serial, count


@kernel
def commit(
    arc: Arc, owned: int, window: Window, first: int, stop: int, serial: int
) -> tuple[int, int, int, bool]:
    """Apply the window's outcomes to this rank's arc, from row `first` to `stop` or a stale bid.

    New nodes are numbered from `serial`. Returns the first row not applied, the number of nodes
    created on all ranks, the number created on this one, and whether any halo may now be stale.
    """
    turn, next_serial, mine, is_at_end = first, serial, 0, False
    while turn < stop and not window.unsure[turn]:
        _invalidate_later_bids(window, turn, stop)
        next_serial, mine = _keep(arc, window, turn, next_serial, mine)
        is_at_end |= window.outcomes[turn, AT_END] > 0
        turn += 1
    _insert(arc, owned, window, mine)
    for later in range(turn, stop):  # their segments have moved along, by each new node before them
        segment = window.segments[later]
        if segment:
            for new in window.places[:mine]:
                if _place_of(window, new) <= segment:
                    window.segments[later] += 1
    return turn, next_serial - serial, mine, is_at_end
