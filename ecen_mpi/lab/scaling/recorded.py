"""The recordings in results of version 0.1, as simulated runs on a network without costs."""

from typing import Any

from ecen_mpi.lab.scaling.measured import Row, Run
from ecen_mpi.parallel.network import FREE


def recorded_counts(run: Run) -> list[int]:
    """Return the rank counts of a one-rank run's recording, if it has one."""
    return list(map(int, run.get("recording", {}).get("nii", {}).get("critical_path", {})))


def recorded_run(run: Run, ranks: int) -> Run:
    """Return the simulated run on so many ranks that a one-rank run has recorded."""
    times = {name: _times(phase, ranks) for name, phase in run["recording"].items()}
    times["total"] = {key: sum(own[key] for own in times.values()) for key in times["nii"]}
    seconds = {name: own["seconds"] for name, own in times.items()}
    return {key: value for key, value in run.items() if key != "recording"} | {
        "ranks": ranks,
        "simulated": True,
        "network": FREE.as_json(),
        "oversubscribed": False,
        "seconds": seconds,
        "cpu_seconds": seconds,
        "shares": {name: _shares(**own) for name, own in times.items()},
    }


def _times(phase: dict[str, Any], ranks: int) -> dict[str, float]:
    """Return a phase's seconds, and the computing of the mean and of the busiest rank."""
    seconds = phase["repeated"] + phase["critical_path"][str(ranks)]
    even = {"mean": phase["repeated"] + phase["divided"] / ranks, "most": seconds}
    return {"seconds": seconds, **phase.get("computing", {}).get(str(ranks), even)}


def _shares(seconds: float, mean: float, most: float) -> Row:
    return {
        "communication": 0.0,
        "waiting": max(0.0, 1 - mean / seconds) if seconds else 0.0,
        "imbalance": max(0.0, most / mean - 1) if mean else 0.0,
    }
