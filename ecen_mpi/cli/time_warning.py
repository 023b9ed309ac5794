"""The warning that a run in thesis mode will take a long time."""

import sys

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.run.modes import budget_of

# Rough costs of the thesis mode on one core.
_SECONDS_PER_CANDIDATE = 2e-8
_CEN_SECONDS_PER_PAIR = 1e-9
_SECONDS_PER_TURN = 5e-6  # of a simulated rank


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
    cen = _CEN_SECONDS_PER_PAIR * cities**2 / ranks * (options.initial_tour is None)
    nii = _SECONDS_PER_CANDIDATE * cities * budget_of(cities, options) / ranks
    nii += _SECONDS_PER_TURN * machine.size * machine.is_simulated * budget_of(cities, options)
    seconds = cen + nii if options.time_limit is None else max(cen, min(nii, options.time_limit))
    if seconds > 10:
        print(
            f"ecen-mpi: thesis mode will take about {duration(seconds)} on {cities:,} cities "
            f"(a prediction); {advice}",
            file=sys.stderr,
        )
