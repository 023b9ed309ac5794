"""The picture of a run: the CEN tour, the final tour, and length against time."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from ecen_mpi.plotting import canvas
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.geometry import in_unit_square, plane_of
from ecen_mpi.problem.optima import optimum_of
from ecen_mpi.problem.solution import Solution
from ecen_mpi.support.arrays import Array

_LARGE = 20_000
_MAGNIFIED = 600  # cities


def stops_of(tour: Array, is_path: bool) -> Array:
    return tour if is_path else np.append(tour, tour[0])


def _magnify(axes: Axes, plane: Array, line: Array, colour: str) -> None:
    """An inset with the cities around the most central one, where single edges can be seen."""
    centre = plane[np.abs(plane - np.median(plane, axis=0)).sum(axis=1).argmin()]
    reach = np.partition(np.abs(plane - centre).max(axis=1), _MAGNIFIED)[_MAGNIFIED] or 0.01
    (left, bottom), (right, top) = centre - reach, centre + reach
    inset = axes.inset_axes((0.58, 0.0, 0.42, 0.42), xticks=[], yticks=[], aspect="equal")
    inset.plot(*line, color=colour, linewidth=0.7)
    inset.set(xlim=(left, right), ylim=(bottom, top))
    axes.indicate_inset_zoom(inset, edgecolor="black", alpha=1)


def plot_run(path: Path, problem: Problem, solution: Solution) -> None:
    plane, is_large = in_unit_square(plane_of(problem)), len(problem) > _LARGE
    figure, (before, after, chart) = canvas.new_figure(3, 15, 5.4)
    figure.suptitle(
        f"{problem.name}: {len(problem):,} cities, {solution.mode} mode", parse_math=False
    )
    for axes, title, tour, length, colour in (
        (before, "before NII", solution.cen_tour, solution.cen_length, canvas.ACCENT),
        (after, "after NII", solution.tour, solution.length, canvas.INK),
    ):
        line = plane[stops_of(tour, solution.path)].T
        axes.plot(*line, color=colour, linewidth=canvas.line_width(len(plane)))
        canvas.style_map(axes, plane)
        axes.set_title(f"{title}: {length:,.9g}")
        if is_large:
            _magnify(axes, plane, line, colour)

    seconds, lengths = np.array([*solution.history, (solution.seconds["total"], solution.length)]).T
    chart.step(seconds, lengths, where="post", color=canvas.INK)
    chart.plot(seconds[0], lengths[0], "o", color=canvas.ACCENT, label="before NII")
    if not solution.path and (optimum := optimum_of(problem)):
        chart.axhline(optimum, color=canvas.MUTED, linestyle="--", label="optimum")
    chart.set_xlim(left=0)
    chart.legend(frameon=False)
    canvas.style_chart(chart, "seconds", "length", "length against time")
    canvas.save(figure, path, dpi=300 if is_large else 130)
