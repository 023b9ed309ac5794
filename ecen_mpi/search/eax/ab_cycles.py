"""Split the edges in which two parent tours differ into AB-cycles, which alternate between them.

A city has as many edges that only parent A has as edges that only parent B has. So a walk that
takes one of each in turn can always go on, and must come back to where it has been:

    a ---- b        ---- an edge of parent A alone
    :      :        :    an edge of parent B alone
    d ---- c

Replacing an AB-cycle's A-edges by its B-edges leaves every city with two edges, though perhaps in
several subtours. City c has the ports 2c and 2c + 1, one for each of its edges. In the code,
`edges` are those of parent A, and `partner` is parent B.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import cold_helper, helper
from ecen_mpi.numerics.streams import below, branch
from ecen_mpi.search.tour.trial import Edges
from ecen_mpi.support.arrays import Indices, Ints, ShortInts

_UNSEEN, _TAKEN = -1, -2


class Walk(NamedTuple):
    """Scratch arrays for the alternating walk that finds the AB-cycles of two parents."""

    across: Indices  # per port: the city to which parent B's edge at that port leads
    loose: Indices  # the ports at which the parents' edges differ
    trail: Indices  # the ports walked so far: entries 2i and 2i + 1 are the ends of an A-edge
    step: ShortInts  # per port: its index in the trail, or else _UNSEEN or _TAKEN


class ABCycles(NamedTuple):
    """The AB-cycles of two parents, packed so that cycle n is ports[bounds[n] : bounds[n + 1]]."""

    bounds: Ints  # per cycle: where it begins in `ports`
    ports: Indices  # in walking order: 2i and 2i + 1 end an A-edge, 2i - 1 and 2i a B-edge


def new_walk(cities: int) -> Walk:
    across, loose = np.zeros((2, 2 * cities), np.uint32)
    trail = np.zeros(2 * cities + 1, np.uint32)
    return Walk(across, loose, trail, np.full(2 * cities, _UNSEEN, np.int32))


def new_ab_cycles(cities: int) -> ABCycles:
    return ABCycles(np.zeros(cities, np.int64), np.zeros(2 * cities, np.uint32))


@helper
def size_of(cycles: ABCycles, cycle: int) -> int:
    """Return the number of edges that an AB-cycle removes from parent A."""
    return (cycles.bounds[cycle + 1] - cycles.bounds[cycle]) >> 1


@helper
def _swap(across: Indices, port: int) -> None:
    """Swap parent B's two edges at the city of `port` between that city's two ports."""
    across[port], across[port ^ 1] = across[port ^ 1], across[port]


@helper
def _compare(edges: Edges, partner: Indices, walk: Walk, key: int) -> int:
    """List in `walk.loose` the ports at which the parents differ, and return their number.

    Parent B's edges are assigned to ports in `walk.across`, each shared edge to the port that it
    has in parent A. At a city with no shared edge, `key` picks the assignment at random.
    """
    across, before = walk.across, partner[-1]
    for city in partner:
        across[2 * city], across[2 * before + 1] = before, city
        before = city
    count = 0
    for port in range(0, len(across), 2):
        mine = edges.link[port] >> 1, edges.link[port + 1] >> 1
        theirs = across[port], across[port + 1]
        straight = int(mine[0] == theirs[0]) + int(mine[1] == theirs[1])
        crossed = int(mine[0] == theirs[1]) + int(mine[1] == theirs[0])
        if straight + crossed == 2:
            continue
        if crossed or (not straight and branch(key, port) & 1):
            _swap(across, port)
        for side in range(2):
            if across[port + side] != mine[side]:
                walk.loose[count] = port + side
                count += 1
    return count


@helper
def _take(walk: Walk, first: int, stop: int, cycles: ABCycles, count: int) -> None:
    """Store trail[first:stop] as AB-cycle number `count`, and mark its ports as taken."""
    for n in range(first, stop):
        cycles.ports[cycles.bounds[count] + n - first] = walk.trail[n]
        walk.step[walk.trail[n]] = _TAKEN
    cycles.bounds[count + 1] = cycles.bounds[count] + stop - first


@helper
def _next_port(edges: Edges, walk: Walk, size: int) -> int:
    """Return the port that follows a trail of `size` ports: by an A-edge if odd, else a B-edge."""
    last = int(walk.trail[size - 1])
    if size & 1:
        return int(edges.link[last])
    city = int(walk.across[last])
    return 2 * city + int(walk.across[2 * city] != last >> 1)


@helper
def _follow(edges: Edges, walk: Walk, start: int, cycles: ABCycles, count: int) -> int:
    """Walk A-edges and B-edges in turn from port `start`, storing each AB-cycle as it closes.

    The walk ends when its trail is used up. Returns `count` plus the number of cycles stored.
    """
    size, port = 0, start
    while True:
        by_a_edge = size & 1  # whether an edge of parent A led to `port`
        walk.trail[size] = port
        earlier = int(walk.step[port ^ 1])
        if earlier >= 0 and earlier & 1 == by_a_edge:  # the same kind of edge led here before
            _swap(walk.across, port)
            first, stop = earlier + by_a_edge, size + by_a_edge
        elif port == start and size > 0:
            first, stop = 0, size
        else:
            walk.step[port] = size
            first = stop = size + 1
        if first < stop:
            _take(walk, first, stop, cycles, count)
            count += 1
        size = first
        if size == 0:
            return count
        port = _next_port(edges, walk, size)


@cold_helper
def find_ab_cycles(edges: Edges, partner: Indices, walk: Walk, key: int, cycles: ABCycles) -> int:
    """Fill `cycles` with the AB-cycles of two parent tours, and return how many there are.

    Parent A is given by its `edges`, and parent B, `partner`, as a list of cities. The random `key`
    decides the way at each city that offers two. `walk` is scratch.
    """
    loose, count = _compare(edges, partner, walk, key), 0
    offset = below(key, loose)
    for n in range(loose):
        port = int(walk.loose[n + offset if n + offset < loose else n + offset - loose])
        if walk.step[port] == _UNSEEN:
            count = _follow(edges, walk, port, cycles, count)
    for port in walk.loose[:loose]:
        walk.step[port] = _UNSEEN
    return count
