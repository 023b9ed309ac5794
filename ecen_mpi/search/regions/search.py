"""The search by regions: a sequence of passes, over thinned levels first and then over all sites.

    level 2            |boxes|
    level 1                    |descent|boxes|seams|
    level 0   |descent|                              |descent|boxes|seams|boxes|seams| ...
                      '-- only if it is clustered ---'

While the working tour is on a thinned level, and until it has caught up, the best tour is set
aside. So is an interim tour, the best of an unfinished pass.
"""

import itertools
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.stop import Stop
from ecen_mpi.numerics.streams import PASSES, round_key
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.fixed_edges import held_by
from ecen_mpi.search.checks import check_tour
from ecen_mpi.search.lin_kernighan.search import default_budget
from ecen_mpi.search.plan import schedule
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.protocol import digest_of, numbers_by_name, numbers_in
from ecen_mpi.search.regions import levels
from ecen_mpi.search.regions.partition import Division, Surroundings
from ecen_mpi.search.regions.passes import Outcome, RegionPass
from ecen_mpi.search.regions.paths import read_out
from ecen_mpi.search.regions.solver import RegionSolver
from ecen_mpi.search.regions.storage import TourStorage
from ecen_mpi.search.tour.costs import NO_DEPOT, cost_of
from ecen_mpi.support.arrays import Array, Floats, Indices, Ints
from ecen_mpi.support.errors import invariant

_SAMPLE = 20_000  # edges, from which an instance is judged to be clustered


@dataclass
class PassState:
    """The counters that say where the search stands. Checkpoints store each by name."""

    number: int = 0  # of the current pass
    earlier_work: int = 0  # the charge for the passes before it
    is_clustered: bool = False  # whether the instance has thinned levels; known from pass 1 on
    is_heavy_tailed: bool = False  # whether sparse areas make up much of the length; likewise
    is_lattice: bool = False  # whether most edges have the same length; likewise
    best_is_aside: bool = False  # whether the best tour is the spare one, not the working tour
    interim_work: int = 0  # the charge up to the last interim tour


def has_begun(state: dict[str, Array]) -> bool:
    """Return whether a checkpoint's arrays are those of a search by regions."""
    return "pass_number" in state


class RegionSearch:
    """A search that improves a tour of `whole` region by region. It implements `Search`.

    `spent` is the work that was done before it.
    """

    def __init__(
        self,
        machine: Machine,
        whole: SearchProblem,
        tour: Ints,
        seed: int,
        callbacks: Callbacks,
        spent: int = 0,
    ) -> None:
        self._machine, self._whole, self._seed, self._callbacks = machine, whole, seed, callbacks
        depot = np.array([whole.costs.depot] * (whole.costs.depot != NO_DEPOT), np.int64)
        self._kept = np.union1d(whole.fixed_edges, depot)  # the sites that every level has
        self._sites, self._storage = len(tour), TourStorage(machine, len(tour))
        self._pass: RegionPass | None = None
        self._begin_anew(tour, spent)

    def _begin_anew(self, tour: Array, spent: int = 0) -> None:
        """Go to the first pass, on a tour of all sites."""
        self._state = PassState(earlier_work=spent)
        self._coarse: list[Indices] = []  # the sites of level 1, 2, ...
        self._look_up_plan()
        self._load(lambda: tour)
        self._best_cost = self._cost

    @property
    def done(self) -> int:
        state, finished = self._state, self._pass.finished if self._pass else 0
        return max(state.earlier_work + self._plan.work_of(finished), state.interim_work)

    @property
    def underway(self) -> float:
        regions = self._pass.finished + self._pass.underway if self._pass else 0
        begun = self._state.earlier_work + regions * self._plan.work / self._plan.regions
        return max(0.0, begun - self.done)

    @property
    def least_budget(self) -> int:
        return self.done

    @property
    def length(self) -> float:
        return self._best_cost / self._whole.costs.scale

    @property
    def activity(self) -> str:
        plan, finished = self._plan, self._pass.finished if self._pass else 0
        method = "Lin-Kernighan" if plan.tours == 1 else f"EAX on {plan.tours} tours"
        place = f"{plan.kind} {finished + 1} of {plan.regions}"
        return f"NII, {method}, {place}" + ", thinned" * (plan.level > 0)

    def tour(self) -> Ints:
        tour = self._storage.spare if self._state.best_is_aside else self._working_tour()
        return tour.astype(np.int64)

    def _working_tour(self) -> Indices:
        if self._pass is None:
            return self._storage.tour
        tour = np.empty_like(self._storage.tour)
        read_out(self._pass.cut, 0, tour)
        return tour

    def digest(self) -> int:
        """Return a checksum of the state, which is equal on all ranks unless they have diverged."""
        cities = self._pass.cut.cities if self._pass else self._storage.tour
        return digest_of(cities, self._cost, self._best_cost, self.done)

    def advance(self, budget: float, stop: Stop) -> bool:
        """Work on the current pass for about a second, and put finished regions back. Collective.

        Returns False if the ranks agree to stop, or if `budget` pays for no more.
        """
        plan, left = self._plan, budget - self._state.earlier_work
        is_paid = left >= plan.least_work and (not self._pass or self._pass.goes_on_within(left))
        if not is_paid or stop.agreed(self._machine):
            return False
        current = self._pass = self._pass or self._begin_pass()
        current.work(left, stop)
        if current.interim:
            self._take_interim(current.interim)
        paid_for = plan.regions_within(left)
        while current.finished < paid_for and (
            outcome := current.put_back(writes_cities=self._storage.is_writer)
        ):
            self._count(outcome, current.finished - 1)
        self._storage.publish()
        if self._callbacks.check:
            self.check()
        if current.finished == plan.regions:
            self._end_pass(current)
        return True

    def close(self) -> None:
        """End the work on a pass that is unfinished. Collective."""
        if self._pass:
            self._pass.close()

    def _key(self, passes_ago: int = 0) -> int:
        return round_key(self._seed, PASSES, self._state.number - passes_ago)

    def _begin_pass(self) -> RegionPass:
        plan, whole, key = self._plan, self._whole, self._key()
        cut = self._storage.cut(self._division(), whole.costs.depot, key)
        return RegionPass(self._machine, whole, cut, plan, key, self._callbacks.check)

    def _division(self) -> Division | Surroundings:
        """Return the regions of the current pass. Collective."""
        plan, whole, storage, sites = self._plan, self._whole, self._storage, self._thinned
        if plan.long_edges:
            ends = storage.longest_edges(whole.costs, plan.long_edges)
            return Surroundings(storage.tour, ends, sites)
        division = Division(whole.space, sites, plan.boxes, self._key(plan.seams > 0))
        if plan.seams:
            division.narrow_to_seams(plan.seams, plan.regions, self._key())
        return division

    def _take_interim(self, solver: RegionSolver) -> None:
        """Set the tour of an unfinished pass aside as the best, if it is shorter. Collective."""
        state, (paths, _, gain) = self._state, solver.so_far()
        if gain > 0 and self._cost - gain < self._best_cost:
            self._storage.write(self._storage.spare, lambda: paths.cities)
            self._best_cost, state.best_is_aside = self._cost - gain, True
            state.interim_work = state.earlier_work + solver.least_budget
            self._trace({"event": "interim", "pass": state.number, "tours": self._plan.tours})

    def _count(self, outcome: Outcome, region: int) -> None:
        """Take a region's gain off the running cost, and trace it."""
        state, plan, scale = self._state, self._plan, self._whole.costs.scale
        self._cost -= outcome.gain
        if plan.level == 0 and self._cost <= self._best_cost:
            self._best_cost, state.best_is_aside = self._cost, False
        event = {"event": "region", "pass": state.number, "level": plan.level}
        event |= {"region": region, "kind": plan.kind, "tours": plan.tours}
        self._trace(event | outcome._asdict() | {"gain": outcome.gain / scale})

    def _trace(self, event: dict[str, Any]) -> None:
        """Send an event to the trace callback, with the best length and the effort so far."""
        if self._callbacks.trace:
            effort = self.done / default_budget(self._sites)
            self._callbacks.trace(event | {"length": self.length, "effort": effort})

    def _end_pass(self, ended: RegionPass) -> None:
        """Make the tour whole again, and take it to the level of the next pass."""
        state, storage, before = self._state, self._storage, self._plan
        ended.close()
        storage.uncut(ended.cut, self._key())
        self._pass = None
        state.number, state.earlier_work = state.number + 1, state.earlier_work + before.work
        if state.number == 1:
            legs = self._sample_of_legs()
            state.is_clustered = levels.is_clustered(legs)
            state.is_heavy_tailed = levels.is_heavy_tailed(legs)
            state.is_lattice = levels.is_lattice(legs)
            self._find_levels()
        self._look_up_plan()
        level = self._plan.level
        if level > before.level:
            if not state.best_is_aside:
                storage.write(storage.spare, lambda: storage.tour)
            state.best_is_aside = True
            self._load(self._best_on_the_level)
        elif level < before.level:
            space, kept, ratio = self._whole.space, self._kept, before.ratio or self._ratio
            self._load(lambda: levels.expanded(space, self._level(), kept, ratio, storage.tour))
        elif level == 0 and state.best_is_aside and self._cost > (1 + before.lag) * self._best_cost:
            self._load(lambda: storage.spare)
            state.best_is_aside = False

    @property
    def _ratio(self) -> int:
        return schedule.thinning_for(self._sites, self._state.is_lattice).ratio

    @property
    def _level_size(self) -> int:
        return self._sites if self._thinned is None else len(self._thinned)

    def _load(self, make: Callable[[], Indices]) -> None:
        """Replace the working tour by one on the level of the current pass, and price it."""
        self._storage.load(self._level_size, make)
        self._cost: int = self._storage.cost_of(self._whole.costs, self._storage.tour)

    def _best_on_the_level(self) -> Indices:
        """Return the tour that is set aside, with only the sites of the current pass's level."""
        is_wanted = np.zeros(self._sites, bool)
        is_wanted[self._level()] = True
        return self._storage.spare[is_wanted[self._storage.spare]]

    def _level(self) -> Indices:
        """Return the sites of the current pass's level, ascending."""
        return self._all_sites() if self._thinned is None else self._thinned

    def _all_sites(self) -> Indices:
        return np.arange(self._sites, dtype=np.uint32)

    def _thin(self, sites: Indices, ratio: int) -> Indices:
        return levels.thinned(self._whole.space, sites, self._kept, ratio)

    def _sample_of_legs(self) -> Floats:
        tour, costs = self._storage.tour, self._whole.costs
        at = np.arange(1, len(tour), 1 + len(tour) // _SAMPLE)
        here, there = tour[at - 1].astype(np.int64), tour[at].astype(np.int64)
        is_real = (here != costs.depot) & (there != costs.depot)
        return costs.metric.between(here[is_real], there[is_real])

    def _find_levels(self) -> None:
        """Thin a clustered instance again and again, until it is small or thinning fails."""

        def find() -> list[Indices]:
            found: list[Indices] = []
            sites = self._all_sites()
            while not found or len(sites) > schedule.MOST_SITES_AT_THE_TOP:
                fewer = self._thin(sites, self._ratio)
                if 2 * len(fewer) > len(sites):
                    break
                found.append(sites := fewer)
            return found

        self._coarse = self._machine.from_root(find) if self._state.is_clustered else []

    def _look_up_plan(self) -> None:
        """Find the plan of the current pass, and its sites if its level is thinned. Collective."""
        state, sizes = self._state, [self._sites, *map(len, self._coarse)]
        plans = schedule.passes(sizes, state.is_heavy_tailed, state.is_lattice)
        plan = self._plan = next(itertools.islice(plans, state.number, None))
        self._thinned = self._coarse[plan.level - 1] if plan.level else None
        if plan.ratio:
            self._thinned = self._machine.from_root(
                lambda: self._thin(self._all_sites(), plan.ratio)
            )

    def check(self) -> None:
        """Assert that the working tour is one cycle of its running cost, with the fixed edges."""
        tour, sites = self._working_tour(), self._level()
        invariant(np.array_equal(np.sort(tour), sites), "the regions do not form one cycle")
        cost, ranks = cost_of(self._whole.costs, tour), np.searchsorted(sites, tour)
        invariant(cost == self._cost, "the regions' gains are not those of the tour")
        is_held = held_by(ranks, np.searchsorted(sites, self._whole.fixed_edges))
        invariant(is_held.all(), "the tour lacks a fixed edge")
        best = self.tour()
        check_tour(self._machine, best, self._best_cost, cost_of(self._whole.costs, best))

    def state(self) -> dict[str, Array]:
        """Return the named arrays from which the search can resume, whole on rank 0. Collective."""
        storage, state = self._storage, numbers_by_name("pass", asdict(self._state))
        state |= numbers_by_name("plan", self._plan._asdict())
        state |= self._pass.state() if self._pass else {"working_tour": storage.tour}
        return state | ({"best_tour": storage.spare} if self._state.best_is_aside else {})

    def restore(self, state: dict[str, Array]) -> None:
        """Resume the search from the named arrays of a checkpoint. Collective.

        If an earlier release searched the whole tour, or planned other passes, the passes begin
        anew from its best tour.
        """
        machine, storage, whole = self._machine, self._storage, self._whole
        if not has_begun(state):
            self._begin_anew(state["order"] >> 1)
            return
        self._state = PassState(**numbers_in(state, "pass"))
        self._find_levels()
        self._look_up_plan()
        cut = None if "working_tour" in state else storage.restored_cut(state)
        if cut is None:
            storage.load(len(state["working_tour"]), lambda: state["working_tour"])
        saved_plan = schedule.Pass._field_defaults | numbers_in(state, "plan")
        if saved_plan != self._plan._asdict() or len(storage.tour) != self._level_size:
            self._begin_anew(state.get("best_tour", storage.tour))
            return
        if cut is not None:
            check = self._callbacks.check
            self._pass = RegionPass(machine, whole, cut, self._plan, self._key(), check)
            self._pass.restore(state)
        self._best_cost = self._cost = storage.cost_of(whole.costs, storage.tour)
        if self._state.best_is_aside:
            storage.write(storage.spare, lambda: state["best_tour"])
            self._best_cost = storage.cost_of(whole.costs, storage.spare)
