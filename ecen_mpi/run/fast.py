"""The fast mode: distinct places in k-d order, CEN in waves, and NII on more and more bands."""

from types import ModuleType

import numpy as np

from ecen_mpi.cen import fast as cen
from ecen_mpi.cen import hull
from ecen_mpi.control.stop import Stop
from ecen_mpi.nii.bands import nursery, population, stages, tally
from ecen_mpi.nii.bands.search import BandSearch
from ecen_mpi.nii.chains import draw, neighbours, scoring
from ecen_mpi.nii.chains import search as chains
from ecen_mpi.nii.chains.steps import Terrain
from ecen_mpi.nii.search import Search
from ecen_mpi.nii.tour import settle, trial
from ecen_mpi.nii.tour.costs import NO_DEPOT, costs_of
from ecen_mpi.problem import boxes, metrics
from ecen_mpi.problem.sites import Sites, first_twins
from ecen_mpi.run.job import Job
from ecen_mpi.run.projection import Projection
from ecen_mpi.support import streams
from ecen_mpi.support.arrays import Ints

_GROWING = (metrics, boxes, hull, cen)
_ONE_BAND = (neighbours, scoring, draw, settle, trial, streams)
_MANY_BANDS = (nursery, population, tally)


class FastMode:
    def kernels(self, sites: int, budget: float) -> tuple[ModuleType, ...]:
        first = stages.first_stage(sites)
        has_stages = first.size > 0 and budget > first.kick_work
        return _GROWING + _ONE_BAND + (_MANY_BANDS if has_stages else ())

    def default_budget(self, sites: int) -> int:
        return chains.default_budget(sites)

    def sites(self, job: Job, projection: Projection) -> Sites:
        twins = first_twins(job.problem, job.options)
        if job.resume_from:
            cities = job.resume_from.sites
        else:
            cities = projection.in_kd_order(np.flatnonzero(twins == np.arange(len(twins))))
        return Sites(job.problem, job.options, cities, twins)

    def grow(self, job: Job, sites: Sites, projection: Projection) -> Ints:
        return cen.grow(job.machine, projection.plane_of(sites), job.options.seed, job.watch)

    def search(self, job: Job, sites: Sites, projection: Projection, tour: Ints) -> Search | None:
        machine, options = job.machine, job.options
        machine.counters.switch_to("neighbours")
        costs = costs_of(sites.metric, sites.depot if options.path else NO_DEPOT)
        free_end = options.path and len(options.ends) < 2
        stop = Stop() if job.resume_from else job.stop  # a saved tour must not be lost
        space = projection.space_of(sites)
        near = neighbours.find_neighbours(machine, space, costs, free_end, stop)
        if near is None:
            return None
        terrain = Terrain(costs, near, sites.fixed_edges)
        plane = projection.plane_of(sites)

        def grow_band(key: int) -> Ints:
            return sites.constrained(cen.grow_alone(plane, key))

        bands = nursery.Nursery(machine, terrain, grow_band)
        return BandSearch(machine, terrain, bands, tour, options.seed, job.watch)
