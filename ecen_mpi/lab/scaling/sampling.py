"""Predictions for thesis mode from its first iterations, where simulating all would take long.

Every iteration of NII scores N candidates, so its time is close to their count times that of one.
A simulation is slow, since its ranks all make every iteration's draw, one after another.
"""

from typing import Any

from ecen_mpi.run.modes import MODES

_MOST_TURNS = 4_000_000  # iterations times ranks: about 20 s at one message each
_LEAST_ITERATIONS = 5000  # the first few hundred are dearer than the rest


def share_to_simulate(mode: str, cities: int, effort: float, ranks: int) -> float:
    """Return the share of a run's effort that is to be simulated, which is usually 1."""
    iterations = effort * MODES[mode].default_budget(cities)
    if mode != "thesis" or iterations == 0:
        return 1.0
    return min(1.0, max(_LEAST_ITERATIONS, _MOST_TURNS / ranks) / iterations)


def extrapolated(profile: list[dict[str, Any]], share: float) -> list[dict[str, Any]]:
    """Return a run's profile with the times and counts of NII scaled up from a share of it."""

    def scaled(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: scaled(each) for key, each in value.items()}
        return round(value / share) if isinstance(value, int) else value / share

    return [
        row | {key: scaled(row[key]) for key in row if key not in ("rank", "phase")}
        if row["phase"] == "nii"
        else row
        for row in profile
    ]
