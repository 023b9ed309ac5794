"""The descents of the start tours, which the ranks divide among themselves in slices of time.

Descents differ in length, and are often fewer than twice the ranks. So after each slice, the
unfinished ones are dealt again, and move between ranks. Near the end, those with the most left to
do go first and to the fastest ranks, so that all finish together. Three tours on two ranks:

    rank 0   | 0 0 0 | 2 2 2 | 2 2 2 |
    rank 1   | 1 1 1 | 0 0 0 | 1 1 1 |

Tours that are needed only later fill the time in which a rank would wait, here and in generations.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.speeds import RankSpeeds, rate_of
from ecen_mpi.search.eax.tours import DistributedTours
from ecen_mpi.search.lin_kernighan.descent import Descent
from ecen_mpi.search.lin_kernighan.steps import SearchData
from ecen_mpi.search.tour.costs import cost_of
from ecen_mpi.support.arrays import Indices

_NOT_BEGUN = 1.1  # the descents' worth of time that a tour needs, if it must be constructed too
_SECONDS_PER_CITY = 5e-6  # of a descent, until it is measured
_SHORTEST_SLICE, _LONGEST_SLICE = 0.002, 1.0
_WORK_PER_LOOK, _WORK_PER_TEST = 4000, 500  # between two looks at the clock, and at a request


class _DescentStatus(NamedTuple):
    """What all ranks know of a descent, as of the last slice."""

    owner: int = -1  # or -1 if it is not begun
    remaining: float = _NOT_BEGUN
    work: int = 0
    cost: float = 0.0  # of the tour, once it is finished


_UNKNOWN = _DescentStatus()


@dataclass
class _News:
    """What a rank has done since it last told the others."""

    statuses: dict[int, _DescentStatus] = field(default_factory=dict)
    work: int = 0
    constructing: float = 0.0  # seconds
    descending: float = 0.0


class Descents:
    """Runs numbered descents, each of which a function `begin` makes on any one rank.

    Every method but `fill_in` is collective.
    """

    def __init__(self, machine: Machine, data: SearchData, speeds: RankSpeeds) -> None:
        self._machine, self._data, self._speeds = machine, data, speeds
        self._known: dict[int, _DescentStatus] = {}  # of those that are begun, and not yet taken
        self._running: dict[int, Descent] = {}  # on this rank
        self._finished: dict[int, Indices] = {}
        self._queue: list[int] = []  # this rank's unfinished ones, in the order of their turns
        self._news = _News()
        # The time that all ranks have spent on so many descents.
        self._seconds, self._descents = _SECONDS_PER_CITY * len(data.near.city), 1.0

    def _status(self, number: int) -> _DescentStatus:
        return self._known.get(number, _UNKNOWN)

    def finished_of(self, numbers: range) -> range:
        """Return the first of these numbers, up to the first descent that is not finished."""
        unfinished = (number for number in numbers if self._status(number).remaining)
        return range(numbers.start, next(unfinished, numbers.stop))

    @property
    def has_work(self) -> bool:
        """Whether any rank may have a descent that `fill_in` could go on with."""
        return any(status.remaining for status in self._known.values())

    def work(
        self, needed: range, later: range, begin: Callable[[int], Descent], stop: Stop, until: float
    ) -> None:
        """Work on the `needed` descents, and then on `later` ones, for a slice of time.

        It ends once each rank has passed its planned end, or `until`, or has no needed descent.
        """
        machine, left = self._machine, {n: self._status(n).remaining for n in (*needed, *later)}
        load, most = sum(left[n] for n in needed) / machine.size, max(left[n] for n in needed)
        # While much is left, the descents that are begun go first, so that few take memory.
        sign, share = (1, load - 1.5) if load > 2 else (-1, max(0.1, 0.3 * load, 0.3 * most))
        seconds = min(share * self._seconds / self._descents, _LONGEST_SLICE)
        self._deal(sorted(filter(left.get, left), key=lambda n: (n in later, sign * left[n])))
        began = machine.now()
        until = max(min(until, began + seconds), began + _SHORTEST_SLICE)
        while self._queue and not stop.is_due():
            self._begin_if_new(self._queue[0], begin)
            if self._queue[0] in later or (self._news.work and machine.now() > until):
                break
            self._advance(_WORK_PER_LOOK)
        machine.barrier(self.fill_in)
        self.catch_up()

    def prepare(self, later: range, begin: Callable[[int], Descent]) -> None:
        """Deal the descents that are needed `later`, and begin them, so that `fill_in` has work."""
        self._deal([n for n in later if self._status(n).remaining])
        for number in self._queue:
            self._begin_if_new(number, begin)
        self._machine.barrier(self.fill_in)
        self.catch_up()

    def fill_in(self) -> bool:
        """Do some microseconds of this rank's next descent. Returns False if that is not begun."""
        if is_begun := bool(self._queue) and self._queue[0] in self._running:
            self._advance(_WORK_PER_TEST)
        return is_begun

    def take(self, numbers: range) -> tuple[DistributedTours, list[int]]:
        """Return and forget the tours of some finished descents, and the work that each took."""
        known = [self._known.pop(number) for number in numbers]
        rows = [self._finished.pop(number) for number in numbers if number in self._finished]
        tours = DistributedTours(
            np.array(rows, np.uint32).reshape(-1, len(self._data.near.city)),
            np.array([status.owner for status in known], np.int64),
            np.array([status.cost for status in known]),
        )
        return tours, [status.work for status in known]

    def _begin_if_new(self, number: int, begin: Callable[[int], Descent]) -> None:
        if number not in self._running:
            began = self._machine.now()
            self._running[number] = begin(number)
            self._news.statuses[number] = _DescentStatus(self._machine.rank, 1.0)
            self._news.constructing += self._machine.now() - began

    def _advance(self, work: int) -> None:
        """Go on with this rank's next descent for about so much work."""
        machine, news, number = self._machine, self._news, self._queue[0]
        descent, cost = self._running[number], 0.0
        began, before = machine.now(), descent.work
        descent.advance(work)
        news.work += descent.work - before
        news.descending += machine.now() - began
        if not descent.remaining:
            self._finished[number] = self._running.pop(self._queue.pop(0)).tour()
            cost = float(cost_of(self._data.costs, self._finished[number]))
        news.statuses[number] = _DescentStatus(machine.rank, descent.remaining, descent.work, cost)

    def _deal(self, numbers: list[int]) -> None:
        """Deal descents round the ranks, from the fastest on, and move those that are begun."""
        machine, known, rank = self._machine, self._known, self._machine.rank
        ranks = np.resize(self._speeds.fastest_first(), len(numbers)).tolist()
        dealt = dict(zip(numbers, ranks, strict=True))
        self._queue = [number for number in numbers if dealt[number] == rank]
        if moves := [n for n in numbers if n in known and known[n].owner != dealt[n]]:
            owners, targets = np.array([(known[n].owner, dealt[n]) for n in moves]).T
            leaving = [self._running.pop(n).state() for n in moves if known[n].owner == rank]
            rows = np.array(leaving, np.uint32).reshape(-1, Descent.state_size(self._data))
            arrived = iter(machine.deliver(rows, owners, np.arange(len(moves)), targets))
            for number in moves:
                known[number] = known[number]._replace(owner=dealt[number])
                if dealt[number] == rank:
                    self._running[number] = Descent(self._data, next(arrived))

    def catch_up(self) -> None:
        """Tell all ranks what each has done since the last such call."""
        machine, news, self._news = self._machine, self._news, _News()
        own = rate_of(news.work, news.descending), news.constructing + news.descending
        sizes, rates, seconds = machine.allgather(
            np.array([(len(news.statuses), *own)], float), np.ones(machine.size, np.int64)
        ).T
        rows = np.array([(number, *status) for number, status in news.statuses.items()], float)
        table = machine.allgather(rows.reshape(-1, 5), sizes.astype(np.int64))
        for number, owner, remaining, work, cost in table.tolist():
            self._descents += self._status(int(number)).remaining - remaining
            self._known[int(number)] = _DescentStatus(int(owner), remaining, int(work), cost)
        self._speeds.update(rates.astype(np.int64))
        self._seconds += seconds.sum()
