"""Split the edges in which two parent tours differ into AB-cycles, which alternate between them.

A city has as many edges that only parent A has as edges that only parent B has. So a walk that
takes one of each in turn can always go on, and must come back to where it has been:

    a ---- b        ---- an edge of parent A alone
    :      :        :    an edge of parent B alone
    d ---- c

Replacing an AB-cycle's A-edges by its B-edges leaves every city with two edges, though perhaps in
several subtours. Ports are the ends of edges, as `child.py` numbers them.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import cold_helper, helper
from ecen_mpi.numerics.streams import below, branch
from ecen_mpi.search.eax.child import Child, facing
from ecen_mpi.support.arrays import Indices, Ints, ShortInts

_UNSEEN, _TAKEN = -1, -2


class Walk(NamedTuple):
    """Scratch arrays for the alternating walk that finds the AB-cycles of two parents."""

    across: Indices  # per loose port: the port at the other end of parent B's edge
    loose: Indices  # the ports at which the parents' edges differ
    trail: Indices  # the ports walked so far: entries 2i and 2i + 1 are the ends of an A-edge
    step: ShortInts  # per port: its index in the trail, or else _UNSEEN or _TAKEN


class ABCycles(NamedTuple):
    """The AB-cycles of two parents, packed so that cycle n is ports[bounds[n] : bounds[n + 1]]."""

    bounds: Ints  # per cycle: where it begins in `ports`
    ports: Indices  # in walking order: 2i and 2i + 1 end an A-edge, 2i - 1 and 2i a B-edge
    added: Ints  # entry i: the cost of the B-edge that ends at ports[2i]


def new_walk(cities: int) -> Walk:
    across, loose = np.zeros((2, 2 * cities), np.uint32)
    trail = np.zeros(2 * cities + 1, np.uint32)
    return Walk(across, loose, trail, np.full(2 * cities, _UNSEEN, np.int32))


def new_ab_cycles(cities: int) -> ABCycles:
    bounds, added = np.zeros((2, cities), np.int64)
    return ABCycles(bounds, np.zeros(2 * cities, np.uint32), added)


@helper
def size_of(cycles: ABCycles, cycle: int) -> int:
    """Return the number of edges that an AB-cycle removes from parent A."""
    return (cycles.bounds[cycle + 1] - cycles.bounds[cycle]) >> 1


@helper
def _swap(across: Indices, port: int) -> None:
    """Swap parent B's two edges at the city of `port` between that city's two ports."""
    one, other = across[port], across[port ^ 1]
    across[port], across[other], across[port ^ 1], across[one] = other, port, one, port ^ 1


@helper
def _free_port(child: Child, city: int, other: int, side: int, key: int) -> int:
    """Return the port of `city` for an edge that parent B alone has, on the given side of it.

    `other` is the city's neighbour in parent B on the other side. If parent A has that edge too, it
    leaves one port free. Otherwise `key` assigns the two sides to the two ports at random.
    """
    port, position = 2 * int(child.position[city]), int(child.position[other])
    is_before = facing(child, port) >> 1 == position
    is_shared = is_before | (facing(child, port + 1) >> 1 == position)
    return port + (int(is_before) if is_shared else side ^ (branch(key, port) & 1))


@helper
def _compare(child: Child, partner: Indices, walk: Walk, key: int) -> int:
    """Enter in `walk` the edges that only parent B, `partner`, has. Returns how many ends."""
    cities, count = len(partner), np.uint32(0)
    before = int(child.position[partner[-1]])
    for n in range(cities):
        here = int(child.position[partner[n]])
        gap, before = abs(here - before), here
        walk.trail[count] = n
        count = np.uint32(count + ((gap != 1) & (gap != cities - 1)))
    for edge in range(count):
        n = int(walk.trail[edge])
        tail = _free_port(child, partner[n - 1], partner[n - 2], 1, key)
        head = _free_port(child, partner[n], partner[n + 1 - cities], 0, key)
        walk.across[tail], walk.across[head] = head, tail
        walk.loose[2 * edge], walk.loose[2 * edge + 1] = tail, head
    return 2 * int(count)


@helper
def _take(walk: Walk, first: int, stop: int, cycles: ABCycles, count: int) -> None:
    """Store trail[first:stop] as AB-cycle number `count`, and mark its ports as taken."""
    for n in range(first, stop):
        cycles.ports[cycles.bounds[count] + n - first] = walk.trail[n]
        walk.step[walk.trail[n]] = _TAKEN
    cycles.bounds[count + 1] = cycles.bounds[count] + stop - first


@helper
def _follow(child: Child, walk: Walk, start: int, cycles: ABCycles, count: int) -> int:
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
        last = walk.trail[size - 1]
        port = facing(child, last) if size & 1 else int(walk.across[last])


@cold_helper
def find_ab_cycles(child: Child, partner: Indices, walk: Walk, key: int, cycles: ABCycles) -> int:
    """Fill `cycles` with the AB-cycles of two parent tours, and return how many there are.

    Parent A is loaded in `child`, and parent B, `partner`, is a list of cities. The random `key`
    decides the way at each city that offers two. `walk` is scratch.
    """
    loose, count = _compare(child, partner, walk, key), 0
    offset = below(key, loose)
    for n in range(loose):
        port = int(walk.loose[n + offset if n + offset < loose else n + offset - loose])
        if walk.step[port] == _UNSEEN:
            count = _follow(child, walk, port, cycles, count)
    for port in walk.loose[:loose]:
        walk.step[port] = _UNSEEN
    return count
