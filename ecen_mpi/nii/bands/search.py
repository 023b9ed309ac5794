"""The fast mode's NII: one band under kicks, and then stages of more and more bands.

A stage has four steps, and the lead is the best tour so far:

    grow    new bands join the stock of start tours, which is kept from stage to stage
    cross   copies of the stock trade single cycles, while that is fruitful
    unite   they trade unions of cycles too, and take in the lead once they rival it
    kick    the lead, which may be their winner now, goes through rounds of kicks
"""

from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.control.watch import Watch
from ecen_mpi.nii.bands import stages
from ecen_mpi.nii.bands.checks import check_herd, check_tally
from ecen_mpi.nii.bands.crossover import Bench, new_bench
from ecen_mpi.nii.bands.herd import Herd, empty_herd, restored_herd
from ecen_mpi.nii.bands.knobs import K
from ecen_mpi.nii.bands.nursery import Nursery
from ecen_mpi.nii.bands.population import Generation, Population
from ecen_mpi.nii.chains.search import ChainSearch, default_budget
from ecen_mpi.nii.chains.steps import Terrain
from ecen_mpi.nii.tour.costs import cost_of
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.partition import in_turn, when_owned
from ecen_mpi.support.arrays import Array, Ints
from ecen_mpi.support.streams import GENERATIONS, NEW_BANDS, round_key

KICK, GROW, CROSS, UNITE = range(4)
_BATCH = 256  # the most bands that are grown in one round
_ROUNDING = 1e-13  # the bands' running costs are floats


@dataclass
class Position:
    """Where the search stands. Checkpoints store the fields in this order."""

    step: int = KICK
    size: int = 0  # of the stage
    work: int = 0  # but for the lead's own
    growing_work: int = 0  # in all stages
    crossing_work: int = 0  # in this stage
    kick_work: int = 0  # that the lead may have done in all, beside its run as the first band
    least_budget: int = 0
    grown: int = 0  # bands, in all stages
    generations: int = 0
    idle: int = 0  # generations since the population's best band last got shorter
    most_applied: int = 0  # in a generation of this stage
    has_lead: int = False  # whether the population has taken it in


class BandSearch:
    def __init__(
        self,
        machine: Machine,
        terrain: Terrain,
        nursery: Nursery,
        tour: Ints,
        seed: int,
        watch: Watch,
    ) -> None:
        self._machine, self._terrain, self._nursery = machine, terrain, nursery
        self._seed, self._watch, self._cities = seed, watch, len(tour)
        through_us = replace(watch, trace=watch.trace and self._trace)
        self._lead = ChainSearch(machine, terrain, tour, seed, through_us)
        self._at = Position()
        self._stock = empty_herd(len(tour))
        self._population: Population | None = None

    @property
    def done(self) -> int:
        return self._lead.done + self._at.work

    @property
    def least_budget(self) -> int:
        return self._at.least_budget

    @property
    def length(self) -> float:
        return self._lead.length

    @property
    def activity(self) -> str:
        return "NII" if self._at.step == KICK else f"NII on {self._at.size} bands"

    def tour(self) -> Ints:
        return self._lead.tour()

    def advance(self, budget: float, stop: Stop) -> bool:
        at, least_budget = self._at, self.done + 1
        if (
            at.step == KICK
            and self._lead.done >= stages.first_band_work(self._cities) + at.kick_work
        ):
            self._begin_stage()
        if at.step == KICK:
            went_on = self._lead.advance(stop)
        elif at.step == GROW:
            # New bands alone do not change the tour, so a run does not end on growing them.
            count = min(_BATCH, at.size - len(self._stock.costs))
            least_budget = self.done + count * self._nursery.least_work
            went_on = least_budget <= budget and self._grow(count, stop)
        else:
            went_on = self._breed(stop)
        if went_on:
            at.least_budget = least_budget
        return went_on

    def _begin_stage(self) -> None:
        at = self._at
        if at.size == 0:
            size = stages.first_size(self._cities)
        else:
            prices = stages.Prices(at.growing_work // at.grown, at.crossing_work // at.size)
            size = stages.next_size(self._cities, at.size, self.done, prices)
        if size == at.size:  # at the cap: start afresh
            self._stock = empty_herd(self._cities)
        at.step, at.size, at.crossing_work = GROW, size, 0

    def _grow(self, count: int, stop: Stop) -> bool:
        machine, at, held = self._machine, self._at, len(self._stock.costs)
        numbers = in_turn(machine.rank, held + count, machine.size)[len(self._stock.bands) :]
        bands = np.empty((len(numbers), self._cities), np.uint32)
        reports = np.zeros((len(numbers), 2))  # cost, work
        with machine.divided(when_owned(reports[:, 1])):
            for row, number in enumerate(numbers.tolist()):
                grown = self._nursery.grow(
                    round_key(self._seed, NEW_BANDS, at.grown + number - held), stop
                )
                if grown is None:
                    break
                bands[row] = grown.band
                reports[row] = cost_of(self._terrain.costs, grown.band), grown.work
        if stop.agreed(machine):
            return False
        costs, works = machine.gather_owned(reports, first=held).T
        self._stock = Herd(
            np.concatenate((self._stock.bands, bands)), np.append(self._stock.costs, costs)
        )
        machine.counters.work["bands_grown"] += len(bands)
        at.grown += count
        at.growing_work += int(works.sum())
        at.work += int(works.sum())
        if len(self._stock.costs) == at.size:
            self._population = Population(machine, self._bench, self._stock)
            at.step, at.most_applied, at.has_lead = CROSS, 0, False
        self._report({"event": "growth", "bands": len(self._stock.costs)}, self._stock)
        return True

    def _breed(self, stop: Stop) -> bool:
        at, population = self._at, self._population
        assert population is not None
        best_before = population.herd.costs.min()
        key = round_key(self._seed, GENERATIONS, at.generations)
        generation = population.breed(key, at.step == UNITE, stop)
        if generation is None:
            return False
        costs = population.herd.costs
        at.generations += 1
        at.crossing_work += generation.work
        at.work += generation.work
        at.idle = 0 if costs.min() < best_before else at.idle + 1
        if costs.min() < self._lead.cost * (1 - _ROUNDING):
            self._lead.adopt(population.herd.shared(self._machine, int(costs.argmin())))
        event = {"event": "generation", "bands": at.size, "unions": at.step == UNITE}
        self._choose_step(population, generation)
        counts = {name: getattr(generation, name) for name in ("cycles", "candidates", "applied")}
        self._report(event | counts, population.herd)
        if self._watch.check:
            self._lead.check()
            check_tally(self._machine, population)
        return True

    def _choose_step(self, population: Population, generation: Generation) -> None:
        at, costs = self._at, population.herd.costs
        if at.step == CROSS:
            at.most_applied = max(at.most_applied, generation.applied)
            if generation.applied <= K.get("thin", 0.1) * at.most_applied:
                at.step, at.idle = UNITE, 0
            return
        is_spent = at.idle >= K.get("idle", 6) or costs.max() <= costs.min() * (1 + _ROUNDING)
        if not at.has_lead and (
            is_spent
            or costs.mean() - self._lead.cost <= K.get("rival", 1) * (costs.mean() - costs.min())
        ):
            population.take_in(self.tour().astype(np.uint32), self._lead.cost)
            at.has_lead, at.idle = True, 0
        elif is_spent:
            self._population = None
            at.step = KICK
            at.kick_work += int(K.get("kicks", 0.03) * self.done)

    @cached_property
    def _bench(self) -> Bench:
        return new_bench(*self._terrain)

    def _report(self, event: dict[str, Any], herd: Herd) -> None:
        if self._watch.check:
            check_herd(self._machine, self._terrain, herd)
        lengths = herd.costs / self._terrain.costs.scale
        self._trace(event | {"shortest": lengths.min(), "mean": lengths.mean()})

    def _trace(self, event: dict[str, Any]) -> None:
        if self._watch.trace:
            effort = self.done / default_budget(self._cities)
            self._watch.trace(event | {"length": self.length, "effort": effort})

    def state(self) -> dict[str, Array]:
        herd = self._population.herd if self._population else empty_herd(self._cities)
        return {
            **self._lead.state(),
            "position": np.array(astuple(self._at), np.int64),
            **self._stock.state(self._machine, "stock"),
            **herd.state(self._machine, "population"),
        }

    def restore(self, state: dict[str, Array]) -> None:
        self._lead.restore(state)
        if "position" not in state:  # format 1, which knew one band only
            self._at = Position(least_budget=int(state["counts"][2]))
            return
        self._at = Position(*state["position"].tolist())
        self._stock = restored_herd(self._machine, state, "stock")
        if self._at.step in (CROSS, UNITE):
            herd = restored_herd(self._machine, state, "population")
            self._population = Population(self._machine, self._bench, herd)
