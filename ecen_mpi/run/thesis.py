"""Thesis mode: the cities as they come, and both phases as published."""

import math
from types import ModuleType

import numpy as np

from ecen_mpi.cen import fast as fast_cen
from ecen_mpi.cen import hull
from ecen_mpi.cen import thesis as cen
from ecen_mpi.control.watch import Watch
from ecen_mpi.nii.search import Search
from ecen_mpi.nii.thesis import search as nii
from ecen_mpi.problem import boxes, metrics
from ecen_mpi.problem.sites import Sites
from ecen_mpi.run.job import Job
from ecen_mpi.run.projection import Projection
from ecen_mpi.support.arrays import Ints


class ThesisMode:
    def kernels(self, sites: int, budget: float) -> tuple[ModuleType, ...]:
        return metrics, boxes, hull, cen, fast_cen, nii

    def default_budget(self, sites: int) -> int:
        return nii.default_budget(sites)

    def sites(self, job: Job, projection: Projection) -> Sites:
        cities = np.arange(len(job.problem))
        return Sites(job.problem, job.options, cities, twins=cities)

    def grow(self, job: Job, sites: Sites, projection: Projection) -> Ints:
        machine, options, stop = job.machine, job.options, job.stop
        plane = projection.plane_of(sites)
        net = cen.Net(machine, plane, options.seed, options.parameters, job.watch)
        deadline, stop.deadline = stop.deadline, math.inf  # there is no tour yet
        tour = net.grow(stop)
        stop.deadline = deadline
        if tour is None:  # a signal: make some tour at once, rather than none
            order = projection.in_kd_order(sites.cities)
            tour = order[fast_cen.grow(machine, plane[order], options.seed, Watch())]
        return tour

    def search(self, job: Job, sites: Sites, projection: Projection, tour: Ints) -> Search | None:
        corners = hull.convex_hull(projection.plane_of(sites))
        noise = job.options.parameters.noise * nii.longest_distance(sites.metric, corners)
        return nii.ThesisSearch(job.machine, sites.metric, tour, job.options.seed, noise, job.watch)
