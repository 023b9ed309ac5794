"""Mark a drawn route with its ends, its direction and the names of its stops."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ecen_mpi.plotting import canvas
from ecen_mpi.plotting.view import View
from ecen_mpi.support.arrays import FloatTable, Ints

_ARROWS = 24  # the most arrowheads
_START, _END = "#2a9d3f", canvas.ACCENT


def mark_ends(axes: Axes, ends: FloatTable, is_path: bool, *, legend: bool = True) -> None:
    """Mark the route's start and, for an open path, its end, perhaps with a legend."""
    marks = (
        [("o", _START, "start"), ("s", _END, "end")]
        if is_path
        else [("o", _START, "start and end")]
    )
    handles = [
        axes.plot(*end, shape, color=colour, label=label, ms=9, mec="white", zorder=5)[0]
        for end, (shape, colour, label) in zip(ends, marks, strict=False)
    ]
    corner: dict[str, Any] = {
        "loc": "upper right",
        "bbox_to_anchor": (1, 0),
        "borderaxespad": 2,
    }
    if legend:
        axes.legend(
            handles=handles, frameon=False, ncols=2, fontsize=9, handletextpad=0.1, **corner
        )


def mark_direction(axes: Axes, line: FloatTable, aspect: float, width: float) -> None:
    """Show the route's direction by an arrowhead on the longest leg of each of its stretches."""
    steps = np.diff(line, axis=0)
    lengths = np.nan_to_num(np.hypot(steps[:, 0], aspect * steps[:, 1]))
    for stretch in np.array_split(np.arange(len(steps)), min(_ARROWS, len(steps)) or 1):
        if len(stretch) and lengths[leg := stretch[lengths[stretch].argmax()]] > 0:
            angle = math.degrees(math.atan2(aspect * steps[leg, 1], steps[leg, 0]))
            head = canvas.arrowhead(angle)
            middle, size = line[leg] + steps[leg] / 2, 6 + 3 * width
            axes.plot(*middle, marker=head, color=canvas.INK, ms=size, mew=0, zorder=4)


def name_stops(axes: Axes, view: View, names: list[str], tour: Ints) -> None:
    """Label each stop with its name, if it has one, on the side that faces away from its legs."""
    points = view.plane[tour] @ (1, 1j * view.aspect)
    legs = np.array([np.roll(points, shift) - points for shift in (1, -1)])
    away = -np.exp(1j * np.angle(legs)).sum(axis=0)
    sides = np.exp(1j * np.angle(np.where(np.abs(away) > 0.1, away, 1j * legs[0])))
    for city, side in zip(tour.tolist(), sides.tolist(), strict=True):
        across = "left" if side.real > 0.4 else "right" if side.real < -0.4 else "center"
        up = "bottom" if side.imag > 0.4 else "top" if side.imag < -0.4 else "center"
        name = names[city] if len(names[city]) <= 28 else names[city][:27] + "\u2026"
        axes.annotate(
            name,
            tuple(view.plane[city]),
            (7 * side.real, 7 * side.imag),
            textcoords="offset points",
            ha=across,
            va=up,
            fontsize=9,
            parse_math=False,
        )
