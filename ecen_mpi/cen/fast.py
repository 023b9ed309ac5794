"""The fast mode's CEN, which inserts a wave of many cities per broadcast, using a spatial index.

This is the published rule at its limit, with no elasticity and a step that always arrives: the
node that a city creates is pinned on it at once.
"""

from collections.abc import Iterator

import numpy as np

from ecen_mpi.cen.band import Band
from ecen_mpi.cen.fast_kernels import NO_BID, Bids, Wave, catch, compete, describe, find_slots
from ecen_mpi.cen.nodes import NODE, positions_of
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.numerics.streams import WAVES, round_key, shuffled
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.space.boxes import boxes_over
from ecen_mpi.support.arrays import FloatTable, Ints

_JITTER = 2000  # how far a start tour shuffles the k-d order, so that its waves differ from others'
_AT_ONCE = 2**16  # cities of a wave per broadcast, which bounds a rank's memory


def grow(
    machine: Machine, plane: FloatTable, seed: int, callbacks: Callbacks, waves_per_level: int = 4
) -> Ints:
    """Build a tour from the convex hull, by inserting waves of cities at their nearest segments.

    Collective. The cities of `plane` must lie in the unit square and be numbered in k-d order. Each
    level of detail, from coarse to fine, is inserted in `waves_per_level` waves.
    """
    band = Band(machine, plane)
    band.show(callbacks, 0.0)
    for number, (cities, stride) in enumerate(_waves(len(plane), band.hull, seed, waves_per_level)):
        won, segments = _compete(band, plane, cities, stride)
        _learn(band, won, segments)
        band.rebalance()

        if callbacks.trace:
            owners = machine.allgather_objects(len(segments))
            callbacks.trace({"event": "wave", "wave": number, "cities": len(cities), "won": owners})
        if callbacks.check:
            band.check()
        band.show(callbacks, band.total / len(plane))
    return band.read_out()


def grow_on_one_rank(plane: FloatTable, key: int, callbacks: Callbacks) -> Ints:
    """Return a randomised CEN tour, built on this rank alone, as a start tour for the population.

    It need not be short, only quick to build and unlike the tours of other random keys.
    """
    order = shuffled(key, len(plane), _JITTER)
    return order[grow(Machine(), plane.take(order, axis=0), key, callbacks, waves_per_level=2)]


def _waves(count: int, hull: Ints, seed: int, parts: int) -> Iterator[tuple[Ints, int]]:
    """Yield (cities, stride) for each wave of cities to insert, from coarse to fine.

    Each level halves the stride through the k-d order, and is split into `parts` interleaved waves,
    so the cities of a wave are far apart and seldom want the same segment. The hull is left out.
    """
    waiting = np.ones(count, bool)
    waiting[hull] = False
    origin = round_key(seed, WAVES, 0) % count
    for level in range(count.bit_length(), -1, -1):
        stride = 1 << level
        first = origin if stride > count else (origin + stride) % (2 * stride)
        for part in range(parts):
            cities = np.arange(first + 2 * stride * part, count, 2 * stride * parts)
            cities = cities[waiting[cities]]
            if len(cities):
                yield cities, stride


def _compete(band: Band, plane: FloatTable, cities: Ints, stride: int) -> tuple[Wave, Ints]:
    """Return the cities of a wave that are nearest to this rank's arc, and each one's segment.

    Collective. Each rank bids with its nearest segment, and the least bid of all wins.
    """
    machine, arc, won = band.machine, band.arc, []
    boxes = boxes_over(positions_of(arc[1:]), segments=True)
    for first in range(0, len(cities), _AT_ONCE):
        some = cities[first : first + _AT_ONCE]
        size = len(some)
        wave = Wave(some, np.empty((size, 3)))
        if machine.is_root:
            describe(plane, wave, stride)
        machine.broadcast(wave.rows)

        bids = Bids(np.full(size, NO_BID), np.zeros(size, np.int64))
        if band.owned:
            compete(arc, boxes, wave, bids)
        winning = bids.key.copy()
        machine.allreduce_min(winning)
        mine = np.flatnonzero((bids.key == winning) & (winning != NO_BID))
        won.append((some[mine], wave.rows.take(mine, axis=0), bids.segment[mine]))
    numbers, rows, segments = (np.concatenate(parts) for parts in zip(*won, strict=True))
    return Wave(numbers, rows), segments


def _learn(band: Band, won: Wave, segments: Ints) -> None:
    """Insert a node into this rank's arc for each city that it has won, at the given segments."""
    slots = np.empty_like(segments)
    find_slots(band.arc, won, segments, slots)
    order = np.argsort(slots, kind="stable")
    grown = np.empty(len(band.arc) + len(order), NODE)
    catch(band.arc, won, order, slots[order], grown)
    band.store, band.owned = grown, band.owned + len(order)
