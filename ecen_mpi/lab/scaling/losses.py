"""Where a study's efficiency is lost: the POP metrics, the uses of the time, and serial fractions.

The metrics are those of the Performance Optimisation and Productivity Centre of Excellence
(co-design.pop-coe.eu). All of this follows from a report's rows, so older reports get it too.
"""

import copy
from typing import Any

from ecen_mpi.lab.scaling.laws import Law
from ecen_mpi.lab.scaling.measured import Row

Report = dict[str, Any]
KINDS = ("measured", "predicted")


def with_losses(report: Report) -> Report:
    """Return a copy of a report with the spread and the losses of each row, and the fitted laws."""
    report, fits = copy.deepcopy(report), {}
    for kind in KINDS:
        rows = report[kind]
        law = Law(report["weak"], base_ranks(rows))
        base = next((row for row in rows + report["measured"] if row["ranks"] == law.base), None)
        for row in rows:
            for phase, figures in [(None, row), *row["phases"].items()]:
                at_base = base["phases"].get(phase) if base and phase else base
                useful = _computing_share(at_base, law.base) if at_base else 1.0
                figures |= _losses(figures, row["ranks"], useful)
                figures |= _spread(figures, at_base)
                efficiency = figures["efficiency"]
                figures["karp_flatt"] = efficiency and law.serial_fraction(row["ranks"], efficiency)
        speedups = {row["ranks"]: row["speedup"] for row in rows if row["speedup"] and is_fair(row)}
        has_fair_base = kind == "predicted" or not rows or is_fair(rows[0])
        fits[kind] = law.fit(speedups) if has_fair_base else None
    return report | {"amdahl": fits}


def is_fair(row: Row) -> bool:
    """Return whether each rank of a row's runs had a core to itself."""
    return not (row["oversubscribed"] or row.get("disturbed"))


def base_ranks(rows: list[Row]) -> int:
    """Return the rank count to which the speed-ups of some rows are relative."""
    if not rows:
        return 1
    first = rows[0]
    in_older_reports = first["ranks"] if first["efficiency"] == 1 else 1
    return first.get("base_ranks") or in_older_reports


def _spread(figures: Row, at_base: Row | None) -> Row:
    """Return the least and the greatest speed-up and efficiency of any repeat against any base."""
    if not (figures.get("fastest") and figures["speedup"]):
        return {}
    base = at_base or {"fastest": 1.0, "seconds": 1.0, "slowest": 1.0}
    shown = [base["fastest"], base["seconds"], base["slowest"]]
    fastest, typical, slowest = figures.get("base_seconds", shown)
    factors = [
        fastest / typical * figures["seconds"] / figures["slowest"],
        slowest / typical * figures["seconds"] / figures["fastest"],
    ]
    if figures is at_base and figures["efficiency"] == 1:  # which it is by definition
        factors = [1.0, 1.0]
    return {f"{n}_range": [figures[n] * f for f in factors] for n in ("speedup", "efficiency")}


def _computing_share(figures: Row, ranks: int) -> float:
    """Return the share of the ranks' time in which they compute. A lone rank does nothing else."""
    return 1.0 if ranks == 1 else max(1e-9, 1 - figures["communication"] - figures["waiting"])


def _losses(figures: Row, ranks: int, useful_at_base: float) -> Row:
    """Return the POP metrics, and a mean rank's seconds by their use.

    Computing beyond the base run's counts as repeated work, though a slower core gives that too.
    """
    seconds, computing = figures["seconds"], _computing_share(figures, ranks)
    balance = 1 / (1 + figures["imbalance"])
    efficiency = figures["efficiency"] and figures["efficiency"] * useful_at_base
    useful = min(efficiency or computing, computing)
    uses = {
        "computing": seconds * useful,
        "repeated": seconds * (computing - useful),
        "waiting": seconds * figures["waiting"] if ranks > 1 else 0.0,
        "messages": seconds * figures["communication"] if ranks > 1 else 0.0,
    }
    return {
        "load_balance": balance,
        "communication_efficiency": computing / balance,
        "parallel_efficiency": computing,
        "computation_scalability": efficiency and efficiency / computing,
        "global_efficiency": efficiency,
        "repeated_seconds": uses["repeated"],
        "uses": uses,
    }
