"""Plot mean tour length against the number of cities: ours in solid lines, the thesis's dashed."""

import math
from collections.abc import Mapping
from pathlib import Path

from ecen_mpi.plotting import canvas

Curve = Mapping[int, float]


def plot_lengths(
    path: Path,
    title: str,
    curves: Mapping[str, tuple[Curve, Curve]],
    bounds: Mapping[int, tuple[float, float]],
) -> None:
    """Save a chart of mean tour length against the number of cities N, with `bounds` shaded.

    `curves` maps each label to our curve and the published one. A second panel divides the lengths
    by √N, which pulls the curves apart.
    """
    figure, panels = canvas.new_figure(2, 11, 4.6)
    figure.suptitle(title)
    for axes, power, label in zip(panels, (0, 0.5), ("length", "length / √N"), strict=True):
        low, high = (
            [pair[side] / math.pow(n, power) for n, pair in bounds.items()] for side in (0, 1)
        )
        axes.fill_between(list(bounds), low, high, color="#e3e6ea", label="Stein's bounds")
        for number, (name, (ours, theirs)) in enumerate(curves.items()):
            for curve, style, legend in ((ours, "o-", name), (theirs, "x--", None)):
                values = [value / math.pow(n, power) for n, value in curve.items()]
                axes.plot(
                    list(curve), values, style, color=f"C{number}", label=legend, markersize=4
                )
        axes.plot([], [], "x--", color="#555555", label="as published")
        canvas.style_chart(axes, "cities", f"mean {label}")
    keys, names = panels[0].get_legend_handles_labels()
    figure.legend(keys, names, loc="outside right center", frameon=False)
    canvas.save(figure, path, dpi=100)
