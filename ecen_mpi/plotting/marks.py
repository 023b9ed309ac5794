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
_BELOW_RIGHT: dict[str, Any] = {"loc": "upper right", "bbox_to_anchor": (1, 0), "borderaxespad": 2}
_LONGEST_NAME = 28  # characters
_GAP = 7  # points, between a stop and its name
_STRAIGHT = 0.1  # legs whose directions add up to less leave no side that faces away from both
_OFF_CENTRE = (
    0.4  # the part of its direction along an axis from which a name is aligned by its edge
)


def mark_ends(axes: Axes, ends: FloatTable, is_path: bool, *, legend: bool = True) -> None:
    """Mark the route's start and, for an open path, its end, perhaps with a legend."""
    marks = [("o", _START, "start and end")]
    if is_path:
        marks = [("o", _START, "start"), ("s", _END, "end")]
    handles = [
        axes.plot(*end, shape, color=colour, label=label, ms=9, mec="white", zorder=5)[0]
        for end, (shape, colour, label) in zip(ends, marks, strict=False)
    ]
    if legend:
        axes.legend(
            handles=handles, frameon=False, ncols=2, fontsize=9, handletextpad=0.1, **_BELOW_RIGHT
        )


def mark_direction(axes: Axes, line: FloatTable, aspect: float, width: float) -> None:
    """Show the route's direction by an arrowhead on the longest leg of each of its stretches."""
    steps = np.diff(line, axis=0)
    lengths = np.nan_to_num(np.hypot(steps[:, 0], aspect * steps[:, 1]))
    for stretch in np.array_split(np.arange(len(steps)), min(_ARROWS, len(steps)) or 1):
        if lengths[stretch].any():
            leg = stretch[lengths[stretch].argmax()]
            angle = math.degrees(math.atan2(aspect * steps[leg, 1], steps[leg, 0]))
            head = canvas.arrowhead(angle)
            middle, size = line[leg] + steps[leg] / 2, 6 + 3 * width
            axes.plot(*middle, marker=head, color=canvas.INK, ms=size, mew=0, zorder=4)


def name_stops(axes: Axes, view: View, names: list[str], tour: Ints) -> None:
    """Label each stop with its name, if it has one, on the side that faces away from its legs."""
    points = view.plane[tour] @ (1, 1j * view.aspect)
    legs = np.array([np.roll(points, shift) - points for shift in (1, -1)])
    away = -np.exp(1j * np.angle(legs)).sum(axis=0)
    sides = np.exp(1j * np.angle(np.where(np.abs(away) > _STRAIGHT, away, 1j * legs[0])))
    for city, side in zip(tour.tolist(), sides.tolist(), strict=True):
        name = names[city]
        if len(name) > _LONGEST_NAME:
            name = name[: _LONGEST_NAME - 1] + "\u2026"
        axes.annotate(
            name,
            tuple(view.plane[city]),
            (_GAP * side.real, _GAP * side.imag),
            textcoords="offset points",
            ha=_alignment(side.real, "left", "right"),
            va=_alignment(side.imag, "bottom", "top"),
            fontsize=9,
            parse_math=False,
        )


def _alignment(offset: float, if_positive: str, if_negative: str) -> str:
    """Return how to align a name along an axis, on which its direction has this `offset`."""
    if abs(offset) <= _OFF_CENTRE:
        return "center"
    return if_positive if offset > 0 else if_negative
