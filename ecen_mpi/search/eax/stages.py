"""Stages of EAX. A stage runs one population until it has converged, in three phases:

    CONSTRUCT   new tours join the start tours, which are kept from stage to stage
    AB_CYCLES   copies of the start tours are crossed by single AB-cycles, until that stalls
    E_SETS      blocks are tried too, and the incumbent joins once the population rivals it

The incumbent is the best tour so far.
"""

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ecen_mpi.checkpoint.keys import numbers_by_name, numbers_in
from ecen_mpi.control.stop import Stop
from ecen_mpi.numerics.streams import GENERATIONS, round_key
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.search.checks import check_tour
from ecen_mpi.search.eax.checks import check_frequencies, check_tours
from ecen_mpi.search.eax.crossover import CrossoverWorkspace, new_crossover_workspace
from ecen_mpi.search.eax.population import Generation, GenerationSettings, Population
from ecen_mpi.search.eax.start_tours import StartTours
from ecen_mpi.search.eax.tours import DistributedTours, no_tours, restored_tours
from ecen_mpi.search.lin_kernighan.steps import SearchData
from ecen_mpi.search.protocol import digest_of
from ecen_mpi.search.tour.costs import cost_of
from ecen_mpi.support.arrays import Array, Indices

ENDED, CONSTRUCT, AB_CYCLES, E_SETS = range(4)
_BATCH = 256  # the most start tours that join in one round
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
    has_incumbent: bool = False  # whether the incumbent has joined the population


class Stages:
    """Runs stages of EAX, which replace the incumbent by any shorter tour that they find.

    All ranks of `machine` run it together. With `check` it asserts its invariants.
    """

    incumbent: Indices
    cost: int  # of the incumbent

    def __init__(
        self, machine: Machine, data: SearchData, builder: StartTours, seed: int, check: bool
    ) -> None:
        self._machine, self._data, self._builder = machine, data, builder
        self._seed, self._check, self._foreseen = seed, check, 0
        self.counts, self._start_tours = StageState(), no_tours(len(data.near.city))
        self._population: Population | None = None

    def begin(self, size: int, incumbent: Indices, foreseen: int = 0) -> None:
        """Begin a stage of `size` tours. Unless that is more than the last had, all are new.

        Later stages are expected to need `foreseen` more start tours.
        """
        if size <= len(self._start_tours.costs):
            self._start_tours = no_tours(len(incumbent))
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
        """The least work that the next round can take."""
        return max(1, len(self._next_numbers()) * self._builder.least_work)

    def advance(self, stop: Stop, until: float = math.inf) -> dict[str, Any] | None:
        """Construct a batch of start tours, or do a generation. Collective.

        The batch is cut short once the clock is past `until`. Returns the event for the trace, or
        None if the ranks agree to stop.
        """
        if self._population is None:
            event, tours = self._construct(stop, until), self._start_tours
        else:
            population = self._population
            event, tours = self._next_generation(population, stop), population.tours
        if event is None or len(tours.costs) == 0:
            return event
        if self._check:
            check_tours(self._machine, self._data, tours)
            if self._population:
                check_frequencies(self._machine, self._population)
            tour = self.incumbent.astype(np.int64)
            check_tour(self._machine, tour, self.cost, cost_of(self._data.costs, tour))
        lengths = tours.costs / self._data.costs.scale
        named = {"event": event["event"], "bands": len(lengths)}
        return named | event | {"shortest": lengths.min(), "mean": lengths.mean()}

    def _next_numbers(self) -> range:
        """Return the numbers of the start tours that the next round is to construct."""
        lacking, first = self.counts.size - len(self._start_tours.costs), self.counts.tours_built
        return range(first, first + min(_BATCH, lacking))

    def _construct(self, stop: Stop, until: float) -> dict[str, Any] | None:
        """Construct more start tours, and form the population once there are enough."""
        counts, numbers = self.counts, self._next_numbers()
        foreseen = counts.size - len(self._start_tours.costs) - len(numbers) + self._foreseen
        if (built := self._builder.build(numbers, foreseen, stop, until)) is None:
            return None
        tours, work = built
        self._start_tours = self._start_tours.followed_by(tours)
        counts.tours_built += len(tours.costs)
        counts.construction_work += work
        if len(self._start_tours.costs) == counts.size:
            self._populate(self._start_tours)
            counts.step, counts.most_applied, counts.has_incumbent = AB_CYCLES, 0, False
        return {"event": "growth"}

    def _populate(self, tours: DistributedTours) -> None:
        self._population = Population(self._machine, self._workspace, tours, self._builder.speeds)

    def _next_generation(self, population: Population, stop: Stop) -> dict[str, Any] | None:
        """Run one generation, and make its best tour the incumbent if that is shorter."""
        counts, best_before = self.counts, population.tours.costs.min()
        key = round_key(self._seed, GENERATIONS, counts.generations)
        settings = GenerationSettings(key, counts.step == E_SETS)
        if (
            generation := population.next_generation(settings, stop, self._builder.fill_in)
        ) is None:
            return None
        tours = population.tours
        counts.generations += 1
        counts.crossover_work += generation.work
        counts.idle = 0 if tours.costs.min() < best_before else counts.idle + 1
        if tours.costs.min() < self.cost * (1 - _ROUNDING):
            self._adopt(tours.broadcast(self._machine, int(tours.costs.argmin())))
        self._choose_phase(population, generation)
        return {"event": "generation", "unions": settings.e_sets} | generation._asdict()

    def _adopt(self, tour: Indices) -> None:
        self.incumbent, self.cost = tour, cost_of(self._data.costs, tour)

    def _choose_phase(self, population: Population, generation: Generation) -> None:
        """Decide after a generation whether the stage moves on.

        Single AB-cycles give way to blocks when they stall. The incumbent then joins the
        population, once that has matched it or converged. Convergence after that ends the stage.
        """
        counts, costs = self.counts, population.tours.costs
        if counts.step == AB_CYCLES:
            counts.most_applied = max(counts.most_applied, generation.applied)
            if generation.applied <= _STALLED * counts.most_applied:
                counts.step, counts.idle = E_SETS, 0
            return
        patience = _PATIENCE * max(1, counts.size // _USUAL_TOURS)
        has_converged = counts.idle >= patience or costs.max() <= costs.min() * (1 + _ROUNDING)
        # Any sooner, the incumbent would take the population over.
        is_matched = costs.min() <= self.cost * (1 + _ROUNDING)
        if not counts.has_incumbent and (has_converged or is_matched):
            population.replace_longest(self.incumbent, float(self.cost))
            counts.has_incumbent, counts.idle = True, 0
        elif has_converged:
            self._population, counts.step = None, ENDED

    @cached_property
    def _workspace(self) -> CrossoverWorkspace:
        return new_crossover_workspace(*self._data)

    def digest(self) -> int:
        """Return a checksum of the state, which is equal on all ranks unless they have diverged."""
        tours = self._population.tours if self._population else self._start_tours
        return digest_of(tours.costs, *vars(self.counts).values())

    def state(self) -> dict[str, Array]:
        """Return the named arrays from which the stages can resume, but for the incumbent.

        Collective. Only rank 0 gets the start tours and the population.
        """
        tours = self._population.tours if self._population else no_tours(len(self._data.near.city))
        return {
            **numbers_by_name("stage", asdict(self.counts)),
            **self._start_tours.state(self._machine, "stock"),
            **tours.state(self._machine, "population"),
        }

    def restore(self, state: dict[str, Array], incumbent: Indices) -> None:
        """Resume from the named arrays of a checkpoint. Collective."""
        self.counts = StageState(**numbers_in(state, "stage"))
        self._start_tours = restored_tours(self._machine, state, "stock")
        self._adopt(incumbent)
        if self.counts.step in (AB_CYCLES, E_SETS):
            self._populate(restored_tours(self._machine, state, "population"))
