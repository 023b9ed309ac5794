"""All that a run finds out. `Result` is its public face, and explains the fields that it shows."""

from dataclasses import dataclass
from typing import Any

from ecen_mpi.support.arrays import Ints


@dataclass(frozen=True, eq=False)
class Solution:
    tour: Ints
    length: float
    cen_tour: Ints
    cen_length: float
    mode: str
    seed: int
    ranks: int
    effort: float
    path: bool
    stopped_by: str
    seconds: dict[str, float]
    history: list[tuple[float, float]]  # the seconds at which each better length was reached
    profile: list[dict[str, Any]]  # one row for each rank and phase
