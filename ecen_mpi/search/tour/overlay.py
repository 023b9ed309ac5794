"""The overlay: the order of a changed tour, as a short list of moved stretches of the frozen ring.

A move costs time in the length of this list and not in N, and so does undoing it. After the
cities at places 4 to 9 of 14 are reversed:

    frozen place     0 1 2 3 | 4 5 6 7 8 9 | 10 11 12 13
    place now        0 1 2 3 | 9 8 7 6 5 4 | 10 11 12 13
    start, at, sign  0, 0, 1 | 4, 9, -1    | 10, 10, 1

So frozen place 6 is now at 9 - (6 - 4) = 7.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import helper
from ecen_mpi.search.tour.ring import MAX_CUTS, Splice, piece
from ecen_mpi.support.arrays import Ints, ShortInts

_LANES = 8  # loops run over whole vectors; what they do past the last stretch is never read


class Overlay(NamedTuple):
    """The order of a changed tour, as a list of stretches of the original and where each is now."""

    size: Ints  # one number: how many stretches there are
    start: ShortInts  # the frozen place at which each begins, ascending
    at: ShortInts  # the place that its start has now
    sign: ShortInts  # -1 if it is reversed
    scratch: ShortInts  # holds the old `at` while stretches are rearranged


def new_overlay() -> Overlay:
    """Return the overlay of an unchanged tour: one stretch, unmoved."""
    start, at, sign, scratch = np.zeros((4, MAX_CUTS + 2 * _LANES), np.int32)
    sign[0] = 1
    return Overlay(np.ones(1, np.int64), start, at, sign, scratch)


@helper
def clear(overlay: Overlay) -> None:
    """Reset the overlay to describe the unchanged tour: one stretch, unmoved."""
    overlay.size[0], overlay.at[0], overlay.sign[0] = 1, 0, 1


@helper
def _lanes(overlay: Overlay) -> int:
    """Return the overlay's number of stretches, rounded up to a whole number of SIMD vectors."""
    return (overlay.size[0] + _LANES - 1) & -_LANES


@helper
def copy_to(overlay: Overlay, copy: Overlay) -> None:
    """Overwrite `copy` with the contents of `overlay`."""
    copy.size[0] = overlay.size[0]
    for s in range(_lanes(overlay)):
        copy.start[s], copy.at[s], copy.sign[s] = overlay.start[s], overlay.at[s], overlay.sign[s]


@helper
def _stretch_of(overlay: Overlay, frozen: int) -> int:
    """Return the index of the overlay's stretch that holds place `frozen` of the original tour.

    This is the hottest code of all, so it is a four-way search: no branches, and the loads overlap.
    """
    low, size = 0, overlay.size[0]
    while size > 3:
        quarter, passed = size >> 2, 0
        for n in range(1, 4):
            passed += int(overlay.start[np.uint32(low + n * quarter)] <= frozen)
        low, size = low + passed * quarter, size - 3 * quarter
    passed = 0
    for n in range(1, 3):
        passed += int((overlay.start[np.uint32(low + n)] <= frozen) & (n < size))
    return int(np.uint32(low + passed))


@helper
def moved(overlay: Overlay, frozen: int) -> int:
    """Return the place in the changed tour of what is at place `frozen` in the original tour."""
    s = _stretch_of(overlay, frozen)
    return int(overlay.at[s] + overlay.sign[s] * (frozen - overlay.start[s]))


@helper
def cut_beside(overlay: Overlay, frozen: int, ports: int) -> int:
    """Split the overlay's stretch at the edge of the port whose original place is `frozen`.

    Returns that port's place in the changed tour. `ports` is the number of ports, two per city.
    """
    s = _stretch_of(overlay, frozen)
    start = frozen + (frozen & 1)  # of the stretch after the cut
    sign = overlay.sign[s]
    origin = overlay.at[s] - sign * overlay.start[s]  # where this stretch would put place 0
    limit = overlay.start[s + 1] if s + 1 < overlay.size[0] else ports
    if overlay.start[s] < start < limit:
        for later in range(overlay.size[0], s + 1, -1):
            to, source = np.uint32(later), np.uint32(later - 1)
            overlay.start[to] = overlay.start[source]
            overlay.at[to], overlay.sign[to] = overlay.at[source], overlay.sign[source]
        overlay.start[s + 1] = start
        overlay.at[s + 1], overlay.sign[s + 1] = origin + sign * start, sign
        overlay.size[0] += 1
    return int(origin + sign * frozen)


@helper
def rearrange(overlay: Overlay, splice: Splice, k: int) -> None:
    """Update the overlay for the exchange of k edges in `splice`, by moving and reversing pieces.

    The stretches must be split at the cuts already, and `route` must have filled in the splice.
    """
    lanes, was = _lanes(overlay), overlay.scratch
    for s in range(lanes):
        was[s] = overlay.at[s]
    target = splice.cuts[0]
    for n in range(k - 1):
        start, stop, backwards = piece(splice, n)
        flip = np.int32(-1 if backwards else 1)
        shift = np.int32(target + stop - 1 if backwards else target - start)
        low, high = np.int32(start), np.int32(stop)
        for s in range(lanes):
            inside = (low <= was[s]) & (was[s] < high)
            overlay.at[s] = np.int32(shift + flip * was[s]) if inside else overlay.at[s]
            overlay.sign[s] = np.int32(flip * overlay.sign[s]) if inside else overlay.sign[s]
        target += stop - start
