"""Predict run times at other rank counts from the recording in a one-rank run's result.

A phase's time is the work that every rank repeats, plus the critical path of the divided work, plus
its messages. Each rank is taken to have its own core, as fast as the recorded one.
"""

from typing import Any

from ecen_mpi.lab.scaling.measured import Row, Run, ratios
from ecen_mpi.parallel.network import Network, hops


def message_seconds(kind: str, calls: int, size: int, ranks: int, network: Network) -> float:
    """Return the predicted seconds for `calls` messages of one kind, from latency and bandwidth.

    `size` is the total bytes of all the calls, as recorded on one rank.
    """
    if ranks == 1:
        return 0.0
    if kind == "halo":  # one exchange each way
        return 2 * calls * network.latency + size / network.bandwidth
    # A long broadcast or reduction scatters and then gathers. In a migration, each rank
    # moves only its share.
    passes = {"broadcast": 2.0, "reduction": 2.0, "gather": 1.0, "migration": 1 / ranks}[kind]
    return calls * hops(ranks) * network.latency + passes * size / network.bandwidth


def _parts(phase: dict[str, Any], ranks: int, network: Network) -> dict[str, float]:
    """Return the components, in seconds, of a recorded phase's predicted time on `ranks` ranks.

    "alone" is the one-rank time, "repeated" the work that every rank does, "critical_path" the rest
    but for the "messages", and "mean" and "most" the computing of a typical and the busiest rank.
    """
    repeated, path = phase["repeated"], phase["critical_path"][str(ranks)]
    modelled = {"mean": repeated + phase["divided"] / ranks, "most": repeated + path}
    return {
        "alone": phase["repeated"] + phase["divided"],
        "repeated": repeated,
        "critical_path": path,
        **phase.get("computing", {}).get(str(ranks), modelled),  # older recordings lack it
        "messages": sum(
            message_seconds(kind, calls, phase["bytes"][kind], ranks, network)
            for kind, calls in phase["messages"].items()
        ),
    }


def _figures(parts: dict[str, float], ranks: int, pace: float) -> Row:
    """Return the predicted time, speed-up and overheads from the components of a run's time.

    Computing times are multiplied by `pace`, and message times are not.
    """
    busiest, typical = pace * (parts["repeated"] + parts["critical_path"]), pace * parts["mean"]
    seconds = busiest + parts["messages"]
    whole = seconds or 1.0
    return {
        "seconds": seconds,
        **ratios(pace * parts["alone"] / whole, ranks),
        "communication": parts["messages"] / whole,
        "waiting": (busiest - typical) / whole,
        "imbalance": parts["most"] / parts["mean"] - 1 if typical else 0.0,
        "repeated_seconds": pace * parts["repeated"],
    }


def predicted_row(recorded: Run, ranks: int, network: Network, one_rank: float | None) -> Row:
    """Return the predicted scaling figures for `ranks` ranks, from a recorded one-rank run.

    If `one_rank`, the median seconds of one-rank runs, is given, the recorded computing times are
    scaled to add up to it.
    """
    recording = recorded["recording"]
    phases = {name: _parts(phase, ranks, network) for name, phase in recording.items()}
    total = {part: sum(parts[part] for parts in phases.values()) for part in phases["nii"]}
    pace = one_rank / total["alone"] if one_rank else 1.0
    return {
        "ranks": ranks,
        **_figures(total, ranks, pace),
        "oversubscribed": False,
        "predicted": True,
        "simulated": "computing" in recording["nii"],
        "cities": recorded["cities"],
        "messages": sum(sum(phase["messages"].values()) for phase in recording.values()),
        "phases": {name: _figures(parts, ranks, pace) for name, parts in phases.items()},
    }
