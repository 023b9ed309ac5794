"""Plot the modelled speed-up of the neural hardware, its use, and what its cycles go to."""

from pathlib import Path
from typing import Any

from matplotlib.ticker import NullLocator, PercentFormatter

from ecen_mpi.plotting import canvas

_CURVES = {"cen": ("CEN", "#00798c"), "nii": ("NII", "#c98a1b"), "total": ("both", canvas.INK)}
_PARTS = {"divided": "computing", "serial": "repeated", "messages": "messages"}  # and their colours


def plot_hardware(path: Path, title: str, rows: list[dict[str, Any]]) -> None:
    """Save charts of the rows of `ecen-mpi hardware`, against the number of processors."""
    figure, (speedup, use, parts) = canvas.new_figure(3, 13, 4.2)
    figure.suptitle(title, parse_math=False)
    counts = [row["processors"] for row in rows]
    speedup.plot([1, counts[-1]], [1, counts[-1]], color=canvas.MUTED, linewidth=1, label="ideal")
    for phase, (label, colour) in _CURVES.items():
        figures = [row["phases"].get(phase, row) for row in rows]
        if all(own["speedup"] for own in figures):
            for axes, key in ((speedup, "speedup"), (use, "use")):
                style: dict[str, Any] = {
                    "color": colour,
                    "markerfacecolor": "white",
                    "label": label,
                }
                axes.plot(counts, [own[key] for own in figures], "^--", **style)
    for axes, label in ((speedup, "speed-up"), (use, "use of the processors")):
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_locator(NullLocator())
        canvas.style_chart(axes, "processors", label)
    speedup.set_yscale("log", base=2)
    speedup.yaxis.set_major_formatter("{x:g}")
    speedup.legend(frameon=False)
    bottoms = [0.0] * len(rows)
    for part, colour in _PARTS.items():
        shares = [row[f"{part}_cycles"] / (row["cycles"] or 1) for row in rows]
        parts.bar(
            list(map(str, counts)), shares, 0.75, bottoms, color=canvas.USES[colour], label=part
        )
        bottoms = [bottom + share for bottom, share in zip(bottoms, shares, strict=True)]
    canvas.style_chart(parts, "processors", "share of the cycles")
    parts.grid(visible=False)
    parts.tick_params("x", labelrotation=45 * (len(rows) > 7))
    parts.legend(loc="lower left")
    for axes in (use, parts):
        axes.set_ylim(0, 1.05)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    canvas.save(figure, path, dpi=110)
