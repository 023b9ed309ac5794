"""Test the claim of the thesis's section 5.2, that losing a few of CEN's nodes does little harm."""

import numpy as np

from ecen_mpi.cen.thesis import Net
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.partition import block_bounds
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.space.geometry import in_unit_square, plane_of
from ecen_mpi.support.arrays import Ints

PROCESSORS = 8
LOSSES = {  # the fraction of the nodes removed, or None for all those of one rank
    "none": 0.0,
    "1% of the nodes": 0.01,
    "10% of the nodes": 0.1,
    "50% of the nodes": 0.5,
    f"one arc of {PROCESSORS}": None,
}


def _lost_nodes(nodes: int, part: float | None, random: np.random.Generator) -> Ints:
    """Return the indices of the band's nodes to remove: a random fraction `part` of them.

    If `part` is None, return the contiguous arc that a random one of `PROCESSORS` ranks would own.
    """
    if part is not None:
        return random.choice(nodes, int(np.ceil(part * nodes)), replace=False)
    # The band is the same at any rank count, so one rank can tell what one of many would own.
    rank, bounds = random.integers(min(PROCESSORS, nodes)), block_bounds(nodes, PROCESSORS)
    return np.arange(bounds[rank], bounds[rank + 1])


def damaged_cen(problem: Problem, loss: str, seed: int) -> tuple[Ints, int]:
    """Build a tour with CEN, removing nodes from its band (ring) once half the cities are on it.

    `loss` is a key of `LOSSES`. Return the tour, and how many cities the removal took off the band.
    """
    net = Net(Machine(), in_unit_square(plane_of(problem)), Options("thesis", seed), Callbacks())
    while len(net.waiting) > len(problem) / 2:
        net.run_epoch(Stop())
    band, waiting = net.band, len(net.waiting)
    survivors = np.delete(
        band.nodes, _lost_nodes(band.owned, LOSSES[loss], np.random.default_rng(seed))
    )
    band.owned = len(survivors)
    band.nodes[:] = survivors
    net.take_stock()
    released = len(net.waiting) - waiting
    tour = net.grow(Stop())
    assert tour is not None  # nothing asks it to stop
    return tour, released
