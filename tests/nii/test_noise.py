"""The default noise of NII: as published at the thesis's sizes, and by the edges beyond."""

from itertools import pairwise

import numpy as np
import pytest

import ecen_mpi
from ecen_mpi import ThesisParameters
from ecen_mpi.nii.noise import default_noise
from ecen_mpi.problem.generators import uniform


def solved(cities, noise=None, effort=0.01):
    return ecen_mpi.solve(cities, "thesis", effort=effort, parameters=ThesisParameters(noise=noise))


@pytest.mark.parametrize("cities", [20, 325])
def test_the_thesis_sizes_keep_the_published_noise(cities):
    assert solved(f"uniform:{cities}").noise == 0.03


def test_the_noise_has_no_jump_and_ends_in_proportion_to_the_edges():
    noises = [default_noise(np.full(n, 0.8 / n**0.5), 1.4) for n in range(300, 1500)]
    assert all(0.985 < later / earlier <= 1 for earlier, later in pairwise(noises))
    short, long = (default_noise(np.full(5000, edge), 1.4) for edge in (0.004, 0.012))
    assert long == pytest.approx(3 * short)


def test_twins_and_outliers_hardly_change_the_noise():
    edges = np.full(3000, 0.01)
    mixed = np.concatenate((edges, np.zeros(3000), [1e15, 1e15]))
    assert default_noise(mixed, 1.0) == pytest.approx(default_noise(edges, 1.0), rel=0.02)


def test_a_given_noise_is_taken_literally_and_the_recorded_one_repeats_the_run():
    default = solved("uniform:1000")
    assert solved("uniform:1000", default.noise).tour.tolist() == default.tour.tolist()
    published = solved("uniform:1000", 0.03)
    assert published.noise == 0.03 and published.length > default.length


def test_a_random_initial_tour_gets_the_noise_of_a_good_one():
    options = {"initial_tour": range(1000), "effort": 0.001}
    alone = ecen_mpi.solve("uniform:1000", "thesis", **options)
    together = ecen_mpi.solve("uniform:1000", "thesis", simulate=3, **options)
    assert alone.noise == together.noise == pytest.approx(solved("uniform:1000").noise, rel=0.1)


def test_the_noise_does_not_depend_on_the_unit():
    assert solved(uniform(600, 1) * 1024).noise == solved(uniform(600, 1)).noise


def test_nii_shortens_a_tour_of_a_thousand_cities(tsplib):
    assert solved(tsplib / "pr1002.tsp", effort=1).length < 1.08 * 259_045
