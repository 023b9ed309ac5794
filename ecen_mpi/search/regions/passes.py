"""One pass: all regions are solved against the same frozen tour, and put back in their order.

    all ranks    label a block of the cities with their regions
    rank 0       cuts the tour at the borders, and submits a task for each region
    any rank     solves a region, with the help of ranks that have none
    rank 0       puts the regions back in order, and joins any subtours

The tour after k regions depends on k alone, so a pass can end after any of them.
"""

from typing import NamedTuple

from ecen_mpi.parallel.tasks.scheduler import Scheduler
from ecen_mpi.parallel.tasks.team import Returned, Task
from ecen_mpi.search.regions.joins import joined
from ecen_mpi.search.regions.paths import CutTour
from ecen_mpi.search.regions.solver import PassContext, Solved, State, solve_region
from ecen_mpi.support.arrays import Array

_LONGEST_WAIT = 1.0  # seconds, after which the run shows its progress, and may save itself
_MOST_SAVED_BYTES = 64 << 20  # of unfinished regions, apart from the first
_BYTES_PER_ENTRY = 12  # per site and tour of those: a start tour, and two generations


class RegionOutcome(NamedTuple):
    """What became of a region's new paths."""

    cities: int
    paths: int
    gain: int  # in the search's costs, less the cost of any joins; 0 if they were not applied
    descent_work: int
    crossover_work: int


class RegionPass:
    """A pass over the tour in `cut`, which it changes, as a program for a scheduler's leader."""

    def __init__(self, scheduler: Scheduler[PassContext], cut: CutTour) -> None:
        self.scheduler, self.cut, self._step = scheduler, cut, scheduler.team.context.step
        self._unfinished = range(self._step.regions)  # that are not back yet

    def submit(self, regions: range) -> None:
        """Have the ranks solve those of these regions that have no result yet."""
        scheduler = self.scheduler
        helpers = max(0, self._step.tours - 1)  # a rank per tour can be of use
        for region in regions:
            if region not in scheduler.results:
                arguments = region, self.cut.paths_of(region), scheduler.states.get(region)
                scheduler.submit(Task(region, solve_region, arguments, None, helpers), order=region)

    def put_back(self, region: int) -> RegionOutcome | None:
        """Apply a region's new paths, if they shorten the tour. Returns None if none come soon."""
        scheduler, now = self.scheduler, self.scheduler.team.now
        until = now() + _LONGEST_WAIT
        scheduler.wait(lambda: region in scheduler.results or now() > until)
        if region not in scheduler.results:
            return None
        paths, joins, gain, *works = scheduler.take(region).value
        scheduler.states.pop(region, None)
        self._unfinished = range(region + 1, self._unfinished.stop)
        outcome = RegionOutcome(len(paths.cities), len(paths.starts) - 1, 0, *works)
        result = joined(paths, joins, self.cut.outside_of(region)) if gain > 0 else None
        if result is None or result[1] >= gain:
            return outcome
        self.cut.replace(region, result[0])
        return outcome._replace(gain=gain - result[1])

    def state(self) -> dict[str, Array]:
        """Return the named arrays from which the pass can resume.

        Of the regions that are under way, it has the first few, up to a limit on their bytes.
        """
        scheduler, step = self.scheduler, self._step
        size = _BYTES_PER_ENTRY * max(1, step.tours * step.sites // step.regions)
        unsolved = [region for region in self._unfinished if region not in scheduler.results]
        scheduler.save(unsolved[: 1 + _MOST_SAVED_BYTES // size] if step.tours else [])
        parts = {f"solved{n}": result.value.state() for n, result in scheduler.results.items()}
        parts |= {
            f"underway{n}": state
            for n, state in scheduler.states.items()
            if n in unsolved and n not in scheduler.results
        }
        parts["cut"] = self.cut._asdict()
        return {f"{part}.{name}": a for part, state in parts.items() for name, a in state.items()}

    def restore(self, state: dict[str, Array], finished: int) -> None:
        """Take up a saved pass, whose `cut` this one has, with so many regions back in it."""
        self._unfinished = range(finished, self._step.regions)
        for region, part in _numbered(state, "solved").items():
            self.scheduler.results[region] = Returned(region, Solved.restored(part), 0, 0.0)
        self.scheduler.states.update(_numbered(state, "underway").items())


def _numbered(state: dict[str, Array], kind: str) -> dict[int, State]:
    """Return the arrays named `<kind><number>.<name>`, by number and then by name."""
    parts: dict[int, dict[str, Array]] = {}
    for full_name, array in state.items():
        if full_name.startswith(kind):
            number, name = full_name.removeprefix(kind).split(".")
            parts.setdefault(int(number), {})[name] = array
    return parts
