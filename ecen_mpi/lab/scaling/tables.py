"""A scaling report as tables of text and sentences, for the terminal and the page, and as CSV."""

import csv
import io
from typing import Any, NamedTuple

from ecen_mpi.lab.scaling.losses import Report
from ecen_mpi.lab.scaling.measured import Row
from ecen_mpi.parallel.counters import PHASES
from ecen_mpi.parallel.network import Network

CSV_VERSION = 1
_OVERALL = {
    "speedup": ("speed-up", ".2f"),
    "speedup_range": ("its range", ".2f"),
    "efficiency": ("efficiency", ".0%"),
    "efficiency_range": ("its range", ".0%"),
    "karp_flatt": ("Karp-Flatt", ".2%"),
    "communication": ("messages", ".1%"),
    "waiting": ("waiting", ".1%"),
    "imbalance": ("imbalance", ".1%"),
}
_POP = ("load_balance", "communication_efficiency", "computation_scalability", "global_efficiency")
_USES = ("computing", "repeated", "waiting", "messages")
_FIRST_COLUMNS = (
    *("ranks", "phase", "kind", "oversubscribed", "seconds", "fastest", "slowest", "speedup"),
    *("efficiency", "karp_flatt", "communication", "waiting", "imbalance", "format_version"),
)
_MORE_COLUMNS = (
    *("instance", "mode", "seed", "effort", "cities", "weak", "simulated", "repeat", "length"),
    *("messages", "bytes", *_POP, *(f"{name}_seconds" for name in (*_USES, *PHASES))),
)


class Table(NamedTuple):
    heading: str
    titles: list[str]
    rows: list[list[str]]


def heading_of(report: Report) -> str:
    kind = "Weak scaling from" if report["weak"] else "Strong scaling of"
    return f"{kind} {report['instance']}, {report['mode']} mode"


def _kind_of(row: Row) -> str:
    """Return how a row came about, or "" for a fair measurement."""
    if not row["predicted"]:
        return "oversubscribed" * row["oversubscribed"]
    how = "simulated" if row.get("simulated") else "modelled"
    return f"predicted, {how}" + " in part" * row.get("extrapolated", False)


def _text(value: float | list[float] | None, form: str) -> str:
    values = [] if value is None else value if isinstance(value, list) else [value]
    return "-".join(format(each, form) for each in values)


def tables_of(report: Report) -> list[Table]:
    """Return the tables of a report that has its losses: overall, by phase, and the POP metrics."""
    rows, overall, by_phase, pop = report["measured"] + report["predicted"], [], [], []
    for row in rows:
        ranks, kind = str(row["ranks"]), _kind_of(row)
        spread = [row["fastest"], row["slowest"]] if "fastest" in row else None
        figures = (_text(row.get(key), form) for key, (_, form) in _OVERALL.items())
        overall.append([ranks, f"{row['seconds']:.3f}", _text(spread, ".3f"), *figures, kind])
        pop.append([ranks, *(f"{row[key]:.1%}" for key in _POP), kind])
    for phase, row in ((phase, row) for phase in PHASES for row in rows):
        if (own := row["phases"][phase])["seconds"] > 0:
            times = (f"{seconds:.3f}" for seconds in (own["seconds"], *own["uses"].values()))
            ratios = _text(own["speedup"], ".2f"), _text(own["efficiency"], ".0%")
            by_phase.append([phase, str(row["ranks"]), *times, *ratios, _kind_of(row)])
    titles = [title for title, _ in _OVERALL.values()]
    return [
        Table(
            f"{heading_of(report)} (median seconds)",
            ["ranks", "seconds", "range", *titles, ""],
            overall,
        ),
        Table(
            "By phase (a mean rank's seconds)",
            ["phase", "ranks", "seconds", *_USES, "speed-up", "efficiency", ""],
            by_phase,
        ),
        Table("POP metrics", ["ranks", *(key.replace("_", " ") for key in _POP), ""], pop),
    ]


def remarks_on(report: Report) -> list[str]:
    """Return sentences on a report's fitted law, its tours and its assumptions."""
    remarks = []
    for kind, fit in report["amdahl"].items():
        if fit:
            limit = f", which limits the speed-up to {fit['limit']:.3g}" if fit["limit"] else ""
            fraction = f"a serial fraction of {fit['serial_fraction']:.2%}{limit}"
            remarks.append(f"{fit['law']}'s law fits the {kind} runs best with {fraction}.")
    if not report["identical_tours"]:
        remarks.append("The tours differ between runs, so the times do not compare equal work.")
    elif report["measured"] or report.get("runs"):
        remarks.append("The tours are identical" + " at each size" * report["weak"] + ".")
    for row in report["measured"][:1] + report["predicted"][:1]:
        if row["ranks"] > 1 and row["efficiency"] == 1:
            remarks.append(f"Speed-up takes the run on {row['ranks']} ranks to be fully efficient.")
    if network := report["network"]:
        remarks.append(f"Predictions are for one core per rank, {Network(**network)}.")
    if any(row.get("extrapolated") for row in report["predicted"]):
        remarks.append("Where a run is simulated in part, its first iterations stand for all.")
    return remarks


def as_csv(reports: list[Report]) -> str:
    """Return CSV with the medians of each rank count, then those of each phase, then each run."""
    text = io.StringIO()
    columns = (*_FIRST_COLUMNS, *_MORE_COLUMNS)
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for report in reports:
        rows = report["measured"] + report["predicted"]
        lines = [_line_of(row, "total", row) for row in rows]
        lines += [_line_of(row, *phase) for row in rows for phase in row["phases"].items()]
        lines += map(_line_of_run, report.get("runs", ()))
        common = {key: report[key] for key in ("instance", "mode", "seed", "effort", "weak")}
        for line in lines:
            cells = common | line | {"format_version": CSV_VERSION}
            writer.writerow({key: _cell(value) for key, value in cells.items()})
    return text.getvalue()


def _line_of(row: Row, phase: str, figures: Row) -> Row:
    kind = "predicted" if row["predicted"] else "measured"
    facts = {key: row.get(key, False) for key in ("ranks", "oversubscribed", "simulated", "cities")}
    uses = {f"{use}_seconds": seconds for use, seconds in figures["uses"].items()}
    return figures | facts | uses | {"phase": phase, "kind": kind}


def _line_of_run(run: Row) -> Row:
    kind = "predicted" if run["simulated"] else "measured"
    times = {f"{phase}_seconds": run["seconds"][phase] for phase in PHASES}
    facts = {"phase": "run", "kind": kind, "seconds": run["seconds"]["total"]}
    return run | run["shares"]["total"] | times | facts


def _cell(value: Any) -> Any:
    """Return a float with six digits, and text in a form that no spreadsheet runs as a formula."""
    if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@"):
        return f"'{value}"
    return f"{value:.6g}" if isinstance(value, float) else value
