"""Colours, styles and saving for all plots. Figures avoid pyplot, so no display is needed."""

import math
from pathlib import Path

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path as Outline

from ecen_mpi.support.arrays import Array
from ecen_mpi.support.files import replacing

INK, ACCENT, MUTED = "#1f4e79", "#d1495b", "#8d99ae"
# For the uses of a rank's time.
USES = {"computing": INK, "repeated": "#8fb8de", "waiting": "#edae49", "messages": ACCENT}
MARKED_CITIES = 3000  # past this, dots would hide the tour


def new_figure(columns: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    """Return a figure of `width` by `height` inches, and its `columns` axes side by side."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, [figure.add_subplot(1, columns, n + 1) for n in range(columns)]


def style_chart(axes: Axes, x: str, y: str, title: str = "") -> None:
    """Set a chart's axis labels and title, add a faint grid, and hide its top and right borders."""
    axes.set(xlabel=x, ylabel=y, title=title)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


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
    return min(1.4, max(0.08, 55 / math.sqrt(cities)))


def save(figure: Figure, path: Path, dpi: int = 130) -> None:
    """Save the figure in the format that the path's suffix names, replacing any file there."""
    with replacing(path) as file, mpl.rc_context({"agg.path.chunksize": 20_000}):
        figure.savefig(file, format=path.suffix.lower().lstrip("."), dpi=dpi)
