"""The fast mode: distinct places in k-d order, a first tour by CEN, then Lin-Kernighan and EAX."""

import math
from types import ModuleType

import numpy as np

from ecen_mpi.cen import cells, hull
from ecen_mpi.cen import fast as cen
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.stop import Stop
from ecen_mpi.numerics import streams
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem import metrics
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.graphs.assignment import assignment_duals
from ecen_mpi.problem.graphs.directed import DirectedSites
from ecen_mpi.problem.graphs.sparse import needed_links
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.sites import Sites, first_twins
from ecen_mpi.problem.space import boxes, principal
from ecen_mpi.problem.validation import MAX_BAND_CITIES
from ecen_mpi.run.job import Job
from ecen_mpi.run.projection import Projection
from ecen_mpi.search.construct import greedy, insertion, thinning
from ecen_mpi.search.cost_transform import CostTransform, plain, transform_for
from ecen_mpi.search.eax import crossover, frequencies, population
from ecen_mpi.search.eax.context import Construction, EaxContext
from ecen_mpi.search.lin_kernighan import descent, draw, neighbours, scoring
from ecen_mpi.search.plan.parameters import Parameters, default_budget
from ecen_mpi.search.plan.rounds import Plan
from ecen_mpi.search.plan.search import PlannedSearch
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.protocol import Search
from ecen_mpi.search.regions import joins, partition, paths
from ecen_mpi.search.regions.search import TourByRegions
from ecen_mpi.search.rescaling import RescalingSearch
from ecen_mpi.search.steps import Reporter
from ecen_mpi.search.tour import apply, costs, trial
from ecen_mpi.search.tour.costs import NO_DEPOT, costs_of, longest_in
from ecen_mpi.search.whole import WholeTour
from ecen_mpi.support.arrays import Ints

_CEN_KERNELS = (metrics, boxes, principal, hull, cen)
_LIN_KERNIGHAN_KERNELS = (neighbours, scoring, draw, apply, costs, trial, streams)
_EAX_KERNELS = (greedy, insertion, thinning, descent, crossover, frequencies)
_REGION_KERNELS = (joins, partition, paths)
_WORK_PER_SECOND = 2e7  # of one core, roughly
_WORK_FOR_TWO_RANKS = 3e5  # the least on which a second rank gains anything
_BAND_BYTES = 16  # per city, while CEN grows the band, as `scripts/benchmarks/memory.py` measures


class FastMode:
    """The default mode, which improves an elastic-net (CEN) tour by Lin-Kernighan and EAX."""

    keeps_own_tour = False

    def ranks_that_pay(self, problem: Problem, options: Options, ranks: int) -> float:
        """Return the most ranks that are half efficient, which grow as the root of the work.

        On the whole tour, they are at most twice those that the largest population can use.
        """
        directed, given = problem.links.directed, Parameters()
        sites = 2 * len(problem) if directed else len(problem)
        in_time = (options.time_limit or math.inf) * ranks * _WORK_PER_SECOND
        work = min(options.budget(default_budget(sites, directed)), in_time)
        by_work = 1 + math.sqrt(work / _WORK_FOR_TWO_RANKS)
        if sites > given.whole_sites and not problem.kind.is_matrix:
            return by_work
        return min(by_work, 2 * population.most_ranks_for(given.most_tours, sites))

    def predicted_seconds(self, problem: Problem, options: Options, machine: Machine) -> float:
        """Return 0, since the time grows as the cities and the effort do."""
        return 0.0

    def bytes_per_rank(self, cities: int) -> int:
        return min(cities, MAX_BAND_CITIES) * _BAND_BYTES

    def has_populations(self, options: Options) -> bool:
        return options.effort != 0

    def kernels(self, sites: int, budget: float) -> tuple[ModuleType, ...]:
        """Return the modules whose kernels a run needs: EAX's only if the budget gets to EAX."""
        if budget == 0:
            return _CEN_KERNELS
        if sites > Parameters().whole_sites:
            return _CEN_KERNELS + _LIN_KERNIGHAN_KERNELS + _EAX_KERNELS + _REGION_KERNELS
        has_stages = budget > Plan(sites, 0, True, Parameters()).opening()[0].work
        return _CEN_KERNELS + _LIN_KERNIGHAN_KERNELS + (_EAX_KERNELS if has_stages else ())

    def default_budget(self, sites: int, directed: bool = False) -> int:
        return default_budget(sites, directed)

    def sites(self, job: Job, projection: Projection) -> Sites:
        """Return the sites: the cities in k-d order, with coincident ones merged. Collective."""
        machine, problem, options = job.machine, job.problem, job.options
        twins = machine.shared_from_root(lambda: first_twins(problem, options), wipe_source=True)
        cities = job.resume_from.sites if job.resume_from else projection.in_kd_order(twins)
        kind = DirectedSites if problem.links.directed else Sites
        return machine.shared_from_root(
            lambda: kind(problem, options, cities, twins), wipe_source=False
        )

    def grow(self, job: Job, sites: Sites, projection: Projection) -> Ints:
        """Return a first tour of the sites, which the fast elastic net (CEN) builds. Collective."""
        if _starts_greedily(sites):
            whole = _problem_of(job, sites, projection, plain(longest_in(sites.metric)))
            tour = job.machine.from_root(lambda: greedy.greedy_tour(whole, job.options.seed))
            return tour[tour != sites.depot]
        plane = projection.plane_of(sites)
        if len(plane) > MAX_BAND_CITIES:
            return cells.grow_by_cells(job.machine, plane, job.options.seed, job.callbacks)
        return sites.oriented(cen.grow(job.machine, plane, job.options.seed, job.callbacks))

    def search(self, job: Job, sites: Sites, projection: Projection, tour: Ints) -> Search | None:
        """Return the Lin-Kernighan and EAX search that starts from `tour`. Collective.

        Returns None if the ranks agree to stop during the set-up. For a matrix, or where huge
        distances are compressed, the search restarts whenever its tour needs another cost
        transform.
        """

        def begin(transform: CostTransform, tour: Ints) -> Search:
            search = _search_from(job, sites, projection, transform, tour, Stop())
            assert search is not None
            return search

        job.machine.counters.switch_to("neighbours")
        ceiling = job.machine.from_root(lambda: _ceiling_of(job.problem, sites))
        transform = job.machine.from_root(lambda: transform_for(sites.legs_of(tour), ceiling))
        stop = Stop() if job.resume_from else job.stop  # a saved tour must not be lost
        search = _search_from(job, sites, projection, transform, tour, stop)
        if search is None or not (sites.metric.is_matrix or transform.slope):
            return search
        return RescalingSearch(
            search,
            transform,
            ceiling=ceiling,
            begin=begin,
            legs_of=sites.legs_of,
            restarts=_plan_for(job, sites).is_whole,  # by regions, only rank 0 has the tour
        )


def _ceiling_of(problem: Problem, sites: Sites) -> float:
    """Return the distance at which costs are capped: a bound on all links that are not missing.

    If a matrix has missing links, the cap is longer than any tour that avoids them.
    """
    if not sites.metric.is_matrix:
        return longest_in(sites.metric)
    longest = problem.links.longest or 1.0
    return 2 * len(problem) * longest if problem.links.missing else longest  # dearer than any tour


def _search_from(
    job: Job, sites: Sites, projection: Projection, transform: CostTransform, tour: Ints, stop: Stop
) -> Search | None:
    """Return a Lin-Kernighan and EAX search of all sites from `tour`, under a cost transform.

    Collective. Returns None if the ranks agree to stop while the neighbour lists are found.
    """
    machine, seed, plan = job.machine, job.options.seed, _plan_for(job, sites)
    whole = _problem_of(job, sites, projection, transform)
    reporter = Reporter(job.callbacks, plan.unit)
    if not plan.is_whole:
        return PlannedSearch(plan, TourByRegions(machine, whole, tour, seed, reporter))
    if (data := whole.search_data(machine, stop)) is None:
        return None
    construction = _construction_for(job, sites, whole) if sites.metric.is_matrix else None
    context = EaxContext(whole, data, seed, construction=construction)
    return PlannedSearch(plan, WholeTour(machine, context, tour, reporter))


def _construction_for(job: Job, sites: Sites, whole: SearchProblem) -> Construction:
    """Return how a matrix's start tours are built: by CEN, with the links that every tour needs.

    Collective. Without those links, the population would agree on a short tour that misses one.
    """
    sites = sites.holding(job.machine.from_root(lambda: needed_links(job.problem)))

    def tour_for(key: int) -> Ints:
        grown = cen.grow_on_one_rank(whole.plane, key, Callbacks())
        return sites.constrained(sites.oriented(grown))

    return Construction(tour_for, sites.fixed_edges)


def _plan_for(job: Job, sites: Sites) -> Plan:
    """Return the plan of the search. A matrix has no coordinates by which to divide it."""
    metric, given = sites.metric, job.parameters
    is_whole = len(sites) <= given.whole_sites or metric.is_matrix
    sample = metric.points[:: 1 + len(sites) // 1000]
    is_solid = not job.problem.kind.on_globe and bool(np.ptp(sample, axis=0).all())
    unit = default_budget(len(sites), metric.is_directed)
    return Plan(len(sites), unit, is_whole, given, is_solid)


def _starts_greedily(sites: Sites) -> bool:
    """Return whether tours are built by the greedy method, which starts from the fixed edges."""
    return not sites.metric.is_matrix and greedy.has_many_fixed_edges(len(sites), sites.fixed_edges)


def _problem_of(
    job: Job, sites: Sites, projection: Projection, transform: CostTransform
) -> SearchProblem:
    """Return the whole instance as a search's input: costs, coordinates and fixed edges.

    Collective. A directed problem's costs are reduced by the duals of its assignment problem.
    """
    has_depot = job.options.path and not job.problem.links.directed  # there, the metric knows it
    metric = sites.metric
    if isinstance(sites, DirectedSites):
        duals = job.machine.from_root(lambda: assignment_duals(job.problem.data, transform.knee))
        metric = sites.with_duals(duals)
    prices = costs_of(metric, transform, sites.depot if has_depot else NO_DEPOT)
    space, plane = projection.space_of(sites), projection.plane_of(sites)
    has_free_end = has_depot and len(job.options.ends) < 2
    return SearchProblem(prices, space, plane, sites.fixed_edges, has_free_end)
