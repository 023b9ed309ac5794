"""Plot scaling studies. Measured points are filled, and predicted ones hollow or hatched."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator, PercentFormatter

from ecen_mpi.parallel.counters import PHASE_NAMES
from ecen_mpi.plotting import canvas

Report = dict[str, Any]
Row = dict[str, Any]

_SERIES = (canvas.INK, canvas.ACCENT, "#00798c", "#c98a1b", "#6a4c93", "#4f772d", "#7f5539")
_CHARTS = {"speedup": "speed-up", "efficiency": "efficiency", "seconds": "seconds"}
_CHARTS["karp_flatt"] = "Karp-Flatt serial fraction"
_POP = {
    "load_balance": "#c98a1b",
    "communication_efficiency": canvas.ACCENT,
    "computation_scalability": "#5b9bd5",
    "global_efficiency": "#1c2430",
}
_STYLES: dict[str, dict[str, Any]] = {
    "measured": {"marker": "o", "linestyle": "-", "zorder": 3},
    "oversubscribed": {"marker": "x", "linestyle": "", "zorder": 3},
    "simulated": {"marker": "s", "linestyle": "--", "markerfacecolor": "white"},
    "modelled": {"marker": "^", "linestyle": "--", "markerfacecolor": "white"},
}


def plot_scaling(path: Path, reports: list[Report]) -> None:
    """Save the overview of some scaling reports, and below it the losses of each."""
    canvas.save(scaling_figure(reports), path, dpi=110)


def scaling_figure(reports: list[Report], *, overview: bool = True, losses: bool = True) -> Figure:
    """Return a figure with a row of charts for all the reports, and a row for each one's losses."""
    count = overview + losses * len(reports)
    figure = Figure(figsize=(14, 4.1 * count), layout="constrained")
    rows = list(figure.subfigures(count, 1, squeeze=False)[:, 0])
    if overview:
        _draw_overview(rows.pop(0), reports)
    for row, report in zip(rows, reports, strict=False):
        _draw_losses(row, report)
    return figure


def _name_of(report: Report) -> str:
    name = f"{report['instance']}, {report['mode']} mode, {'weak' if report['weak'] else 'strong'}"
    return name.replace("$", r"\$") + " scaling"  # or it would be read as mathematics


def _kind_of(row: Row) -> str:
    if row["predicted"]:
        return "simulated" if row.get("simulated") else "modelled"
    return "oversubscribed" if row["oversubscribed"] else "measured"


def _draw_line(axes: Axes, rows: list[Row], key: str, colour: str) -> None:
    """Draw one figure of the rows against their rank counts, with its spread over the repeats."""
    rows = [row for row in rows if row[key] is not None]
    for kind, style in _STYLES.items():
        own = [row for row in rows if _kind_of(row) == kind]
        axes.plot([r["ranks"] for r in own], [r[key] for r in own], color=colour, **style)
    for row in rows:
        has_times = key == "seconds" and "fastest" in row
        if ends := [row["fastest"], row["slowest"]] if has_times else row.get(f"{key}_range"):
            axes.plot([row["ranks"]] * 2, ends, "_-", color=colour, linewidth=1, zorder=4)


def _style_ranks(axes: Axes, counts: list[int], label: str) -> None:
    axes.set_xscale("log", base=2)
    axes.set_xticks(counts, list(map(str, counts)))
    axes.set_xlim(counts[0] / 1.2, counts[-1] * 1.2)
    axes.xaxis.set_minor_locator(NullLocator())
    canvas.style_chart(axes, "ranks", label)


def _draw_overview(figure: SubFigure, reports: list[Report]) -> None:
    """Draw the speed-up with its fitted law, the efficiency, the time, and the serial fraction."""
    charts = dict(zip(_CHARTS, figure.subplots(1, len(_CHARTS)), strict=True))
    everything = [row for report in reports for row in report["measured"] + report["predicted"]]
    counts, keys = sorted({1} | {row["ranks"] for row in everything}), []
    charts["speedup"].plot(counts, counts, color=canvas.MUTED, linewidth=1)
    charts["efficiency"].axhline(1, color=canvas.MUTED, linewidth=1)
    for number, report in enumerate(reports):
        colour = _SERIES[number % len(_SERIES)]
        for key, axes in charts.items():
            _draw_line(axes, report["measured"] + report["predicted"], key, colour)
        _draw_fits(charts["speedup"], report, colour, is_labelled=len(reports) == 1)
        keys += [Patch(color=colour, label=_name_of(report))] * (len(reports) > 1)
    for key, axes in charts.items():
        _style_ranks(axes, counts, _CHARTS[key])
        if key in ("speedup", "seconds"):
            axes.set_yscale("log", base=2 if key == "speedup" else 10)
            low, high = axes.get_ylim()
            if key == "seconds":
                axes.set_ylim(min(low, high / 3), high * 1.2)
                axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter(NullFormatter())
        else:
            axes.set_ylim(min(0, axes.get_ylim()[0]), 1.05 * axes.get_ylim()[1])
            axes.yaxis.set_major_formatter(PercentFormatter(1))
    ink, kinds = _SERIES[0] if len(reports) == 1 else "#444444", set(map(_kind_of, everything))
    lines = [Line2D([], [], color=ink, label=k, **s) for k, s in _STYLES.items() if k in kinds]
    lines.append(Line2D([], [], color=canvas.MUTED, linewidth=1, label="ideal"))
    lines += [Line2D([], [], color=ink, linestyle=":", label="fitted law")] * (len(reports) > 1)
    figure.legend(handles=[*keys, *lines], loc="outside lower center", ncols=5, frameon=False)
    figure.suptitle(_name_of(reports[0]) if len(reports) == 1 else "Scaling")


def _draw_fits(axes: Axes, report: Report, colour: str, *, is_labelled: bool) -> None:
    """Draw the law that fits the measured speed-ups, and the one that fits the predicted."""
    for kind, fit in report["amdahl"].items():
        if fit:
            widest = max(row["ranks"] for row in report[kind] if not row["oversubscribed"])
            ranks, serial = np.geomspace(1, widest), fit["serial_fraction"]
            scaled, fixed = ranks - serial * (ranks - 1), 1 / (serial + (1 - serial) / ranks)
            label = f"{fit['law']}, {kind}: {serial:.1%} serial"
            style = ":" if kind == "predicted" else "-."
            axes.plot(
                ranks,
                scaled if report["weak"] else fixed,
                style,
                color=colour,
                linewidth=1.2,
                label=label,
            )
    if is_labelled and any(report["amdahl"].values()):
        axes.legend(frameon=False, loc="upper left", fontsize=8)


def _draw_losses(figure: SubFigure, report: Report) -> None:
    """Draw a report's POP metrics, and for each phase the uses of the ranks' time."""
    rows = sorted(report["measured"] + report["predicted"], key=lambda row: row["ranks"])
    phases = [phase for phase in PHASE_NAMES if any(r["phases"][phase]["seconds"] for r in rows)]
    metrics, *charts = figure.subplots(1, 1 + len(phases), squeeze=False)[0]
    for key, colour in _POP.items():
        _draw_line(metrics, rows, key, colour)
    _style_ranks(metrics, sorted({row["ranks"] for row in rows}), "")
    metrics.set(title="POP metrics", ylim=(0, 1.05 * metrics.get_ylim()[1]))
    metrics.yaxis.set_major_formatter(PercentFormatter(1))
    keys: list[Any] = [Line2D([], [], color=c, label=k.replace("_", " ")) for k, c in _POP.items()]
    metrics.legend(handles=keys, frameon=False, loc="lower left", fontsize=8)
    for axes, phase in zip(charts, phases, strict=True):
        _draw_uses(axes, rows, phase, report["weak"])
    names = {use: "repeated work" if use == "repeated" else use for use in canvas.USES}
    keys = [Patch(color=colour, label=names[use]) for use, colour in canvas.USES.items()]
    for kind in sorted(set(map(_kind_of, rows)) - {"measured"}):
        keys.append(
            Patch(facecolor=canvas.MUTED, edgecolor="white", hatch=_hatch(kind), label=kind)
        )
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    figure.suptitle(f"Where the time goes: {_name_of(report)}")


def _hatch(kind: str) -> str:
    return {"measured": "", "oversubscribed": "xx"}.get(kind, "//")


def _draw_uses(axes: Axes, rows: list[Row], phase: str, weak: bool) -> None:
    """Draw a stacked bar per row, which would be as high as the first if nothing were lost."""
    for place, row in enumerate(rows):
        bottom, hatch = 0.0, _hatch(_kind_of(row))
        for use, colour in canvas.USES.items():
            height = row["phases"][phase]["uses"][use] * (1 if weak else row["ranks"])
            axes.bar(
                place,
                height,
                0.75,
                bottom,
                color=colour,
                hatch=hatch,
                edgecolor="white",
                linewidth=0,
            )
            bottom += height
    axes.set_xticks(range(len(rows)), [str(row["ranks"]) for row in rows])
    label = "seconds per rank" if weak else "seconds of all ranks"
    canvas.style_chart(
        axes, "ranks", label, f"{PHASE_NAMES[phase]} ({phase})".replace(" (neighbours)", "")
    )
    axes.grid(visible=False, axis="x")
    axes.set_axisbelow(True)
