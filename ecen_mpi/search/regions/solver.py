"""Solving one region against the frozen rest of the tour.

The region's paths form a closed tour of their own, with a fixed edge in place of each stretch that
lies outside:

    whole tour   a--b--c . . . . . d--e . . . . f--g--h . . . (back to a)
    region       a--b--c ========= d--e ======= f--g--h ===== (back to a)
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.search.construct.greedy import greedy_tour, has_many_fixed_edges
from ecen_mpi.search.construct.insertion import reinserted
from ecen_mpi.search.eax.crossover import QUICK, THOROUGH
from ecen_mpi.search.eax.search import PopulationSearch
from ecen_mpi.search.eax.start_tours import StartTourBuilder
from ecen_mpi.search.lin_kernighan.steps import SearchData
from ecen_mpi.search.plan.schedule import Pass, work_per_site
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.regions.joins import cheapest_joins
from ecen_mpi.search.regions.paths import RegionPaths
from ecen_mpi.search.tour.costs import cost_of, prices_of
from ecen_mpi.support.arrays import Array, Ints, IntTable

_LEAST_SITES = 5  # a smaller region is left as it is
_WORK_LIMIT = 2.0  # times a region's usual work, after which it ends on its best tour so far
_WORK_OF_ANY_REGION = 1_000_000  # what the calls cost in themselves, which the limit adds
_NO_JOINS = np.zeros((0, 5), np.int64)


class Solved(NamedTuple):
    """What a region's owner reports to all ranks."""

    paths: RegionPaths
    joins: IntTable  # see `cheapest_joins`
    gain: int  # in the search's costs, if the paths leave one cycle

    def state(self) -> dict[str, Array]:
        """Return the named arrays that stand for this result in a checkpoint."""
        return {**self.paths._asdict(), "joins": self.joins, "gain": np.array(str(self.gain))}

    @classmethod
    def restored(cls, state: dict[str, Array]) -> "Solved":
        """Return the result whose arrays a checkpoint holds."""
        paths = RegionPaths(*(state[name] for name in RegionPaths._fields))
        return cls(paths, state["joins"], int(state["gain"].item()))


class RegionSolver:
    """The search of one region, as a task for a group of ranks.

    `paths` are the region's part of a tour of `whole`, in tour order. The search is one descent, or
    one stage of EAX on a population of `plan.tours`, and its random numbers come from `key`.
    """

    def __init__(
        self, group: Machine, whole: SearchProblem, paths: RegionPaths, plan: Pass, key: int
    ) -> None:
        self.result: Solved | None = None
        self._group, self._whole, self._paths = group, whole, paths
        self._plan, self._key = plan, key
        self._usual_work = work_per_site(plan.tours) * len(paths.cities)
        self.budget = math.inf  # the most of the pass's charge that interim tours may take

    def prepare(self, stop: Stop, check: bool, state: dict[str, Array] | None) -> bool:
        """Set the search up, from a saved state if there is one. Returns False to stop the run.

        With a state it does not stop, so that the next checkpoint has that state too.
        """
        paths, self._stop = self._paths, stop
        if len(paths.cities) < _LEAST_SITES:
            self.result = Solved(paths, _NO_JOINS, 0)
            return True
        sites = paths.cities.astype(np.int64)
        firsts = paths.starts[: 0 if self._plan.is_whole else -1]  # the whole has no outside
        held = _fixed_within(self._whole.fixed_edges, sites, firsts)
        afters = np.concatenate((firsts, held))
        edges = np.column_stack(((afters - 1) % len(sites), afters))
        self._part, self._order = self._whole.subset(sites, edges)
        self._tour = np.argsort(self._order)
        if (data := self._part.search_data(self._group, Stop() if state else stop)) is None:
            return False
        self._data: SearchData = data
        builder = StartTourBuilder(self._group, data, self._construction())
        self._search = PopulationSearch(
            self._group, data, builder, self._tour, self._key, Callbacks(check=check)
        )
        self._search.skip_to_stage(self._plan.tours, QUICK if self._plan.is_quick else THOROUGH)
        if state:
            self._search.restore(state)
        return True

    def _construction(self) -> Callable[[int], Ints]:
        """Return a function from a random key to a tour of the region, for a descent to start from.

        It must not refer to `self`: in a reference cycle, a finished region's memory would linger.
        """
        plan, tour = self._plan, self._tour
        if plan.tours == 1:
            return lambda key: tour
        is_greedy = plan.is_greedy or plan.long_edges
        if is_greedy or has_many_fixed_edges(len(self._whole.space), self._whole.fixed_edges):
            return partial(greedy_tour, self._part)
        if plan.is_whole and not plan.kept:
            return self._part.cen_tour
        data, prices = self._data, prices_of(self._data.costs, tour)
        return lambda key: reinserted(data, tour, prices, key, plan.kept)

    @property
    def progress(self) -> float:
        """An estimate of the share of the region's work that is done, which stays below 1."""
        share = self._search.done / self._usual_work
        return share if share < 0.5 else 1 - 0.25 / share

    def _charge_for(self, work: int) -> int:
        """Return the part of the pass's charge that stands for so much work in its one region."""
        plan = self._plan
        return min(max(plan.least_work, int(plan.work * work / self._usual_work)), plan.work - 1)

    @property
    def least_budget(self) -> int:
        """The smallest `budget` that pays for the steps so far."""
        return self._charge_for(self._search.least_budget)

    @property
    def is_paid_for(self) -> bool:
        """Whether there is a next step, and `budget` pays for it."""
        return self.result is None and self._charge_for(self._search.done + 1) <= self.budget

    def step(self) -> bool:
        """Construct a start tour per rank, or do a generation.

        Returns False if the run is to stop, the budget is spent, or there is a new interim tour.
        """
        before = self._search.length
        if not self.is_paid_for or not self._search.advance(math.inf, self._stop):
            return False
        is_late = self._search.done > _WORK_LIMIT * self._usual_work + _WORK_OF_ANY_REGION
        if self._search.is_between_stages or is_late:
            self.result = self.so_far()
        return not self._plan.has_interim_tours or self._search.length == before

    def state(self) -> dict[str, Array]:
        """Return the arrays from which the search can resume. Collective in the group."""
        return self._search.state()

    def so_far(self) -> Solved:
        """Return the report on the region's best tour so far."""
        return self._solved(self._search.tour())

    def _solved(self, tour: Ints) -> Solved:
        """Return the report on a tour of the region: its paths, their joins, and the gain."""
        costs, (_, starts, ends) = self._data.costs, self._paths
        if not self._plan.is_whole:
            tour, starts, ends = self._cut_open(tour)
        paths = RegionPaths(self._paths.cities[self._order[tour]], starts, ends)
        gain = cost_of(costs, self._tour) - cost_of(costs, tour)
        if self._plan.regions == 1:  # no other region can change how its ends are paired
            return Solved(paths, _NO_JOINS, gain)
        return Solved(paths, cheapest_joins(self._data, self._tour, tour, starts), gain)

    def _cut_open(self, tour: Ints) -> tuple[Ints, Ints, Ints]:
        """Cut a tour of the region at the edges that stand for the outside.

        Returns the tour turned to begin at a cut, and the `starts` and `ends` of `RegionPaths`.
        """
        count = len(self._paths.starts) - 1
        position = np.empty_like(tour)
        position[tour] = np.arange(len(tour))
        # Fixed edge p leads from the last end of old path p - 1 to the first end of old path p.
        lasts, firsts = position[self._part.fixed_edges[:count]].T
        is_forward = (firsts - lasts) % len(tour) == 1
        first_ends = 2 * np.arange(count)
        last_ends = np.roll(first_ends, 1) + 1
        cuts = np.where(is_forward, firsts, lasts)
        met = np.argsort(cuts)
        after_cut = np.where(is_forward, first_ends, last_ends)[met]
        before_cut = np.where(is_forward, last_ends, first_ends)[met]
        ends = np.column_stack((after_cut, np.roll(before_cut, -1))).ravel()
        return np.roll(tour, -cuts.min()), np.append(cuts[met] - cuts.min(), len(tour)), ends


def _fixed_within(fixed_edges: IntTable, sites: Ints, firsts: Ints) -> Ints:
    """Return the indices of the sites that a fixed edge ties to the site before, on one path."""

    def names(a: Ints, b: Ints) -> Ints:
        return np.minimum(a, b) << 32 | np.maximum(a, b)

    nearby = fixed_edges[np.isin(fixed_edges[:, 0], sites)]
    is_tied = np.isin(names(sites, np.roll(sites, 1)), names(*nearby.T))
    is_tied[firsts] = False
    return np.flatnonzero(is_tied)
