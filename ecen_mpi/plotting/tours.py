"""Plot a run: the final route, and beside it the first tour and length against time."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecen_mpi.formats.labels import length_text
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.plotting import canvas
from ecen_mpi.plotting.route import LARGE, draw_route
from ecen_mpi.plotting.view import View
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.optima import optimum_of
from ecen_mpi.problem.solution import Solution


def plot_run(path: Path, loaded: Loaded, solution: Solution) -> None:
    """Save a picture of the final route, with the first tour and length against time beside it."""
    figure = Figure(figsize=(12.5, 7.6), layout="constrained")
    panels = figure.subplot_mosaic([["route", "first"], ["route", "chart"]], width_ratios=(2.4, 1))
    view = draw_route(panels["route"], loaded, solution.tour, solution.path)
    _draw_first_tour(panels["first"], view, solution, loaded.problem.unit)
    draw_history(panels["chart"], loaded.problem, solution)
    canvas.save(figure, path, dpi=300 if len(loaded.problem) > LARGE else 130)


def _draw_first_tour(axes: Axes, view: View, solution: Solution, unit: str) -> None:
    """Draw the tour that the run began with, before improvement, with its length as the title."""
    line = view.line(solution.cen_tour, solution.path)
    axes.plot(*line.T, color=canvas.ACCENT, linewidth=canvas.line_width(len(line) * 6))
    axes.set_aspect(view.aspect, "datalim")
    axes.set_axis_off()
    axes.set_title(f"the first tour: {length_text(solution.cen_length, unit, 7)}", fontsize=10)


def draw_history(axes: Axes, problem: Problem, solution: Solution) -> None:
    """Chart the best length so far against seconds, with a line at the optimum if it is known."""
    history = [*solution.history, (solution.seconds["total"], solution.length)]
    seconds, lengths = np.array([step for step in history if step[1] < math.inf]).T
    axes.step(seconds, lengths, where="post", color=canvas.INK)
    axes.plot(seconds[0], lengths[0], "o", color=canvas.ACCENT)
    if not solution.path and (optimum := optimum_of(problem)):
        axes.axhline(optimum, color=canvas.MUTED, linestyle="--", label="optimum")
        axes.legend(frameon=False)
    low, high = axes.get_ylim()
    if high - low < 0.01 * high or np.ptp(lengths) < 1e-9 * high:  # next to nothing was gained
        axes.set_ylim(min(low, 0.99 * lengths[-1]), max(high, 1.01 * lengths[-1]))
    axes.set_xlim(left=0)
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 10))
    clock = "simulated seconds" if solution.simulated else "seconds"
    canvas.style_chart(axes, clock, f"length, {problem.unit}".removesuffix(", "))
    axes.set_title("the best length so far", fontsize=10)
