"""Plot the modelled speed-up of the neural hardware, its use, and what its cycles go to."""

from pathlib import Path
from typing import Any

from matplotlib.ticker import PercentFormatter

from ecen_mpi.plotting import canvas

_CURVES = {"cen": ("CEN", "#00798c"), "nii": ("NII", "#c98a1b"), "total": ("both", canvas.INK)}
_PARTS = {"divided": "computing", "serial": "repeated", "messages": "messages"}  # and their colours


def plot_hardware(path: Path, title: str, rows: list[dict[str, Any]]) -> None:
    """Save charts of the rows of `ecen-mpi hardware`, against the number of processors."""
    figure, (speedup, use, parts) = canvas.new_figure(3, 13, 4.2)
    figure.suptitle(title, parse_math=False)
    counts = [row["processors"] for row in rows]
    speedup.plot(counts, counts, color=canvas.MUTED, linewidth=1, label="ideal")
    for phase, (label, colour) in _CURVES.items():
        figures = [row["phases"].get(phase, row) for row in rows]
        if all(own["speedup"] for own in figures):
            for axes, key in ((speedup, "speedup"), (use, "use")):
                values = [own[key] for own in figures]
                axes.plot(counts, values, "^--", color=colour, mfc="white", label=label)
    canvas.style_counts(speedup, counts, "processors", "speed-up")
    canvas.style_counts(use, counts, "processors", "use of the processors")
    speedup.set_yscale("log", base=2)
    speedup.yaxis.set_major_formatter("{x:g}")
    speedup.legend(frameon=False)

    shares = {
        canvas.USES[like]: [row[f"{part}_cycles"] / (row["cycles"] or 1) for row in rows]
        for part, like in _PARTS.items()
    }
    canvas.style_chart(parts, "processors", "share of the cycles")
    canvas.stack_bars(parts, counts, shares)
    parts.legend(parts.containers, _PARTS, loc="lower left")
    for axes in (use, parts):
        axes.set_ylim(0, 1.05)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    canvas.save(figure, path, dpi=110)
