"""Thesis mode: the cities in their given order, and both phases, CEN and NII, as published."""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ecen_mpi.cen import fast as fast_cen
from ecen_mpi.cen import hull, lookahead
from ecen_mpi.cen import thesis as cen
from ecen_mpi.cen.open_net import OpenNet
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.nii import open_search, reach, windows
from ecen_mpi.nii import search as nii
from ecen_mpi.nii import tour as nii_tour
from ecen_mpi.nii.noise import THESIS_CITIES, default_noise
from ecen_mpi.nii.wheel import Wheel, cost_of_tour, legs_of
from ecen_mpi.numerics.streams import CANDIDATES, round_key
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem import metrics
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.sites import Sites
from ecen_mpi.problem.space import boxes
from ecen_mpi.problem.space.outliers import far_cities
from ecen_mpi.run.job import Job
from ecen_mpi.run.projection import Projection
from ecen_mpi.search.cost_transform import IDENTITY, CostTransform, with_knee
from ecen_mpi.search.protocol import Search
from ecen_mpi.search.tour.costs import longest_in
from ecen_mpi.support.arrays import FloatTable, Ints


class _Prices(NamedTuple):
    """Rough costs of thesis mode on one core."""

    pair: float  # seconds per pair of cities, in CEN
    candidate: float  # seconds
    turn: float  # seconds of a simulated rank, in one iteration
    ranks: int  # that pay for an iteration's work on any number of cities
    cities_per_rank: int  # whose candidates take as long as an iteration's undivided part


_LITERAL = _Prices(pair=1.3e-9, candidate=2e-8, turn=5e-6, ranks=1, cities_per_rank=2000)
_IN_WINDOWS = _Prices(pair=3e-10, candidate=1.4e-9, turn=6e-7, ranks=4, cities_per_rank=1500)
_BYTES_PER_CITY = 80  # of a rank's tours, sketch and window


class ThesisMode:
    """The mode that runs the elastic net (CEN) and its improvement phase (NII) as published."""

    keeps_own_tour = True

    def ranks_that_pay(self, problem: Problem, options: Options, ranks: int) -> float:
        prices = _IN_WINDOWS if _has_windows(problem, options) else _LITERAL
        return prices.ranks + len(problem) / prices.cities_per_rank

    def predicted_seconds(self, problem: Problem, options: Options, machine: Machine) -> float:
        """Return how long a run will take, which grows with the square of the cities."""
        prices = _IN_WINDOWS if _has_windows(problem, options) else _LITERAL
        cities, cores = len(problem), 1 if machine.is_simulated else machine.size
        growing = prices.pair * cities**2 / cores if options.initial_tour is None else 0.0
        iteration = prices.candidate * cities / cores
        if machine.is_simulated:
            iteration += prices.turn * machine.size
        improving = iteration * options.budget(self.default_budget(cities))
        if options.time_limit is None:
            return growing + improving
        return max(growing, min(improving, options.time_limit))

    def bytes_per_rank(self, cities: int) -> int:
        return cities * _BYTES_PER_CITY

    def has_populations(self, options: Options) -> bool:
        return False

    def kernels(self, sites: int, budget: float) -> tuple[ModuleType, ...]:
        return metrics, boxes, hull, cen, lookahead, fast_cen, nii, nii_tour, reach, windows

    def default_budget(self, sites: int, directed: bool = False) -> int:
        return nii.default_budget(sites)

    def sites(self, job: Job, projection: Projection) -> Sites:
        """Return one site per city, in the given order."""
        cities = np.arange(len(job.problem))
        return Sites(job.problem, job.options, cities, twins=None)

    def grow(self, job: Job, sites: Sites, projection: Projection) -> Ints:
        """Return a first tour, built by the published elastic net (CEN). Collective.

        The time limit does not interrupt it. If it is stopped otherwise, as by a signal, the fast
        CEN supplies a tour instead.
        """
        net = _net_for(job, projection.plane_of(sites))
        with job.stop.untimed():
            tour = net.grow(job.stop)
        return _quick_tour(job, sites, projection) if tour is None else tour

    def search(self, job: Job, sites: Sites, projection: Projection, tour: Ints) -> Search | None:
        """Return the published improvement search (NII), which starts from a copy of `tour`."""
        d_max, transform = _scale_of(job.problem, projection.plane_of(sites))
        key = round_key(job.options.seed, CANDIDATES, 0)
        metric, noise = sites.metric, job.options.parameters.noise
        if noise is None:
            noise = _default_noise(job, sites, projection, tour, d_max)
        start = nii_tour.tour_of(tour, cost_of_tour(metric, transform, tour))
        wheel = Wheel(metric, start, noise * d_max, key, transform)
        search = _search_for(job, wheel, d_max, lambda: projection.space_of(sites))
        search.noise = None if job.rules.noise else noise
        return search


def _quick_tour(job: Job, sites: Sites, projection: Projection) -> Ints:
    """Return a tour by the fast CEN, which takes next to no time. Collective."""
    order, plane = projection.in_kd_order(None), projection.plane_of(sites)
    return order[fast_cen.grow(job.machine, plane[order], job.options.seed, Callbacks())]


def _default_noise(
    job: Job, sites: Sites, projection: Projection, first: Ints, d_max: float
) -> float:
    """Return the noise that suits the first tour's edges, as a share of d_max. Collective.

    A user's tour may be a random one, whose edges say nothing of a good tour's.
    """
    tours = [first]
    if job.options.initial_tour is not None and len(first) > THESIS_CITIES:
        tours.append(_quick_tour(job, sites, projection))
    return min(default_noise(legs_of(sites.metric, tour), d_max) for tour in tours)


def _has_windows(problem: Problem, options: Options) -> bool:
    """Return whether NII's published rules run many iterations per message."""
    return options.window != 1 and reach.is_bounded(problem.metric)


def _search_for(
    job: Job, wheel: Wheel, d_max: float, space: Callable[[], FloatTable]
) -> nii.ThesisSearch:
    """Return the search that suits a job: open to rules and steps, literal, or in windows."""
    rules, setting = job.rules, (job.machine, wheel, job.callbacks)
    if job.callbacks.step or rules.move or rules.noise or rules.weight:
        return open_search.OpenSearch(*setting, rules, d_max)
    if not _has_windows(job.problem, job.options) or d_max == 0:
        return nii.ThesisSearch(*setting)
    sketch = reach.sketch_of(wheel, space(), d_max)
    return windows.WindowedSearch(*setting, sketch, job.options.window)


def _net_for(job: Job, plane: FloatTable) -> cen.Net:
    """Return the net that suits a job: open to rules and steps, literal, or looking ahead."""
    setting = job.machine, plane, job.options, job.callbacks
    if job.callbacks.step or job.rules.schedule or job.rules.bid or job.rules.update:
        return OpenNet(job.rules, *setting)
    if job.options.window == 1:
        return (job.net or cen.Net)(*setting)
    return lookahead.WindowedNet(*setting)


def _scale_of(problem: Problem, plane: FloatTable) -> tuple[float, CostTransform]:
    """Return d_max, the longest ordinary distance, and a cost transform for the longer ones.

    Distances that dwarf the rest (far outliers, huge or missing links) are left out of d_max, and
    the transform compresses them. If there are none, it is the identity.
    """
    metric, links = problem.metric, problem.links
    if metric.is_matrix:
        d_max = problem.longest_ordinary
        if d_max is None and not links.missing:
            return nii.longest_distance(metric, hull.convex_hull(plane)), IDENTITY
        d_max = d_max or links.longest or 1.0
        longest = links.longest
    else:
        near = np.delete(np.arange(len(problem)), far_cities(metric.points))
        d_max = nii.longest_distance(metric, near[hull.convex_hull(plane[near])])
        if len(near) == len(problem):
            return d_max, IDENTITY
        longest = longest_in(metric)
    two_tours = 2 * len(problem)  # edges, so that one edge at the knee outweighs any ordinary tour
    knee = two_tours * d_max or 1.0
    ceiling = max(knee, longest)
    if links.missing:  # each must outweigh any tour without one
        ceiling *= two_tours
    return d_max, with_knee(knee, ceiling)
