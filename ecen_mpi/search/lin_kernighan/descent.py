"""Lin-Kernighan descent on one rank, which applies each improving move as soon as it is found."""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.numerics.streams import shuffled
from ecen_mpi.search.lin_kernighan.steps import (
    DEPTH,
    ChainWorkspace,
    SearchData,
    improve,
    new_chain_workspace,
)
from ecen_mpi.search.tour.ring import ring_of
from ecen_mpi.search.tour.trial import keep
from ecen_mpi.support.arrays import Flags, Indices, Ints

_FRONT, _BACK = range(2)
_JITTER = 64  # how far a descent shuffles the k-d order of the cities; more would miss the cache
_WORK_BETWEEN_STOP_CHECKS = 500_000


class Queue(NamedTuple):
    """A first-in, first-out queue of the active cities: those whose don't-look bit is off."""

    cities: Indices  # a circular buffer
    holds: Flags  # per city: whether it is in the queue
    served: Ints  # how many have left at the front, and how many have joined at the back


def queue_of(cities: Ints) -> Queue:
    """Return a queue in which every city is active. `cities` lists them all, in order of turn."""
    return Queue(
        cities.astype(np.uint32), np.ones(len(cities), np.bool_), np.array([0, len(cities)])
    )


@helper
def _push(queue: Queue, city: int) -> None:
    """Add a city to the back of the queue, unless it is queued already."""
    if not queue.holds[city]:
        queue.holds[city] = True
        queue.cities[queue.served[_BACK] % len(queue.cities)] = city
        queue.served[_BACK] += 1


@helper
def _pop(queue: Queue) -> int:
    city = int(queue.cities[queue.served[_FRONT] % len(queue.cities)])
    queue.holds[city] = False
    queue.served[_FRONT] += 1
    return city


@kernel
def descend(
    workspace: ChainWorkspace, queue: Queue, spare: Indices, stretches: int, until: int
) -> bool:
    """Improve the workspace's tour in place, by Lin-Kernighan chains from the cities in `queue`.

    Returns True once the queue is empty, or False if the workspace's work count reaches `until`
    first; a further call then continues. The cities that a move touches are queued again. Moves
    collect in the overlay, and are written to the ring at the end and whenever the overlay has more
    than `stretches` stretches. `spare` is scratch space, with one entry per city.
    """
    trial, is_done = workspace.trial, False
    while not is_done and workspace.work[0] < until:
        city = _pop(queue)
        for port in range(2 * city, 2 * city + 2):
            if improve(workspace, trial.edges.link[port], DEPTH) > 0:
                for entry in range(trial.journal.size[0]):
                    _push(queue, trial.journal.port[entry] >> 1)
                trial.journal.size[0] = 0
                break
        is_done = queue.served[_FRONT] == queue.served[_BACK]
        if is_done or trial.overlay.size[0] > stretches:
            keep(trial.ring, trial.overlay, spare)
    return is_done


def descended(data: SearchData, tour: Ints, key: int, stop: Stop) -> tuple[Indices, int] | None:
    """Return the local optimum that a descent from `tour` reaches, and the work that it took.

    `key` draws the order of the cities. Returns None if this rank is due to stop.
    """
    workspace, spare = new_chain_workspace(data, ring_of(2 * tour)), np.empty(len(tour), np.uint32)
    order = np.roll(shuffled(key, len(tour), _JITTER), key % len(tour))
    queue = queue_of(order[::-1] if key >> 62 else order)
    # Rewriting the ring costs N, and every move costs the length of the overlay (the list of
    # stretches moved since), so the ring is rewritten at this many stretches.
    stretches = min(300, 16 + math.isqrt(len(tour)) // 3)
    while not stop.is_due():
        until = workspace.work[0] + _WORK_BETWEEN_STOP_CHECKS
        if descend(workspace, queue, spare, stretches, until):
            return workspace.trial.ring.order >> np.uint32(1), int(workspace.work[0])
    return None
