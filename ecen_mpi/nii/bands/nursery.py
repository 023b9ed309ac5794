"""New bands. Each is grown by CEN and then shortened by one descent, all on the rank that owns it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.nii.chains.descent import descend, queue_of
from ecen_mpi.nii.chains.steps import Terrain, explorer_of
from ecen_mpi.nii.tour.ring import ring_of
from ecen_mpi.support.arrays import Indices, Ints
from ecen_mpi.support.streams import shuffled

_SHIFT = 500_000  # the work between two looks at the clock
# What CEN and laying out a band cost, in the chains' units of work.
_WORK_A_CITY, _WORK_A_WAVE, _WORK_A_FIXED_EDGE = 25, 5000, 30
_LEAST_DESCENT = 50  # a city


class Grown(NamedTuple):
    band: Indices
    work: int


class Nursery:
    """`cen` makes a tour of all sites, with the fixed edges, from a random key."""

    def __init__(self, terrain: Terrain, cen: Callable[[int], Ints]) -> None:
        self._terrain, self._cen = terrain, cen
        cities = len(terrain.near.city)
        self._cen_work = _WORK_A_CITY * cities + _WORK_A_WAVE * cities.bit_length()
        self._cen_work += _WORK_A_FIXED_EDGE * len(terrain.fixed_edges)
        self.least_work = self._cen_work + _LEAST_DESCENT * cities
        # Rewriting the ring costs N, and every move costs the length of the overlay.
        self._stretches = min(300, 16 + math.isqrt(cities) // 3)

    def grow(self, key: int, stop: Stop) -> Grown | None:
        """Returns None if this rank will vote to stop."""
        tour = self._cen(key)
        explorer = explorer_of(self._terrain, ring_of(2 * tour))
        queue, spare = queue_of(shuffled(key, len(tour))), np.empty(len(tour), np.uint32)
        from ecen_mpi.nii.bands.knobs import K
        for _ in range(K.get("passes",0)):
            descend(explorer, queue, spare, self._stretches, 2**60); queue = queue_of(shuffled(key+1, len(tour)))
        while not stop.is_due():
            if descend(explorer, queue, spare, self._stretches, explorer.work[0] + _SHIFT):
                work = max(self.least_work, self._cen_work + int(explorer.work[0]))
                return Grown((explorer.trial.ring.order >> 1).astype(np.uint32), work)
        return None
