"""A run that the clock cuts short, or that a proof ends, is repeated by its reported effort."""

import numpy as np
import pytest

from ecen_mpi import solve
from ecen_mpi.run import bounding

DIRECTED = np.random.default_rng(0).integers(1, 300, (45, 45))
AT_ONCE = 1e-9  # seconds


def repeated(instance, time_limit, **options):
    result = solve(instance, time_limit=time_limit, **options)
    again = solve(instance, effort=result.effort, **options)
    assert again.tour.tolist() == result.tour.tolist()
    return result


@pytest.mark.parametrize("time_limit", [AT_ONCE, 0.01])
@pytest.mark.parametrize(
    ("instance", "options"),
    [
        (DIRECTED, {"metric": "matrix"}),
        ("uniform:12", {}),
        ("uniform:40", {"path": True}),
        ("grid:64", {"bound": 600}),
    ],
)
def test_a_proof_ends_the_run(instance, options, time_limit):
    result = repeated(instance, time_limit, **options)
    assert result.proved_optimal and result.stopped_by == "effort"


def test_a_second_proof_shortens_the_tour_of_a_search_that_never_began(monkeypatch):
    monkeypatch.setattr(bounding, "_FIRST_PROOF_WORK", 1)
    result = repeated("uniform:40", AT_ONCE)
    assert result.stopped_by == "time_limit" and result.length < result.cen_length


@pytest.mark.parametrize("time_limit", [AT_ONCE, 0.05])
def test_no_proof_follows(time_limit):
    assert repeated("uniform:300", time_limit).stopped_by == "time_limit"
