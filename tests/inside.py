"""The internal types behind the public names."""

import numpy as np

from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.stop import Stop
from ecen_mpi.formats.instances import load
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.run.driver import run_job
from ecen_mpi.run.job import Job
from ecen_mpi.search.cost_transform import plain
from ecen_mpi.search.eax.search import new_search
from ecen_mpi.search.lin_kernighan.neighbours import find_neighbours
from ecen_mpi.search.lin_kernighan.steps import SearchData
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.tour.costs import NO_DEPOT, costs_of, longest_in


def read_problem(path, **options):
    return load(str(path), **options).problem


def solution_of(points, check=False, **options):
    """The search's own result, which no proof has mended."""
    options = Options(**options, bound=0)
    return run_job(Job(Machine(), Problem(points), options, Callbacks(check=check)))


def search_data_of(points, metric=None, fixed_edges=()):
    problem = Problem(points, metric, fixed_edges=fixed_edges)
    costs = costs_of(problem.metric, plain(longest_in(problem.metric)), NO_DEPOT)
    near = find_neighbours(Machine(), problem.metric.points, costs, False, Stop())
    return SearchData(costs, near, problem.fixed_edges)


def subproblem_of(points, path=False, metric=None):
    """The whole of an instance in the plane. A path's depot is the site after the last city."""
    metric = Problem(points, metric).metric
    costs = costs_of(metric, plain(longest_in(metric)), len(points) if path else NO_DEPOT)
    return SearchProblem(
        costs, metric.points, metric.points[:, :2].copy(), np.zeros((0, 2), np.int64), path
    )


def solve_subset(machine, whole, sites, fixed_edges, seed):
    """A tour, as indices in `sites`, by a search from their order that goes through a stage."""
    part, order = whole.subset(sites, np.array(fixed_edges))
    search = new_search(machine, part, np.argsort(order), seed)
    while search.done < 1_500_000:
        search.advance(np.inf, Stop())
    return order[search.tour()].tolist()
