"""Draw the route alone, as one line. The SVG is kept plain, so that a pen plotter can draw it."""

from pathlib import Path

import numpy as np

from ecen_mpi.plotting.view import view_of
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.solution import Solution
from ecen_mpi.support.arrays import FloatTable
from ecen_mpi.support.files import write_text

_SIDE_MM, _MARGIN_MM = 180.0, 5.0  # it fits A4 and Letter
_PEN_MM = 0.3  # a fine liner
_PEN_OF_ONE_MM = 20  # over the root of the cities: a ninth of the space between them
_MM_PER_INCH = 25.4


def plot_outline(path: Path, problem: Problem, solution: Solution) -> None:
    """Save the solution's route as a bare black line, with no axes or labels, sized for a page."""
    view = view_of(problem)
    line = view.line(solution.tour, solution.path) * (1, -view.aspect)  # y runs down the page
    line -= np.nanmin(line, axis=0)
    line = _MARGIN_MM + line * _SIDE_MM / (np.nanmax(line) or 1.0)
    width, height = np.nanmax(line, axis=0) + _MARGIN_MM
    if path.suffix.lower() == ".svg":
        write_text(path, _svg(line, width, height))
        return
    from matplotlib.figure import Figure

    from ecen_mpi.plotting import canvas

    figure = Figure(figsize=(width / _MM_PER_INCH, height / _MM_PER_INCH))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.plot(*line.T, color="black", linewidth=canvas.line_width(len(line)))
    axes.set_axis_off()
    canvas.save(figure, path, dpi=300)


def _svg(line: FloatTable, width: float, height: float) -> str:
    """Return an SVG document that draws the polyline `line`, in millimetres, cut at NaN rows."""
    strokes = np.split(line, np.flatnonzero(np.isnan(line[:, 0])))  # at the seam of a world map
    pen = min(_PEN_MM, _PEN_OF_ONE_MM / len(line) ** 0.5)
    rows = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.3f}mm" height="{height:.3f}mm" '
        f'viewBox="0 0 {width:.3f} {height:.3f}">',
    ]
    for stroke in strokes:
        points = " ".join(f"{x:.3f},{y:.3f}" for x, y in stroke[~np.isnan(stroke[:, 0])].tolist())
        style = f'fill="none" stroke="black" stroke-width="{pen:.3f}" stroke-linejoin="round"'
        rows.append(f'<polyline {style} points="{points}"/>')
    return "\n".join([*rows, "</svg>", ""])
