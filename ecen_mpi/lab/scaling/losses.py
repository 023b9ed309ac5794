"""Where a study's efficiency is lost: the POP metrics, the uses of the time, and Amdahl's law.

The metrics are those of the Performance Optimisation and Productivity Centre of Excellence
(co-design.pop-coe.eu). All of this follows from a row's shares, so older reports get it too.
"""

import copy
from typing import Any

from ecen_mpi.lab.scaling.measured import Row

Report = dict[str, Any]


def with_losses(report: Report) -> Report:
    """Return a copy of a report with the spread and the losses of each row, and the fitted law."""
    report = copy.deepcopy(report)
    for kind in ("measured", "predicted"):
        for row in report[kind]:
            base = report[kind][0]
            for phase, figures in [(None, row), *row["phases"].items()]:
                reference = base["phases"][phase] if phase else base
                is_base = base["efficiency"] == 1  # or the row is compared with one rank
                useful = _computing_share(reference, base["ranks"]) if is_base else 1.0
                figures |= _spread(figures) | _losses(figures, row["ranks"], useful)
    fits = {kind: _fit(report[kind], report["weak"]) for kind in ("measured", "predicted")}
    return report | {"amdahl": fits}


def _spread(figures: Row) -> Row:
    """Return the speed-ups and the efficiencies of the slowest and the fastest repeat."""
    if not (figures.get("fastest") and figures["speedup"]):
        return {}
    factors = [figures["seconds"] / figures[end] for end in ("slowest", "fastest")]
    return {f"{n}_range": [figures[n] * f for f in factors] for n in ("speedup", "efficiency")}


def _computing_share(figures: Row, ranks: int) -> float:
    """Return the share of the ranks' time in which they compute. A lone rank does nothing else."""
    return 1.0 if ranks == 1 else max(1e-9, 1 - figures["communication"] - figures["waiting"])


def _losses(figures: Row, ranks: int, useful_at_base: float) -> Row:
    """Return the POP metrics, and a mean rank's seconds by their use.

    Computing beyond the base run's counts as repeated work, though a slower core gives that too.
    """
    seconds, computing = figures["seconds"], _computing_share(figures, ranks)
    efficiency, balance = (
        (figures["efficiency"] or 0) * useful_at_base,
        1 / (1 + figures["imbalance"]),
    )
    uses = {
        "computing": seconds * min(efficiency, computing),
        "repeated": seconds * max(0, computing - efficiency),
        "waiting": seconds * figures["waiting"] * (ranks > 1),
        "messages": seconds * figures["communication"] * (ranks > 1),
    }
    return {
        "load_balance": balance,
        "communication_efficiency": computing / balance,
        "parallel_efficiency": computing,
        "computation_scalability": efficiency / computing,
        "global_efficiency": efficiency,
        "repeated_seconds": figures.get(
            "repeated_seconds", uses["repeated"]
        ),  # a recording's stays
        "uses": uses,
    }


def _fit(rows: list[Row], weak: bool) -> Row | None:
    """Return the serial fraction that best explains the speed-ups, or None if none are known.

    The law is Amdahl's, or for weak scaling Gustafson's. Both are linear in the fraction, and the
    fit is by least squares of the relative error. Oversubscribed rows are left out.
    """
    points = [(r["ranks"], r["speedup"]) for r in rows if r["speedup"] and not r["oversubscribed"]]
    points = [(ranks, speedup) for ranks, speedup in points if speedup != ranks and ranks > 1]
    if not points:
        return None
    if weak:  # S = P - f (P - 1)
        pairs = [((p - 1) / s, (p - s) / s) for p, s in points]
    else:  # 1 / S = 1 / P + f (1 - 1 / P)
        pairs = [(s * (1 - 1 / p), 1 - s / p) for p, s in points]
    serial = min(1.0, max(0.0, sum(x * y for x, y in pairs) / sum(x * x for x, _ in pairs)))
    return {
        "law": "Gustafson" if weak else "Amdahl",
        "serial_fraction": serial,
        "limit": 1 / serial if serial and not weak else None,
    }
