"""The hull, and the band in arcs."""

import pytest
import reference

from ecen_mpi.cen.band import Band
from ecen_mpi.cen.hull import convex_hull
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.generators import uniform


@pytest.mark.parametrize("count", [3, 10, 500, 5000])
def test_hull_is_the_graham_scan(count):
    points = uniform(count, count)
    assert convex_hull(points).tolist() == reference.graham_scan(list(map(tuple, points)))


def test_check_finds_a_stale_halo():
    band = Band(Machine(), uniform(20, 0))
    band.check()
    band.nodes["x"][0] += 0.1
    with pytest.raises(AssertionError, match="stale halo"):
        band.check()
