"""Summarise the JSON results of timed runs as one row of scaling figures per rank count."""

import hashlib
import json
from collections import defaultdict
from statistics import mean, median
from typing import Any

from ecen_mpi.parallel.counters import PHASES

Run = dict[str, Any]  # what `--json` prints
Row = dict[str, Any]


def slimmed(run: Run) -> Run:
    """Return a copy of a run's JSON result in which a short hash replaces the tour."""
    return run | {"tour": hashlib.sha256(json.dumps(run["tour"]).encode()).hexdigest()[:16]}


def without_recording_time(run: Run) -> Run:
    """Return a run's JSON result with the time that `--record-for` took taken off its seconds.

    Only one-rank runs are recorded, so that time would count as speed-up.
    """
    seconds = dict(run["seconds"])
    for name, phase in run.get("recording", {}).items():
        solving = phase["divided"] + phase["repeated"]
        seconds["total"] -= seconds[name] - solving
        seconds[name] = solving
    return run | {"seconds": seconds}


def tours_agree(runs: list[Run]) -> bool:
    """Return whether all runs with the same number of cities found the same tour."""
    return len({(run["cities"], run["tour"]) for run in runs}) == len({r["cities"] for r in runs})


def ratios(speedup: float | None, ranks: int) -> Row:
    """Return the speed-up, the parallel efficiency and the Karp-Flatt serial fraction, by name.

    All are None if the speed-up is unknown, and the serial fraction is None on one rank.
    """
    if not speedup:
        return {"speedup": None, "efficiency": None, "karp_flatt": None}
    serial = (1 / speedup - 1 / ranks) / (1 - 1 / ranks) if ranks > 1 else None
    return {"speedup": speedup, "efficiency": speedup / ranks, "karp_flatt": serial}


def _shares(run: Run, phase: str) -> Row:
    """Return the fractions of the ranks' time in a phase spent communicating and waiting.

    Also return the imbalance: by what fraction the busiest rank's computing time exceeds the mean.
    """
    rows = [row for row in run["profile"] if phase in ("total", row["phase"])]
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
    shares = [_shares(run, phase) for run in runs]
    return {
        "seconds": median(times),
        "fastest": min(times),
        "slowest": max(times),
        **ratios(speedup, ranks),
        **{name: median(share[name] for share in shares) for name in shares[0]},
    }


def measured_rows(runs: list[Run], weak: bool) -> list[Row]:
    """Return one row of times, speed-ups and overheads per rank count, in total and per phase.

    Speed-ups are relative to the smallest rank count, which is taken to be fully efficient. `weak`
    says that the instance grew with the rank count.
    """
    groups = defaultdict(list)
    for run in sorted(runs, key=lambda run: run["ranks"]):
        groups[run["ranks"]].append(run)
    base = next(iter(groups.values()), [])
    return [
        {
            "ranks": ranks,
            **_figures(group, base, "total", weak),
            "oversubscribed": any(run["oversubscribed"] for run in group),
            "predicted": False,
            "repeats": len(group),
            "cities": group[0]["cities"],
            "length": group[0]["length"],
            "messages": sum(
                sum(row["messages"].values()) for row in group[0]["profile"] if row["rank"] == 0
            ),
            "phases": {phase: _figures(group, base, phase, weak) for phase in PHASES},
        }
        for ranks, group in groups.items()
    ]
