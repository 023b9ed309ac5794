"""Plot scaling studies. Measured points are filled, and predicted ones hollow or hatched."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

from ecen_mpi.parallel.counters import ALL_PHASE_NAMES
from ecen_mpi.parallel.network import Network
from ecen_mpi.plotting import canvas

Report = dict[str, Any]
Row = dict[str, Any]

_SERIES = (
    *(canvas.INK, canvas.ACCENT, "#00798c", "#c98a1b", "#6a4c93"),
    *("#4f772d", "#7f5539", "#e377c2", "#17becf", "#222222"),
)
_AXIS_LABELS = {
    "speedup": "speed-up",
    "efficiency": "efficiency",
    "seconds": "seconds",
    "karp_flatt": "serial fraction",
    "gap_percent": "gap, %",
    "length": "length of the tour",
    "effort": "effort done",
}
_FIXED_WORK = ("speedup", "efficiency", "seconds", "karp_flatt")
_FIXED_TIME = ("gap_percent", "length", "effort")
_POP = {
    "load_balance": "#4f772d",
    "communication_efficiency": "#6a4c93",
    "computation_scalability": "#17becf",
    "global_efficiency": "#1c2430",
}
_STYLES: dict[str, dict[str, Any]] = {
    "measured": {"marker": "o", "linestyle": "-", "zorder": 3},
    "oversubscribed": {"marker": "x", "linestyle": "", "zorder": 3},
    "disturbed": {"marker": "X", "linestyle": "", "markerfacecolor": "white", "zorder": 3},
    "simulated": {"marker": "s", "linestyle": "--", "markerfacecolor": "white"},
    "modelled": {"marker": "^", "linestyle": "--", "markerfacecolor": "white"},
}
_FIT_STYLES: dict[str, dict[str, Any]] = {
    "measured": {"linestyle": "-.", "linewidth": 1.2},
    "predicted": {"linestyle": ":", "linewidth": 1.2},
}
_HATCHES = {"measured": "", "oversubscribed": "xx", "disturbed": "..", "simulated": "//"}
_HATCHES["modelled"] = "\\\\"
_CHART_INCHES, _LEGEND_LINE_INCHES, _LETTERS_PER_INCH = 3.5, 0.22, 13
_LOSSES_LEGEND_LINES = 3
_FEW_DECADES = 3  # which leave room for ticks at 2 and 5 too
_LEAST_RATIO, _WIDENED = 4, 2.3  # an axis that spans less may get one tick; the factor to each side


def plot_scaling(path: Path, reports: list[Report]) -> None:
    """Save the overview of some scaling reports, and below it the losses of each."""
    canvas.save(scaling_figure(reports), path, dpi=110)


def scaling_figure(
    reports: list[Report],
    *,
    overview: bool = True,
    losses: bool = True,
    charts: Sequence[str] = _FIXED_WORK,
) -> Figure:
    """Return a figure with a row of charts for all the reports, and a row for each one's losses.

    Studies in a fixed time have a row of their own, and no losses. `charts` are for the others.
    """
    timed = [report for report in reports if report.get("reference")]
    others = [report for report in reports if not report.get("reference")]
    width = _CHART_INCHES * len(charts)
    overviews = [(own, keys) for own, keys in ((others, charts), (timed, _FIXED_TIME)) if own]
    overviews = overviews if overview else []
    detailed = others if losses else []
    legends = [_legend_of(own, width) for own, _ in overviews]
    lines = [sum(1 + str(key.get_label()).count("\n") for key in keys) for keys in legends]
    lines += [_LOSSES_LEGEND_LINES for _ in detailed]
    heights = [_CHART_INCHES + _LEGEND_LINE_INCHES * count for count in lines]

    figure = Figure(figsize=(width, sum(heights)), layout="constrained")
    rows = iter(figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0])
    for (own, keys), legend in zip(overviews, legends, strict=True):
        row = next(rows)
        _draw_overview(row, own, keys)
        row.legend(handles=legend, loc="outside lower center", frameon=False, handlelength=3)
    for report in detailed:
        _draw_losses(next(rows), report)
    return figure


def _name_of(report: Report) -> list[str]:
    """Return the parts of a report's name: its instance, its mode and its kind."""
    kind = "weak scaling" if report["weak"] else "strong scaling"
    if report.get("reference"):
        kind = f"{report['time_limit']:g} s for each run"
    instance = report["instance"].replace("$", r"\$")  # or it would be read as mathematics
    return [instance, f"{report['mode']} mode", kind]


def _shared_name(reports: list[Report]) -> list[str]:
    """Return the parts of their names that all the reports have."""
    return [part for part in _name_of(reports[0]) if all(part in _name_of(r) for r in reports)]


def _rows_of(report: Report) -> list[Row]:
    return report["measured"] + report["predicted"]


def _kind_of(row: Row) -> str:
    if row["predicted"]:
        return "simulated" if row.get("simulated") else "modelled"
    if row["oversubscribed"]:
        return "oversubscribed"
    return "disturbed" if row.get("disturbed") else "measured"


def _kinds_in(report: Report) -> dict[str, str]:
    """Return the kinds of a report's rows, each with words for it that name its network."""
    hosts = (report.get("machine") or {}).get("hosts")
    network = Network.from_json(report["network"]) if report["network"] else "alone"
    where = {None: "", 1: " inside one host"}.get(hosts, f" on up to {hosts} hosts")
    words = {
        "measured": f"measured{where}",
        "oversubscribed": f"measured{where}, oversubscribed",
        "disturbed": f"measured{where}, disturbed by other processes",
        "simulated": f"simulated, {network}",
        "modelled": f"modelled, {network}",
    }
    present = set(map(_kind_of, _rows_of(report)))
    return {kind: text for kind, text in words.items() if kind in present}


def _colour(number: int) -> str:
    return _SERIES[number % len(_SERIES)]


def _legend_of(reports: list[Report], inches: float) -> list[Artist]:
    """Return a key for each curve and each fitted law of the reports."""
    keys: list[Artist] = []

    def add(label: str, colour: str, **style: Any) -> None:
        label = textwrap.fill(label, int(_LETTERS_PER_INCH * (inches - 1)))
        keys.append(Line2D([], [], color=colour, label=label, **style))

    shared = _shared_name(reports)
    for number, report in enumerate(reports):
        name = [part for part in _name_of(report) if part not in shared]
        for kind, words in _kinds_in(report).items():
            add(", ".join([*name, words]), _colour(number), **_STYLES[kind])
        for kind, fit in report["amdahl"].items():
            if fit:
                ranks = f"{fit['ranks'][0]} to {fit['ranks'][-1]} ranks"
                quality = f"{fit['serial_fraction']:.1%} serial, within {fit['worst_error']:.0%}"
                label = f"{fit['law']}'s law, {kind} on {ranks}: {quality}"
                add(label, _colour(number), **_FIT_STYLES[kind])
    if not reports[0].get("reference"):
        add("ideal", canvas.MUTED, linewidth=1)
    return keys


def _draw_line(axes: Axes, rows: list[Row], key: str, colour: str) -> None:
    """Draw one figure of the rows against their rank counts, with its spread over the repeats."""
    rows = [row for row in rows if row[key] is not None]
    for kind, style in _STYLES.items():
        own = [row for row in rows if _kind_of(row) == kind]
        axes.plot([r["ranks"] for r in own], [r[key] for r in own], color=colour, **style)
    for row in rows:
        has_times = key == "seconds" and "fastest" in row
        ends = [row["fastest"], row["slowest"]] if has_times else row.get(f"{key}_range")
        if ends and ends[0] < ends[1]:
            axes.plot([row["ranks"]] * 2, ends, "_-", color=colour, linewidth=1, zorder=4)


def _style_values(axes: Axes, key: str) -> None:
    """Give the y axis the scale and the ticks that suit a figure."""
    if key in ("efficiency", "karp_flatt"):
        low, high = axes.get_ylim()
        axes.set_ylim(min(0, low), 1.05 * high)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    elif key in ("speedup", "seconds") and axes.dataLim.y1 > 0:
        axes.set_yscale("log", base=2 if key == "speedup" else 10)
        low, high = axes.get_ylim()
        if key != "speedup" and math.log10(high / low) < _FEW_DECADES:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        if high / low < _LEAST_RATIO:
            middle = math.sqrt(low * high)
            axes.set_ylim(middle / _WIDENED, middle * _WIDENED)
        axes.yaxis.set_major_formatter("{x:,g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.ticklabel_format(axis="y", style="plain", useOffset=False)


def _draw_overview(figure: SubFigure, reports: list[Report], keys: Sequence[str]) -> None:
    """Draw a chart for each of the `keys` of the rows, with a curve for each report."""
    charts = dict(zip(keys, figure.subplots(1, len(keys), squeeze=False)[0], strict=True))
    rows = [row for report in reports for row in _rows_of(report)]
    counts = sorted(
        {row.get(key) or row["ranks"] for row in rows for key in ("ranks", "base_ranks")}
    )
    for key, axes in charts.items():
        if key in ("speedup", "efficiency"):
            ideal = counts if key == "speedup" else [1] * len(counts)
            axes.plot(counts, ideal, color=canvas.MUTED, linewidth=1)
        for number, report in enumerate(reports):
            _draw_line(axes, _rows_of(report), key, _colour(number))
            if key == "speedup":
                _draw_fits(axes, report, _colour(number))
        canvas.style_counts(axes, counts, "ranks", _AXIS_LABELS[key])
        _style_values(axes, key)
    figure.suptitle(", ".join(_shared_name(reports)) or "Scaling")


def _draw_fits(axes: Axes, report: Report, colour: str) -> None:
    """Draw each fitted law over the rank counts that it was fitted to."""
    for kind, fit in report["amdahl"].items():
        if fit:
            ranks, serial = np.geomspace(fit["ranks"][0], fit["ranks"][-1]), fit["serial_fraction"]
            from_one = serial + (1 - serial) * ranks
            if not report["weak"]:
                from_one = 1 / (serial + (1 - serial) / ranks)
            axes.plot(ranks, from_one * ranks[0] / from_one[0], color=colour, **_FIT_STYLES[kind])


def _draw_losses(figure: SubFigure, report: Report) -> None:
    """Draw a report's POP metrics, and for each phase the uses of the ranks' time."""
    rows = sorted(_rows_of(report), key=lambda row: row["ranks"])
    timed = {name for row in rows for name, phase in row["phases"].items() if phase["seconds"]}
    phases = [phase for phase in ALL_PHASE_NAMES if phase in timed]
    metrics, *charts = figure.subplots(1, 1 + len(phases), squeeze=False)[0]
    for key, colour in _POP.items():
        _draw_line(metrics, rows, key, colour)
    canvas.style_counts(metrics, sorted({row["ranks"] for row in rows}), "ranks", "")
    _style_values(metrics, "efficiency")
    metrics.set_title("POP metrics")
    for axes, phase in zip(charts, phases, strict=True):
        _draw_uses(axes, rows, phase, report["weak"])

    names = {use: "repeated work" if use == "repeated" else use for use in canvas.USES}
    keys: list[Artist] = [
        Line2D([], [], color=c, label=k.replace("_", " ")) for k, c in _POP.items()
    ]
    keys += [Patch(color=colour, label=names[use]) for use, colour in canvas.USES.items()]
    for kind, words in _kinds_in(report).items():
        keys.append(
            Patch(facecolor=canvas.MUTED, edgecolor="white", hatch=_HATCHES[kind], label=words)
        )
    columns = math.ceil(len(keys) / len(_POP))
    keys += [Patch(visible=False, label="")] * (-len(keys) % len(_POP))  # to fill the last column
    labels = [str(key.get_label()) for key in keys]
    figure.legend(keys, labels, loc="outside lower center", ncols=columns, frameon=False)
    figure.suptitle(f"Where the time goes: {', '.join(_name_of(report))}")


def _draw_uses(axes: Axes, rows: list[Row], phase: str, weak: bool) -> None:
    """Draw a stacked bar per row, which would be as high as the first if nothing were lost."""
    rows = [row for row in rows if phase in row["phases"]]
    name = ALL_PHASE_NAMES[phase]
    label = "seconds per rank" if weak else "seconds of all ranks"
    canvas.style_chart(axes, "ranks", label, name if name == phase else f"{name} ({phase})")
    heights = {
        colour: [row["phases"][phase]["uses"][use] * (1 if weak else row["ranks"]) for row in rows]
        for use, colour in canvas.USES.items()
    }
    hatches = [_HATCHES[_kind_of(row)] for row in rows]
    canvas.stack_bars(axes, [row["ranks"] for row in rows], heights, hatch=hatches)
