"""Lin-Kernighan descent on one rank, which applies each improving move as soon as it is found."""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.search.lin_kernighan.steps import DEPTH, ChainWorkspace, improve
from ecen_mpi.search.tour.trial import keep
from ecen_mpi.support.arrays import Flags, Indices, Ints

_FRONT, _BACK = range(2)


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
