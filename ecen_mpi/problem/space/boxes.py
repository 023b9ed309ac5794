"""A spatial index: nested bounding boxes over runs of points that are stored in a local order.

The tree is a heap. Box 1 is the root, box b holds boxes 2b and 2b + 1, and the leaves are the
second half. `sort_cells` gives points such an order; the nodes of a band already have one.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.numerics.streams import below, branch
from ecen_mpi.support.arrays import Floats, FloatTable, Ints

LEAF = 8  # at most this many points start in a leaf
_DEPTH = 64  # of a search's stack, which is more than any tree has levels
_SAMPLE = 256  # points are enough to find the widest axis
_MOST_PIVOTS = 2**26  # the widest range from which `below` draws


class Boxes(NamedTuple):
    """A binary tree of bounding boxes over consecutive points, with the stack of a search."""

    low: FloatTable  # each box's least x, y and z
    high: FloatTable  # each box's greatest x, y and z
    size: int  # how many points, or segments, the leaves share
    levels: int  # the depth of the leaves below the root
    pending: Ints  # a search's stack of boxes that are still to be visited
    gaps: Floats  # the squared distance from the search's point to each of those boxes


class Cell(NamedTuple):
    """A cell of a k-d tree, which holds the run of points that `run_of` gives."""

    points: int  # in the whole tree
    level: int = 0
    number: int = 0  # among the cells of its level


def levels_for(count: int) -> int:
    """Return the depth of the shallowest tree that holds `count` points, at most 8 per leaf."""
    return (max(count - 1, 0) // LEAF).bit_length()


def boxes_over(points: FloatTable, *, segments: bool = False) -> Boxes:
    """Return a tree of bounding boxes over the points, in their given order.

    With `segments`, the boxes bound the lines from each point to the next instead.
    """
    overlap = 1 if segments else 0
    count = len(points) - overlap
    levels = levels_for(count)
    shape = (2 << levels, 3)
    stack = np.empty(_DEPTH, np.int64), np.empty(_DEPTH)
    boxes = Boxes(np.zeros(shape), np.zeros(shape), count, levels, *stack)
    fit_boxes(boxes, points, overlap)
    return boxes


@helper
def run_of(count: int, level: int, cell: int) -> tuple[int, int]:
    """Return the start and stop of part `cell` when `count` points are cut into 2**level parts."""
    return (cell * count) >> level, ((cell + 1) * count) >> level


@kernel
def fit_boxes(boxes: Boxes, points: FloatTable, overlap: int) -> None:
    """Set the corners of every box in the tree so that it just encloses its points.

    Each leaf also encloses the next `overlap` points: 1 for a tree of segments, and otherwise 0.
    """
    leaves = 1 << boxes.levels
    for leaf in range(leaves):
        start, stop = run_of(boxes.size, boxes.levels, leaf)
        for axis in range(points.shape[1]):
            low, high = np.inf, -np.inf
            for i in range(start, stop + overlap):
                low, high = min(low, points[i, axis]), max(high, points[i, axis])
            boxes.low[leaves + leaf, axis], boxes.high[leaves + leaf, axis] = low, high
    for box in range(leaves - 1, 0, -1):
        for axis in range(points.shape[1]):
            boxes.low[box, axis] = min(boxes.low[2 * box, axis], boxes.low[2 * box + 1, axis])
            boxes.high[box, axis] = max(boxes.high[2 * box, axis], boxes.high[2 * box + 1, axis])


@helper
def gap_to(boxes: Boxes, box: int, point: tuple[float, float, float]) -> float:
    """Return the squared distance from a point to box number `box`, or 0 if the point is inside."""
    dx = max(boxes.low[box, 0] - point[0], point[0] - boxes.high[box, 0], 0.0)
    dy = max(boxes.low[box, 1] - point[1], point[1] - boxes.high[box, 1], 0.0)
    dz = max(boxes.low[box, 2] - point[2], point[2] - boxes.high[box, 2], 0.0)
    return dx * dx + dy * dy + dz * dz


@helper
def push_root(boxes: Boxes, point: tuple[float, float, float]) -> int:
    """Start a search from `point` with only the root box on the stack. Return the height, 1."""
    boxes.pending[0], boxes.gaps[0] = 1, gap_to(boxes, 1, point)
    return 1


@helper
def push_children(boxes: Boxes, height: int, box: int, point: tuple[float, float, float]) -> int:
    """Push both children of `box` on the search's stack, and return the stack's new height.

    The child that is nearer to `point` goes on top.
    """
    left, right = gap_to(boxes, 2 * box, point), gap_to(boxes, 2 * box + 1, point)
    nearer = 2 * box + 1 if right < left else 2 * box
    boxes.pending[height], boxes.gaps[height] = nearer ^ 1, max(left, right)
    boxes.pending[height + 1], boxes.gaps[height + 1] = nearer, min(left, right)
    return height + 2


@helper
def _widest_axis(points: FloatTable, start: int, stop: int) -> int:
    """Return the axis on which a sample of points[start:stop] has the greatest extent."""
    widest, width = 0, -1.0
    for axis in range(3):
        low, high = np.inf, -np.inf
        for i in range(start, stop, 1 + (stop - start) // _SAMPLE):
            low, high = min(low, points[i, axis]), max(high, points[i, axis])
        if high - low > width:
            widest, width = axis, high - low
    return widest


@helper
def _swap(points: FloatTable, order: Ints, i: int, j: int) -> None:
    order[i], order[j] = order[j], order[i]
    for axis in range(3):
        points[i, axis], points[j, axis] = points[j, axis], points[i, axis]


@helper
def _split(points: FloatTable, order: Ints, start: int, middle: int, stop: int) -> None:
    """Reorder points[start:stop] so that those lowest on the widest axis come before `middle`.

    The method is quickselect, and `order` is permuted along with the points.
    """
    axis = _widest_axis(points, start, stop)
    first, last = start, stop - 1
    while first < last:
        pivot = points[
            first + below(branch(first, last), min(last - first + 1, _MOST_PIVOTS)), axis
        ]
        i, j = first, last
        while i <= j:
            while points[i, axis] < pivot:
                i += 1
            while points[j, axis] > pivot:
                j -= 1
            if i <= j:
                _swap(points, order, i, j)
                i, j = i + 1, j - 1
        if j < middle:
            first = i
        if middle < i:
            last = j


@kernel
def sort_cells(
    points: FloatTable, order: Ints, root: Cell, levels: int, wanted: tuple[int, int]
) -> None:
    """Sort the points of cell `root` in place into k-d order, `levels` deep, and `order` with them.

    Only cells that reach into the `wanted` range of `points` are split. That range then holds just
    what it would after a full sort, so ranks can each sort a part.
    """
    offset = run_of(root.points, root.level, root.number)[0]
    for depth in range(levels):
        for cell in range(root.number << depth, (root.number + 1) << depth):
            start, stop = run_of(root.points, root.level + depth, cell)
            middle = run_of(root.points, root.level + depth + 1, 2 * cell)[1]
            if start - offset < wanted[1] and stop - offset > wanted[0]:
                _split(points, order, start - offset, middle - offset, stop - offset)
