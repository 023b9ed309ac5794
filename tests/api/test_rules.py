"""A user's rules: the published ones, others against the serial reference, and faulty ones."""

import math
import threading

import numpy as np
import pytest
import reference
from answers import edges_of

import ecen_mpi
from ecen_mpi import InputError, Rules

CITIES = np.random.default_rng(5).integers(0, 10_000, (30, 2)).tolist()
INSTANCE = ecen_mpi.Instance(CITIES, "EUC_2D")


def published_update(node, before, after, city, rate, elasticity, attraction):
    gap = math.dist(node, city)
    pull = min(rate * attraction, gap) / gap if gap else 0
    return node + (rate * elasticity * (after + before - 2 * node) + pull * (city - node))


PUBLISHED = Rules(
    schedule=lambda epoch: (0.02, max(0, 1 - 0.03 * epoch), 1),
    bid=lambda distance, wins: distance,
    update=published_update,
    move=lambda tour, i, k, iteration: reference.changed(tour, iteration, i, k),
    noise=lambda u, d_max, iteration: 0.03 * d_max * (2 * u - 1),
    weight=lambda score, iteration: max(0, -score),
)


def solved(instance=INSTANCE, **options):
    return ecen_mpi.solve(instance, "thesis", 2, **{"effort": 0.05} | options)


@pytest.mark.parametrize("instance", [INSTANCE, "uniform:40"])
@pytest.mark.parametrize("names", [*([name] for name in vars(PUBLISHED)), list(vars(PUBLISHED))])
def test_the_published_rules_give_the_published_tour(instance, names):
    rules, usual = Rules(**{name: getattr(PUBLISHED, name) for name in names}), solved(instance)
    for options in ({}, {"simulate": 3, "check": True}):
        result = solved(instance, rules=rules, **options)
        assert (result.tour.tolist(), result.cen_length) == (usual.tour.tolist(), usual.cen_length)


def swapped(tour, iteration, i, k):
    new = list(tour)
    new[i], new[k] = new[k], new[i]
    return new


def with_a_conscience(distance, wins):
    return distance * (1 + wins / 2)


def boltzmann(score, iteration=0):
    return math.exp(-score / 300)


OWN = {
    "bid": (Rules(bid=with_a_conscience), {"bid": with_a_conscience}),
    "weight": (Rules(weight=boltzmann), {"weight": boltzmann}),
    "schedule": (
        Rules(schedule=lambda e: (0.05, max(0, 1 - e * 0.2), 1)),
        {"rate": 0.05, "decay": 0.2},
    ),
    "update": (
        Rules(update=lambda node, before, after, city, *_: (node + city) / 2),
        {"update": lambda node, before, after, x, y: ((node.x + x) / 2, (node.y + y) / 2)},
    ),
    "move": (Rules(move=lambda tour, i, k, n: swapped(tour, n, i, k)), {"changed": swapped}),
    "noise": (Rules(noise=lambda u, d_max, n: 0.1 * d_max * (2 * u - 1)), {"noise": 0.1}),
}


@pytest.mark.parametrize("name", OWN)
def test_another_rule_gives_the_steps_of_a_serial_version(name):
    rules, theirs = OWN[name]
    tour, presentations, draws = reference.ecen(CITIES, 2, 150, **theirs)
    assert (presentations, draws) != reference.ecen(CITIES, 2, 150)[1:]
    steps = list(ecen_mpi.steps(INSTANCE, 2, 4, effort=0.05, rules=rules))
    assert [(s.city, s.serials[s.winner]) for s in steps[:-150]] == [p[:2] for p in presentations]
    assert [step.length for step in steps[-150:]] == [length for *_, length in draws]
    assert edges_of(solved(rules=rules).tour) == edges_of(tour)


def test_a_rule_is_called_once_at_every_step():
    calls = []
    rules = Rules(
        update=lambda *given: calls.append("update") or published_update(*given),
        noise=lambda *_: calls.append("noise") or 0,
    )
    steps = list(ecen_mpi.steps(INSTANCE, ranks=3, effort=0.01, rules=rules))
    assert calls == ["update"] * (len(steps) - 30) + ["noise"] * 30 * 30


def test_a_draw_shows_the_chances_that_the_weights_give():
    *_, draw = ecen_mpi.steps(INSTANCE, ranks=3, effort=0.01, rules=Rules(weight=boltzmann))
    weights = np.exp(-draw.scores / 300)
    assert draw.probabilities == pytest.approx(weights / weights.sum())


def test_equal_bids_go_to_the_nearest_node_on_any_ranks():
    level = solved(rules=Rules(bid=lambda *_: 1), simulate=5)
    assert level.tour.tolist() == solved().tour.tolist()


def divides_by_zero(node, before, after, city, *_):
    return city if city[0] < 0.5 else 1 / 0


@pytest.mark.ranks
def test_real_ranks_take_rules_and_show_their_errors():
    assert solved(rules=PUBLISHED, ranks=2).tour.tolist() == solved().tour.tolist()
    with pytest.raises(InputError, match=r"(?s)update failed on rank.*in divides_by_zero.*1 / 0"):
        solved(rules=Rules(update=divides_by_zero), ranks=2)
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent"):
        solved(rules=Rules(noise=lambda *_: lock.locked()), ranks=2)


@pytest.mark.parametrize("options", [{}, {"simulate": 3}])
def test_an_error_in_a_rule_keeps_its_traceback(options):
    with pytest.raises(ZeroDivisionError) as caught:
        solved(rules=Rules(update=divides_by_zero), **options)
    assert caught.traceback[-1].name == "divides_by_zero"


@pytest.mark.parametrize(
    ("rules", "options", "cause"),
    [
        ({"noise": 0.1}, {}, "is no function"),
        ({"noise": lambda *_: None}, {}, "must return a number, not None"),
        ({"update": lambda *_: (0, np.nan)}, {}, "new x and y"),
        ({"schedule": lambda _: (1, 2)}, {}, "must return L, A and B"),
        ({"schedule": lambda e: (0.02 * (e < 2), 1, 1)}, {}, "in epoch 2: learning rate times"),
        ({"move": lambda tour, *_: tour[1:]}, {}, "each city once"),
        ({"move": lambda *_: None}, {}, "each city once"),
        ({"bid": lambda *_: math.nan}, {}, "the rule bid must return a number"),
        ({"bid": with_a_conscience}, {"window": 8}, "no window above 1"),
        ({"bid": with_a_conscience}, {"initial_tour": range(30)}, "an initial tour leaves out"),
        ({"weight": lambda score, _: -score}, {}, "must return a number, 0 or more"),
        ({"weight": lambda *_: math.inf}, {}, "must return a number, 0 or more"),
        ({"update": published_update}, {"window": 8}, "no window above 1"),
        ({"update": published_update}, {"initial_tour": range(30)}, "an initial tour leaves out"),
        ({"noise": max}, {"parameters": ecen_mpi.ThesisParameters(noise=0)}, "only one of them"),
    ],
)
def test_a_rule_that_cannot_be_used_is_refused_with_the_cause(rules, options, cause):
    with pytest.raises(InputError, match=cause):
        solved(rules=Rules(**rules), **options)


def test_the_fast_mode_takes_no_rules():
    with pytest.raises(InputError, match="thesis"):
        ecen_mpi.solve(INSTANCE, rules=PUBLISHED)
