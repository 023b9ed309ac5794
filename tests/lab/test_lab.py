"""The rivals, the damage experiment and the reproduction."""

import csv
import itertools

import numpy as np
import pytest
from answers import brute_force, euclidean, is_permutation, length_of
from pictures import shows
from processes import ecen

import ecen_mpi
from ecen_mpi.lab.rivals import geni
from ecen_mpi.lab.rivals.common import distances
from ecen_mpi.lab.rivals.coordinate_newton import newton_steps
from ecen_mpi.lab.thesis.damage import LOSSES, damaged_cen
from ecen_mpi.lab.thesis.trials import RIVALS
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import generate, uniform

ALLOWED_EXCESS = {"simulated annealing": 0.001, "2-opt, best of 25": 0.001, "elastic net": 0.03}
ALLOWED_EXCESS |= {"CCA": 0.01, "CCAO": 0.001, "GENI": 0.001, "GENIUS": 0.001}


@pytest.mark.parametrize("name", RIVALS)
def test_rivals_come_near_brute_force(name, monkeypatch):
    monkeypatch.setattr("ecen_mpi.lab.rivals.bred_hopfield_tank.TRAINING_CITIES", 16)
    excess = []
    for seed in range(8):
        points = uniform(8, seed)
        tour = RIVALS[name](Problem(points), seed)
        if tour is not None:
            assert is_permutation(tour, 8)
            excess.append(
                length_of(tour, euclidean(points)) / brute_force(8, euclidean(points)) - 1
            )
    assert len(excess) >= (4 if name.startswith("Hopfield-Tank") else 8)
    assert np.mean(excess) <= ALLOWED_EXCESS.get(name, 0.2)  # a random tour is about 60% above


@pytest.mark.parametrize("seed", range(4))
def test_geni_prices_its_moves_truly_and_genius_only_gains(seed):
    points = uniform(30, seed)
    problem, distance = Problem(points), euclidean(points)
    length, tour = geni.inserted(distances(problem), list(range(29)), 29)
    assert is_permutation(tour, 30) and length == pytest.approx(length_of(tour, distance))
    plain = min(length_of([*range(n), 29, *range(n, 29)], distance) for n in range(29))
    assert length < plain
    assert problem.length(RIVALS["GENIUS"](problem, seed)) <= problem.length(
        geni.geni(problem, seed)
    )


def test_a_newton_step_minimises_the_squared_errors():
    def errors(state):
        lines = [*state, *state.T]
        pairs = sum((a * b) ** 2 for line in lines for a, b in itertools.combinations(line, 2))
        return pairs + sum(np.prod(1 - line) ** 2 for line in lines)

    state, one = np.random.default_rng(0).random((4, 4)), np.zeros((4, 4))
    one[1, 2] = 1
    best = state + one * newton_steps(state)
    assert errors(best) < min(errors(best + 1e-4 * one), errors(best - 1e-4 * one))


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
    assert "published only" not in report and "| 2.69 | 2.69 |" in report
    assert len(runs) == len({tuple(run.values())[:4] for run in runs})
    assert (tmp_path / "table3.csv").read_text().startswith("method,cities,published")
    for figure, curves in (("figure17.png", 3), ("figure18.png", 6)):
        assert all(shows(tmp_path / figure, f"C{curve}") for curve in range(curves))
