"""Find a city's cheapest edges under penalties, among all cities, with a tree of bounding boxes.

An edge's weight is its cost plus the penalties of both cities. A box is skipped if no city in it
can beat the edges found so far, or if all of its cities are in the component of the city at hand.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.graph import DEAREST, GraphCosts, cost_between
from ecen_mpi.jit.kernels import cold_helper, helper, kernel
from ecen_mpi.numerics.sorted_lists import keep_if_less
from ecen_mpi.problem.metrics import least_distance
from ecen_mpi.problem.space.boxes import Boxes, run_of
from ecen_mpi.support.arrays import FloatTable, Ints, IntTable

NONE = 2**62  # the weight of no edge
WEIGHT, TAIL, HEAD = range(3)  # the columns of a table of edges
_MIXED = -1


class Index(NamedTuple):
    """The cities, with what a search needs to know of each city and of each box."""

    costs: GraphCosts
    space: FloatTable  # per city: its coordinates, in k-d order
    boxes: Boxes
    penalty: Ints  # per city
    component: Ints  # per city
    least_penalty: Ints  # per box
    box_component: Ints  # per box: the component of all its cities, or _MIXED
    stack: IntTable  # rows (box, least weight), of the boxes that a search has yet to visit


class Lists(NamedTuple):
    """The cheapest edges of the cities from `first` on, a row per city, in ascending order."""

    first: int
    heads: IntTable
    weights: IntTable  # without the city's own penalty
    floor: Ints  # per city: such a weight, below which no unlisted edge leaves its component


def new_index(costs: GraphCosts, space: FloatTable, boxes: Boxes, penalty: Ints) -> Index:
    """Return an index in which each city is a component of its own."""
    per_box, stack = np.empty((2, len(boxes.low)), np.int64), np.empty((64, 2), np.int64)
    index = Index(
        costs, space, boxes, penalty, np.arange(len(space)), per_box[0], per_box[1], stack
    )
    describe_boxes(index)
    return index


@kernel
def describe_boxes(index: Index) -> None:
    """Set the least penalty and the component of each box, from those of the cities."""
    least, component, leaves = index.least_penalty, index.box_component, 1 << index.boxes.levels
    for leaf in range(leaves):
        start, stop = run_of(index.boxes.size, index.boxes.levels, leaf)
        low, common = NONE, index.component[start]
        for city in range(start, stop):
            low = min(low, index.penalty[city])
            common = common if index.component[city] == common else _MIXED
        least[leaves + leaf], component[leaves + leaf] = low, common
    for box in range(leaves - 1, 0, -1):
        least[box] = min(least[2 * box], least[2 * box + 1])
        component[box] = (
            component[2 * box] if component[2 * box] == component[2 * box + 1] else _MIXED
        )


@helper
def _least_weight(index: Index, city: int, box: int) -> int:
    """Return a lower bound on the weights from a city to other components in a box."""
    if index.box_component[box] == index.component[city]:
        return NONE
    low, high, space = index.boxes.low, index.boxes.high, index.space
    dx = max(low[box, 0] - space[city, 0], space[city, 0] - high[box, 0], 0.0)
    dy = max(low[box, 1] - space[city, 1], space[city, 1] - high[box, 1], 0.0)
    dz = max(low[box, 2] - space[city, 2], space[city, 2] - high[box, 2], 0.0)
    length = least_distance(index.costs.metric, dx, dy, dz)
    return int(min(length * index.costs.scale, DEAREST)) + index.least_penalty[box]


@cold_helper
def _search(index: Index, city: int, heads: Ints, weights: Ints) -> None:
    """Put a city's lightest edges to other components in a list, which starts full of a limit.

    The weights leave out the city's own penalty.
    """
    stack, leaves, last = index.stack, 1 << index.boxes.levels, len(heads) - 1
    stack[0, 0], stack[0, 1], height = 1, -NONE, 1
    while height > 0:
        height -= 1
        box = stack[height, 0]
        if stack[height, 1] >= weights[last]:
            continue
        if box < leaves:
            left, right = (
                _least_weight(index, city, 2 * box),
                _least_weight(index, city, 2 * box + 1),
            )
            nearer = 2 * box + (right < left)
            stack[height, 0], stack[height, 1] = nearer ^ 1, max(left, right)
            stack[height + 1, 0], stack[height + 1, 1] = nearer, min(left, right)
            height += 2
            continue
        start, stop = run_of(index.boxes.size, index.boxes.levels, box - leaves)
        for other in range(start, stop):
            if index.component[other] != index.component[city]:
                weight = cost_between(index.costs, city, other) + index.penalty[other]
                keep_if_less(heads, weights, other, weight)


@kernel
def fill_lists(index: Index, lists: Lists, start: int, stop: int) -> None:
    """Find the lightest edges of the cities in rows `start` to `stop` of `lists`."""
    for row in range(start, stop):
        lists.weights[row, :] = NONE
        _search(index, lists.first + row, lists.heads[row], lists.weights[row])
        lists.floor[row] = lists.weights[row, -1]


@kernel
def offer_listed(index: Index, lists: Lists, best: IntTable) -> None:
    """Lower each component's row of `best` to the lightest listed edge that leaves it."""
    for row in range(len(lists.heads)):
        city = lists.first + row
        own = index.component[city]
        for k in range(lists.heads.shape[1]):
            if index.component[lists.heads[row, k]] != own:
                weight = lists.weights[row, k] + index.penalty[city]
                if weight < best[own, WEIGHT]:
                    best[own, WEIGHT], best[own, TAIL] = weight, city
                    best[own, HEAD] = lists.heads[row, k]
                break


@kernel
def offer_unlisted(index: Index, lists: Lists, best: IntTable, start: int, stop: int) -> None:
    """Lower `best` by the edges that are not listed, for rows `start` to `stop` of `lists`."""
    for row in range(start, stop):
        city = lists.first + row
        edge = best[index.component[city]]
        if lists.floor[row] + index.penalty[city] < edge[WEIGHT]:
            limit = lists.floor[row] = edge[WEIGHT] - index.penalty[city]
            _search(index, city, edge[HEAD : HEAD + 1], lists.floor[row : row + 1])
            if lists.floor[row] < limit:
                edge[WEIGHT], edge[TAIL] = lists.floor[row] + index.penalty[city], city
