"""The plan alone, with a mechanism that takes exactly the work that is predicted."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from inside import traced_run

from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import clustered, grid, uniform
from ecen_mpi.search.plan.cost_model import CostModel
from ecen_mpi.search.plan.parameters import Parameters, default_budget
from ecen_mpi.search.plan.rounds import Plan
from ecen_mpi.search.steps import Measured, Part, Step

SIZES = [5, 1000, 13_509, 80_000, 80_001, 10**6, 10**8]


def steps_of(sites, model=CostModel()):  # noqa: B008
    """Yield each step but for kicks, with the effort at which it ends."""
    plan = Plan(sites, default_budget(sites), sites <= Parameters().whole_sites, Parameters())
    steps, done, last = plan.opening(), 0, 0
    while True:
        for step in steps:
            is_stage = step.part == Part.WHOLE and step.tours
            kept = last if last < step.tours else 0
            done += model.per_site(step.tours, kept) * sites if is_stage else step.work
            last = last if step.part == Part.THINNED else step.tours or last
            if step.tours or step.part != Part.WHOLE:
                yield step, done / plan.unit
        steps = plan.next_round(int(done), last, model)


@pytest.mark.parametrize("sites", SIZES[1:])
@pytest.mark.parametrize("model", [CostModel(), CostModel(190, 30)], ids=["usual", "slow"])
def test_a_round_ends_shortly_before_effort_1(sites, model):
    ends = [end for _, end in itertools.islice(steps_of(sites, model), 12)]
    assert max(end for end in ends if end <= 1) > 0.75
    assert sites <= 80_000 or ends[2] <= 0.1


@pytest.mark.parametrize("sites", SIZES)
def test_populations_grow_to_the_cap_on_memory(sites):
    steps = [step for step, _ in itertools.islice(steps_of(sites), 33)]
    main = [step for step in steps if step.tours and step.part in (Part.WHOLE, Part.BOXES)]
    assert [step.tours for step in main] == sorted(step.tours for step in main)
    cap = 2**25 if main[0].part == Part.WHOLE else 2**23
    entries = [s.tours * (s.sites or sites) / s.regions for s in steps]
    assert max(entries) <= cap
    assert max(entries) > 0.85 * cap or main[-1].tours == 1024


def test_the_model_predicts_what_it_has_measured():
    usual = CostModel()
    assert usual.updated(Step(Part.BOXES, 0), Measured(10)) == usual
    assert usual.updated(Step(Part.BOXES, 16), Measured(50, 70)).per_site(16) == 16 * 120


@pytest.mark.parametrize("effort", [0.4, 1, 2])
def test_the_start_tours_that_are_foreseen_cover_those_that_are_built(effort):
    plan = Plan(2000, default_budget(2000), True, Parameters())
    kicks, stage = plan.opening()
    ahead = plan.later_start_tours(stage, effort * plan.unit - kicks.work, 0, CostModel())
    events = traced_run(Problem(uniform(2000, 3)), Parameters(), effort=effort)[1]
    built = max(event.get("bands", 0) for event in events)
    assert built <= 8 + ahead < 2 * built


def test_no_start_tours_are_foreseen_in_the_last_stage():
    plan, stage = Plan(2000, default_budget(2000), True, Parameters()), Step(Part.WHOLE, 128)
    assert plan.later_start_tours(stage, 0.8 * plan.unit, 40, CostModel()) == 0


KINDS = {
    "uniform": Problem(uniform(2000, 1)),
    "clustered": Problem(clustered(2000, 1)),
    "islands": Problem(uniform(2000, 1) + 3 * uniform(5, 2)[np.arange(2000) ** 2 % 5]),
    "lattice": Problem(grid(2500)[uniform(2500, 0)[:, 0] < 0.8]),
    "cube": Problem(uniform(3000, 1).reshape(-1, 3)),
    "globe": Problem((uniform(2000, 1) - 0.5) * (170, 360), "haversine"),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("share", "margin"), [(0.1, 1.05), (1, 1.01)])
def test_regions_are_no_cliff(kind, share, margin):
    """The work per city is that of the default at the real threshold. Borders matter more here."""
    whole = Parameters(goal=0.2, descent_sites=1000, region_sites=1000, least_kicks=0)
    lengths = [
        traced_run(KINDS[kind], parameters, effort=share * whole.goal)[0].length
        for parameters in (whole, replace(whole, whole_sites=1000))
    ]
    assert max(lengths) < margin * min(lengths)


def test_a_population_follows_the_kicks_of_an_old_checkpoint_however_long_they_were():
    plan = Plan(1000, default_budget(1000), True, Parameters())
    assert plan.next_round(plan.unit // 2, 0, CostModel())[0].tours > 8
