"""The refusal of results that did different work, whose times would give a false speed-up."""

import math
import warnings
from typing import Any

from ecen_mpi.lab.scaling.measured import Run
from ecen_mpi.lab.scaling.plan import work_of
from ecen_mpi.problem import generators
from ecen_mpi.support.errors import require

_SAME = ("mode", "seed", "metric", "path", "version")
_WORK_TOLERANCE = 0.05  # between the ranks' shares in a weak study


def require_alike(runs: dict[str, Run], weak: bool, time_limit: float | None) -> None:
    """Raise InputError, with the difference, unless the runs, by file name, make one study.

    Runs with a `time_limit` may differ in seed and effort.
    """
    (first_name, first), *others = sorted(runs.items(), key=lambda item: item[1]["ranks"])
    for name, run in runs.items():
        is_resumed = run.get("settings", {}).get("resumed")
        require(not is_resumed, f"{name} is of a resumed run, which timed only a part of the work")
        if time_limit is not None:
            recorded = run.get("settings", {}).get("time_limit")
            require(recorded == time_limit, f"{name} records no --time-limit of {time_limit:g}")
    require(time_limit is None or not weak, "a study in a fixed time cannot be weak")
    free = () if time_limit is None else ("seed", "effort")
    for name, run in others:
        ours, theirs = _deciding(first, weak), _deciding(run, weak)
        differences = [
            "the cities or their distances differ"
            if key == "fingerprint"
            else f"{key} is {_shown(ours[key])} and {_shown(theirs[key])}"
            for key in ours
            if key in theirs and key not in free and _differ(key, ours[key], theirs[key])
        ]
        is_in_proportion = run["cities"] * first["ranks"] == first["cities"] * run["ranks"]
        if not weak and is_in_proportion and run["cities"] != first["cities"]:
            differences.append("for a weak study, give --weak")
        names = f"{first_name} and {name}"
        require(not differences, f"{names} are of different runs: {'; '.join(differences)}")
        _warn_of_doubts(names, first, run, weak)


def _shown(setting: object) -> object:
    return "the default" if setting is None else setting


def _deciding(run: Run, weak: bool) -> dict[str, Any]:
    """Return what must be the same in all runs of a study, as far as this result records it."""
    facts, settings = {key: run.get(key) for key in _SAME}, run.get("settings", {})
    settings = {key: value for key, value in settings.items() if key != "time_limit"}
    if not weak:
        is_named = not settings and generators.is_generator(run["instance"])
        facts |= {"cities": run["cities"], "effort": run["effort"]}
        return facts | settings | ({"generator": _generator(run)} if is_named else {})
    work = work_of(run["mode"], run["cities"], run["effort"]) / run["ranks"]
    facts |= {"cities per rank": run["cities"] / run["ranks"], "work per rank": round(work)}
    facts |= {"generator": _generator(run)}
    return facts | {k: v for k, v in settings.items() if k not in ("fingerprint", "initial_tour")}


def _generator(run: Run) -> str:
    """Return the kind and the seed of a run's generated instance, or "a file"."""
    if not generators.is_generator(run["instance"]):
        return "a file"
    kind, _, seed = generators.parse(run["instance"])
    return ", number ".join([f"{kind}, seed {seed or 0}", *run["instance"].split(":")[3:]])


def _differ(key: str, ours: Any, theirs: Any) -> bool:
    if key in ("work per rank", "cities per rank", "effort"):
        return not math.isclose(ours, theirs, rel_tol=1e-9 if key == "effort" else _WORK_TOLERANCE)
    return ours != theirs


def _warn_of_doubts(names: str, first: Run, run: Run, weak: bool) -> None:
    """Warn of two processors, and of signs of other options in results that do not record them."""
    processors = [each.get("machine", {}).get("processor") for each in (first, run)]
    if all(processors) and processors[0] != processors[1]:
        warnings.warn(
            f"{names} ran on different processors: {' and '.join(processors)}", stacklevel=1
        )
    is_unrecorded = not ("settings" in first and "settings" in run)
    has_other_window = run["mode"] == "thesis" and run["messages"] != first["messages"]
    if is_unrecorded and has_other_window and not weak:
        cause = "differ in messages, and so perhaps in --window, which they do not record"
        warnings.warn(f"{names} {cause}", stacklevel=1)
