"""The fast mode's search: iterated Lin-Kernighan, and then stages of EAX on growing populations.

The incumbent is the best tour so far. A stage has four steps:

    CONSTRUCT   new tours join the start tours, which are kept from stage to stage
    AB_CYCLES   copies of the start tours are crossed by single AB-cycles, until that stalls
    E_SETS      larger E-sets are tried too, and the incumbent joins once the population rivals it
    KICK        the incumbent, which may now be the population's best, gets iterated Lin-Kernighan
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.stop import Stop
from ecen_mpi.numerics.streams import GENERATIONS, START_TOURS, round_key
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.search.eax.checks import check_frequencies, check_tours
from ecen_mpi.search.eax.crossover import (
    THOROUGH,
    CrossoverWorkspace,
    Thoroughness,
    new_crossover_workspace,
)
from ecen_mpi.search.eax.population import Generation, Plan, Population
from ecen_mpi.search.eax.start_tours import StartTourBuilder
from ecen_mpi.search.eax.tours import DistributedTours, no_tours, restored_tours
from ecen_mpi.search.lin_kernighan.search import IteratedLinKernighan, default_budget
from ecen_mpi.search.lin_kernighan.steps import SearchData
from ecen_mpi.search.plan import stages
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.protocol import digest_of, numbers_by_name, numbers_in
from ecen_mpi.support.arrays import Array, Ints, IntTable

KICK, CONSTRUCT, AB_CYCLES, E_SETS = range(4)
_BATCH = 256  # the most start tours that are constructed in one round
_STALLED = 0.1  # single AB-cycles end at this share of the stage's most moves per generation
_ALLOWANCE_FACTOR = 1.05  # a pair's allowance, over the mean work of the last generation's pairs
_LARGE_POPULATION = 192  # tours. Fewer need every AB-cycle, so their pairs have no limit
_UNLIMITED = 2**50
_PATIENCE = 6  # generations without a shorter best tour, after which a population has converged
_ROUNDING = 1e-13  # the relative tolerance for the tours' running costs, which are floats


@dataclass
class StageState:
    """The counters that say where the staged search stands. Checkpoints store each by name."""

    kick_until: int  # the total work at which the kicks end and the next stage begins
    size: int  # the stage's number of tours
    step: int = KICK
    work: int = 0  # all work so far, except for the incumbent's Lin-Kernighan
    construction_work: int = 0  # in all stages
    crossover_work: int = 0  # in this stage
    least_budget: int = 0  # the smallest budget with which a run gets this far
    tours_built: int = 0  # in all stages
    generations: int = 0
    idle: int = 0  # generations since the population's best tour last got shorter
    most_applied: int = 0  # the most moves that a generation of this stage has applied
    allowance: int = 0  # the limit on a pair's work in the next generation
    has_incumbent: bool = False  # whether the incumbent has joined the population


class PopulationSearch:
    """A search that alternates iterated Lin-Kernighan on the best tour with stages of EAX.

    It starts from `tour`, and `builder` constructs the start tours of its populations. It
    implements the `Search` protocol, and all ranks of `machine` run it together.
    """

    underway = 0.0

    def __init__(
        self,
        machine: Machine,
        data: SearchData,
        builder: StartTourBuilder,
        tour: Ints,
        seed: int,
        callbacks: Callbacks,
    ) -> None:
        self._machine, self._data, self._builder = machine, data, builder
        self._seed, self._callbacks, self._cities = seed, callbacks, len(tour)
        self._default = default_budget(len(tour), data.costs.metric.is_directed)
        traced = replace(callbacks, trace=callbacks.trace and self._trace)
        self._incumbent = IteratedLinKernighan(machine, data, tour, seed, traced)
        self._state = StageState(*stages.first_stage(len(tour)))
        self._start_tours = no_tours(len(tour))
        self._population: Population | None = None
        self._batch, self._thoroughness = _BATCH, THOROUGH

    def skip_to_stage(self, size: int, thoroughness: Thoroughness) -> None:
        """Begin with a stage of `size` tours, without kicks, in rounds that are as short as can be.

        A stage of one tour ends as soon as that is constructed.
        """
        self._state, self._batch = StageState(0, size, CONSTRUCT), self._machine.size
        self._thoroughness = thoroughness

    @property
    def is_between_stages(self) -> bool:
        return self._state.step == KICK

    def close(self) -> None:
        """Do nothing, since no work is left unfinished between rounds."""

    @property
    def done(self) -> int:
        return self._incumbent.done + self._state.work

    @property
    def least_budget(self) -> int:
        return self._state.least_budget

    @property
    def length(self) -> float:
        return self._incumbent.length

    @property
    def activity(self) -> str:
        return "NII" if self._state.step == KICK else f"NII, EAX on {self._state.size} tours"

    def tour(self) -> Ints:
        return self._incumbent.tour()

    def digest(self) -> int:
        """Return a checksum of the state, which is equal on all ranks unless they have diverged."""
        tours = self._population.tours if self._population else self._start_tours
        return digest_of(tours.costs, self._incumbent.digest(), *vars(self._state).values())

    def advance(self, budget: float, stop: Stop) -> bool:
        """Do one round: of kicks, of constructing start tours, or an EAX generation. Collective.

        Returns False if the ranks agree to stop, or if the start tours that are due would take the
        total work past `budget`.
        """
        state, least_budget = self._state, self.done + 1
        if state.step == KICK and self.done >= state.kick_until:
            state.step = CONSTRUCT
        if state.step == KICK:
            went_on = self._incumbent.advance(stop)
        elif state.step == CONSTRUCT:
            # Start tours alone do not change the incumbent, so a run does not end on them.
            count = min(self._batch, state.size - len(self._start_tours.costs))
            least_budget = self.done + count * self._builder.least_work
            went_on = least_budget <= budget and self._construct(count, stop)
        else:
            went_on = self._next_generation(stop)
        if went_on:
            state.least_budget = least_budget
        return went_on

    def _construct(self, count: int, stop: Stop) -> bool:
        """Construct `count` more start tours, and form the population once there are enough.

        Returns False if the ranks agree to stop.
        """
        state = self._state
        keys = [round_key(self._seed, START_TOURS, state.tours_built + n) for n in range(count)]
        built = self._builder.extend(self._start_tours, keys, stop)
        if built is None:
            return False
        self._start_tours, work = built
        state.tours_built += count
        state.construction_work += work
        state.work += work
        if state.size == 1:
            self._adopt_shortest(self._start_tours)
            state.step = KICK
        elif len(self._start_tours.costs) == state.size:
            self._population = Population(self._machine, self._workspace, self._start_tours)
            state.step, state.most_applied, state.has_incumbent = AB_CYCLES, 0, False
            state.allowance = self._builder.least_work
        self._report({"event": "growth", "bands": len(self._start_tours.costs)}, self._start_tours)
        return True

    def _next_generation(self, stop: Stop) -> bool:
        """Run one EAX generation, and make its best tour the incumbent if that is shorter.

        Returns False if the ranks agree to stop.
        """
        state, population = self._state, self._population
        assert population is not None
        best_before = population.tours.costs.min()
        key = round_key(self._seed, GENERATIONS, state.generations)
        allowance = state.allowance if state.size >= _LARGE_POPULATION else _UNLIMITED
        generation = population.next_generation(Plan(key, state.step == E_SETS, allowance), stop)
        if generation is None:
            return False
        costs = population.tours.costs
        state.generations += 1
        state.allowance = int(_ALLOWANCE_FACTOR * generation.work / state.size)
        state.crossover_work += generation.work
        state.work += generation.work
        state.idle = 0 if costs.min() < best_before else state.idle + 1
        self._adopt_shortest(population.tours)
        event = {"event": "generation", "bands": state.size, "unions": state.step == E_SETS}
        self._report(event | generation._asdict(), population.tours)
        if self._callbacks.check:
            self._incumbent.check()
            check_frequencies(self._machine, population)
        self._choose_step(population, generation)
        return True

    def _adopt_shortest(self, tours: DistributedTours) -> None:
        """Make the shortest of the tours the incumbent, if it is shorter than that."""
        if tours.costs.min() < self._incumbent.cost * (1 - _ROUNDING):
            self._incumbent.adopt(tours.broadcast(self._machine, int(tours.costs.argmin())))

    def _choose_step(self, population: Population, generation: Generation) -> None:
        """Decide after a generation whether the stage moves on.

        Single AB-cycles give way to larger E-sets when they stall. The incumbent then joins the
        population, once that has matched it or converged. Convergence after that ends the stage.
        """
        state, costs = self._state, population.tours.costs
        if state.step == AB_CYCLES:
            state.most_applied = max(state.most_applied, generation.applied)
            if generation.applied <= _STALLED * state.most_applied:
                state.step, state.idle = E_SETS, 0
                state.allowance *= 2
            return
        has_converged = state.idle >= _PATIENCE or costs.max() <= costs.min() * (1 + _ROUNDING)
        # Any sooner, the incumbent would take the population over.
        if not state.has_incumbent and (
            has_converged or costs.min() <= self._incumbent.cost * (1 + _ROUNDING)
        ):
            population.replace_longest(self.tour().astype(np.uint32), float(self._incumbent.cost))
            state.has_incumbent, state.idle = True, 0
        elif has_converged:
            self._end_stage()

    def _end_stage(self) -> None:
        """Drop the population, size the next stage, and go back to kicking the incumbent."""
        state = self._state
        per_tour = stages.WorkPerTour(
            state.construction_work // state.tours_built, state.crossover_work // state.size
        )
        stage = stages.next_stage(self._cities, state.size, self.done, per_tour, self._default)
        if stage.size == state.size:  # at the cap: start afresh
            self._start_tours = no_tours(self._cities)
        self._population = None
        state.step, state.kick_until = KICK, self.done + stage.kick_work
        state.size, state.crossover_work = stage.size, 0

    @cached_property
    def _workspace(self) -> CrossoverWorkspace:
        return new_crossover_workspace(*self._data, self._thoroughness)

    def _report(self, event: dict[str, Any], tours: DistributedTours) -> None:
        """Check the tours and trace the event with their lengths, as far as the callbacks ask."""
        if self._callbacks.check:
            check_tours(self._machine, self._data, tours)
        if self._callbacks.trace:
            lengths = tours.costs / self._data.costs.scale
            self._trace(event | {"shortest": lengths.min(), "mean": lengths.mean()})

    def _trace(self, event: dict[str, Any]) -> None:
        """Send an event to the trace callback, with the best length and the effort so far."""
        if self._callbacks.trace:
            effort = self.done / self._default
            self._callbacks.trace(event | {"length": self.length, "effort": effort})

    def state(self) -> dict[str, Array]:
        """Return the named arrays from which the search can resume. Collective.

        Only rank 0 gets the start tours and the population.
        """
        tours = self._population.tours if self._population else no_tours(self._cities)
        return {
            **self._incumbent.state(),
            **numbers_by_name("stage", asdict(self._state)),
            **self._start_tours.state(self._machine, "stock"),
            **tours.state(self._machine, "population"),
        }

    def restore(self, state: dict[str, Array]) -> None:
        """Resume the search from the named arrays of a checkpoint. Collective."""
        self._incumbent.restore(state)
        self._state = replace(self._state, **numbers_in(state, "stage"))
        if "stock_costs" not in state:  # format 1 had no population
            return
        self._start_tours = restored_tours(self._machine, state, "stock")
        if self._state.step in (AB_CYCLES, E_SETS):
            tours = restored_tours(self._machine, state, "population")
            self._population = Population(self._machine, self._workspace, tours)


class StartTours(NamedTuple):
    """A caller's own way to construct the tours that a population starts from."""

    construct: Callable[[int], Ints]  # makes a tour from a random key
    fixed_edges: IntTable  # edges that those tours hold, and keep through their descent


def new_search(
    machine: Machine,
    subproblem: SearchProblem,
    tour: Ints,
    seed: int,
    callbacks: Callbacks | None = None,
    stop: Stop | None = None,
    start_tours: StartTours | None = None,
) -> PopulationSearch | None:
    """Find the neighbour lists, and return a search that starts from `tour`.

    All ranks of `machine` call this; it may be any group that `Machine.split` makes. `tour` must
    hold the fixed edges. Returns None if the ranks agree to stop before the lists are complete.
    """
    if (data := subproblem.search_data(machine, stop or Stop())) is None:
        return None
    construct, held = start_tours or StartTours(subproblem.cen_tour, data.fixed_edges)
    builder = StartTourBuilder(machine, data._replace(fixed_edges=held), construct)
    return PopulationSearch(machine, data, builder, tour, seed, callbacks or Callbacks())
