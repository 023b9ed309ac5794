"""Migration of a search's state from each released format to the next.

1, 2   several numbers are packed into one array, by position
3      each number has a name; the fast mode's stages and passes follow schedules of their own
4      the fast mode stores the steps that its plan has handed out
5      the default noise is stored as null, and no longer as 0.03
"""

from dataclasses import replace

import numpy as np

from ecen_mpi.checkpoint.keys import numbers_by_name
from ecen_mpi.problem.options import PUBLISHED_NOISE, Options
from ecen_mpi.support.arrays import Array

_KICKS = 0  # the `stage_step` of format 3 between two stages
_WHOLE = 0  # the first column of `plan_steps`, for a step on the whole tour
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


def migrated(state: dict[str, Array], version: int) -> dict[str, Array]:
    """Return the search state of a checkpoint of the given format in the current one."""
    state = _with_names(state) if version < 3 else state
    return _with_plan(state) if version < 4 else state


def may_resume(name: str, stored: object, wanted: object) -> bool:
    """Return whether work that was stored with one value of a setting may go on with another.

    The published noise was once the default at every size, so it stands for the default.
    """
    return stored == wanted or (name, stored, wanted) == ("noise", PUBLISHED_NOISE, None)


def with_stored_noise(options: Options, noise: float | None) -> Options:
    """Return the options with the noise of the stored work that they resume."""
    if options.mode != "thesis":
        return options
    return replace(options, parameters=replace(options.parameters, noise=noise))


def _with_names(state: dict[str, Array]) -> dict[str, Array]:
    """Convert the search state of a format 1 or 2 checkpoint to format 3.

    Each array that packed several numbers by position is split into one named entry per number.
    """
    named = {name: array for name, array in state.items() if name not in _PACKED}
    for packed, names in _PACKED.items():
        named |= zip(names, map(np.array, state.get(packed, ())), strict=False)
    return named


def _with_plan(state: dict[str, Array]) -> dict[str, Array]:
    """Convert the search state of a format 3 checkpoint to format 4.

    A search of the whole tour goes on with its kicks or its stage. One by regions, or of format 1,
    begins anew from its best tour, as does any whose instance is now searched in the other way.
    """
    if "order" not in state and "pass_number" not in state:  # thesis mode, or no search yet
        return state
    restarts = {n: a for n, a in state.items() if n.startswith(("transform_", "earlier_searches_"))}
    anew = restarts | {"plan_steps": np.zeros(0, np.int64), "best_tour": _best_tour(state)}
    if "stock_costs" not in state:
        return anew
    work = state["kick_work"] + state["stage_work"]
    dropped = "kick_until", "work", "least_budget", "allowance"
    kicks, stage = (0, state["stage_kick_until"] - work), (state["stage_size"], 0)
    spent = {"work": work, "before_step": work, "least_budget": state["stage_least_budget"]}
    return {
        **{n: a for n, a in state.items() if n.removeprefix("stage_") not in dropped},
        **anew,
        **numbers_by_name("spent", spent),
        "plan_steps": np.array([[_WHOLE, *(kicks if state["stage_step"] == _KICKS else stage)]]),
        "plan_tours": np.array(len(state["stock_costs"])),
    }


def _best_tour(state: dict[str, Array]) -> Array:
    """Return the best tour of sites in a fast mode's state of format 3."""
    if "order" in state:
        return state["order"] >> 1
    if "cut.cities" not in state or "best_tour" in state:
        return state["best_tour" if "best_tour" in state else "working_tour"]
    cities, starts, across = (state[f"cut.{name}"] for name in ("cities", "starts", "across"))
    end, paths = 0, []
    for _ in range(len(starts) - 1):
        path = cities[starts[end >> 1] : starts[(end >> 1) + 1]]
        paths.append(path[::-1] if end & 1 else path)
        end = across[end ^ 1]
    return np.concatenate(paths)
