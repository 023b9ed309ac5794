"""One pass: all regions are solved against the same frozen tour, and put back in their order.

    all ranks    divide the cities into regions, and cut the tour at the borders
    each group   solves the next region that is waiting
    allgather    the new paths of the regions that are finished, about once a second
    all ranks    put back those that come next in order, and join any subtours

The tour after k regions depends on k alone, so a pass can end after any of them.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.numerics.streams import REGIONS, round_key
from ecen_mpi.parallel.farm import Farm
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.search.plan.schedule import Pass
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.regions.joins import joined
from ecen_mpi.search.regions.paths import CutTour
from ecen_mpi.search.regions.solver import RegionSolver, Solved
from ecen_mpi.support.arrays import Array


class Outcome(NamedTuple):
    """What became of a region's new paths."""

    cities: int
    paths: int
    applied: bool
    gain: int  # in the search's costs, less the cost of any joins; 0 if they were not applied


class RegionPass:
    """A pass over the tour in `cut`, which it changes. All ranks of `machine` run it together."""

    def __init__(
        self,
        machine: Machine,
        whole: SearchProblem,
        cut: CutTour,
        plan: Pass,
        key: int,
        check: bool,
    ) -> None:
        self.cut, self.finished = cut, 0  # the regions below `finished` have been put back
        self._machine, self._whole, self._plan, self._key = machine, whole, plan, key
        self._check, self._stop = check, Stop()
        self._farm: Farm[Solved] = Farm(machine)
        self._budget = 0.0
        self.interim: RegionSolver | None = None  # the one solver, if the plan has interim tours

    @property
    def underway(self) -> float:
        """An estimate of the work on the regions that are not back yet, as a number of regions."""
        return self._farm.underway

    def _start(
        self, group: Machine, region: int, state: dict[str, Array] | None
    ) -> RegionSolver | None:
        key = round_key(self._key, REGIONS, region)
        solver = RegionSolver(group, self._whole, self.cut.paths_of(region), self._plan, key)
        if not solver.prepare(self._stop, self._check, state):
            return None
        if self._plan.has_interim_tours and solver.result is None:
            self.interim, solver.budget = solver, self._budget
        return solver

    def goes_on_within(self, budget: float) -> bool:
        """Return whether so much of the pass's charge pays for any more work on it."""
        if budget >= self._plan.work_of(self.finished + 1):
            return True
        if not self._plan.has_interim_tours or self._farm.results:
            return False
        return self.interim is None or self.interim.is_paid_for

    def work(self, budget: float, stop: Stop) -> None:
        """Work for about a second on what so much of the pass's charge pays for. Collective."""
        self._stop, self._budget = stop, budget
        wanted = range(self.finished, max(1, self._plan.regions_within(budget)))
        self._farm.work(wanted, self._start)

    def put_back(self, *, writes_cities: bool) -> Outcome | None:
        """Apply the next region's paths, if they shorten the tour. Returns None if none are ready.

        It sends no message, but every rank must call it.
        """
        region = self.finished
        if (solved := self._farm.results.pop(region, None)) is None:
            return None
        self.finished += 1
        paths, joins, gain = solved
        outcome = Outcome(len(paths.cities), len(paths.starts) - 1, False, 0)
        result = joined(paths, joins, self.cut.outside_of(region)) if gain > 0 else None
        if result is None or result[1] >= gain:
            return outcome
        self.cut.replace(region, result[0], writes_cities=writes_cities)
        return outcome._replace(applied=True, gain=gain - result[1])

    def close(self) -> None:
        """Drop any unfinished regions, and add the groups' counters to the run's. Collective."""
        self._farm.close()

    def state(self) -> dict[str, Array]:
        """Return the named arrays from which the pass can resume, whole on rank 0. Collective."""
        parts = {f"solved{n}": solved.state() for n, solved in self._farm.results.items()}
        parts |= {f"underway{n}": state for n, state in self._farm.states().items()}
        parts["cut"] = self.cut._asdict()
        named = {f"{part}.{name}": a for part, state in parts.items() for name, a in state.items()}
        return named | {"regions_finished": np.array(self.finished)}

    def restore(self, state: dict[str, Array]) -> None:
        """Take up the regions of a saved pass, whose `cut` this one was made with. Collective."""
        self.finished = int(state["regions_finished"])
        for region, part in _numbered(state, "solved").items():
            self._farm.results[region] = Solved.restored(part)
        self._farm.saved = _numbered(state, "underway")
        if self._plan.regions > 1:  # only rank 0 has the populations, and any group may need one
            self._farm.saved = self._machine.from_root(lambda: self._farm.saved)


def _numbered(state: dict[str, Array], kind: str) -> dict[int, dict[str, Array]]:
    """Return the arrays named `<kind><number>.<name>`, by number and then by name."""
    parts: dict[int, dict[str, Array]] = {}
    for full_name, array in state.items():
        if full_name.startswith(kind):
            number, name = full_name.removeprefix(kind).split(".")
            parts.setdefault(int(number), {})[name] = array
    return parts
