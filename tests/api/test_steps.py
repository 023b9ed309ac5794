"""`steps` against the serial reference, and its records against what they claim."""

import dataclasses
import gc
import itertools
import math
import threading

import numpy as np
import pytest
import reference
from answers import edges_of
from greenlet import greenlet
from matplotlib import pyplot

import ecen_mpi

CITIES = np.random.default_rng(5).integers(0, 10_000, (30, 2)).tolist()
INSTANCE = ecen_mpi.Instance(CITIES, "EUC_2D")
CROWDED = {"learning_rate": 0.1, "threshold": 0.001, "decay": 0.02}  # the band reaches 2N nodes


def of_kind(kind, **options):
    return [step for step in ecen_mpi.steps(INSTANCE, **options) if step.kind == kind]


@pytest.mark.parametrize("ranks", [1, 2, 5])
@pytest.mark.parametrize("is_crowded", [False, True])
def test_the_steps_are_the_references_and_end_on_the_tour_of_solve(ranks, is_crowded):
    parameters = ecen_mpi.ThesisParameters(**CROWDED if is_crowded else {})
    theirs = {"rate": 0.1, "threshold": 0.001, "decay": 0.02} if is_crowded else {}
    _, presentations, draws = reference.ecen(CITIES, 3, 150, **theirs)
    steps = list(ecen_mpi.steps(INSTANCE, 3, ranks, effort=0.05, parameters=parameters, check=True))
    shown, drawn = steps[:-150], steps[-150:]
    assert [
        (s.city, s.serials[s.winner], s.created, s.caught, s.deleted) for s in shown
    ] == presentations
    moves = [(None, None) if s.chosen is None else s.candidates[s.chosen] for s in drawn]
    assert [(*move, s.length) for move, s in zip(moves, drawn, strict=True)] == draws
    result = ecen_mpi.solve(INSTANCE, "thesis", 3, effort=0.05, parameters=parameters)
    assert (drawn[-1].best_tour.tolist(), drawn[-1].best_length) == (
        result.tour.tolist(),
        result.length,
    )


@pytest.mark.parametrize("ranks", [1, 4, 40])
def test_a_presentations_bids_forces_and_halos_fit_its_band(ranks):
    for step in of_kind("presentation", ranks=ranks, effort=0):
        city, node = step.cities[step.city], step.nodes[step.winner]
        assert step.bids[step.owners[step.winner]] == step.bids.min()
        assert step.bids.min() == pytest.approx(np.linalg.norm(city - step.origin))
        moved = step.origin + step.pull + step.tension
        assert node == pytest.approx(city if step.caught else moved)
        assert (
            step.caught == (np.linalg.norm(city - moved) <= 0.01) == (step.pinned[step.winner] >= 0)
        )
        for rank in range(ranks):
            if len(own := np.flatnonzero(step.owners == rank)):
                beside = step.nodes.take([own[0] - 1, own[-1] + 1], axis=0, mode="wrap")
                assert (step.halos[rank] == beside).all()
            else:
                assert np.isnan(step.halos[rank]).all() and step.bids[rank] == np.inf


def test_the_probabilities_are_equation_43_of_the_references_scores():
    table = [[int(math.dist(a, b) + 0.5) for b in CITIES] for a in CITIES]
    key = reference.streams.round_key(0, reference.streams.CANDIDATES, 0)
    for step in of_kind("draw", ranks=3, effort=0.01):
        with np.errstate(over="ignore"):
            wheel = reference.candidates(
                step.before.tolist(), table, key, step.iteration, 0.03 * np.max(table)
            )
            scores, *positions, _ = map(np.array, zip(*wheel, strict=True))
        assert step.scores == pytest.approx(scores) and (positions == step.candidates.T).all()
        assert step.probabilities == pytest.approx(
            scores.clip(max=0) / (scores.clip(max=0).sum() or 1)
        )


def test_the_draws_follow_their_probabilities():
    """The likeliest, second and third candidates win as often as their chances add up to."""
    chances, wins = [], []
    for seed in range(60):
        for step in of_kind("draw", seed=seed, ranks=2, effort=0.01, initial_tour=range(30)):
            likeliest = np.argsort(-step.probabilities)[:3]
            chances.append(step.probabilities[likeliest])
            wins.append(likeliest == step.chosen)
    deviations = np.sqrt((np.array(chances) * (1 - np.array(chances))).sum(axis=0))
    assert (np.abs(np.sum(wins, axis=0) - np.sum(chances, axis=0)) < 3 * deviations).all()
    assert deviations.min() > 5


def test_a_draw_and_its_picture_say_when_the_cycle_stays_the_same():
    draws = [step for step in of_kind("draw", effort=0.2) if step.chosen is not None]
    kept = [edges_of(step.before) == edges_of(step.tour) for step in draws]
    assert [step.same_cycle for step in draws] == kept
    assert 0.8 < np.mean(kept) < 1
    for is_same in (True, False):
        _, tour = draws[kept.index(is_same)].plot()
        assert ("the same cycle" in tour.get_title()) == is_same


def test_a_record_is_read_only():
    for step in itertools.islice(ecen_mpi.steps(INSTANCE, ranks=2), 0, 600, 50):
        with pytest.raises(dataclasses.FrozenInstanceError):
            step.kind = "other"
        arrays = [value for value in vars(step).values() if isinstance(value, np.ndarray)]
        assert len(arrays) > 5 and not any(array.flags.writeable for array in arrays)


def test_leaving_early_leaves_nothing_running():
    def running():
        return threading.active_count(), sum(
            bool(x) for x in gc.get_objects() if type(x) is greenlet
        )

    before, steps = running(), ecen_mpi.steps(INSTANCE, ranks=6)
    next(steps)
    assert running()[1] >= before[1] + 6
    del steps
    assert running() == before


def test_two_runs_can_take_turns_around_a_solve():
    for one, other in zip(
        *(ecen_mpi.steps(INSTANCE, ranks=n, effort=0) for n in (2, 3)), strict=True
    ):
        assert (one.nodes == other.nodes).all()
    steps = ecen_mpi.steps(INSTANCE, ranks=2)
    assert next(steps).kind == "presentation" and not ecen_mpi.solve("grid:4").simulated


@pytest.mark.parametrize(
    "options", [{"ranks": 0}, {"seed": -1}, {"rules": len}, {"initial_tour": [0]}]
)
def test_bad_options_are_refused_before_the_first_step(options):
    with pytest.raises(ecen_mpi.InputError):
        ecen_mpi.steps(INSTANCE, **options)


def test_each_kind_of_step_is_drawn():
    pyplot.switch_backend("agg")
    steps = list(ecen_mpi.steps(INSTANCE, ranks=3, effort=0.05))
    band, _ = steps[5].plot()
    assert f"city {steps[5].city} is presented" in band.get_title()
    assert len({line.get_color() for line in band.lines if line.get_linestyle() == "-"}) == 3
    drawn = max(steps[-150:], key=lambda step: np.count_nonzero(step.probabilities))
    wheel, _ = drawn.plot()
    angles = [(wedge.theta2 - wedge.theta1) / 360 for wedge in wheel.patches]
    assert angles == pytest.approx(drawn.probabilities[drawn.probabilities > 0], abs=1e-6)
    assert "No move" in next(s for s in steps[-150:] if s.chosen is None).plot()[1].get_title()
    pyplot.close("all")
