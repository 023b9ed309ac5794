"""The neighbour lists of a region, which the ranks that help with it build together."""

from functools import partial
from typing import Any

import numpy as np

from ecen_mpi.parallel.tasks.lane import TeamKind
from ecen_mpi.parallel.tasks.subteams import with_helpers
from ecen_mpi.parallel.tasks.team import Task, Team
from ecen_mpi.search.lin_kernighan.neighbours import Neighbours, fill_rows, new_finder, shape_of
from ecen_mpi.search.lin_kernighan.steps import SearchData
from ecen_mpi.search.problem import SearchProblem

_ROWS_PER_TASK = 1024  # a few milliseconds


class _Lister:
    """Fills any rows of a problem's neighbour lists on one rank."""

    def __init__(self, problem: SearchProblem, _: object) -> None:
        self._costs = problem.costs
        self._finder = new_finder(problem.space, problem.costs, problem.has_free_end)
        self.shape = shape_of(self._finder, problem.costs)
        self._near = Neighbours(np.empty(self.shape, np.uint32), np.empty(self.shape, np.int64))

    def rows_from(self, first: int) -> Neighbours:
        stop = min(first + _ROWS_PER_TASK, self.shape[0])
        fill_rows(self._finder, self._costs, self._near, first, stop)
        return Neighbours(self._near.city[first:stop], self._near.cost[first:stop])


def _rows(team: Team[_Lister], first: int) -> Neighbours:
    return team.context.rows_from(first)


def search_data_with_helpers(team: Team[Any], problem: SearchProblem) -> SearchData:
    """Return what `problem.search_data` does, within a task, and with the ranks that it is lent."""
    with with_helpers(team, partial(_Lister, problem), TeamKind.APART) as scheduler:
        firsts = range(0, scheduler.team.context.shape[0], _ROWS_PER_TASK)
        for first in firsts:
            scheduler.submit(Task(first, _rows, (first,)), order=first)
        scheduler.deal()
        team.wait(lambda: not scheduler.unfinished)
        cities, costs = zip(*(scheduler.results[first].value for first in firsts), strict=True)
    near = Neighbours(np.concatenate(cities), np.concatenate(costs))
    return SearchData(problem.costs, near, problem.fixed_edges)
