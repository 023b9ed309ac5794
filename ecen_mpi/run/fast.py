"""The fast mode: distinct places in k-d order, a first tour by CEN, then Lin-Kernighan and EAX."""

from types import ModuleType

from ecen_mpi.cen import cells, hull
from ecen_mpi.cen import fast as cen
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.stop import Stop
from ecen_mpi.numerics import streams
from ecen_mpi.problem import metrics
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.graphs.assignment import assignment_duals
from ecen_mpi.problem.graphs.directed import DirectedSites
from ecen_mpi.problem.graphs.sparse import needed_links
from ecen_mpi.problem.sites import Sites, first_twins
from ecen_mpi.problem.space import boxes
from ecen_mpi.problem.validation import MAX_BAND_CITIES
from ecen_mpi.run.job import Job
from ecen_mpi.run.projection import Projection
from ecen_mpi.search.construct import greedy, insertion
from ecen_mpi.search.cost_transform import CostTransform, plain, transform_for
from ecen_mpi.search.eax import frequencies, population, sharing, start_tours
from ecen_mpi.search.eax.search import StartTours, new_search
from ecen_mpi.search.lin_kernighan import draw, neighbours, scoring
from ecen_mpi.search.lin_kernighan import search as lin_kernighan
from ecen_mpi.search.plan import schedule, stages
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.protocol import Search
from ecen_mpi.search.regions import descent, joins, levels, partition, paths
from ecen_mpi.search.regions.search import RegionSearch, has_begun
from ecen_mpi.search.rescaling import RescalingSearch
from ecen_mpi.search.tour import apply, trial
from ecen_mpi.search.tour.costs import NO_DEPOT, costs_of, longest_in
from ecen_mpi.support.arrays import Ints

_CEN_KERNELS = (metrics, boxes, hull, cen)
_LIN_KERNIGHAN_KERNELS = (neighbours, scoring, draw, apply, trial, streams)
_EAX_KERNELS = (start_tours, population, frequencies)
_REGION_KERNELS = (greedy, insertion, joins, levels, partition, paths)


class FastMode:
    """The default mode, which improves an elastic-net (CEN) tour by Lin-Kernighan and EAX."""

    def kernels(self, sites: int, budget: float, ranks: int = 1) -> tuple[ModuleType, ...]:
        """Return the modules whose kernels a run needs: EAX's only if the budget gets to EAX."""
        eax = _EAX_KERNELS + (sharing,) * (ranks > 1)
        if budget == 0:
            return _CEN_KERNELS
        if sites >= schedule.LEAST_SITES:
            return _CEN_KERNELS + _LIN_KERNIGHAN_KERNELS + eax + _REGION_KERNELS
        has_stages = budget > stages.first_stage(sites).kick_work
        return _CEN_KERNELS + _LIN_KERNIGHAN_KERNELS + (eax if has_stages else ())

    def default_budget(self, sites: int, directed: bool = False) -> int:
        return lin_kernighan.default_budget(sites, directed)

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
            whole = _subproblem_of(job, sites, projection, plain(longest_in(sites.metric)))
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
            restarts=not _has_regions(sites),  # there, a round ends by the clock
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
    machine, options = job.machine, job.options
    whole = _subproblem_of(job, sites, projection, transform)
    if _has_regions(sites):
        return _region_search(job, whole, tour, stop)
    if sites.metric.is_matrix:  # or the population would agree on a short tour with a link missing
        sites = sites.holding(machine.from_root(lambda: needed_links(job.problem)))

    def construct(key: int) -> Ints:
        if _starts_greedily(sites):
            return greedy.greedy_tour(whole, key)
        return sites.constrained(sites.oriented(cen.grow_on_one_rank(whole.plane, key)))

    starts = StartTours(construct, sites.fixed_edges)
    return new_search(machine, whole, tour, options.seed, job.callbacks, stop, starts)


def _region_search(job: Job, whole: SearchProblem, tour: Ints, stop: Stop) -> Search | None:
    """Return the search by regions from `tour`, after a descent on the whole if that needs one.

    Collective. Returns None if the ranks agree to stop while the neighbour lists are found.
    """
    machine, seed, callbacks = job.machine, job.options.seed, job.callbacks
    saved = job.resume_from.search if job.resume_from else {}

    def by_regions(tour: Ints, spent: int) -> Search:
        return RegionSearch(machine, whole, tour, seed, callbacks, spent)

    is_foreign = job.options.initial_tour is not None or len(job.problem.fixed_edges) > 0
    if not is_foreign or len(tour) > descent.MOST_SITES or has_begun(saved):
        return by_regions(tour, 0)
    if (data := whole.search_data(machine, stop)) is None:
        return None
    first = lin_kernighan.IteratedLinKernighan(
        machine, data, tour, seed, Callbacks(callbacks.check)
    )
    return descent.DescentFirst(first, by_regions, callbacks)


def _has_regions(sites: Sites) -> bool:
    """Return whether an instance is searched region by region, and not as a whole."""
    return len(sites) >= schedule.LEAST_SITES and not sites.metric.is_matrix


def _starts_greedily(sites: Sites) -> bool:
    """Return whether tours are built by the greedy method, which starts from the fixed edges."""
    return not sites.metric.is_matrix and greedy.has_many_fixed_edges(len(sites), sites.fixed_edges)


def _subproblem_of(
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
    costs = costs_of(metric, transform, sites.depot if has_depot else NO_DEPOT)
    space, plane = projection.space_of(sites), projection.plane_of(sites)
    has_free_end = has_depot and len(job.options.ends) < 2
    return SearchProblem(costs, space, plane, sites.fixed_edges, has_free_end)
