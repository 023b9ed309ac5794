"""The map from distances to the costs that a search minimises, which compresses huge distances.

Sums hold about 15 digits, so a link of 1e18 beside links of 10 would leave those all alike.

    cost |            _____------+---------     Past the ceiling lie only links that a good tour
         |      +-----           :              avoids, and missing ones. A knee is for long links
         |     /:                :              that it cannot avoid, as to a far outlier: they
         |    / :                :              keep their order, and leave digits for the rest.
         +------+----------------+---------
               knee           ceiling     distance
"""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import helper
from ecen_mpi.support.arrays import Floats

_DWARFED = 2.0**-36  # of the ceiling: a median edge that is shorter keeps too few digits
_BELOW_THE_KNEE = 2.0**-18  # the share of the highest cost that is left for the usual edges
_FEW_LEGS = 16
_ONE_MAGNITUDE = 2.0**10
_TINY = 2.0**-900


class CostTransform(NamedTuple):
    """A piecewise linear map from distance to cost, so that huge distances do not swamp sums."""

    knee: float  # up to this distance, the cost equals the distance
    slope: float  # the cost per unit of distance between the knee and the ceiling
    ceiling: float  # past this distance, the cost rises no further

    @property
    def top(self) -> float:
        """The highest cost that any distance is given, which is that of the ceiling."""
        return transformed(self, self.ceiling)

    def of(self, distances: Floats) -> Floats:
        """Return the cost of each distance in an array. The array is not changed."""
        if (long := distances > self.knee).any():
            distances = distances.copy()
            excess = np.minimum(distances[long], self.ceiling) - self.knee
            distances[long] = self.knee + excess * self.slope
        return distances


IDENTITY = CostTransform(math.inf, 0.0, math.inf)


@helper
def transformed(transform: CostTransform, distance: float) -> float:
    """Return the cost of a distance: itself up to the knee, then rising slowly to the ceiling."""
    if distance <= transform.knee:
        return distance
    return transform.knee + (min(distance, transform.ceiling) - transform.knee) * transform.slope


def plain(ceiling: float) -> CostTransform:
    """Return the cost transform that caps distances at `ceiling`, and leaves shorter ones alone."""
    return CostTransform(ceiling, 0.0, ceiling)


def with_knee(knee: float, ceiling: float) -> CostTransform:
    """Return a cost transform that compresses the distances past `knee`, and caps at `ceiling`.

    The slope is at most 1, and keeps the highest cost within about 2**18 times the knee.
    """
    if knee >= ceiling:
        return plain(ceiling)
    return CostTransform(knee, min(1.0, knee / _BELOW_THE_KNEE / ceiling), ceiling)


def transform_for(legs: Floats, ceiling: float) -> CostTransform:
    """Return a cost transform that suits tours like the one whose edge lengths are `legs`.

    Distances are capped at `ceiling`, or at twice the tour's length if that is less. Long distances
    are compressed too if the median edge would otherwise keep too few digits.
    """
    ceiling = max(min(ceiling, 2 * float(legs.sum())), _TINY)
    there = legs[(legs > 0) & (legs < math.inf)]
    usual = float(np.partition(there, len(there) // 2)[len(there) // 2]) if len(there) else math.inf
    if usual >= _DWARFED * ceiling:
        return plain(ceiling)
    knee = 4 * len(legs) * usual
    # A knee distorts the choice among the links just past it, which a tiny instance would show.
    is_gapless = ((there > knee) & (there * _ONE_MAGNITUDE < there.max())).any()
    return plain(ceiling) if len(legs) < _FEW_LEGS and is_gapless else with_knee(knee, ceiling)
