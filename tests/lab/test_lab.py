"""The rivals, the damage experiment and the reproduction."""

import csv

import numpy as np
import pytest
from answers import brute_force, euclidean, is_permutation, length_of
from processes import ecen

import ecen_mpi
from ecen_mpi.lab.thesis.damage import LOSSES, damaged_cen
from ecen_mpi.lab.thesis.trials import RIVALS
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import generate, uniform

ALLOWED_EXCESS = {"simulated annealing": 0.001, "2-opt, best of 25": 0.001, "elastic net": 0.03}


@pytest.mark.parametrize("name", RIVALS)
def test_rivals_come_near_brute_force(name):
    excess = []
    for seed in range(8):
        points = uniform(8, seed)
        tour = RIVALS[name](Problem(points), seed)
        if tour is not None:
            assert is_permutation(tour, 8)
            excess.append(
                length_of(tour, euclidean(points)) / brute_force(8, euclidean(points)) - 1
            )
    assert len(excess) >= (4 if name == "Hopfield-Tank" else 8)
    assert np.mean(excess) <= ALLOWED_EXCESS.get(name, 0.2)  # a random tour is about 60% above


def test_the_curve_visits_the_corners_in_order():
    corners = Problem([(0.01, 0), (0.99, 1), (1, 0.01), (0, 0.99)])
    assert RIVALS["space-filling curve"](corners, 0).tolist() == [0, 2, 1, 3]


def test_hopfield_tank_does_not_repair(monkeypatch):
    monkeypatch.setattr("ecen_mpi.lab.rivals.hopfield_tank.WIDTHS", [400.0])
    assert RIVALS["Hopfield-Tank"](generate("uniform:10"), 0) is None


def test_damage_releases_cities_and_cen_catches_them_again():
    instance = generate("uniform:200")
    outcomes = {loss: damaged_cen(instance, loss, 0) for loss in LOSSES}
    assert all(is_permutation(tour, 200) for tour, _ in outcomes.values())
    released = [count for _, count in outcomes.values()]
    assert 0 == released[0] <= released[1] < released[2] < released[4] < released[3]
    undamaged = ecen_mpi.solve(instance.data, "thesis", effort=0)
    assert instance.length(outcomes["none"][0]) == pytest.approx(undamaged.length)


@pytest.mark.one_mpi
def test_the_quick_reproduction(mpirun, tmp_path):
    done = ecen("reproduce", "--quick", "--out", tmp_path, under=mpirun(2))
    assert done.returncode == 0, done.stderr
    report = (tmp_path / "report.md").read_text()
    assert "lin318.tsp" in done.stderr
    assert "need these TSPLIB files: kroA100.tsp, lin318.tsp, gr96.tsp, gr137.tsp" in report
    runs = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    lengths = [ecen_mpi.solve(uniform(50, s), "thesis", s).length for s in (0, 1)]
    assert f"| {np.mean(lengths):.2f} ± " in report
    assert len(runs) == len({tuple(run.values())[:4] for run in runs})
    assert {"figure17.png", "figure18.png", "table3.csv"} <= {p.name for p in tmp_path.iterdir()}
