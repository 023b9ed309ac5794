"""Test the thesis mode's tour lengths against the published ones and those of earlier releases."""

import statistics

import pytest
from answers import is_permutation

import ecen_mpi
from ecen_mpi.problem.generators import uniform


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("grid:100", 100.83),
        ("kroA100", 21622.9),
        ("lin318", 46231.7),
        ("gr96", 57634.1),
        ("gr137", 72150.4),
    ],
)
def test_median_is_no_longer_than_table_5(request, name, published):
    path = name if ":" in name else request.getfixturevalue("tsplib") / f"{name}.tsp"
    instance = ecen_mpi.read_instance(path)
    lengths = []
    for seed in range(50):
        lengths.append(ecen_mpi.solve(instance, "thesis", seed).length)
        if sum(length <= published for length in lengths) > 25:
            break  # the other seeds cannot lift the median above it
    assert statistics.median(lengths) <= published


def test_cen_ends_when_elasticity_never_decays():
    stiff = ecen_mpi.ThesisParameters(elasticity=20, decay=0, threshold=1e-9)
    result = ecen_mpi.solve(uniform(25, 0), "thesis", effort=0, parameters=stiff, check=True)
    assert is_permutation(result.tour, 25)


@pytest.mark.parametrize(
    ("name", "seed", "length"), [("lin318", 0, 48905), ("gr137", 2, 79810), ("gr120", 0, 8411)]
)
def test_cens_tours_stay_those_of_earlier_releases(tsplib, name, seed, length):
    instance = ecen_mpi.read_instance(tsplib / f"{name}.tsp")
    assert ecen_mpi.solve(instance, "thesis", seed, effort=0).length == length
