"""Colours, styles and saving for all plots. Figures avoid pyplot, so no display is needed."""

import math
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path as Outline
from matplotlib.ticker import NullLocator

from ecen_mpi.support.arrays import Array
from ecen_mpi.support.files import replacing

INK, ACCENT, MUTED = "#1f4e79", "#d1495b", "#8d99ae"
# For the uses of a rank's time.
USES = {"computing": INK, "repeated": "#8fb8de", "waiting": "#edae49", "messages": ACCENT}
MARKED_CITIES = 3000  # past this, dots would hide the tour
IN_CHUNKS: Any = {"agg.path.chunksize": 20_000}  # points, since Agg refuses a very long line
_MOST_TICKS, _MOST_LEVEL_LABELS = 9, 7  # that have room under a chart
_COUNTS_MARGIN = 1.2  # the factor by which a chart reaches beyond its first and last count
_THINNEST, _THICKEST = 0.08, 1.4  # points
_WIDTH_OF_ONE = 55  # points, over the root of the cities: a fraction of the space between them


def new_figure(columns: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    """Return a figure of `width` by `height` inches, and its `columns` axes side by side."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, [figure.add_subplot(1, columns, n + 1) for n in range(columns)]


def style_chart(axes: Axes, x: str, y: str, title: str = "") -> None:
    """Set a chart's axis labels and title, add a faint grid, and hide its top and right borders."""
    axes.set(xlabel=x, ylabel=y, title=title)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def style_counts(axes: Axes, counts: list[int], x: str, y: str) -> None:
    """Style a chart whose x axis is logarithmic, with ticks at those `counts` that have room."""
    least_ratio = (counts[-1] / counts[0]) ** (1 / _MOST_TICKS)
    ticks = counts[-1:]
    for count in reversed(counts[:-1]):
        if ticks[-1] / count >= least_ratio:
            ticks.append(count)
    axes.set_xscale("log", base=2)
    axes.set_xticks(ticks, list(map(str, ticks)))
    axes.set_xlim(counts[0] / _COUNTS_MARGIN, counts[-1] * _COUNTS_MARGIN)
    axes.xaxis.set_minor_locator(NullLocator())
    style_chart(axes, x, y)


def stack_bars(
    axes: Axes, counts: list[int], heights: dict[str, list[float]], **style: Any
) -> None:
    """Draw a bar for each count, which stacks its heights in the colours that are their keys."""
    places, bottoms = range(len(counts)), np.zeros(len(counts))
    for colour, own in heights.items():
        axes.bar(places, own, 0.75, bottoms, color=colour, edgecolor="white", linewidth=0, **style)
        bottoms = bottoms + own
    is_crowded = len(counts) > _MOST_LEVEL_LABELS
    axes.set_xticks(places, list(map(str, counts)), rotation=90 if is_crowded else 0)
    axes.grid(visible=False, axis="x")
    axes.set_axisbelow(True)


def style_map(axes: Axes, plane: Array) -> None:
    """Style the axes as a map of the cities at `plane`: equal scales, no frame, and dots if few."""
    if len(plane) <= MARKED_CITIES:
        axes.plot(*plane.T, ".", color="#333333", markersize=2.6 * line_width(len(plane)), zorder=3)
    axes.update_datalim([plane.min(axis=0), plane.max(axis=0)])
    axes.margins(0.02)
    axes.set_aspect("equal")
    axes.set_axis_off()


def arrowhead(degrees: float) -> MarkerStyle:
    """Return an arrowhead marker that points `degrees` anticlockwise from the x axis."""
    dart = Outline([(1, 0), (-1, 0.7), (-0.5, 0), (-1, -0.7), (1, 0)], closed=True)
    return MarkerStyle(dart).rotated(deg=degrees)


def line_width(cities: int) -> float:
    """Return the line width, in points, for a tour of this many cities.

    It is thin enough to leave white between neighbouring stretches of the tour.
    """
    return min(_THICKEST, max(_THINNEST, _WIDTH_OF_ONE / math.sqrt(cities)))


def save(figure: Figure, path: Path, dpi: int = 130) -> None:
    """Save the figure in the format that the path's suffix names, replacing any file there."""
    with replacing(path) as file, mpl.rc_context(IN_CHUNKS):
        figure.savefig(file, format=path.suffix.lower().lstrip("."), dpi=dpi)
