"""The two phases joined: CEN makes a tour, and NII improves it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from time import perf_counter

import numpy as np

from ecen_mpi.cen import fast as fast_cen
from ecen_mpi.cen import hull
from ecen_mpi.cen import thesis as thesis_cen
from ecen_mpi.cen.order import kd_order
from ecen_mpi.formats.checkpoint import Checkpoint, identify
from ecen_mpi.nii import draw, neighbours, scoring, settle
from ecen_mpi.nii import fast as fast_nii
from ecen_mpi.nii import thesis as thesis_nii
from ecen_mpi.nii.costs import NO_DEPOT, costs_of
from ecen_mpi.nii.search import Search
from ecen_mpi.parallel.control import Stop, Watch
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem import boxes, geometry, metrics
from ecen_mpi.problem.instance import Instance
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.result import Result
from ecen_mpi.problem.sites import Sites, first_twins
from ecen_mpi.support.arrays import FloatTable, Ints
from ecen_mpi.support.jit import load_kernels

DEFAULT_BUDGET = {"fast": fast_nii.default_budget, "thesis": thesis_nii.default_budget}
_KERNELS = {
    "fast": (neighbours, scoring, draw, settle, fast_nii),
    "thesis": (thesis_cen, thesis_nii),
}


def budget_of(sites: int, options: Options) -> float:
    return options.budget(DEFAULT_BUDGET[options.mode](sites))


def load_mode(mode: str) -> None:
    """Fetch a mode's kernels. An interrupted thesis CEN falls back on the fast one."""
    load_kernels(metrics, boxes, hull, fast_cen, *_KERNELS[mode])


@dataclass
class Run:
    """One solve, on all ranks of a machine."""

    machine: Machine
    instance: Instance
    options: Options
    watch: Watch = field(default_factory=Watch)
    stop: Stop = field(default_factory=Stop)
    resume_from: Checkpoint | None = None
    # Called when a tour exists, after each round, and at the end, which the flag tells.
    offer_checkpoint: Callable[[Callable[[], Checkpoint], bool], None] = lambda make, last: None

    def result(self) -> Result:
        machine, counters, options = self.machine, self.machine.counters, self.options
        began = perf_counter()
        load_mode(options.mode)
        machine.sizes(0)  # the clock starts when all ranks are ready
        counters.restart()
        if options.time_limit is not None:
            self.stop.deadline = counters.origin + options.time_limit
        self._search: Search | None = None
        self._history: list[tuple[float, float]] = []

        self._begin()
        cen_tour = self._sites.to_cities(self._cen_tour)
        cen_length = self.instance._length(cen_tour, options.path)
        self._note(cen_length, lambda: cen_tour)
        if self.stop.reason is None:
            self._improve()
        tour = self._best_tour()
        length = self.instance._length(tour, options.path)
        counters.switch_to("nii")

        seconds = {phase: account.seconds for phase, account in counters.accounts.items()}
        seconds |= {"total": sum(seconds.values()), "kernels": counters.origin - began}
        rows = [{"rank": machine.rank, "phase": p, **a.row()} for p, a in counters.accounts.items()]
        reports = machine.collect((seconds, self._history, rows))
        done = self._search.done if self._search else 0
        return Result(
            tour=tour,
            length=length,
            cen_length=cen_length,
            mode=options.mode,
            seed=int(options.seed),
            ranks=machine.size,
            effort=self._effort_for(done),
            path=options.path,
            stopped_by=self.stop.reason or "effort",
            seconds=reports[0][0],
            _cen_tour=cen_tour,
            _history=reports[0][1],
            _profile=[row for _, _, rows in reports for row in rows],
        )

    def _begin(self) -> None:
        """Number the sites and find a first tour of them: by CEN, unless one is at hand."""
        instance, options, saved = self.instance, self.options, self.resume_from
        twins = np.arange(len(instance))
        if options.mode == "fast":
            twins = first_twins(instance, options)
        if saved:
            cities = saved.sites
        elif options.mode == "fast":
            cities = self._in_kd_order(np.flatnonzero(twins == np.arange(len(twins))))
        else:
            cities = twins
        self._sites = sites = Sites(instance, options, cities, twins)
        if saved:
            self._cen_tour = saved.cen_tour
        elif options.initial_tour is not None:
            self._cen_tour = sites.constrained(sites.from_cities(options.initial_tour))
        else:
            self._cen_tour = sites.constrained(self._grow_band())

    def _grow_band(self) -> Ints:
        machine, options = self.machine, self.options
        plane = self._site_plane()
        if options.mode == "fast":
            return fast_cen.grow(machine, plane, options.seed, self.watch)
        net = thesis_cen.Net(machine, plane, options.seed, options.parameters, self.watch)
        deadline, self.stop.deadline = self.stop.deadline, math.inf  # there is no tour yet
        tour = net.grow(self.stop)
        self.stop.deadline = deadline
        if tour is None:  # a signal: make some tour at once, rather than none
            order = self._in_kd_order(self._sites.cities)
            tour = order[fast_cen.grow(machine, plane[order], options.seed, Watch())]
        return tour

    def _improve(self) -> None:
        """Run NII's rounds until the budget is spent or the ranks agree to stop."""
        budget, counters = budget_of(len(self._sites), self.options), self.machine.counters
        self.offer_checkpoint(self._checkpoint, False)
        if budget > 0 and len(self._sites) > 3:  # three sites have one tour
            self._search = self._start_search()
        if search := self._search:
            if self.resume_from and self.resume_from.search:
                search.restore(self.resume_from.search)
            counters.switch_to("nii")
            while search.done < budget and search.advance(budget, self.stop):
                clock = (perf_counter() - counters.origin) / (self.options.time_limit or math.inf)
                self.watch.progress("nii", max(search.done / budget, clock), search.length)
                self._note(search.length, self._best_tour)
                self.offer_checkpoint(self._checkpoint, False)
        self.offer_checkpoint(self._checkpoint, True)

    def _start_search(self) -> Search | None:
        machine, options, sites = self.machine, self.options, self._sites
        if options.mode == "thesis":
            corners = hull.convex_hull(self._site_plane())
            longest = thesis_nii.longest_distance(sites.metric, corners)
            noise = options.parameters.noise * longest
            return thesis_nii.ThesisSearch(
                machine, sites.metric, self._cen_tour, options.seed, noise, self.watch
            )
        machine.counters.switch_to("neighbours")
        costs = costs_of(sites.metric, sites.depot if options.path else NO_DEPOT)
        free_end = options.path and len(options.ends) < 2
        saved = self.resume_from is not None  # a saved tour must not be lost to an early stop
        near = neighbours.find_neighbours(
            machine, self._site_space(), costs, free_end, Stop() if saved else self.stop
        )
        start = (self._cen_tour, sites.fixed_edges)
        return near and fast_nii.FastSearch(machine, costs, near, start, options.seed, self.watch)

    def _in_kd_order(self, cities: Ints) -> Ints:
        return cities[kd_order(self.machine, self._space.take(cities, axis=0))]

    @cached_property
    def _space(self) -> FloatTable:
        """Of the cities. Hosts may round linear algebra differently, so rank 0 projects for all."""
        if geometry.is_flat(self.instance):
            return self.instance._metric.points
        return self.machine.from_root(lambda: geometry.space_of(self.instance))

    def _site_space(self) -> FloatTable:
        flat = geometry.is_flat(self.instance)
        return self._sites.metric.points if flat else self._space.take(self._sites.cities, axis=0)

    def _site_plane(self) -> FloatTable:
        if geometry.is_flat(self.instance):
            return geometry.in_unit_square(self._sites.metric.points)
        plane = self.machine.from_root(lambda: geometry.plane_of(self.instance))
        return geometry.in_unit_square(plane.take(self._sites.cities, axis=0))

    def _best_tour(self) -> Ints:
        return self._sites.to_cities(self._search.tour() if self._search else self._cen_tour)

    def _note(self, length: float, tour: Callable[[], Ints]) -> None:
        if not self._history or length < self._history[-1][1]:
            self._history.append((perf_counter() - self.machine.counters.origin, length))
            if self.watch.tour:
                self.watch.tour(tour, length)

    def _checkpoint(self) -> Checkpoint:
        search, run = self._search, identify(self.instance, self.options)
        least_budget, state = (search.least_budget, search.state()) if search else (0, {})
        tour = self._best_tour()
        return Checkpoint(run, least_budget, tour, self._sites.cities, self._cen_tour, state)

    def _effort_for(self, done: int) -> float:
        """The effort that repeats this run."""
        if self.stop.reason is None:
            return 1.0 if self.options.effort is None else float(self.options.effort)
        return done / DEFAULT_BUDGET[self.options.mode](len(self._sites))
