"""Kernels that find the nearest segments for a wave of cities, and insert them into an arc."""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.cen.nodes import Arc, cheaper_before, project, set_node, squared_gap
from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.problem.space.boxes import Boxes, push_children, push_root, run_of
from ecen_mpi.support.arrays import FloatTable, Ints

NO_BID = 2**63 - 1
_SERIAL_BITS = 24  # the low bits of a bid, which break ties
_ALONG_BITS = 32  # the low bits of a slot
# A radius grows by more than a bid's missing bits are worth, and than rounding can lose near 0.
_PADDING, _LEAST_PADDING = 1e-7, 1e-15


class Wave(NamedTuple):
    """A batch of cities that are inserted into the elastic net's ring at the same time."""

    cities: Ints  # their numbers
    rows: FloatTable  # the broadcast: x, y, and a squared distance within which the band passes


class Bids(NamedTuple):
    """One rank's nearest segment for each city of a wave. The least key of all ranks wins."""

    key: Ints  # the leading bits of the squared distance, then the serial of the segment's node
    segment: Ints  # the index in the arc of the segment's first node


@helper
def _gap_of(plane: FloatTable, a: int, b: int) -> float:
    dx, dy = plane[a, 0] - plane[b, 0], plane[a, 1] - plane[b, 1]
    return math.sqrt(dx * dx + dy * dy)


@kernel
def describe(plane: FloatTable, wave: Wave, stride: int) -> None:
    """Fill `wave.rows` with each city's x, y and squared search radius, ready to be broadcast.

    The radius reaches the nearer of the cities numbered `stride` before and after it, which are on
    the band already.
    """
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
    """Return a squared distance enlarged slightly, so that rounding never prunes a tied segment."""
    reach = math.sqrt(squared) * (1.0 + _PADDING) + _LEAST_PADDING
    return reach * reach


@kernel
def compete(arc: Arc, boxes: Boxes, wave: Wave, bids: Bids) -> None:
    """Fill `bids` with this arc's nearest segment to each city of a wave, within its search radius.

    A city with no segment in range gets the key NO_BID. `boxes` is a spatial index of the segments.
    """
    leaves = 1 << boxes.levels
    for i in range(len(wave.cities)):
        x, y, reach = wave.rows[i, 0], wave.rows[i, 1], wave.rows[i, 2]
        best, winner = NO_BID, 0
        height = push_root(boxes, (x, y, 0.0))
        while height > 0:
            height -= 1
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
        bids.key[i], bids.segment[i] = best, winner


@kernel
def find_slots(arc: Arc, won: Wave, segments: Ints, slots: Ints) -> None:
    """Fill `slots` with sort keys that say where in the arc each city that this rank won is to go.

    A key's high bits are 2j for just before node j, or 2j + 1 for on the segment after it. Its low
    32 bits are how far along the segment the city lies.
    """
    for i in range(len(segments)):
        x, y, j = won.rows[i, 0], won.rows[i, 1], segments[i]
        along = project(arc, j, x, y)[0]
        before = along == 0.0 and cheaper_before(arc, j, x, y)
        place = 2 * j if before else 2 * j + 1
        slots[i] = (place << _ALONG_BITS) + int(along * 2.0**_ALONG_BITS)


@kernel
def catch(arc: Arc, wave: Wave, won: Ints, slots: Ints, grown: Arc) -> None:
    """Copy `arc` into `grown`, inserting a node pinned on each city that this rank won.

    `won` indexes the wave, and `slots`, which must ascend, says where each of those cities goes.
    """
    source = 0
    for i in range(len(won)):
        stop = ((slots[i] >> _ALONG_BITS) + 1) >> 1
        while source < stop:
            grown[source + i] = arc[source]
            source += 1
        city = wave.cities[won[i]]
        set_node(grown, source + i, wave.rows[won[i], 0], wave.rows[won[i], 1], city, city)
    for j in range(source, len(arc)):
        grown[j + len(won)] = arc[j]
