"""Lin-Kernighan descent on one rank, which applies each improving move as soon as it is found."""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import helper, kernel, unchecked
from ecen_mpi.numerics.streams import shuffled
from ecen_mpi.search.lin_kernighan.steps import (
    DEPTH,
    ChainWorkspace,
    SearchData,
    improve,
    new_chain_workspace,
)
from ecen_mpi.search.tour.ring import ring_of
from ecen_mpi.search.tour.trial import Trial, keep
from ecen_mpi.support.arrays import Flags, Indices, Ints

_FRONT, _BACK = range(2)
_JITTER = 64  # how far a descent shuffles the k-d order of the cities; more would miss the cache


class Queue(NamedTuple):
    """A first-in, first-out queue of the active cities: those whose don't-look bit is off."""

    cities: Indices  # a circular buffer
    holds: Flags  # per city: whether it is in the queue
    served: Ints  # how many have left at the front, and how many have joined at the back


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


@kernel
def rewrite_ring(trial: Trial, spare: Indices) -> None:
    """Call `keep` from Python."""
    keep(trial.ring, trial.overlay, spare)


class Descent:
    """A descent that can pause between two cities, and go on in another process.

    Its `state` is one row: the ring's order, the queue from its front, the queue's length, and the
    two halves of the work so far. The result does not depend on where it pauses.
    """

    def __init__(self, data: SearchData, state: Indices) -> None:
        self.data, self._state, self._cities = data, state, len(data.near.city)
        self._queued, high, low = state[-3:].tolist()
        self.work = high << 32 | low
        self._arguments: tuple[ChainWorkspace, Queue, Indices] | None = None

    @classmethod
    def of(cls, data: SearchData, tour: Ints, key: int) -> "Descent":
        """Return the descent from `tour`, in which `key` draws the order of the cities."""
        order = np.roll(shuffled(key, len(tour), _JITTER), key % len(tour))
        parts = 2 * tour, order[::-1] if key >> 62 else order, (len(tour), 0, 0)
        return cls(data, np.concatenate(parts).astype(np.uint32))

    @property
    def remaining(self) -> float:
        """The share of the cities that are active. It is 0 once the tour is a local optimum."""
        return self._queued / self._cities

    def advance(self, work: int) -> None:
        """Improve the tour for so much more work, or until it is a local optimum."""
        workspace, queue, spare = self._arguments = self._arguments or self._unpacked()
        # Rewriting the ring costs N, and every move costs the length of the overlay (the list of
        # stretches moved since), so the ring is rewritten at this many stretches.
        stretches = min(300, 16 + math.isqrt(self._cities) // 3)
        unchecked(descend)(workspace, queue, spare, stretches, self.work + work)
        front, back = queue.served.tolist()
        self.work, self._queued = int(workspace.work[0]), back - front

    def _unpacked(self) -> tuple[ChainWorkspace, Queue, Indices]:
        """Return the workspace, the queue and the scratch space that the state stands for."""
        order, cities = self._state[:-3].reshape(2, -1)
        workspace = new_chain_workspace(self.data, ring_of(order))
        queue = Queue(cities.copy(), np.zeros(len(order), np.bool_), np.array([0, self._queued]))
        workspace.work[0], queue.holds[cities[: self._queued]] = self.work, True
        return workspace, queue, np.empty_like(order)

    def state(self) -> Indices:
        """Return the row from which the descent can go on."""
        if self._arguments is None:
            return self._state
        workspace, queue, spare = self._arguments
        rewrite_ring(workspace.trial, spare)
        numbers = np.array([self._queued, *divmod(self.work, 2**32)], np.uint32)
        cities = np.roll(queue.cities, -queue.served[_FRONT])
        return np.concatenate((workspace.trial.ring.order, cities, numbers))

    def tour(self) -> Indices:
        """Return the tour as it stands."""
        return self.state()[: self._cities] >> np.uint32(1)
