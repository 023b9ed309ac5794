"""The default noise on NII's scores, which follows the length of the tour's edges.

The thesis takes a fixed share of the longest distance d_max, for 325 cities at most. Edges shrink
as 1/√N, so beyond that size such noise drowns every gain.
"""

import math

import numpy as np

from ecen_mpi.problem.options import PUBLISHED_NOISE
from ecen_mpi.support.arrays import Floats

THESIS_CITIES = 325
_PER_EDGE = 0.54  # of a typical edge: the amplitude that gave the shortest tours
_FADING = 8  # the power of N with which the published noise fades: to a fifth at 400 cities


def default_noise(edges: Floats, d_max: float) -> float:
    """Return the noise, as a share of `d_max`, for a first tour whose edges have these lengths."""
    cities = len(edges)
    if cities <= THESIS_CITIES or d_max == 0:
        return PUBLISHED_NOISE
    typical = _typical_length(np.minimum(edges, d_max))
    by_edges = min(PUBLISHED_NOISE, _PER_EDGE * typical / d_max)
    published_part = THESIS_CITIES**_FADING / cities**_FADING
    return by_edges + published_part * (PUBLISHED_NOISE - by_edges)


def _typical_length(edges: Floats) -> float:
    """Return the square of the edges' mean square root, leaving out those of length 0.

    That is 0.92 of the mean for uniform cities, and a few long edges between clusters sway it less.
    """
    roots = np.sqrt(edges[edges > 0]).tolist()
    mean_root = math.fsum(roots) / len(roots) if roots else 0.0
    return mean_root * mean_root
