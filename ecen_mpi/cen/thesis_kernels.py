"""Kernels for step 3 of CEN as published: find, create and move a city's nearest node in an arc."""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.cen.nodes import (
    FREE,
    Arc,
    cheaper_before,
    project,
    set_node,
    squared_gap,
    squared_gap_between,
)
from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.support.arrays import FloatTable

NOBODY = 2**31 - 1  # the tag of a rank with nothing to offer
BLOCK = 128  # segments that are scanned at once: few enough to stay in the nearest cache


class Forces(NamedTuple):
    """The parameters that move a node of the elastic net towards a city, in one epoch."""

    learning_rate: float  # L, which scales both pulls
    elasticity: float  # A, the pull of the two neighbouring nodes
    attraction: float  # B, the pull of the city
    threshold: float  # the distance within which a node catches a city


@helper
def load_block(block: FloatTable, arc: Arc, start: int, size: int) -> None:
    """Copy to the block's two rows the x and y of so many segments, from the one at node `start`.

    Loops over those rows vectorise, unlike loops over the nodes' records.
    """
    nodes = arc[start : start + size + 1]
    for n in range(len(nodes)):
        block[0, n], block[1, n] = nodes[n]["x"], nodes[n]["y"]


@helper
def least_gap(block: FloatTable, size: int, x: float, y: float) -> float:
    """Return the least squared distance from (x, y) to the block's first `size` segments.

    Floats of one sign order as their bits do, so the loop takes integer minima, which vectorise.
    """
    xs, ys = block[0], block[1]
    least = np.float64(math.inf).view(np.int64)
    for n in range(size):
        gap = squared_gap_between((xs[n], ys[n]), (xs[n + 1], ys[n + 1]), x, y)
        least = min(least, np.float64(gap).view(np.int64))
    return np.int64(least).view(np.float64)


@kernel
def nearest(arc: Arc, owned: int, block: FloatTable, x: float, y: float) -> tuple[float, int, int]:
    """Find this arc's nearest segment to (x, y); return (squared distance, tag, index). Step 3.1.

    The tag, for a minloc over the ranks, is twice the serial of the segment's first node, plus one
    if a node must be created: when the nearest point is inside the segment, or on a pinned node.
    With no segment to offer, the result is (inf, NOBODY, 0). `block` is scratch.
    """
    best, winner = math.inf, 0
    for start in range(1, owned + 1, BLOCK):
        stop = min(start + BLOCK, owned + 1)
        load_block(block, arc, start, stop - start)
        least = least_gap(block, stop - start, x, y)
        if least <= best and least < math.inf:
            for j in range(start, stop):
                if squared_gap(arc, j, x, y) == least and (
                    least < best or arc[j]["serial"] < arc[winner]["serial"]
                ):
                    best, winner = least, j
    if winner == 0:
        return best, NOBODY, 0
    creates = project(arc, winner, x, y)[0] > 0.0 or arc[winner]["city"] != FREE
    return best, 2 * int(arc[winner]["serial"]) + int(creates), winner


@kernel
def create(arc: Arc, owned: int, segment: int, city: tuple[float, float], serial: int) -> int:
    """Insert a free node into `arc` at the point of a segment nearest to `city`. Step 3.2.

    Later nodes shift up by one, so the array needs a spare entry. Returns the new node's index.
    """
    along, x, y = project(arc, segment, city[0], city[1])
    before = along == 0.0 and cheaper_before(arc, segment, city[0], city[1])
    new = segment if before else segment + 1
    tail = arc[new:]
    for j in range(owned + 2 - new, 0, -1):
        tail[j] = tail[j - 1]
    set_node(arc, new, x, y, serial, FREE)
    return new


@kernel
def least_winner(arc: Arc, owned: int, spared: int) -> tuple[float, int]:
    """Return (wins, serial) of this arc's free node with the fewest wins, the oldest among equals.

    The node with the serial `spared` is skipped. With no such node, the result is (inf, NOBODY).
    """
    least = (math.inf, NOBODY)
    for j in range(1, owned + 1):
        wins, serial = float(arc[j]["wins"]), int(arc[j]["serial"])
        if arc[j]["city"] == FREE and serial != spared and (wins, serial) < least:
            least = (wins, serial)
    return least


@kernel
def learn(arc: Arc, j: int, city: int, at: tuple[float, float], forces: Forces) -> bool:
    """Move node j towards the city at `at`, against the pull of its neighbours. Steps 3.3 and 3.4.

    A node that ends within the threshold is pinned on the city. Returns whether that happened.
    """
    node, (x, y) = arc[j], at
    to_x, to_y = x - node["x"], y - node["y"]
    gap = math.sqrt(to_x * to_x + to_y * to_y)
    # The pull is a unit vector times L B, but a step never passes the city.
    pull = min(forces.learning_rate * forces.attraction, gap) / gap if gap > 0.0 else 0.0
    tension = forces.learning_rate * forces.elasticity
    node["x"] += tension * (arc[j + 1]["x"] + arc[j - 1]["x"] - 2.0 * node["x"]) + pull * to_x  # 41
    node["y"] += tension * (arc[j + 1]["y"] + arc[j - 1]["y"] - 2.0 * node["y"]) + pull * to_y  # 42
    node["wins"] += 1
    to_x, to_y = x - node["x"], y - node["y"]
    if math.sqrt(to_x * to_x + to_y * to_y) > forces.threshold:
        return False
    node["x"], node["y"], node["city"] = x, y, city
    return True
