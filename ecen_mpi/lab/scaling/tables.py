"""A scaling report as tables of text and sentences, for the terminal and the page, and as CSV."""

import csv
import io
from itertools import product
from typing import Any, NamedTuple

from ecen_mpi.lab.scaling.losses import Report
from ecen_mpi.lab.scaling.measured import Row
from ecen_mpi.parallel.counters import ALL_PHASES
from ecen_mpi.parallel.network import Network

CSV_VERSION = 1
_OVERALL = {
    "ranks": ("ranks", "d"),
    "seconds": ("seconds", ".3f"),
    "seconds_range": ("range", ".3f"),
    "speedup": ("speed-up", ".2f"),
    "speedup_range": ("its range", ".2f"),
    "efficiency": ("efficiency", ".0%"),
    "efficiency_range": ("its range", ".0%"),
    "karp_flatt": ("serial fraction", ".2%"),
    "communication": ("messages", ".1%"),
    "waiting": ("waiting", ".1%"),
    "imbalance": ("imbalance", ".1%"),
    "length": ("length", ".10g"),
}
_LENGTHS = {
    "ranks": ("ranks", "d"),
    "seeds": ("seeds", "d"),
    "length": ("length", ".10g"),
    "length_range": ("its range", ".10g"),
    "gap_percent": ("gap, %", ".3f"),
    "gap_percent_range": ("its range", ".3f"),
    "effort": ("effort", ".3g"),
    "seconds": ("seconds", ".3f"),
    "communication": ("messages", ".1%"),
    "waiting": ("waiting", ".1%"),
}
_POP = ("load_balance", "communication_efficiency", "computation_scalability", "global_efficiency")
_USES = ("computing", "repeated", "waiting", "messages")
_FIRST_COLUMNS = (
    *("ranks", "phase", "kind", "oversubscribed", "seconds", "fastest", "slowest", "speedup"),
    *("efficiency", "karp_flatt", "communication", "waiting", "imbalance", "format_version"),
)
_MORE_COLUMNS = (
    *("instance", "mode", "seed", "effort", "cities", "weak", "simulated", "repeat", "length"),
    *("messages", "bytes", *_POP, *(f"{name}_seconds" for name in (*_USES, *ALL_PHASES))),
    *("disturbed", "time_limit", "gap_percent", *Network._fields),
)


class StudyTable(NamedTuple):
    heading: str
    titles: list[str]
    rows: list[list[str]]


def heading_of(report: Report) -> str:
    """Return what a report is of, with the network of its predictions."""
    kind = "Weak scaling from" if report["weak"] else "Strong scaling of"
    if report.get("reference"):
        kind = f"Tours in {report['time_limit']:g} s of"
    network = f"; simulated on {Network.from_json(report['network'])}" if report["network"] else ""
    return f"{kind} {report['instance']}, {report['mode']} mode{network}"


def _kind_of(row: Row) -> str:
    """Return how a row came about, or "" for a fair measurement."""
    if not row["predicted"]:
        return next((mark for mark in ("oversubscribed", "disturbed") if row.get(mark)), "")
    if row.get("extrapolated"):
        return "predicted, simulated in part"
    return "predicted, simulated" if row.get("simulated") else "predicted, modelled"


def _text(value: float | list[float] | None, form: str) -> str:
    """Return a number or a range as text. A range without spread is left out."""
    if isinstance(value, list):
        low, high = (format(end, form) for end in value)
        return "" if low == high else f"{low}-{high}"
    return "" if value is None else format(value, form)


def _table(heading: str, columns: dict[str, tuple[str, str]], rows: list[Row]) -> StudyTable:
    """Return a table whose `columns` give the title and the format for keys of the rows."""
    lines = [
        [*(_text(row.get(key), form) for key, (_, form) in columns.items()), _kind_of(row)]
        for row in rows
    ]
    return StudyTable(heading, [*(title for title, _ in columns.values()), ""], lines)


def tables_of(report: Report) -> list[StudyTable]:
    """Return the tables of a report that has its losses: overall, by phase, and the POP metrics.

    A study in a fixed time has one, of lengths.
    """
    rows = report["measured"] + report["predicted"]
    if report.get("reference"):
        rows = [row | {"seeds": len(row["seeds"])} for row in rows]
        return [_table(f"{heading_of(report)} (means over the seeds)", _LENGTHS, rows)]
    overall = [
        row | {"seconds_range": [row["fastest"], row["slowest"]]} if "fastest" in row else row
        for row in rows
    ]
    pop = {"ranks": ("ranks", "d")} | {key: (key.replace("_", " "), ".1%") for key in _POP}
    return [
        _table(f"{heading_of(report)} (median seconds)", _OVERALL, overall),
        _by_phase(rows),
        _table("POP metrics", pop, rows),
    ]


def _by_phase(rows: list[Row]) -> StudyTable:
    lines = []
    for phase, row in product(ALL_PHASES, rows):
        if (own := row["phases"].get(phase)) and own["seconds"] > 0:
            times = (f"{seconds:.3f}" for seconds in (own["seconds"], *own["uses"].values()))
            ratios = _text(own["speedup"], ".2f"), _text(own["efficiency"], ".0%")
            lines.append([phase, str(row["ranks"]), *times, *ratios, _kind_of(row)])
    titles = ["phase", "ranks", "seconds", *_USES, "speed-up", "efficiency", ""]
    return StudyTable("By phase (a mean rank's seconds)", titles, lines)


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
        common["time_limit"] = report.get("time_limit")
        for line in lines:
            cells = common | line | {"format_version": CSV_VERSION}
            if line["kind"] == "predicted":
                cells |= report["network"] or {}
            writer.writerow({key: _cell(key, value) for key, value in cells.items()})
    return text.getvalue()


def _line_of(row: Row, phase: str, figures: Row) -> Row:
    kind = "predicted" if row["predicted"] else "measured"
    facts = {key: row.get(key, False) for key in ("oversubscribed", "disturbed", "simulated")}
    facts |= {key: row.get(key) for key in ("ranks", "cities", "length")}
    uses = {f"{use}_seconds": seconds for use, seconds in figures["uses"].items()}
    return figures | facts | uses | {"phase": phase, "kind": kind}


def _line_of_run(run: Row) -> Row:
    kind = "predicted" if run["simulated"] else "measured"
    times = {f"{phase}_seconds": run["seconds"].get(phase) for phase in ALL_PHASES}
    facts = {"phase": "run", "kind": kind, "seconds": run["seconds"]["total"]}
    return run | run["shares"]["total"] | times | facts


def _cell(column: str, value: Any) -> Any:
    """Return a float with six digits, but a length whole, and text that no sheet runs."""
    if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@"):
        return f"'{value}"
    return f"{value:.6g}" if isinstance(value, float) and column != "length" else value
