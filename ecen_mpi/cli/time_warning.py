"""The warning that a run in thesis mode will take a long time."""

import sys

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.run.modes import MODES

_LONG_SECONDS = 10  # which a user may not expect to wait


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
    seconds, cities = MODES[options.mode].predicted_seconds(problem, options, machine), len(problem)
    if seconds > _LONG_SECONDS:
        print(
            f"ecen-mpi: thesis mode will take about {duration(seconds)} on {cities:,} cities "
            f"(a prediction); {advice}",
            file=sys.stderr,
        )
