"""Migration of the search's state from checkpoint formats 1 and 2 to the current one.

Those formats packed several numbers into one array, by position. Now each has a name.
"""

import numpy as np

from ecen_mpi.support.arrays import Array

_STAGE_FIELDS = (
    *("kick_until", "size", "step", "work", "construction_work", "crossover_work"),
    *("least_budget", "tours_built", "generations", "idle", "most_applied", "allowance"),
    "has_incumbent",
)
_PACKED = {
    "counts": ("rounds", "kick_work", "stage_least_budget"),  # the last in format 1 only
    "position": tuple(f"stage_{field}" for field in _STAGE_FIELDS),
    "tariff": ("transform_knee", "transform_slope", "transform_ceiling"),
    "earlier_work": ("earlier_searches_work", "earlier_searches_least_budget"),
    "lengths": ("current_length", "best_length"),
}


def upgraded(state: dict[str, Array]) -> dict[str, Array]:
    """Convert the search state of a format 1 or 2 checkpoint to the current format.

    Each array that packed several numbers by position is split into one named entry per number.
    """
    named = {name: array for name, array in state.items() if name not in _PACKED}
    for packed, names in _PACKED.items():
        named |= zip(names, map(np.array, state.get(packed, ())), strict=False)
    return named
