"""The start tours of a population: each is constructed, and then shortened by one descent.

The constructions take turns, since each has shapes that it never makes:

    tour          0 to 7                       8        9     10       ...   15    16 to 23
    built by      insertion, into the coarse   greedy   CEN   greedy   ...   CEN   insertion
                  tours of one thinning

The rank that is to own a tour constructs it. Coarse tours are made several at a time by any one
rank, and an allgather hands them to all.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.numerics.streams import START_TOURS, THINNINGS, round_key
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.partition import round_robin
from ecen_mpi.search.construct.elastic_net import cen_tour
from ecen_mpi.search.construct.greedy import (
    NearEdges,
    greedy_tour,
    has_many_fixed_edges,
    near_edges,
)
from ecen_mpi.search.construct.insertion import completed
from ecen_mpi.search.eax.coarse_tours import TOURS, CoarseTours, coarse_tours
from ecen_mpi.search.eax.tours import DistributedTours
from ecen_mpi.search.lin_kernighan.descent import descended
from ecen_mpi.search.lin_kernighan.steps import SearchData
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.tour.costs import cost_of
from ecen_mpi.support.arrays import Indices, Ints

# What constructing and setting up a tour cost, in Lin-Kernighan's units of work.
_WORK_PER_CITY, _WORK_PER_LEVEL = 25, 4000
_LEAST_DESCENT_PER_CITY = 40  # the least work that a descent is charged
_PER_THINNING = 2 * TOURS  # start tours


class StartTours:
    """Builds the numbered start tours of a problem, which ignore the number of ranks.

    A problem that a matrix gives has no coordinates to thin. Its tours come from `construct`, which
    takes a random key, and returns a tour with the fixed edges of `data`.
    """

    _incumbent: Indices  # which `follow` must set before any tour is built

    def __init__(
        self,
        machine: Machine,
        problem: SearchProblem,
        data: SearchData,
        seed: int,
        construct: Callable[[int], Ints] | None = None,
    ) -> None:
        self._machine, self._problem, self._data = machine, problem, data
        self._seed, self._construct = seed, construct
        self._thinnings: dict[int, CoarseTours] = {}
        cities = len(data.near.city)
        self._set_up_work = _WORK_PER_CITY * cities + _WORK_PER_LEVEL * cities.bit_length()
        self.least_work = self._set_up_work + _LEAST_DESCENT_PER_CITY * cities  # charged per tour

    def follow(self, incumbent: Indices) -> None:
        """Let the shape of `incumbent` compete in the coarse tours that are made from now on."""
        self._incumbent, self._thinnings = incumbent, {}

    def extend(
        self, tours: DistributedTours, numbers: range, stop: Stop
    ) -> tuple[DistributedTours, int] | None:
        """Return `tours` with the start tours of these numbers added, and the work that they took.

        Collective. Returns None if the ranks agree to stop. `tours` itself does not change.
        """
        machine, held = self._machine, len(tours.costs)
        if not self._construct and not self._thin_for(numbers, stop):
            return None
        places = round_robin(machine.rank, held + len(numbers), machine.size)[len(tours.rows) :]
        rows = np.empty((len(places), tours.rows.shape[1]), np.uint32)
        reports = np.zeros((len(places), 2))  # cost, work
        for row, place in enumerate(places.tolist()):
            number = numbers[place - held]
            key = round_key(self._seed, START_TOURS, number)
            if not (descent := descended(self._data, self._constructed(number, key), key, stop)):
                break
            rows[row], work = descent[0], max(self.least_work, self._set_up_work + descent[1])
            reports[row] = cost_of(self._data.costs, rows[row]), work + self._thinning_work(number)
        if stop.agreed(machine):
            return None
        costs, works = machine.allgather_owned(reports, len(numbers), first=held).T
        machine.counters.work["bands_grown"] += len(rows)
        enlarged = np.concatenate((tours.rows, rows))
        return DistributedTours(enlarged, np.append(tours.costs, costs)), int(works.sum())

    def _thin_for(self, numbers: range, stop: Stop) -> bool:
        """Give all ranks the coarse tours for these start tours. Returns False to stop the run."""
        machine, known = self._machine, self._thinnings
        wanted = range(numbers[0] // _PER_THINNING, numbers[-1] // _PER_THINNING + 1)
        if missing := [number for number in wanted if number not in known]:
            mine = {n: self._coarse_tours(n, stop) for n in missing[machine.rank :: machine.size]}
            if stop.agreed(machine):
                return False
            for some in machine.allgather_pickled(mine):
                known |= {number: made for number, made in some.items() if made}
        self._thinnings = {number: known[number] for number in wanted}
        return True

    def _coarse_tours(self, thinning: int, stop: Stop) -> CoarseTours | None:
        key = round_key(self._seed, THINNINGS, thinning)
        return coarse_tours(self._problem, self._incumbent, key, stop)

    def _thinning_work(self, number: int) -> int:
        """Return a start tour's share of the work on its thinned instance."""
        if self._construct:
            return 0
        work = self._thinnings[number // _PER_THINNING].work + 2 * self._set_up_work
        return work // _PER_THINNING

    def _constructed(self, number: int, key: int) -> Ints:
        """Return a start tour as it is before its descent."""
        problem, (thinning, turn) = self._problem, divmod(number, _PER_THINNING)
        if self._construct:
            return self._construct(key)
        if turn < TOURS:
            return completed(self._data, self._thinnings[thinning].tours[turn], key)
        if turn % 2 == 0 or has_many_fixed_edges(len(problem.space), problem.fixed_edges):
            return greedy_tour(problem, key, self._near_edges)
        return cen_tour(problem, key)

    @cached_property
    def _near_edges(self) -> NearEdges:
        return near_edges(self._data)
