"""The population's start tours: each is built by CEN and shortened by one Lin-Kernighan descent.

The rank that is to own a tour constructs it.
"""

import math
from collections.abc import Callable

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.numerics.streams import shuffled
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.partition import round_robin
from ecen_mpi.search.eax.tours import DistributedTours
from ecen_mpi.search.lin_kernighan.descent import descend, queue_of
from ecen_mpi.search.lin_kernighan.steps import SearchData, new_chain_workspace
from ecen_mpi.search.tour.costs import cost_of
from ecen_mpi.search.tour.ring import ring_of
from ecen_mpi.support.arrays import Indices, Ints

_WORK_BETWEEN_STOP_CHECKS = 500_000  # the work between two looks at the clock
# What CEN and setting up a tour cost, in Lin-Kernighan's units of work.
_WORK_PER_CITY, _WORK_PER_LEVEL, _WORK_PER_FIXED_EDGE = 40, 5000, 30
_LEAST_DESCENT_PER_CITY = 50  # the least work that a descent is charged


class StartTourBuilder:
    """Constructs a population's start tours, each by `cen` and then one Lin-Kernighan descent.

    `cen` takes a random key, and returns a tour of all sites that holds the fixed edges.
    """

    def __init__(self, machine: Machine, data: SearchData, cen: Callable[[int], Ints]) -> None:
        self._machine, self._data, self._cen = machine, data, cen
        cities = len(data.near.city)
        self._cen_work = _WORK_PER_CITY * cities + _WORK_PER_LEVEL * cities.bit_length()
        self._cen_work += _WORK_PER_FIXED_EDGE * len(data.fixed_edges)
        self.least_work = self._cen_work + _LEAST_DESCENT_PER_CITY * cities  # charged per tour
        # Rewriting the ring costs N, and every move costs the length of the overlay (the list of
        # stretches moved since), so the ring is rewritten at this many stretches.
        self._stretches = min(300, 16 + math.isqrt(cities) // 3)

    def extend(
        self, tours: DistributedTours, keys: list[int], stop: Stop
    ) -> tuple[DistributedTours, int] | None:
        """Return `tours` with one new start tour per random key, and the work that this took.

        Collective. Returns None if the ranks agree to stop. `tours` itself does not change.
        """
        machine, held = self._machine, len(tours.costs)
        numbers = round_robin(machine.rank, held + len(keys), machine.size)[len(tours.rows) :]
        rows = np.empty((len(numbers), tours.rows.shape[1]), np.uint32)
        reports = np.zeros((len(numbers), 2))  # cost, work
        for row, number in enumerate(numbers.tolist()):
            work = self._build(keys[number - held], rows[row], stop)
            if work is None:
                break
            reports[row] = cost_of(self._data.costs, rows[row]), work
        enlarged = np.concatenate((tours.rows, rows))
        if stop.agreed(machine):
            return None
        costs, works = machine.allgather_owned(reports, len(keys), first=held).T
        machine.counters.work["bands_grown"] += len(rows)
        return DistributedTours(enlarged, np.append(tours.costs, costs)), int(works.sum())

    def _build(self, key: int, tour: Indices, stop: Stop) -> int | None:
        """Write the start tour for a random key into `tour`, and return the work that it took.

        Returns None, with `tour` unusable, if this rank is due to stop.
        """
        workspace = new_chain_workspace(self._data, ring_of(2 * self._cen(key)))
        queue = queue_of(shuffled(key, len(tour)))
        while not stop.is_due():
            if descend(
                workspace,
                queue,
                tour,
                self._stretches,
                workspace.work[0] + _WORK_BETWEEN_STOP_CHECKS,
            ):
                tour[:] = workspace.trial.ring.order >> 1
                return max(self.least_work, self._cen_work + int(workspace.work[0]))
        return None
