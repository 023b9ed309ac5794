"""One pass: all regions are solved against the same frozen tour, and put back in their order.

    all ranks    divide the cities into regions, and cut the tour at the borders
    each group   solves the next region that is waiting
    allgather    the new paths of the regions that are finished, after each slice of time
    all ranks    put back those that come next in order, and join any subtours

The tour after k regions depends on k alone, so a pass can end after any of them.
"""

from typing import NamedTuple

from ecen_mpi.control.stop import Stop
from ecen_mpi.numerics.streams import REGIONS, round_key
from ecen_mpi.parallel.farm import Farm, FarmTask, State
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.regions.joins import joined
from ecen_mpi.search.regions.paths import CutTour
from ecen_mpi.search.regions.solver import RegionSolver, Solved
from ecen_mpi.search.steps import Step
from ecen_mpi.support.arrays import Array


class RegionOutcome(NamedTuple):
    """What became of a region's new paths."""

    cities: int
    paths: int
    gain: int  # in the search's costs, less the cost of any joins; 0 if they were not applied
    descent_work: int
    crossover_work: int


class RegionPass:
    """A pass over the tour in `cut`, which it changes. All ranks of `machine` run it together."""

    def __init__(
        self,
        machine: Machine,
        whole: SearchProblem,
        cut: CutTour,
        step: Step,
        key: int,
        check: bool,
    ) -> None:
        self.cut = cut
        self._machine, self._whole, self._step, self._key = machine, whole, step, key
        self._check = check
        self._farm: Farm[Solved] = Farm(machine, most_ranks=max(1, step.tours))

    @property
    def underway(self) -> float:
        """An estimate of the work on the regions that are not back yet, as a number of regions."""
        return self._farm.underway

    def work(self, regions: range, stop: Stop) -> None:
        """Work on these regions for one slice of the farm. Collective."""

        def start(group: Machine, region: int, state: State | None) -> FarmTask[Solved] | None:
            paths, key = self.cut.paths_of(region), round_key(self._key, REGIONS, region)
            solver = RegionSolver(group, self._step, key, stop)
            return solver if solver.prepare(self._whole, paths, state, self._check) else None

        self._farm.work(regions, start)

    def put_back(self, region: int, *, writes_cities: bool) -> RegionOutcome | None:
        """Apply a region's new paths, if they shorten the tour. Returns None if none are ready.

        It sends no message, but every rank must call it, for one region after another.
        """
        if (solved := self._farm.results.pop(region, None)) is None:
            return None
        paths, joins, gain, *works = solved
        outcome = RegionOutcome(len(paths.cities), len(paths.starts) - 1, 0, *works)
        result = joined(paths, joins, self.cut.outside_of(region)) if gain > 0 else None
        if result is None or result[1] >= gain:
            return outcome
        self.cut.replace(region, result[0], writes_cities=writes_cities)
        return outcome._replace(gain=gain - result[1])

    def close(self) -> None:
        """Drop any unfinished regions, and add the groups' counters to the run's. Collective."""
        self._farm.close()

    def state(self) -> dict[str, Array]:
        """Return the named arrays from which the pass can resume, whole on rank 0. Collective."""
        parts = {f"solved{n}": solved.state() for n, solved in self._farm.results.items()}
        parts |= {f"underway{n}": state for n, state in self._farm.states().items()}
        parts["cut"] = self.cut._asdict()
        return {f"{part}.{name}": a for part, state in parts.items() for name, a in state.items()}

    def restore(self, state: dict[str, Array]) -> None:
        """Take up the regions of a saved pass, whose `cut` this one was made with. Collective."""
        for region, part in _numbered(state, "solved").items():
            self._farm.results[region] = Solved.restored(part)
        self._farm.saved = _numbered(state, "underway")
        if self._step.regions > 1:  # only rank 0 has the populations, and any group may need one
            self._farm.saved = self._machine.from_root(lambda: self._farm.saved)


def _numbered(state: dict[str, Array], kind: str) -> dict[int, dict[str, Array]]:
    """Return the arrays named `<kind><number>.<name>`, by number and then by name."""
    parts: dict[int, dict[str, Array]] = {}
    for full_name, array in state.items():
        if full_name.startswith(kind):
            number, name = full_name.removeprefix(kind).split(".")
            parts.setdefault(int(number), {})[name] = array
    return parts
