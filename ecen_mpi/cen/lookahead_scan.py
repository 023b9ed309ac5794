"""Find an arc's nearest segments to many cities at once, in loops that vectorise.

The arc is taken a block of segments at a time. A block is laid out by columns, and stays in the
cache while all cities are compared with it.
"""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.cen.nodes import Arc, squared_gap_between
from ecen_mpi.jit.kernels import helper
from ecen_mpi.support.arrays import Floats

BLOCK = 128  # segments


class SegmentBlock(NamedTuple):
    """The positions of the nodes of up to BLOCK consecutive segments."""

    xs: Floats
    ys: Floats


@helper
def load_block(block: SegmentBlock, arc: Arc, start: int, size: int) -> None:
    """Copy into the block so many segments of the arc, from the one at node `start`."""
    nodes = arc[start : start + size + 1]
    for n in range(len(nodes)):
        block.xs[n], block.ys[n] = nodes[n]["x"], nodes[n]["y"]


@helper
def least_gap(block: SegmentBlock, size: int, x: float, y: float) -> float:
    """Return the least squared distance from (x, y) to the block's first `size` segments.

    Floats of one sign order as their bits do, so the loop takes integer minima, which vectorise.
    """
    least = np.float64(math.inf).view(np.int64)
    for n in range(size):
        start, end = (block.xs[n], block.ys[n]), (block.xs[n + 1], block.ys[n + 1])
        least = min(least, np.float64(squared_gap_between(start, end, x, y)).view(np.int64))
    return np.int64(least).view(np.float64)
