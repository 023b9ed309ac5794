"""What a run returns."""

from dataclasses import dataclass, field
from typing import Any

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
    _cen_tour: Ints = field(repr=False)
    _history: list[tuple[float, float]] = field(repr=False)  # seconds, length
    _profile: list[dict[str, Any]] = field(repr=False)  # one row for each rank and phase
