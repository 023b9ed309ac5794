"""The invariants of the improvement phase that `--check` asserts, in either mode."""

import math
import zlib

import numpy as np

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.support.arrays import Ints
from ecen_mpi.support.errors import invariant


def check_tour(machine: Machine, tour: Ints, running: float, recomputed: float) -> None:
    """Assert that a tour visits each city once, has the right length, and is alike on all ranks.

    Collective. `running` is the length that the search has tracked, and `recomputed` a fresh sum.
    """
    invariant((np.bincount(tour, minlength=len(tour)) == 1).all(), "the tour is not one cycle")
    invariant(
        math.isclose(running, recomputed, rel_tol=1e-9),
        f"the running length is {running}, but the tour measures {recomputed}",
    )
    copies = set(machine.allgather_objects(zlib.crc32(tour.tobytes())))
    invariant(len(copies) == 1, "the ranks hold different tours")
