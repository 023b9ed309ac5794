"""Summarise the JSON results of timed runs, and give one row of scaling figures per rank count."""

import hashlib
import json
from collections import defaultdict
from statistics import mean, median
from typing import Any

from ecen_mpi.parallel.clock import had_its_core
from ecen_mpi.parallel.counters import ALL_PHASES, PHASES

Run = dict[str, Any]  # what `summary_of` keeps of a result
Row = dict[str, Any]

_KEPT = (
    *("instance", "metric", "cities", "mode", "seed", "effort", "path", "version", "settings"),
    *("ranks", "optimum", "stopped_by", "oversubscribed", "network", "machine", "recording"),
)


def summary_of(result: dict[str, Any]) -> Run:
    """Return what a study needs of a JSON result: its settings, times, shares and counts.

    A short hash replaces the tour, and the total includes any bound.
    """
    profile, seconds = result["profile"], _seconds_of(result)
    first = [row for row in profile if row["rank"] == 0]
    cpu_seconds = {phase: own * _share_on_core(first, phase) for phase, own in seconds.items()}
    run = {key: result[key] for key in _KEPT if key in result}
    digest = hashlib.sha256(json.dumps(result["tour"]).encode()).hexdigest()[:16]
    return run | {
        "length": result["length"],
        "tour": digest,
        "simulated": bool(result.get("simulated")),
        "disturbed": _is_disturbed(profile),
        "hosts": len({placement["host"] for placement in result["hosts"]}),
        "seconds": seconds,
        "cpu_seconds": cpu_seconds,
        "shares": {phase: _shares(profile, phase) for phase in seconds},
        **{key: sum(sum(row[key].values()) for row in first) for key in ("messages", "bytes")},
    }


def _seconds_of(result: dict[str, Any]) -> dict[str, float]:
    """Return a result's seconds in each phase, and their total."""
    reported = result["seconds"]
    seconds = {phase: float(reported[phase]) for phase in PHASES}
    for name, phase in result.get("recording", {}).items():  # recording took time of its own
        seconds[name] = phase["divided"] + phase["repeated"]
    if "bound" in reported:
        seconds["bound"] = float(reported["bound"])
    return {"total": sum(seconds.values()), **seconds}


def _share_on_core(rows: list[Row], phase: str) -> float:
    """Return the share of a phase that a rank spent on a core, or 1 if its rows do not say."""
    rows = [row for row in rows if phase in ("total", row["phase"]) and "cpu_seconds" in row]
    seconds = sum(row["seconds"] for row in rows)
    return min(1.0, sum(row["cpu_seconds"] for row in rows) / seconds) if seconds else 1.0


def _is_disturbed(profile: list[Row]) -> bool:
    """Return whether any rank had to wait for its core for much of a run."""
    seconds: dict[int, float] = defaultdict(float)
    queued: dict[int, float] = defaultdict(float)
    for row in profile:
        seconds[row["rank"]] += row["seconds"]
        queued[row["rank"]] += row.get("queued_seconds", 0.0)
    return not all(had_its_core(seconds[rank], queued[rank]) for rank in seconds)


def _shares(profile: list[Row], phase: str) -> Row:
    """Return the fractions of the ranks' time in a phase spent communicating and waiting.

    Also return the imbalance: by what fraction the busiest rank's computing time exceeds the mean.
    """
    rows = [row for row in profile if phase in ("total", row["phase"])]
    compute: dict[int, float] = defaultdict(float)
    for row in rows:
        compute[row["rank"]] += row["compute"]
    whole, average = sum(row["seconds"] for row in rows) or 1.0, mean(compute.values() or [0.0])
    return {
        "communication": sum(sum(row["message_seconds"].values()) for row in rows) / whole,
        "waiting": sum(row["waiting"] for row in rows) / whole,
        "imbalance": max(compute.values()) / average - 1 if average > 0 else 0.0,
    }


def on_cpu_clock(run: Run) -> Run:
    """Return a one-rank run as a simulation would have timed it, whatever else had its core."""
    return run | {"seconds": run["cpu_seconds"], "disturbed": False}


def tours_agree(runs: list[Run]) -> bool:
    """Return whether all runs of the same size, seed and effort found the same tour."""
    tours = {((r["cities"], r.get("seed"), r["effort"]), r["tour"]) for r in runs if r["tour"]}
    return len(tours) == len(dict(tours))


def by_ranks(runs: list[Run]) -> dict[int, list[Run]]:
    """Return the repeats of each rank count, in ascending order."""
    groups = defaultdict(list)
    for run in sorted(runs, key=lambda run: run["ranks"]):
        groups[run["ranks"]].append(run)
    return groups


def fairest(repeats: list[Run]) -> list[Run]:
    """Return the repeats that had their cores, or all of them if none had."""
    fair = [run for run in repeats if not (run["disturbed"] or run["oversubscribed"])]
    return fair or repeats


def row_of(repeats: list[Run], base: list[Run], weak: bool) -> Row:
    """Return the times, speed-ups and overheads of one rank count, in total and per phase.

    Speed-ups are relative to the runs in `base`, if there are any, which are taken to be fully
    efficient. `weak` says that the instance grew with the rank count.
    """
    runs, base = fairest(repeats), fairest(base)
    phases = [phase for phase in ALL_PHASES if any(phase in run["seconds"] for run in runs)]
    first = runs[0]
    return {
        "ranks": first["ranks"],
        **_figures(runs, base, "total", weak),
        "base_ranks": base[0]["ranks"] if base else None,
        "oversubscribed": any(run["oversubscribed"] for run in runs),
        "disturbed": any(run["disturbed"] for run in runs),
        "predicted": first["simulated"],
        "simulated": first["simulated"],
        "extrapolated": not first["tour"],  # as a stored study's run may be
        "repeats": len(repeats),
        "repeats_left_out": len(repeats) - len(runs),
        **{key: first[key] for key in ("cities", "length", "messages", "bytes")},
        "phases": {phase: _figures(runs, base, phase, weak) for phase in phases},
    }


def _figures(runs: list[Run], base: list[Run], phase: str, weak: bool) -> Row:
    """Return one phase's times, speed-up and overheads over repeated runs at one rank count."""
    times, base_times = ([run["seconds"].get(phase, 0.0) for run in own] for own in (runs, base))
    shares = [run["shares"][phase] for run in runs if phase in run["shares"]]
    figures: Row = {"seconds": median(times), "fastest": min(times), "slowest": max(times)}
    figures |= {"speedup": None, "efficiency": None}
    if base and median(times) > 0 and median(base_times) > 0:
        ranks = runs[0]["ranks"]
        speedup = median(base_times) / median(times) * (ranks if weak else base[0]["ranks"])
        figures |= {"speedup": speedup, "efficiency": speedup / ranks}
        figures["base_seconds"] = [min(base_times), median(base_times), max(base_times)]
    return figures | {name: median(share[name] for share in shares) for name in shares[0]}


def lengths_of(repeats: list[Run], reference: float) -> Row:
    """Return the mean length over runs with several seeds, and its gap above a `reference`."""
    runs = fairest(repeats)
    lengths = [run["length"] for run in runs]
    gaps = [100 * (length / reference - 1) if reference else 0.0 for length in lengths]
    efforts = [run["effort"] for run in runs]
    figures: Row = {"seeds": sorted(run["seed"] for run in runs)}
    for name, values in (("length", lengths), ("gap_percent", gaps), ("effort", efforts)):
        figures |= {name: mean(values), f"{name}_range": [min(values), max(values)]}
    return figures
