"""NII's current tour and the best one so far, kept so that a small move takes little time.

The thesis reverses positions i to k of an array. Reversing all other positions instead gives the
same cycle, read backwards and from another start. So the cities lie in *slots*, of which the fewer
are reversed, and a frame says which slot is position 0 and which way the positions run.

The best tour is not copied at each improvement. The reversals since then are logged, and are undone
on a copy when the log is full or the best tour is asked for.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecen_mpi.jit.kernels import cold_helper, helper, kernel
from ecen_mpi.support.arrays import Indices, Ints, IntTable

BEFORE, AFTER = -1, 1  # the two sides of a city

# A tour's length, the slot of its position 0, and the step in slots (1 or -1) to the next position.
_FRAME = np.dtype([("length", "f8"), ("origin", "i8"), ("step", "i8")])
_Frames = Annotated[NDArray[np.void], _FRAME, 1]
_CURRENT, _BEST = range(2)
_LOG_SIZE = 256  # reversals; together they take longer than the copy that a full log causes
_STORED = -1  # in place of the number of logged reversals, once the best tour has been copied


class Tour(NamedTuple):
    """The current tour, in slots, and what it takes to recover the best one."""

    cities: Indices  # the city in each slot
    slots: Indices  # the slot of each city
    frames: _Frames  # of the current tour and of the best
    best_cities: Indices  # the best tour's slots, once they are stored
    log: IntTable  # the first slot and the size of each reversal since the best tour
    logged: Ints  # one number: how many those are, or _STORED

    @property
    def length(self) -> float:
        return float(self.frames[_CURRENT]["length"])

    @property
    def best_length(self) -> float:
        return float(self.frames[_BEST]["length"])

    def current(self) -> Ints:
        """Return the current tour: the city at each position."""
        return _by_position(self.cities, self.frames[_CURRENT])

    def best(self) -> Ints:
        """Return the shortest tour so far: the city at each position."""
        store_best(self)
        return _by_position(self.best_cities, self.frames[_BEST])

    def set_current(self, cities: Ints, length: float) -> None:
        """Replace the current tour. It becomes the best one too, if it is shorter than that."""
        store_best(self)
        self.cities[:], self.slots[cities] = cities, np.arange(len(cities))
        self.frames[_CURRENT] = length, 0, 1
        if length < self.best_length:
            self.set_best(cities, length)

    def set_best(self, cities: Ints, length: float) -> None:
        """Replace the best tour."""
        self.best_cities[:], self.frames[_BEST], self.logged[0] = cities, (length, 0, 1), _STORED


def tour_of(cities: Ints, length: float) -> Tour:
    """Return a `Tour` whose current and best tours are both `cities`."""
    by_slot, slots, best = (np.empty(len(cities), np.uint32) for _ in range(3))
    log = np.empty((_LOG_SIZE, 2), np.int64)
    tour = Tour(by_slot, slots, np.zeros(2, _FRAME), best, log, np.zeros(1, np.int64))
    tour.set_best(cities, length)
    tour.set_current(cities, length)
    return tour


def _by_position(by_slot: Indices, frame: np.void) -> Ints:
    """Return the cities of the slots in the order of a frame's positions."""
    origin = int(frame["origin"])
    if frame["step"] == 1:
        return np.concatenate((by_slot[origin:], by_slot[:origin]), dtype=np.int64)
    return np.concatenate((by_slot[origin::-1], by_slot[:origin:-1]), dtype=np.int64)


@helper
def _wrapped(index: int, count: int) -> int:
    """Return `index` modulo `count`, without a division. It must be within one `count` of that."""
    index = index + count if index < 0 else index
    return index - count if index >= count else index


@helper
def position_of(tour: Tour, city: int) -> int:
    """Return a city's position in the current tour."""
    frame = tour.frames[_CURRENT]
    return _wrapped((int(tour.slots[city]) - frame["origin"]) * frame["step"], len(tour.cities))


@helper
def neighbour(tour: Tour, city: int, side: int) -> int:
    """Return the city that comes just BEFORE or AFTER `city` in the current tour."""
    slot = int(tour.slots[np.uint64(city)]) + side * tour.frames[_CURRENT]["step"]
    return int(tour.cities[np.uint64(_wrapped(slot, len(tour.cities)))])


@helper
def _reverse_slots(cities: Indices, first: int, size: int) -> None:
    """Reverse so many slots from `first` on, in place, wrapping round the end of the array."""
    last, swaps = _wrapped(first + size - 1, len(cities)), size // 2
    while swaps > 0:  # in runs that do not pass an end of the array, which vectorise
        run = min(swaps, len(cities) - first, last + 1)
        front, back = cities[first : first + run], cities[last + 1 - run : last + 1]
        for n in range(run):
            mirrored = np.uint64(run - 1 - n)
            front[n], back[mirrored] = back[mirrored], front[n]
        first, last = _wrapped(first + run, len(cities)), _wrapped(last - run, len(cities))
        swaps -= run


@helper
def _note_slots(tour: Tour, first: int, size: int) -> None:
    """Tell the cities in so many slots from `first` on where they are now."""
    beyond = max(0, first + size - len(tour.cities))
    for slot in range(first, first + size - beyond):
        tour.slots[tour.cities[np.uint64(slot)]] = slot
    for slot in range(beyond):
        tour.slots[tour.cities[np.uint64(slot)]] = slot


@kernel
def store_best(tour: Tour) -> None:
    """Make `best_cities` hold the best tour, by undoing the logged reversals on a copy."""
    if tour.logged[0] == _STORED:
        return
    for slot in range(len(tour.cities)):
        tour.best_cities[slot] = tour.cities[slot]
    for entry in range(tour.logged[0] - 1, -1, -1):
        _reverse_slots(tour.best_cities, tour.log[entry, 0], tour.log[entry, 1])
    tour.logged[0] = _STORED


@cold_helper
def reverse(tour: Tour, i: int, k: int) -> None:
    """Reverse positions i to k of the current tour, inclusive, wrapping round if k < i."""
    count, frame = len(tour.cities), tour.frames[_CURRENT]
    size = _wrapped(k - i, count) + 1
    first = _wrapped(frame["origin"] + (i if frame["step"] == 1 else -k), count)
    if 2 * size > count:  # reverse the rest, and mirror the frame so that it keeps its positions
        first, size = _wrapped(first + size, count), count - size
        mirror = _wrapped(i + k, count)
        frame["origin"] = _wrapped(frame["origin"] + frame["step"] * mirror, count)
        frame["step"] = -frame["step"]
    if size < 2:
        return
    if tour.logged[0] == _LOG_SIZE:
        store_best(tour)
    if tour.logged[0] != _STORED:
        tour.log[tour.logged[0], 0], tour.log[tour.logged[0], 1] = first, size
        tour.logged[0] += 1
    _reverse_slots(tour.cities, first, size)
    _note_slots(tour, first, size)


@helper
def add_to_length(tour: Tour, change: float) -> None:
    """Add a move's change to the current length, and note if that makes the tour the best."""
    tour.frames[_CURRENT]["length"] += change
    if tour.frames[_CURRENT]["length"] < tour.frames[_BEST]["length"]:
        tour.frames[_BEST], tour.logged[0] = tour.frames[_CURRENT], 0
