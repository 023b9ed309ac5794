"""The node record of CEN's band, and the geometry with which both modes find the nearest segment.

An arc is an array of nodes. Its first and last are halos, so each node that a rank owns has both
neighbours at hand. A rank also owns the segment from each of its nodes to the next.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ecen_mpi.jit.kernels import helper
from ecen_mpi.support.arrays import FloatTable

FREE = -1  # the `city` of a node that has caught none

# `x` and `y` are the node's position (the thesis's weights). `serial` is unique and the same at
# every rank count: it breaks ties. `city` is the one it is pinned on; `wins` counts its moves.
NODE = np.dtype([("x", "f8"), ("y", "f8"), ("serial", "i4"), ("city", "i4"), ("wins", "i8")], True)
Arc = Annotated[NDArray[np.void], NODE, 1]
Point = tuple[float, float]
_NOT_ZERO = 1e-300  # added to a squared length, so that a segment of no length needs no branch


def positions_of(nodes: Arc) -> FloatTable:
    """Return the x and y of each node."""
    return np.column_stack((nodes["x"], nodes["y"]))


@helper
def _project_between(start: Point, end: Point, x: float, y: float) -> tuple[float, float, float]:
    """Project (x, y) onto the segment from `start` to `end`; return (fraction along, x, y).

    The fraction is clamped at 0, but may exceed 1. This replaces the thesis's equations 31 to 38,
    which divide by zero on vertical segments.
    """
    (start_x, start_y), (end_x, end_y) = start, end
    dx, dy = end_x - start_x, end_y - start_y
    along = ((x - start_x) * dx + (y - start_y) * dy) / (dx * dx + dy * dy + _NOT_ZERO)
    along = along if along > 0.0 else 0.0
    return along, start_x + along * dx, start_y + along * dy


@helper
def squared_gap_between(start: Point, end: Point, x: float, y: float) -> float:
    """Return the squared distance from (x, y) to the segment from `start` to `end`.

    Returns infinity if the nearest point is the end, which belongs to the next segment.
    """
    along, near_x, near_y = _project_between(start, end, x, y)
    gap = (x - near_x) * (x - near_x) + (y - near_y) * (y - near_y)
    return gap if along < 1.0 else math.inf


@helper
def project(arc: Arc, j: int, x: float, y: float) -> tuple[float, float, float]:
    """Project (x, y) onto the segment from node j to node j + 1; return (fraction along, x, y)."""
    return _project_between((arc[j]["x"], arc[j]["y"]), (arc[j + 1]["x"], arc[j + 1]["y"]), x, y)


@helper
def squared_gap(arc: Arc, j: int, x: float, y: float) -> float:
    """Return `squared_gap_between` for the segment from node j to node j + 1."""
    start, end = (arc[j]["x"], arc[j]["y"]), (arc[j + 1]["x"], arc[j + 1]["y"])
    return squared_gap_between(start, end, x, y)


@helper
def squared_span(arc: Arc, j: int, x: float, y: float) -> float:
    """Return the squared distance from (x, y) to node j."""
    dx, dy = arc[j]["x"] - x, arc[j]["y"] - y
    return dx * dx + dy * dy


@helper
def _span(arc: Arc, j: int, x: float, y: float) -> float:
    return math.sqrt(squared_span(arc, j, x, y))


@helper
def cheaper_before(arc: Arc, j: int, x: float, y: float) -> bool:
    """Return whether inserting (x, y) just before node j adds less length than just after it."""
    node_x, node_y = arc[j]["x"], arc[j]["y"]
    before = _span(arc, j - 1, x, y) - _span(arc, j - 1, node_x, node_y)
    after = _span(arc, j + 1, x, y) - _span(arc, j + 1, node_x, node_y)
    return before < after


@helper
def set_node(arc: Arc, j: int, x: float, y: float, serial: int, city: int) -> None:
    """Overwrite node j of the arc with the given fields, and reset its count of wins to zero."""
    node = arc[j]
    node["x"], node["y"], node["serial"], node["city"], node["wins"] = x, y, serial, city, 0
