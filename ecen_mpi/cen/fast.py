"""The fast mode's CEN, which inserts a wave of many cities per broadcast, using a spatial index.

This is the published rule at its limit, with no elasticity and a step that always arrives: the
node that a city creates is pinned on it at once.
"""

from collections.abc import Iterator

import numpy as np

from ecen_mpi.cen.band import Band
from ecen_mpi.cen.fast_kernels import NO_BID, Bids, Wave, catch, compete, describe, find_slots
from ecen_mpi.cen.nodes import NODE
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.numerics.streams import WAVES, round_key, shuffled
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.space.boxes import boxes_over
from ecen_mpi.support.arrays import FloatTable, Ints

_JITTER = 2000  # how far a start tour shuffles the k-d order, so that its waves differ from others'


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
        wave = Wave(cities, np.empty((len(cities), 3)))
        if machine.is_root:
            describe(plane, wave, stride)
        machine.broadcast(wave.rows)

        bids = _compete(band, wave)
        winning = bids.key.copy()
        machine.allreduce_min(winning)

        won = np.flatnonzero((bids.key == winning) & (winning != NO_BID))
        _learn(band, wave, bids, won)
        band.rebalance()

        if callbacks.trace:
            owners = machine.allgather_objects(len(won))
            callbacks.trace({"event": "wave", "wave": number, "cities": len(cities), "won": owners})
        if callbacks.check:
            band.check()
        band.show(callbacks, band.total / len(plane))
    return band.read_out()


def grow_on_one_rank(plane: FloatTable, key: int) -> Ints:
    """Return a randomised CEN tour, built on this rank alone, as a start tour for the population.

    It need not be short, only quick to build and unlike the tours of other random keys.
    """

    order = shuffled(key, len(plane), _JITTER)
    return order[grow(Machine(), plane.take(order, axis=0), key, Callbacks(), waves_per_level=2)]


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
            if len(cities := cities[waiting[cities]]):
                yield cities, stride


def _compete(band: Band, wave: Wave) -> Bids:
    """Return this rank's bid for each city of a wave: the nearest segment of its arc, if any."""
    size = len(wave.cities)
    bids = Bids(np.full(size, NO_BID), np.zeros(size, np.int64))
    if band.owned:
        corners = np.column_stack((band.arc["x"][1:], band.arc["y"][1:]))
        boxes = boxes_over(corners, segments=True)
        compete(band.arc, boxes, wave, bids)
    return bids


def _learn(band: Band, wave: Wave, bids: Bids, won: Ints) -> None:
    """Insert a node into this rank's arc for each city that it won; `won` indexes the wave."""
    slots = np.empty_like(won)
    find_slots(band.arc, wave, bids, won, slots)
    order = np.argsort(slots, kind="stable")
    grown = np.empty(len(band.arc) + len(won), NODE)
    catch(band.arc, wave, won[order], slots[order], grown)
    band.store, band.owned = grown, band.owned + len(won)
