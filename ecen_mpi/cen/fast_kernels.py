"""Competition and learning for a whole wave of cities, on one rank's arc."""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.cen.nodes import Arc, cheaper_before, project, set_node, squared_gap
from ecen_mpi.problem.boxes import Boxes, push_children, push_root, run_of
from ecen_mpi.support.arrays import FloatTable, Ints
from ecen_mpi.support.jit import helper, kernel

NO_BID = 2**63 - 1
_SERIAL_BITS = 24


class Wave(NamedTuple):
    cities: Ints
    rows: FloatTable  # the broadcast: x, y, and a squared distance within which the band passes


class Bids(NamedTuple):
    """For each city of a wave."""

    key: Ints  # the leading bits of the squared distance, then the serial of the segment's node
    segment: Ints
    visits: Ints  # boxes looked at


@helper
def _gap_of(plane: FloatTable, a: int, b: int) -> float:
    dx, dy = plane[a, 0] - plane[b, 0], plane[a, 1] - plane[b, 1]
    return math.sqrt(dx * dx + dy * dy)


@kernel
def describe(plane: FloatTable, wave: Wave, stride: int) -> None:
    """Fill the broadcast. The cities `stride` before and after each one are caught already."""
    for i in range(len(wave.cities)):
        city, reach = wave.cities[i], math.inf
        if city >= stride:
            reach = _gap_of(plane, city, city - stride)
        if city + stride < len(plane):
            reach = min(reach, _gap_of(plane, city, city + stride))
        wave.rows[i, 0], wave.rows[i, 1] = plane[city, 0], plane[city, 1]
        wave.rows[i, 2] = _padded(reach * reach)


@helper
def _padded(squared: float) -> float:
    """A little more, so that rounding never prunes a segment which ties for the best key."""
    reach = math.sqrt(squared) * (1.0 + 1e-7) + 1e-15
    return reach * reach


@kernel
def compete(arc: Arc, boxes: Boxes, wave: Wave, bids: Bids) -> None:
    """Bid for each city with the nearest segment of this arc, if one is within reach."""
    leaves = 1 << boxes.levels
    for i in range(len(wave.cities)):
        x, y, reach = wave.rows[i, 0], wave.rows[i, 1], wave.rows[i, 2]
        best, winner, visits = NO_BID, 0, 0
        height = push_root(boxes, (x, y, 0.0))
        while height > 0:
            height, visits = height - 1, visits + 1
            box = boxes.pending[height]
            if boxes.gaps[height] > reach:
                continue
            if box < leaves:
                height = push_children(boxes, height, box, (x, y, 0.0))
                continue
            start, stop = run_of(boxes.size, boxes.levels, box - leaves)
            for j in range(start + 1, stop + 1):
                gap = squared_gap(arc, j, x, y)
                if gap <= reach:
                    bits = np.float64(gap).view(np.int64)
                    key = (bits >> _SERIAL_BITS << _SERIAL_BITS) | arc[j]["serial"]
                    if key < best:
                        best, winner, reach = key, j, min(reach, _padded(gap))
        bids.key[i], bids.segment[i], bids.visits[i] = best, winner, visits


@kernel
def find_slots(arc: Arc, wave: Wave, bids: Bids, won: Ints, slots: Ints) -> None:
    """Order the cities that this rank won: by segment, then by how far along it they lie.

    Slot 2j is just before node j and slot 2j + 1 is on its segment; the low 32 bits are the place.
    """
    for i in range(len(won)):
        x, y, j = wave.rows[won[i], 0], wave.rows[won[i], 1], bids.segment[won[i]]
        along = project(arc, j, x, y)[0]
        before = along == 0.0 and cheaper_before(arc, j, x, y)
        slots[i] = (2 * j + 1 - int(before) << 32) + int(along * 2.0**32)


@kernel
def catch(arc: Arc, wave: Wave, won: Ints, slots: Ints, grown: Arc) -> None:
    """Copy the arc with a node pinned on each city that it won. `won` is in the order of slots."""
    source = 0
    for i in range(len(won)):
        stop = ((slots[i] >> 32) + 1) >> 1
        while source < stop:
            grown[source + i] = arc[source]
            source += 1
        city = wave.cities[won[i]]
        set_node(grown, source + i, wave.rows[won[i], 0], wave.rows[won[i], 1], city, city)
    for j in range(source, len(arc)):
        grown[j + len(won)] = arc[j]
