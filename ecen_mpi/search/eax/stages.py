"""Stages of EAX. A stage runs one population until it has converged, in three phases:

    CONSTRUCT   new tours join the start tours, which are kept from stage to stage
    AB_CYCLES   copies of the start tours are crossed by single AB-cycles, until that stalls
    E_SETS      blocks are tried too, and the incumbent joins once the population rivals it

The incumbent is the best tour so far.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ecen_mpi.checkpoint.keys import numbers_by_name, numbers_in
from ecen_mpi.parallel.tasks.scheduler import Scheduler
from ecen_mpi.search.eax.breeding import GenerationSettings
from ecen_mpi.search.eax.checks import check_population, check_tours
from ecen_mpi.search.eax.context import EaxContext, Individual
from ecen_mpi.search.eax.frequencies import EdgeFrequencies, count_edges
from ecen_mpi.search.eax.population import FULL_TIME_LEADER, Generation, Lineage, Population
from ecen_mpi.search.eax.start_tours import StartTours
from ecen_mpi.search.tour.costs import cost_of
from ecen_mpi.support.arrays import Array, Floats, Indices

ENDED, CONSTRUCT, AB_CYCLES, E_SETS = range(4)
_STALLED = 0.1  # single AB-cycles end at this share of the stage's most moves per generation
# A population has converged after so many generations without a shorter best tour. A large one
# takes longer to bring its gains together in one tour.
_PATIENCE, _USUAL_TOURS = 6, 96
_ROUNDING = 1e-13  # the relative tolerance for the tours' running costs, which are floats


@dataclass
class StageState:
    """The counters that say where the stages stand. Checkpoints store each by name."""

    size: int = 0  # the stage's number of tours
    step: int = ENDED  # the stage's phase
    construction_work: int = 0  # in all stages
    crossover_work: int = 0  # in this stage
    tours_built: int = 0  # in all stages
    generations: int = 0  # in all stages
    idle: int = 0  # generations since the population's best tour last got shorter
    most_applied: int = 0  # the most moves that a generation of this stage has applied
    has_incumbent: bool = False  # whether the incumbent has been sent into the population


class Stages:
    """Runs stages of EAX, which replace the incumbent by any shorter tour that they find.

    It is a program for the leader of `scheduler`. With `check` it asserts its invariants.
    """

    incumbent: Indices
    cost: int  # of the incumbent

    def __init__(self, scheduler: Scheduler[EaxContext], check: bool) -> None:
        self._scheduler, self._data, self._check = scheduler, scheduler.team.context.data, check
        self._sites, self._builder = len(self._data.near.city), StartTours(scheduler)
        self.counts, self._foreseen = StageState(), 0
        self._start_tours: list[Individual] = []
        self._frequencies: EdgeFrequencies | None = None  # of the start tours
        self._lineage: Lineage | None = None  # of a population that is yet to be sent to the ranks
        self._population: Population | None = None
        if len(scheduler.ranks) > FULL_TIME_LEADER:
            scheduler.spare_the_leader()

    def begin(self, size: int, incumbent: Indices, foreseen: int = 0) -> None:
        """Begin a stage of `size` tours. Unless that is more than the last had, all are new.

        Ranks that would wait work on the start tours that are `foreseen` for later stages.
        """
        if size <= len(self._start_tours):
            self._start_tours, self._frequencies = [], None
        self.counts.size, self.counts.step, self.counts.crossover_work = size, CONSTRUCT, 0
        self._adopt(incumbent)
        self._foreseen = foreseen

    @property
    def has_ended(self) -> bool:
        return self.counts.step == ENDED

    @property
    def work(self) -> int:
        """The work on all start tours so far, and on the generations of this stage."""
        return self.counts.construction_work + self.counts.crossover_work

    @property
    def least_work(self) -> int:
        """The least work after which the best tour can change."""
        lacking = self.counts.size - len(self._start_tours)
        return max(1, lacking * self._builder.least_work)

    def advance(self) -> dict[str, Any] | None:
        """Commit one more start tour or generation, and return any event for the trace.

        An Interruption leaves the stage as it was.
        """
        return self._add_start_tour() if self.counts.step == CONSTRUCT else self._next_generation()

    def _event(self, name: str, costs: Floats, **details: Any) -> dict[str, Any]:
        lengths = costs / self._data.costs.scale
        spread = {"shortest": lengths.min(), "mean": lengths.mean()}
        return {"event": name, "bands": len(lengths), **details, **spread}

    def _add_start_tour(self) -> dict[str, Any] | None:
        """Take the next start tour, and form the population once there are enough."""
        counts, tours = self.counts, self._start_tours
        wanted = counts.size - len(tours) + self._foreseen
        self._builder.order(range(counts.tours_built, counts.tours_built + wanted))
        individual, work = self._builder.take(counts.tours_built)
        if self._check:
            check_tours(self._data, [individual])
        tours.append(individual)
        if self._frequencies:
            self._frequencies.add_tour(individual.tour)
        else:
            self._frequencies = count_edges([each.tour for each in tours])
        counts.tours_built += 1
        counts.construction_work += work
        if len(tours) < counts.size:
            return None
        self._lineage = Lineage(tours, tours, GenerationSettings(e_sets=False))
        counts.step, counts.most_applied, counts.has_incumbent = AB_CYCLES, 0, False
        return self._event("growth", np.array([each.cost for each in tours]))

    def _next_generation(self) -> dict[str, Any]:
        """Commit a generation, and make its best tour the incumbent if that is shorter."""
        counts, population = self.counts, self._population or self._populate()
        settings, e_sets = self._settings(population.costs), population.next_settings.e_sets
        best_before, to_beat = population.costs.min(), self.cost * (1 - _ROUNDING)
        generation = population.next_generation(settings, to_beat)
        counts.generations += 1
        counts.crossover_work += generation.work
        counts.idle = 0 if population.costs.min() < best_before else counts.idle + 1
        if population.best and population.best.cost < to_beat:
            self._adopt(population.best.tour)
        for rank, share in population.shares.items():
            self._scheduler.credit(rank, "pairs_crossed", len(share.costs))
            self._scheduler.credit(rank, "candidates_scored", Generation(*share.totals).cycles)
        if self._check:
            check_population(self._data, population)
        self._choose_phase(population, generation, settings)
        return self._event("generation", population.costs, unions=e_sets, **generation._asdict())

    def _populate(self) -> Population:
        assert self._lineage
        frequencies = self._frequencies and self._frequencies.copy()  # or None, in a resumed stage
        generations = self.counts.generations
        self._population = Population(self._scheduler, self._lineage, generations, frequencies)
        self._lineage = None
        return self._population

    def _adopt(self, tour: Indices) -> None:
        self.incumbent, self.cost = tour, cost_of(self._data.costs, tour)

    def _settings(self, costs: Floats) -> GenerationSettings:
        """Return the settings of the generation after the next.

        The incumbent joins a population that tries blocks, once that has matched it or converged.
        Any sooner, it would take the population over.
        """
        counts = self.counts
        if counts.step == AB_CYCLES or counts.has_incumbent:
            return GenerationSettings(e_sets=counts.step == E_SETS)
        is_due = self._has_converged(costs) or costs.min() <= self.cost * (1 + _ROUNDING)
        immigrant = Individual(self.incumbent, float(self.cost)) if is_due else None
        return GenerationSettings(e_sets=True, immigrant=immigrant)

    def _has_converged(self, costs: Floats) -> bool:
        patience = _PATIENCE * max(1, self.counts.size // _USUAL_TOURS)
        return self.counts.idle >= patience or costs.max() <= costs.min() * (1 + _ROUNDING)

    def _choose_phase(
        self, population: Population, generation: Generation, ordered: GenerationSettings
    ) -> None:
        """Decide after a generation whether the stage moves on. The next has been `ordered`.

        Single AB-cycles give way to blocks when they stall. Convergence with the incumbent ends the
        stage. Either change takes a generation to arrive, which does not count as idle.
        """
        counts = self.counts
        if counts.step == AB_CYCLES:
            counts.most_applied = max(counts.most_applied, generation.applied)
            if generation.applied <= _STALLED * counts.most_applied:
                counts.step, counts.idle = E_SETS, -1
        elif ordered.immigrant:
            counts.has_incumbent, counts.idle = True, -1
        elif counts.has_incumbent and self._has_converged(population.costs):
            self.end()

    def end(self) -> None:
        """End the stage, and drop its population."""
        if self._population:
            self._population.close()
        self._population, self._lineage, self.counts.step = None, None, ENDED

    def state(self) -> dict[str, Array]:
        """Return the named arrays from which the stages can resume, but for the incumbent."""
        state = numbers_by_name("stage", asdict(self.counts))
        lineage = self._population.lineage() if self._population else self._lineage
        named = {"stock": self._start_tours, "population": lineage.tours if lineage else []}
        if lineage and lineage.earlier_tours is not lineage.tours:
            e_sets, immigrant = lineage.settings
            named |= {
                "earlier": lineage.earlier_tours,
                "immigrant": [immigrant] if immigrant else [],
            }
            state["next_e_sets"] = np.array(e_sets)
        for name, tours in named.items():
            rows = np.array([each.tour for each in tours], np.uint32).reshape(-1, self._sites)
            state |= {f"{name}_bands": rows, f"{name}_costs": np.array([t.cost for t in tours])}
        return state

    def restore(self, state: dict[str, Array], incumbent: Indices) -> None:
        """Resume from the named arrays of a checkpoint."""

        def stored(name: str) -> list[Individual]:
            return list(map(Individual, state[f"{name}_bands"], state[f"{name}_costs"].tolist()))

        self.counts, self._start_tours = StageState(**numbers_in(state, "stage")), stored("stock")
        self._adopt(incumbent)
        if "earlier_costs" in state:
            settings = GenerationSettings(bool(state["next_e_sets"]), *stored("immigrant"))
            self._lineage = Lineage(stored("population"), stored("earlier"), settings)
        elif self.counts.step in (AB_CYCLES, E_SETS):
            tours = stored("population")
            self._lineage = Lineage(tours, tours, GenerationSettings(self.counts.step == E_SETS))
