"""Solving one region, by one Lin-Kernighan descent or by one stage of EAX."""

from typing import NamedTuple

import numpy as np

from ecen_mpi.numerics.streams import REGIONS, round_key
from ecen_mpi.parallel.tasks.lane import TeamKind
from ecen_mpi.parallel.tasks.scheduler import Interruption
from ecen_mpi.parallel.tasks.subteams import with_helpers
from ecen_mpi.parallel.tasks.team import Team
from ecen_mpi.search.eax.context import EaxContext
from ecen_mpi.search.eax.stages import Stages
from ecen_mpi.search.lin_kernighan.descent import Descent
from ecen_mpi.search.lin_kernighan.steps import SearchData
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.regions.joins import cheapest_joins
from ecen_mpi.search.regions.neighbour_lists import search_data_with_helpers
from ecen_mpi.search.regions.paths import RegionPaths
from ecen_mpi.search.regions.region import Region
from ecen_mpi.search.steps import Step
from ecen_mpi.search.tour.costs import cost_of
from ecen_mpi.support.arrays import Array, Indices, IntTable

State = dict[str, Array]

_LEAST_SITES = 5  # a smaller region is left as it is
_WORK_LIMIT = 3  # times a region's charge, after which it ends on its best tour so far
_WORK_OF_ANY_TOUR = 200_000  # what the calls cost in themselves, which the limit adds per tour
_WORK_PER_PAUSE = 10_000  # of a descent
_NEARLY_DONE = 0.8  # of the charge, from which a region's progress only approaches 1
_PROGRESS_PER_REPORT = 0.03
_NO_JOINS = np.zeros((0, 5), np.int64)


class PassContext(NamedTuple):
    """What all regions of a pass have in common."""

    whole: SearchProblem
    step: Step
    key: int  # the seed of its random numbers
    check: bool


class Solved(NamedTuple):
    """The result of a region."""

    paths: RegionPaths
    joins: IntTable = _NO_JOINS  # see `cheapest_joins`
    gain: int = 0  # in the search's costs, if the paths leave one cycle
    descent_work: int = 0
    crossover_work: int = 0

    def state(self) -> State:
        """Return the named arrays that stand for this result in a checkpoint."""
        numbers = {"gain": np.array(str(self.gain)), "works": np.array(self[-2:])}
        return {**self.paths._asdict(), "joins": self.joins, **numbers}

    @classmethod
    def restored(cls, state: State) -> "Solved":
        """Return the result whose arrays a checkpoint holds."""
        paths = RegionPaths(*(state[name] for name in RegionPaths._fields))
        return cls(paths, state["joins"], int(state["gain"].item()), *state["works"].tolist())


class RegionTour(NamedTuple):
    """A tour of a region, and the work that it took."""

    tour: Indices
    descent_work: int
    crossover_work: int = 0


def solve_region(
    team: Team[PassContext], number: int, paths: RegionPaths, saved: State | None
) -> Solved:
    """Return shorter paths for a region, going on from any saved state. This is a task."""
    if len(paths.cities) < _LEAST_SITES:
        return Solved(paths)
    whole, step, key, _ = team.context
    region, key = Region(whole, paths), round_key(key, REGIONS, number)
    data = search_data_with_helpers(team, region.problem)
    if step.tours:
        found = _evolve(team, EaxContext(region.problem, data, key, region.tour), saved)
    else:
        found = _descend(team, Descent.of(data, region.tour, key))
    return as_result(region, data, found, is_alone=step.regions == 1)


def _descend(team: Team[PassContext], descent: Descent) -> RegionTour:
    while descent.remaining:
        team.pause()
        descent.advance(_WORK_PER_PAUSE)
    return RegionTour(descent.tour(), descent.work)


def _evolve(team: Team[PassContext], context: EaxContext, saved: State | None) -> RegionTour:
    """Run a stage whose incumbent is the region's tour, with whichever ranks come to help."""
    assert context.guide is not None
    step, reported = team.context.step, 0.0
    charge = max(1, step.work) / step.regions
    limit = _WORK_LIMIT * charge + _WORK_OF_ANY_TOUR * step.tours
    with with_helpers(team, context.for_a_rank, TeamKind.APART) as scheduler:
        stages = Stages(scheduler, team.context.check)
        stages.begin(step.tours, context.guide.astype(np.uint32))
        if saved:
            stages.restore(saved, saved["incumbent"])
        while not stages.has_ended:
            try:
                stages.advance()
            except Interruption:
                team.report_state(stages.state() | {"incumbent": stages.incumbent})
            if stages.counts.generations and stages.work > limit:
                stages.end()
            if (progress := _progress(stages.work / charge)) > reported + _PROGRESS_PER_REPORT:
                team.report_progress(progress)
                reported = progress
    return RegionTour(
        stages.incumbent, stages.counts.construction_work, stages.counts.crossover_work
    )


def _progress(share: float) -> float:
    """Return how much of a region is done, once it has taken a share of its charge.

    Many take more than all of it, so near the end, what is left falls as 1 / share.
    """
    if share < _NEARLY_DONE:
        return share
    return 1 - (1 - _NEARLY_DONE) * _NEARLY_DONE / share


def as_result(region: Region, data: SearchData, found: RegionTour, *, is_alone: bool) -> Solved:
    """Return the paths of a region's tour, their joins, and the gain.

    A region that is alone needs no joins, since no other can change how its ends are paired.
    """
    paths, turned = region.paths_of(found.tour.astype(np.int64))
    joins = _NO_JOINS if is_alone else cheapest_joins(data, region.tour, turned, paths.starts)
    gain = cost_of(data.costs, region.tour) - cost_of(data.costs, found.tour)
    return Solved(paths, joins, gain, found.descent_work, found.crossover_work)
