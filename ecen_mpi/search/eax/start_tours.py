"""The start tours of a population: each is constructed, and then shortened by one descent.

The constructions take turns, since each has shapes that it never makes:

    tour          0 to 7                       8        9     10       ...   15    16 to 23
    built by      insertion, into the coarse   greedy   CEN   greedy   ...   CEN   insertion
                  tours of one thinning

A start tour depends on its number alone, so any rank may build it, and sooner than it is needed.
Each thinning, construction and descent is a task. A construction can seldom pause, and so holds up
any generation on its rank. So the tours come in waves, in which all ranks first construct together.
"""

import math

from ecen_mpi.numerics.streams import START_TOURS, THINNINGS, round_key
from ecen_mpi.parallel.tasks.scheduler import Scheduler
from ecen_mpi.parallel.tasks.team import Paused, Task, Team
from ecen_mpi.search.construct.elastic_net import cen_tour
from ecen_mpi.search.construct.greedy import greedy_tour, has_many_fixed_edges
from ecen_mpi.search.construct.insertion import completed
from ecen_mpi.search.eax.coarse_tours import TOURS, CoarseTours, coarse_tours
from ecen_mpi.search.eax.context import EaxContext, Individual
from ecen_mpi.search.eax.descents import Descended, descend_in_turns
from ecen_mpi.search.lin_kernighan.descent import Descent
from ecen_mpi.support.arrays import Indices, Ints

# What constructing and setting up a tour cost, in Lin-Kernighan's units of work.
_WORK_PER_CITY, _WORK_PER_LEVEL = 25, 4000
_LEAST_DESCENT_PER_CITY = 40  # the least work that a descent is charged
_PER_THINNING = 2 * TOURS  # start tours
_TOURS_PER_RANK_AND_WAVE = 4


class StartTours:
    """Has the ranks of a scheduler build the numbered start tours of its problem."""

    def __init__(self, scheduler: Scheduler[EaxContext]) -> None:
        self._scheduler, self._context = scheduler, scheduler.team.context
        self._is_thinned = self._context.construction is None
        self._ordered, self._last_thinning = 0, -1  # how far tasks have been submitted
        self._wanted = 0  # tours
        self._shelved: list[tuple[Task, float]] = []  # of later tours, with their orders
        cities = len(self._context.data.near.city)
        self._set_up_work = _WORK_PER_CITY * cities + _WORK_PER_LEVEL * cities.bit_length()
        self.least_work = self._set_up_work + _LEAST_DESCENT_PER_CITY * cities  # charged per tour

    def order(self, numbers: range) -> None:
        """Have the ranks work on these tours, and on no later ones that they have not begun."""
        if numbers.stop != self._wanted:
            self._submit_new(numbers)
            self._shelve_from(numbers.stop)
            self._wanted = numbers.stop

    def _shelve_from(self, first: int) -> None:
        """Keep the tasks of the tours from `first` on out of the queue, and put others back."""
        for task, order in self._shelved:
            self._scheduler.submit(task, order)
        unwanted = range(first, self._ordered)
        thinnings = range(math.ceil(first / _PER_THINNING), self._last_thinning + 1)
        keys = {*unwanted, *(("new", n) for n in unwanted), *(("coarse", n) for n in thinnings)}
        self._shelved = self._scheduler.withdraw(keys)

    def _submit_new(self, numbers: range) -> None:
        """Submit the tasks for those of these tours that have none yet."""
        scheduler = self._scheduler
        wave_size = _TOURS_PER_RANK_AND_WAVE * len(scheduler.ranks)
        for number in range(max(numbers.start, self._ordered), numbers.stop):
            thinning, turn = divmod(number, _PER_THINNING)
            constructed = number // wave_size * wave_size - 0.5  # before its wave's first descent
            if self._is_thinned and thinning > self._last_thinning:
                key = round_key(self._context.seed, THINNINGS, thinning)
                task = Task(("coarse", thinning), coarse_tours, (key,), most_helpers=TOURS - 1)
                scheduler.submit(task, order=constructed - wave_size)
                self._last_thinning = thinning
            needs = ("coarse", thinning) if self._is_thinned and turn < TOURS else None
            scheduler.submit(Task(("new", number), _construct, (number,), needs), order=constructed)
            descent = Task(number, _descend, (number,), ("new", number), consumes=True)
            scheduler.submit(descent, order=number)
            self._ordered = number + 1

    def take(self, number: int) -> tuple[Individual, int]:
        """Wait for the next tour that was ordered, and return it with the work it is charged."""
        scheduler, (thinning, turn) = self._scheduler, divmod(number, _PER_THINNING)
        coarse = "coarse", thinning
        if self._is_thinned:
            scheduler.wait(lambda: coarse in scheduler.results)
        _, (individual, work), rank, _ = scheduler.take(number)
        scheduler.credit(rank, "bands_grown", 1)
        charged = max(self.least_work, self._set_up_work + work)
        if self._is_thinned:
            thinning_work = scheduler.results[coarse].value.work + 2 * self._set_up_work
            charged += thinning_work // _PER_THINNING
            if turn == _PER_THINNING - 1:
                del scheduler.results[coarse]
        return individual, charged


def _descend(team: Team[EaxContext], number: int, state: Indices) -> Descended | Paused:
    """Go on with a start tour's descent. This is a task."""
    data, construction = team.context.data, team.context.construction
    if construction:
        data = data._replace(fixed_edges=construction.fixed_edges)
    return descend_in_turns(team, number, Descent(data, state))


def _construct(team: Team[EaxContext], number: int, coarse: CoarseTours | None = None) -> Indices:
    """Return the first state of a start tour's descent. This is a task."""
    key = round_key(team.context.seed, START_TOURS, number)
    return Descent.of(team.context.data, _constructed(team, number, key, coarse), key).state()


def _constructed(team: Team[EaxContext], number: int, key: int, coarse: CoarseTours | None) -> Ints:
    """Return a start tour as it is before its descent."""
    context, problem, turn = team.context, team.context.problem, number % _PER_THINNING
    if context.construction:
        return context.construction.tour_for(key)
    if coarse:
        return completed(context.data, coarse.tours[turn], key)
    if turn % 2 == 0 or has_many_fixed_edges(len(problem.space), problem.fixed_edges):
        return greedy_tour(problem, key, context.near_edges, team.pause)
    return cen_tour(problem, key, team.pause)
