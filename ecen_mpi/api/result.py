"""The public face of a `Solution`."""

from dataclasses import dataclass, fields

from ecen_mpi.problem.solution import Solution
from ecen_mpi.support.arrays import Ints


@dataclass(frozen=True, eq=False)
class Result:
    """A tour and the story of its run, the same on every rank."""

    tour: Ints  # 0-based cities in input order; a closed tour starts at 0
    length: float  # an int where the metric is whole
    cen_length: float  # before NII: of the CEN tour, or of the initial tour
    mode: str
    seed: int
    ranks: int
    effort: float  # passing this as `effort` repeats the run
    path: bool
    stopped_by: str  # "effort", "time_limit" or "signal"
    seconds: dict[str, float]  # "total"; its parts "cen", "neighbours", "nii"; and "kernels"


def result_of(solution: Solution) -> Result:
    return Result(**{field.name: getattr(solution, field.name) for field in fields(Result)})
