"""The internal types behind the public names."""

from dataclasses import replace

import numpy as np

from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.stop import Stop
from ecen_mpi.formats.instances import load
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.tasks.session import Session
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.run.driver import run_job
from ecen_mpi.run.job import Job
from ecen_mpi.search.cost_transform import plain
from ecen_mpi.search.eax.context import EaxContext
from ecen_mpi.search.eax.stages import Stages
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


def ended_stage(machine, problem, tour, seed, tours):
    """The best tour and the work of a stage of EAX from `tour`, run to its end."""
    data = problem.search_data(machine, Stop())
    session = Session(machine, EaxContext(problem, data, seed))

    def lead():
        stages = Stages(session.scheduler, check=False)
        stages.begin(tours, tour.astype(np.uint32))
        while not stages.has_ended:
            stages.advance()
        return stages.incumbent, stages.work

    outcome = session.lead(lead)
    session.close()
    return machine.from_root(lambda: outcome)


def solve_subset(machine, whole, sites, fixed_edges, seed):
    """A tour, as indices in `sites`, by a stage of EAX from their order."""
    part, order = whole.subset(sites, np.array(fixed_edges))
    return order[ended_stage(machine, part, np.argsort(order), seed, 16)[0]].tolist()


def traced_run(problem, parameters, check=False, saver=None, resume_from=None, **options):
    """Solve a problem, and return the solution and the trace events of its search."""
    events, options = [], Options(**{"bound": 0} | options)
    job = Job(Machine(), problem, options, Callbacks(check=check, trace=events.append))
    solution = run_job(replace(job, saver=saver, resume_from=resume_from, parameters=parameters))
    return solution, [event for event in events if "effort" in event]
