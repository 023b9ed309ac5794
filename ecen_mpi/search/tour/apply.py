"""Apply many moves to a tour in order, skipping those that earlier ones have made invalid.

A move is valid if the edges that it removes are still there and it still leaves one cycle. Every
rank repeats this, so it must not cost O(N) per move. The ring is therefore contracted to the pieces
between the cuts of a batch of moves, the moves are made on that small ring, and the large one is
rewritten once.
"""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.search.tour.ring import Ring, Splice, cut_at, facing, piece, place_of, put, route
from ecen_mpi.support.arrays import Flags, Indices, Ints

_DIRECT = 4_000_000  # moves times pieces, up to which a batch is not split further
_PARTS = 16


class Moves(NamedTuple):
    """Edge exchanges to apply to a tour, in order. Move m has the ends bounds[m]:bounds[m + 1]."""

    bounds: Ints  # where each move's ends begin, and then their total
    ports: Indices  # per end: its port; each consecutive pair is an edge to remove
    mates: Indices  # per end: the index, within its move, of the end that it is joined to instead
    applied: Flags  # per move: set once it is made

    def part(self, first: int, stop: int) -> "Moves":
        """Return the moves in [first, stop), sharing their `applied` flags with this list."""
        ends = slice(self.bounds[first], self.bounds[stop])
        bounds = self.bounds[first : stop + 1] - self.bounds[first]
        return Moves(bounds, self.ports[ends], self.mates[ends], self.applied[first:stop])


def apply_moves(ring: Ring, moves: Moves, splice: Splice) -> None:
    """Apply in order each move that is still valid, changing `ring` and marking `moves.applied`.

    A move is valid if the edges that it removes are still there and it leaves one cycle. `splice`
    is scratch space.
    """
    count = len(moves.applied)
    if count == 0:
        return
    bits, before = np.zeros((2, len(ring.order) // 64 + 1), np.int64)
    cuts = np.empty(len(moves.ports), np.int64)
    ports = np.empty_like(moves.ports)
    pieces = contract(ring, moves.ports, Cuts(bits, before, cuts), ports)
    entries = np.arange(0, 2 * pieces, 2, dtype=np.uint32)
    small = Ring(entries, entries.copy())
    moves = moves._replace(ports=ports)
    if count * pieces <= _DIRECT or count == 1:
        apply_in_turn(small, moves, splice, np.empty_like(entries))
    else:
        parts = min(_PARTS, 2 + math.isqrt(count * pieces // _DIRECT))
        step = -(-count // parts)
        for first in range(0, count, step):
            apply_moves(small, moves.part(first, min(first + step, count)), splice)
    expand(ring, ring.order.copy(), cuts[:pieces], small)


class Cuts(NamedTuple):
    """The tour positions where edges are cut, as a bit set that gives each one's sorted index."""

    bits: Ints  # one bit per position, 64 per word
    before: Ints  # how many members the earlier words of `bits` hold
    members: Ints  # the positions, ascending


@helper
def _ones(bits: int) -> int:
    count = 0
    while bits != 0:
        bits &= bits - 1
        count += 1
    return count


@kernel
def contract(ring: Ring, ports: Indices, cuts: Cuts, small_ports: Indices) -> int:
    """Cut the tour at the edge of each of `ports`, and return the number of pieces.

    `ring` is unchanged; `cuts`, which must start empty, receives the positions. Piece j starts at
    cut j and acts as one city, with ports 2j and 2j + 1, in a contracted tour. `small_ports`
    receives the number that each of `ports` has there.
    """
    places = small_ports  # until the last loop
    for end in range(len(ports)):
        places[end] = place_of(ring, ports[end])
    for place in places:
        position = cut_at(ring, place)
        cuts.bits[position >> 6] |= np.int64(1) << (position & 63)
    pieces = 0
    for word in range(len(cuts.bits)):
        cuts.before[word] = pieces
        pieces += _ones(cuts.bits[word])
    for end in range(len(ports)):
        position = cut_at(ring, places[end])
        lower = cuts.bits[position >> 6] & ~(np.int64(-1) << (position & 63))
        j = cuts.before[position >> 6] + _ones(lower)
        cuts.members[j] = position
        small_port = 2 * j - int(places[end] & 1)
        small_ports[end] = small_port if small_port >= 0 else 2 * pieces - 1
    return pieces


@helper
def _lay(ring: Ring, position: int, stretch: Indices, backwards: bool) -> int:
    """Write `stretch` into the ring from `position` on, reversed if `backwards`.

    Returns the position after it.
    """
    last = len(stretch) - 1
    if backwards:
        for i in range(len(stretch)):
            put(ring, position + i, stretch[np.uint32(last - i)] ^ 1)
    else:
        for i in range(len(stretch)):
            put(ring, position + i, stretch[i])
    return position + len(stretch)


@kernel
def expand(ring: Ring, old: Indices, cuts: Ints, small: Ring) -> None:
    """Rewrite `ring` with its pieces in the order and direction of the contracted tour `small`.

    `old` is a copy of the ring's order, in which piece j starts at position `cuts[j]`.
    """
    position = 0
    for entry in small.order:
        j, backwards = int(entry >> 1), entry & 1 == 1
        if j + 1 < len(cuts):
            position = _lay(ring, position, old[cuts[j] : cuts[j + 1]], backwards)
        else:  # the last piece runs round the end of the array
            tail, head = old[cuts[j] :], old[: cuts[0]]
            position = _lay(ring, position, head if backwards else tail, backwards)
            position = _lay(ring, position, tail if backwards else head, backwards)


@kernel
def apply_in_turn(ring: Ring, moves: Moves, splice: Splice, old: Indices) -> None:
    """Apply each move that is still valid directly to `ring`, and mark it in `moves.applied`.

    A move takes time in proportion to the ring's size. `splice` and `old` are scratch space.
    """
    for m in range(len(moves.applied)):
        first = moves.bounds[m]
        k = (moves.bounds[m + 1] - first) // 2
        intact = True
        for i in range(k):
            port, other = moves.ports[first + 2 * i], moves.ports[first + 2 * i + 1]
            intact &= facing(ring, port) == other
            splice.places[i] = place_of(ring, port)
        for end in range(2 * k):
            splice.mates[end] = moves.mates[first + end]
        if not (intact and route(splice, k, 2 * len(ring.order))):
            continue
        position = splice.cuts[0] >> 1
        for i in range(position, splice.cuts[k - 1] >> 1):
            old[np.uint32(i)] = ring.order[np.uint32(i)]
        for n in range(k - 1):
            start, stop, backwards = piece(splice, n)
            position = _lay(ring, position, old[start >> 1 : stop >> 1], backwards)
        moves.applied[m] = True
