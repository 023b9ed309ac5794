"""The advice to a user who asks for more ranks than a run can use."""

import math
from dataclasses import replace

from ecen_mpi.problem.definition import FEW_CITIES, Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.run.thesis import has_windows
from ecen_mpi.search.plan.forecast import paying_ranks
from ecen_mpi.search.plan.parameters import Parameters, default_budget
from ecen_mpi.search.plan.rounds import Plan

_FEW_RANKS = 4  # which are not worth a message
_EFFORTS = [2**n for n in range(12)]  # that may be advised
_WORK_PER_SECOND = 2e7  # of one core, roughly
_LITERAL_CITIES_PER_RANK = 2000  # whose candidates take as long as an iteration's reduction
_WINDOW_CITIES_PER_RANK = 400  # whose candidates take as long as the draw that every rank repeats
_WINDOW_RANKS = 6  # that scoring an iteration's near pairs pays for


def advice_on_ranks(problem: Problem, options: Options, ranks: int) -> str | None:
    """Return a line of advice if the ranks are predicted to be less than half efficient."""
    if ranks <= _FEW_RANKS or _pays(problem, options, ranks):
        return None
    counts = (2**n for n in reversed(range(ranks.bit_length())))
    count = next(count for count in counts if _pays(problem, options, count))
    advice = f"this run can use about {count:,} rank{'s' * (count > 1)} well, not {ranks:,}"
    for effort in _EFFORTS:
        if _pays(problem, replace(options, effort=effort, time_limit=None), ranks):
            unlimited = ", without the time limit" * (options.time_limit is not None)
            return f"{advice}; {ranks:,} would pay from --effort {effort}{unlimited}"
    return advice


def _pays(problem: Problem, options: Options, ranks: int) -> bool:
    """Return whether so many ranks are predicted to be at least half efficient."""
    if len(problem) <= FEW_CITIES:
        return ranks == 1
    if options.mode == "thesis" and has_windows(problem, options):
        return ranks <= _WINDOW_RANKS + len(problem) / _WINDOW_CITIES_PER_RANK
    if options.mode == "thesis":
        return ranks <= 1 + len(problem) / _LITERAL_CITIES_PER_RANK
    sites, given = len(problem) * (1 + problem.links.directed), Parameters()
    is_whole = sites <= given.whole_sites or problem.kind.is_matrix
    plan = Plan(sites, default_budget(sites, problem.links.directed), is_whole, given)
    in_time = (options.time_limit or math.inf) * ranks * _WORK_PER_SECOND
    return ranks <= paying_ranks(plan, min(options.budget(plan.unit), in_time))
