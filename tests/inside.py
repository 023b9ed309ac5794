"""The internal types behind the public names."""

from ecen_mpi.control.watch import Watch
from ecen_mpi.formats.instances import load
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.run.driver import carry_out
from ecen_mpi.run.job import Job


def read_problem(path, **options):
    return load(str(path), **options).problem


def solution_of(points, check=False, **options):
    return carry_out(Job(Machine(), Problem(points), Options(**options), Watch(check=check)))
