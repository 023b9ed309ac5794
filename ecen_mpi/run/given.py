"""The user's initial tour as the result, wherever the search has found nothing shorter.

The search renumbers, merges and turns the cities, and with rounded distances merging can lengthen a
tour. So the tour as it was given competes with the search's at the end.
"""

from dataclasses import replace

import numpy as np

from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.fixed_edges import held_by
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.solution import Solution
from ecen_mpi.run.job import Job
from ecen_mpi.run.modes import MODES
from ecen_mpi.support.arrays import Ints

_SAME = 1e-12  # the share by which two sums of the same legs may differ


def at_least_as_good_as_given(job: Job, solution: Solution) -> Solution:
    """Return the solution with the initial tour, in its direction, unless its own is shorter.

    Collective. At effort 0 the initial tour is returned in any case.
    """
    problem, options = job.problem, job.options
    if (given := _as_asked(problem, options)) is None:
        return solution
    length = job.machine.from_root(lambda: problem.length(given, options.path))
    margin = -_SAME if MODES[options.mode].keeps_own_tour else _SAME  # which decides a tie
    start = (solution.history[0][0], length)
    if options.effort == 0 or length <= solution.length * (1 + margin):
        tour = given if job.machine.is_root else solution.tour
        return replace(solution, tour=tour, length=length, cen_length=length, history=[start])
    gains = [step for step in solution.history if step[1] < length * (1 - _SAME)]
    return replace(solution, cen_length=length, history=[start, *gains])


def _as_asked(problem: Problem, options: Options) -> Ints | None:
    """Return the initial tour, rotated to begin and end as a result must, or None if it cannot."""
    if (tour := options.initial_tour) is None:
        return None
    if not options.path:
        return np.roll(tour, -int(tour.argmin()))
    if not problem.links.directed and (tour[-1] == options.start or tour[0] == options.end):
        return None  # the path is asked for the other way round, and the search has turned it
    if options.start is not None:
        tour = np.roll(tour, -int((tour == options.start).argmax()))
    elif options.end is not None:
        tour = np.roll(tour, -1 - int((tour == options.end).argmax()))
    holds = held_by(tour, problem.fixed_edges, path=True, directed=problem.links.directed).all()
    return tour.copy() if holds and options.end in (None, tour[-1]) else None
