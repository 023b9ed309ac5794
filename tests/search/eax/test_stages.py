"""The stages of the EAX search, run on one process."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from answers import edges_of
from inside import read_problem, traced_run
from processes import run

from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import clustered, grid, uniform
from ecen_mpi.problem.optima import optimum_of
from ecen_mpi.run.job import Saver
from ecen_mpi.search.eax.population import Population
from ecen_mpi.search.eax.stages import CONSTRUCT
from ecen_mpi.search.plan.parameters import Parameters, default_budget

POINTS = uniform(200, 0)
EARLY_STAGE = """
import functools
from ecen_mpi.cli import main
from ecen_mpi.run import pipeline
from ecen_mpi.search.eax.stages import CONSTRUCT
from ecen_mpi.search.plan.parameters import Parameters
pipeline.Job = functools.partial(pipeline.Job, parameters=Parameters(kicks=1, least_kicks=1))
main()
"""


def traced(problem, parameters=Parameters(), **options):  # noqa: B008
    return traced_run(problem, parameters, **options)


def step_of(event):
    """Return a trace event's kind, its number of tours, and whether larger E-sets were tried."""
    return event["event"], event.get("bands"), event.get("unions")


KINDS = {
    "a lattice": (Problem(grid(150)), {}),
    "three dimensions": (Problem(POINTS[:198].reshape(-1, 3), "manhattan"), {}),
    "the globe": (Problem((POINTS[:130] - 0.5) * (170, 360), "haversine"), {}),
    "a matrix": (Problem(np.abs(POINTS[:130, None] - POINTS[:130]).sum(axis=2)), {}),
    "duplicates": (Problem(np.tile(POINTS[:130], (2, 1))), {}),
    "a free path": (Problem(POINTS[:130]), {"path": True}),
    "a tied path": (Problem(POINTS[:130]), {"path": True, "start": 5, "end": 9}),
    "fixed edges": (Problem(POINTS[:130], fixed_edges=[(n, n + 1) for n in range(0, 60, 2)]), {}),
    "an initial tour": (Problem(POINTS[:130]), {"initial_tour": np.arange(130)}),
    "four cities": (Problem(POINTS[:4]), {"effort": 15}),
    "all fixed": (Problem(POINTS[:40], fixed_edges=[(n, n + 1) for n in range(39)]), {"effort": 2}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_population_keeps_its_invariants_on_every_kind_of_problem(kind):
    problem, options = KINDS[kind]
    solution, events = traced(problem, check=True, **{"effort": 0.6} | options)
    assert ("generation", 8, True) in map(step_of, events)
    lengths = [event["length"] for event in events]
    assert lengths == sorted(lengths, reverse=True)
    assert lengths[-1] == pytest.approx(solution.length, rel=1e-9)
    assert set(map(frozenset, problem.fixed_edges.tolist())) <= edges_of(solution.tour)


@pytest.mark.parametrize("name", ["pr1002", "pa561"])
def test_the_population_finds_the_optimum(tsplib, name):
    problem = read_problem(tsplib / f"{name}.tsp")
    assert traced(problem)[0].length == optimum_of(problem)


def test_the_interpreter_gives_the_same_population():
    words = ["clustered:40", "--path", "--effort=0.45", "--bound=0", "--trace=/dev/stdout"]
    compiled, interpreted = (
        run(sys.executable, "-c", EARLY_STAGE, *words, env=env).stdout.partition("instance")[0]
        for env in ({}, {"NUMBA_DISABLE_JIT": "1"})
    )
    assert '"unions": true' in compiled
    assert compiled == interpreted


def test_a_run_is_a_prefix_of_a_longer_one():
    problem = Problem(POINTS)
    _, whole = traced(problem)
    for last in range(len(whole) // 2, len(whole), len(whole) // 8):
        assert traced(problem, effort=whole[last]["effort"])[1] == whole[: last + 1]


def test_each_step_resumes_to_the_same_result_as_an_unbroken_run():
    capped = Parameters(goal=0.2, most_entries=16 * 200)  # so that a stage starts afresh
    problem, saved = Problem(clustered(200, 0)), []
    keep = Saver(lambda: True, lambda c: saved.append(replace(c, search=copied(c.search))))
    unbroken, events = traced(problem, capped, saver=keep, effort=0.8)
    steps = list(map(step_of, events))
    assert steps.count(("growth", 16, None)) >= 2
    assert max(len(checkpoint.search.get("stock_bands", ())) for checkpoint in saved) == 16
    for n in range(1, len(events)):
        if steps[n] == steps[n - 1] and n % 23:
            continue
        spent = round(events[n - 1]["effort"] * default_budget(200))
        since = [each for each in saved if each.search.get("spent_work", 0) >= spent]
        amid_start_tours = [each for each in since[1:4] if each.search["stage_step"] == CONSTRUCT]
        for checkpoint in since[:1] + (amid_start_tours if steps[n][0] == "growth" else []):
            resumed, rest = traced(problem, capped, resume_from=checkpoint, effort=0.8)
            assert rest == events[n:]
            assert resumed.tour.tolist() == unbroken.tour.tolist()


def test_a_population_resumes_while_the_incumbent_is_on_its_way_into_it():
    problem, saved = Problem(clustered(200, 0)), []
    keep = Saver(lambda: True, lambda c: saved.append(replace(c, search=copied(c.search))))
    events = traced(problem, saver=keep, effort=0.5)[1]
    joining = [each for each in saved if len(each.search.get("immigrant_costs", ()))]
    assert joining
    for checkpoint in joining:
        rest = traced(problem, resume_from=checkpoint, effort=0.5)[1]
        assert rest == events[len(events) - len(rest) :]


def copied(arrays):
    return {name: array.copy() for name, array in arrays.items()}


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda p, tour: np.put(tour, 0, tour[1]), "not one cycle"),
        (lambda p, tour: np.put(tour, [0, 90], tour[[90, 0]]), "running length"),
        (lambda p, tour: p._frequencies.add(p._frequencies.entries()[:1]), "counts of edges"),
    ],
)
def test_check_finds_damage(monkeypatch, damage, cause):
    next_generation = Population.next_generation

    def damaged(population, *arguments, **options):
        generation = next_generation(population, *arguments, **options)
        if len(tour := population.lineage().tours[0].tour) == len(POINTS):  # and not thinned
            damage(population, tour)
        return generation

    monkeypatch.setattr(Population, "next_generation", damaged)
    with pytest.raises(AssertionError, match=cause):
        traced(Problem(POINTS), check=True)
