"""The advice to a user who asks for more ranks than a run can use."""

from dataclasses import replace

from ecen_mpi.problem.definition import FEW_CITIES, Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.run.modes import MODES
from ecen_mpi.support.words import counted

_FEW_RANKS = 4  # which are not worth a message
_EFFORTS = [2**n for n in range(12)]  # that may be advised


def advice_on_ranks(problem: Problem, options: Options, ranks: int) -> str | None:
    """Return a line of advice if the ranks are predicted to be less than half efficient."""
    if ranks <= _FEW_RANKS or _pays(problem, options, ranks):
        return None
    counts = (2**n for n in reversed(range(ranks.bit_length())))
    count = next(count for count in counts if _pays(problem, options, count))
    advice = f"this run can use about {counted(count, 'rank')} well, not {ranks:,}"
    for effort in _EFFORTS:
        if _pays(problem, replace(options, effort=effort, time_limit=None), ranks):
            unlimited = "" if options.time_limit is None else ", without the time limit"
            return f"{advice}; {ranks:,} would pay from --effort {effort}{unlimited}"
    return advice


def _pays(problem: Problem, options: Options, ranks: int) -> bool:
    """Return whether so many ranks are predicted to be at least half efficient."""
    if len(problem) <= FEW_CITIES:
        return ranks == 1
    return ranks <= MODES[options.mode].ranks_that_pay(problem, options, ranks)
