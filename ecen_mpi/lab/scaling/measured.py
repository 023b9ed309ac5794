"""Summarise the JSON results of timed runs, and give one row of scaling figures per rank count."""

import hashlib
import json
from collections import defaultdict
from statistics import mean, median
from typing import Any

from ecen_mpi.lab.scaling.sampling import extrapolated
from ecen_mpi.parallel.counters import PHASES

Run = dict[str, Any]  # what `summary_of` keeps of a result
Row = dict[str, Any]

_KEPT = ("instance", "metric", "cities", "mode", "seed", "effort", "path", "version", "settings")
_KEPT_TOO = ("ranks", "length", "oversubscribed", "network", "machine", "recording")


def summary_of(result: dict[str, Any], share: float = 1.0) -> Run:
    """Return what a study needs of a JSON result: its settings, times, shares and counts.

    A short hash replaces the tour. If the run did only a `share` of its effort, the figures are
    those of the whole, and there is no tour.
    """
    profile, seconds = extrapolated(result["profile"], share), dict(result["seconds"])
    seconds["nii"] /= share
    for name, phase in result.get("recording", {}).items():  # an older one took time of its own
        seconds[name] = phase["divided"] + phase["repeated"]
    if share < 1 or "recording" in result:
        seconds["total"] = sum(seconds[phase] for phase in PHASES)
    run = {key: result[key] for key in _KEPT + _KEPT_TOO if key in result}
    digest = hashlib.sha256(json.dumps(result["tour"]).encode()).hexdigest()[:16]
    first = [row for row in profile if row["rank"] == 0]
    return run | {
        "effort": result["effort"] / share,
        "length": result["length"] if share == 1 else None,
        "tour": digest if share == 1 else None,
        "simulated": bool(result.get("simulated")),
        "hosts": len({placement["host"] for placement in result["hosts"]}),
        "seconds": {phase: float(seconds[phase]) for phase in ("total", *PHASES)},
        "shares": {phase: _shares(profile, phase) for phase in ("total", *PHASES)},
        **{key: sum(sum(row[key].values()) for row in first) for key in ("messages", "bytes")},
    }


def tours_agree(runs: list[Run]) -> bool:
    """Return whether all runs with the same number of cities found the same tour."""
    tours = {(run["cities"], run["tour"]) for run in runs if run["tour"]}
    return len(tours) == len(dict(tours))


def ratios(speedup: float | None, ranks: int) -> Row:
    """Return the speed-up, the parallel efficiency and the Karp-Flatt serial fraction, by name.

    All are None if the speed-up is unknown, and the serial fraction is None on one rank.
    """
    if not speedup:
        return {"speedup": None, "efficiency": None, "karp_flatt": None}
    serial = (1 / speedup - 1 / ranks) / (1 - 1 / ranks) if ranks > 1 else None
    return {"speedup": speedup, "efficiency": speedup / ranks, "karp_flatt": serial}


def _shares(profile: list[Row], phase: str) -> Row:
    """Return the fractions of the ranks' time in a phase spent communicating and waiting.

    Also return the imbalance: by what fraction the busiest rank's computing time exceeds the mean.
    """
    rows = [row for row in profile if phase in ("total", row["phase"])]
    compute: dict[int, float] = defaultdict(float)
    for row in rows:
        compute[row["rank"]] += row["compute"]
    whole, average = sum(row["seconds"] for row in rows) or 1.0, mean(compute.values())
    return {
        "communication": sum(sum(row["message_seconds"].values()) for row in rows) / whole,
        "waiting": sum(row["waiting"] for row in rows) / whole,
        "imbalance": max(compute.values()) / average - 1 if average > 0 else 0.0,
    }


def _figures(runs: list[Run], base: list[Run], phase: str, weak: bool) -> Row:
    """Return one phase's times, speed-up and overheads over repeated runs at one rank count.

    The speed-up compares median times with the `base` runs; `weak` selects weak scaling.
    """
    times, ranks = [run["seconds"][phase] for run in runs], runs[0]["ranks"]
    speedup = None
    if median(times) > 0:
        faster = median(run["seconds"][phase] for run in base) / median(times)
        speedup = faster * (ranks if weak else base[0]["ranks"])
    shares = [run["shares"][phase] for run in runs]
    return {
        "seconds": median(times),
        "fastest": min(times),
        "slowest": max(times),
        **ratios(speedup, ranks),
        **{name: median(share[name] for share in shares) for name in shares[0]},
    }


def rows_of(runs: list[Run], weak: bool, alone: list[Run] | None = None) -> list[Row]:
    """Return one row of times, speed-ups and overheads per rank count, in total and per phase.

    Speed-ups are relative to the one-rank runs `alone`, or else to the smallest rank count, which
    is taken to be fully efficient. `weak` says that the instance grew with the rank count.
    """
    groups = defaultdict(list)
    for run in sorted(runs, key=lambda run: run["ranks"]):
        groups[run["ranks"]].append(run)
    base = alone or next(iter(groups.values()), [])
    return [
        {
            "ranks": ranks,
            **_figures(group, base, "total", weak),
            "oversubscribed": any(run["oversubscribed"] for run in group),
            "predicted": group[0]["simulated"],
            "simulated": group[0]["simulated"],
            "extrapolated": not group[0]["tour"],
            "repeats": len(group),
            **{key: group[0][key] for key in ("cities", "length", "messages", "bytes")},
            "phases": {phase: _figures(group, base, phase, weak) for phase in PHASES},
        }
        for ranks, group in groups.items()
    ]
