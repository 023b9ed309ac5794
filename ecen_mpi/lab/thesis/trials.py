"""Plan and run the trials behind the reproduction's tables, dividing them among the ranks."""

import itertools
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from ecen_mpi.formats.instances import load
from ecen_mpi.lab.rivals import (
    bred_hopfield_tank,
    constructions,
    coordinate_newton,
    geni,
    hopfield_tank,
    local_search,
    mean_field,
    rings,
)
from ecen_mpi.lab.thesis import published
from ecen_mpi.lab.thesis.damage import LOSSES, damaged_cen
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import generate
from ecen_mpi.problem.optima import optimum_of
from ecen_mpi.problem.options import Options
from ecen_mpi.run import driver
from ecen_mpi.run.job import Job
from ecen_mpi.support.arrays import Ints
from ecen_mpi.support.errors import require

RIVALS: dict[str, Callable[[Problem, int], Ints | None]] = {
    "space-filling curve": constructions.space_filling_curve,
    "Hopfield-Tank": hopfield_tank.tour,
    "guilty net": rings.guilty_net,
    "simulated annealing": local_search.annealing,
    "elastic net": rings.elastic_net,
    "2-opt": local_search.two_opt,
    "nearest neighbour": constructions.nearest_neighbour,
    "nearest insertion": constructions.nearest_insertion,
    "2-opt, best of 25": local_search.best_of_25,
    "CCA": constructions.cca,
    "CCAO": local_search.ccao,
    "GENI": geni.geni,
    "GENIUS": geni.genius,
    "Hopfield-Tank, bred": bred_hopfield_tank.tour,
    "coordinate Newton": coordinate_newton.tour,
    "mean field annealing": mean_field.tour,
}
BRED = "Hopfield-Tank, bred"
HYBRIDS = (BRED, "coordinate Newton", "mean field annealing")  # section 2.4
TEN_CITIES = "ten cities"
MODES = {"ECEN": "thesis", "fast mode": "fast"}
TABLE_5_RIVALS = ("nearest neighbour", "nearest insertion", "2-opt")


class Scope(NamedTuple):
    """How much the reproduction runs: its numbers of instances and seeds, and its sizes."""

    instances: int  # of each size, in Tables 2 and 3
    seeds: int  # in Tables 4 and 5
    damaged: int  # instances for each kind of damage
    growth: dict[str, tuple[int, ...]]  # the sizes for each mode, in Table 6
    bred: tuple[int, ...]  # the sizes that weights are bred for


FULL = Scope(
    instances=100,
    seeds=10,
    damaged=30,
    growth={"ECEN": (250, 500, 1000, 2000, 4000), "fast mode": (10**3, 10**4, 10**5)},
    bred=(10, 30, 50),
)
QUICK = Scope(2, 2, 2, {"ECEN": (100, 200, 400), "fast mode": (100, 200, 400)}, (10,))
DAMAGED_CITIES = 200
_GROWTH_SEEDS = 2
_TRACED_EFFORTS = {"thesis": 0.01, "fast": 0.2}  # short, but enough to reach each mode's arrays


class PlannedRun(NamedTuple):
    """One planned run of the reproduction: a method on an instance, with a seed."""

    experiment: str  # "uniform", "literature", "growth" or "damage"
    method: str  # or the kind of damage
    instance: str
    seed: int


class Measurement(NamedTuple):
    """The measurements of one trial. Those that do not apply to it are None."""

    trial: PlannedRun
    cities: int
    length: float | None  # None if the method formed no tour
    seconds: float
    cen_length: float | None = None  # of the first tour, before improvement
    cen_seconds: float | None = None
    peak_bytes: int | None = None
    released: int | None = None  # the cities that damage took off the band


def literature(folder: Path | None) -> tuple[dict[str, Problem], list[str]]:
    """Return the instances of the thesis's Table 5 by name, and the names of the missing files.

    TSPLIB files are looked for in `folder`, and one that differs from TSPLIB's own is refused.
    """
    found, missing = {"grid:100": generate("grid:100")}, []
    for name in (name for name in published.TABLE_5 if name not in found):
        paths = [folder / f"{name}.tsp{ending}" for ending in ("", ".gz") if folder]
        if path := next((path for path in paths if path.is_file()), None):
            found[name] = load(str(path)).problem
            require(optimum_of(found[name]), f"{path} differs from TSPLIB's {name}")
        else:
            missing.append(f"{name}.tsp")
    return found, missing


def plan(scope: Scope, names: list[str]) -> Iterator[PlannedRun]:
    """Yield every trial of the reproduction; `names` are the literature's instances to include.

    Seeds vary fastest, so that ranks which take trials in turn get similar work.
    """

    def uniform(experiment: str, method: str, size: int, seeds: int) -> Iterator[PlannedRun]:
        return (PlannedRun(experiment, method, f"uniform:{size}:{s}", s) for s in range(seeds))

    for size in published.TABLE_2:
        for method in dict.fromkeys((*MODES, *published.TABLE_3, *HYBRIDS)):
            sizes = scope.bred if method == BRED else published.TABLE_3_SIZES
            if method in MODES or size in sizes:
                yield from uniform("uniform", method, size, scope.instances)
    for name in names:
        table_4 = published.TABLE_4 if name in published.TABLE_4_INSTANCES else {}
        for method in dict.fromkeys((*MODES, *TABLE_5_RIVALS, *table_4)):
            yield from (PlannedRun("literature", method, name, seed) for seed in range(scope.seeds))
    for method in (*published.TABLE_1, "fast mode"):
        yield from (PlannedRun("literature", method, TEN_CITIES, s) for s in range(scope.instances))
    for loss in LOSSES:
        yield from uniform("damage", loss, DAMAGED_CITIES, scope.damaged)
    for method, sizes in scope.growth.items():
        for size in sizes:
            yield from uniform("growth", method, size, _GROWTH_SEEDS)


def run_trial(trial: PlannedRun, problem: Problem) -> Measurement:
    """Run one trial on this rank alone, and return its measurements."""
    if trial.method in RIVALS:
        began = perf_counter()
        tour = RIVALS[trial.method](problem, trial.seed)
        length = None if tour is None else problem.length(tour)
        return Measurement(trial, len(problem), length, perf_counter() - began)
    mode, tour, released, peak = MODES.get(trial.method, "thesis"), None, None, None
    if trial.experiment == "damage":
        tour, released = damaged_cen(problem, trial.method, trial.seed)
    result = driver.run_job(Job(Machine(), problem, Options(mode, trial.seed, initial_tour=tour)))
    if trial.experiment == "growth":  # tracing is slow, so it gets a short run of its own
        tracemalloc.start()
        short = Options(mode, trial.seed, _TRACED_EFFORTS[mode])
        driver.run_job(Job(Machine(), problem, short))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    total, cen = result.seconds["total"], result.seconds["cen"]
    return Measurement(
        trial, len(problem), result.length, total, result.cen_length, cen, peak, released
    )


def _turn_of(number: int, trial: PlannedRun) -> int:
    """Return the number which, modulo the rank count, is the rank that runs trial `number`.

    Trials go round-robin, except those with bred weights, so that each size's weights are bred only
    once: rank 1 takes those of 50 cities, and rank 0 the rest.
    """
    if trial.method != BRED:
        return number
    return 1 if ":50:" in trial.instance else 0


def run_trials(
    machine: Machine,
    scope: Scope,
    instances: dict[str, Problem],
    progress: Callable[[float], None],
) -> list[Measurement]:
    """Run all trials, divided among the ranks, and return all outcomes in planned order.

    Collective. After each of this rank's trials, `progress` gets the fraction of the plan passed.
    """
    trials, outcomes = list(plan(scope, list(instances))), []
    instances = instances | {TEN_CITIES: Problem(published.TEN_CITIES)}
    for number, trial in enumerate(trials):
        if _turn_of(number, trial) % machine.size == machine.rank:
            problem = instances.get(trial.instance) or generate(trial.instance)
            outcomes.append((number, run_trial(trial, problem)))
            progress(number / len(trials))
    return [outcome for _, outcome in sorted(itertools.chain(*machine.allgather_objects(outcomes)))]
