"""A tour as a ring of ports, and the test that an exchange of edges leaves one cycle.

City c has two ports, 2c and 2c + 1, and an edge joins two ports. Walking the tour passes 2N ports,
so each has a place from 0 to 2N - 1: even where the walk enters a city, odd where it leaves.
Reversing a stretch mirrors its places and changes nothing else, so moves need no notion of
direction. Here is the tour 2, 0, 3, 1, which passes city 3 backwards:

    position      0        1        2        3
    city          2        0        3        1
    port      --4   5----0   1----7   6----2   3--      `order` is 4, 0, 7, 2
    place       0   1    2   3    4   5    6   7        `place` is 2, 6, 0, 5

Port 1 faces port 7, and port 3 faces port 4.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import helper
from ecen_mpi.support.arrays import Indices, Ints

MAX_CUTS = 512  # the most edges that one move exchanges


class Ring(NamedTuple):
    """A tour as an array and its inverse. City c has two ports (edge ends), 2c and 2c + 1."""

    order: Indices  # the port by which the walk enters the city at each position
    place: Indices  # per city: the index of its even port among the 2N ports in tour order


def ring_of(order: Ints | Indices) -> Ring:
    """Return the ring for a tour given as each city's entry port (2c or 2c + 1), in tour order."""
    place = np.empty(len(order), np.uint32)
    place[order >> 1] = 2 * np.arange(len(order)) + (order & 1)
    return Ring(order.astype(np.uint32), place)


@helper
def place_of(ring: Ring, port: int) -> int:
    """Return a port's place: its index among the 2N ports (edge ends) in tour order."""
    return int(ring.place[port >> 1]) ^ (port & 1)


@helper
def port_at(ring: Ring, place: int) -> int:
    """Return the port (edge end) at index `place` among the 2N ports in tour order."""
    return int(ring.order[place >> 1]) ^ (place & 1)


@helper
def facing(ring: Ring, port: int) -> int:
    """Return the port at the other end of the tour edge that is attached to `port`."""
    place, last = place_of(ring, port), 2 * len(ring.order) - 1
    if place & 1:
        return port_at(ring, place + 1 if place < last else 0)
    return port_at(ring, place - 1 if place > 0 else last)


@helper
def cut_at(ring: Ring, place: int) -> int:
    """Return the tour position of the city that follows the edge with an end at `place`."""
    position = (place + 1) >> 1
    return position if position < len(ring.order) else 0


@helper
def put(ring: Ring, position: int, port: int) -> None:
    """Store a city at `position` of the tour, entered by `port`, and update the inverse index."""
    ring.order[np.uint32(position)] = port
    ring.place[port >> 1] = 2 * position + (port & 1)


class Splice(NamedTuple):
    """An exchange of k edges. The caller fills the first three fields, and `route` the rest.

    The cuts leave k - 1 inner pieces and the rest of the ring. Loose ends are labelled 0 to 2k - 1
    in the order of the ring, so inner piece r runs from label 2r - 1 to label 2r. Taking out
    a-b, c-d and e-f, and joining a-d, e-c and b-f:

        ports     ..a | b....c | d....e | f..       `ends` is a, b, c, d, e, f
        labels      0   1    2   3    4   5         `joined` is 3, 5, 4, 0, 2, 1

        after     ..a - d....e - c....b - f..       `entries` is 3, 2: piece 2, then 1 reversed
    """

    ends: Ints  # ports: ends 2i and 2i + 1 are those of an edge that goes out
    mates: Ints  # for each end, the index of the end that it is joined to instead
    places: Ints  # per removed edge i: the place of end 2i
    cuts: Ints  # the place after each cut, ascending
    labels: Ints  # of each end
    joined: Ints  # `mates`, from label to label
    entries: Ints  # the label by which the new tour enters each inner piece, in order


def new_splice() -> Splice:
    return Splice(*np.zeros((len(Splice._fields), 2 * MAX_CUTS), np.int64))


@helper
def _place_after(place: int, ports: int) -> int:
    """Return the place just after the edge with an end at `place`; `ports` for the closing edge."""
    return place + (place & 1) if place > 0 else ports


@helper
def route(splice: Splice, k: int, ports: int) -> bool:
    """Work out the order of the tour's pieces after the exchange of k edges in `splice`.

    Fills the splice's last four fields, and returns whether the result is one cycle. `ports` is the
    number of ports, two per city.
    """
    for i in range(k):
        cut, rank = _place_after(splice.places[i], ports), 0
        for j in range(k):
            rank += _place_after(splice.places[j], ports) < cut
        splice.cuts[rank] = cut
        splice.labels[2 * i] = 2 * rank + 1 - (splice.places[i] & 1)
        splice.labels[2 * i + 1] = splice.labels[2 * i] ^ 1
    for end in range(2 * k):
        splice.joined[splice.labels[end]] = splice.labels[splice.mates[end]]
    label, pieces = splice.joined[0], 0
    while label != 2 * k - 1:
        splice.entries[pieces] = label
        pieces += 1
        label = splice.joined[label + 1 if label & 1 else label - 1]
    return pieces == k - 1


@helper
def piece(splice: Splice, n: int) -> tuple[int, int, bool]:
    """Return (start, stop, reversed) for the nth piece between the cuts, in the new tour's order.

    The range is of places in the old tour. `route` must have filled in the splice.
    """
    label = splice.entries[n]
    r = (label + 1) >> 1
    return splice.cuts[r - 1], splice.cuts[r], label & 1 == 0
