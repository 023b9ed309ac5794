"""The warning that a run in thesis mode will take a long time."""

import sys
from typing import NamedTuple

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.run.modes import budget_of
from ecen_mpi.run.thesis import has_windows


class _Prices(NamedTuple):
    """Rough seconds that thesis mode takes on one core."""

    pair: float  # of cities, in CEN
    candidate: float
    turn: float  # of a simulated rank, in one iteration


_LITERAL, _IN_WINDOWS = _Prices(1.3e-9, 2e-8, 5e-6), _Prices(3e-10, 1.4e-9, 6e-7)
_LONG_SECONDS = 10


def duration(seconds: float) -> str:
    """Return a time as rounded text in a fitting unit, such as "3 hours"."""
    for unit, size in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} seconds"


def warn_if_slow(
    problem: Problem,
    options: Options,
    machine: Machine,
    advice: str = "--mode fast is made for this size",
) -> None:
    """Print the predicted time to stderr if a run in thesis mode would take over 10 seconds."""
    if options.mode != "thesis":
        return
    cities, ranks = len(problem), 1 if machine.is_simulated else machine.size
    prices = _IN_WINDOWS if has_windows(problem, options) else _LITERAL
    cen = prices.pair * cities**2 / ranks if options.initial_tour is None else 0.0
    iteration = prices.candidate * cities / ranks
    if machine.is_simulated:
        iteration += prices.turn * machine.size
    nii = iteration * budget_of(cities, options)
    seconds = cen + nii if options.time_limit is None else max(cen, min(nii, options.time_limit))
    if seconds > _LONG_SECONDS:
        print(
            f"ecen-mpi: thesis mode will take about {duration(seconds)} on {cities:,} cities "
            f"(a prediction); {advice}",
            file=sys.stderr,
        )
