"""Each kind of message, and the API, on an MPI communicator. pytest-mpi runs these."""

import numpy as np
import pytest
from parallel.programs import PROGRAMS, SETTINGS

import ecen_mpi
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.generators import uniform

pytestmark = pytest.mark.mpi(min_size=2)

POINTS = uniform(60, 0)


@pytest.fixture
def world():
    from mpi4py import MPI

    return MPI.COMM_WORLD


@pytest.mark.parametrize("program", PROGRAMS)
def test_programs(world, program, monkeypatch):
    for setting in SETTINGS:
        monkeypatch.setattr(*setting)
    program(machine := Machine(world))
    machine.transport.close()


@pytest.mark.parametrize("options", [{}, {"mode": "thesis"}, {"mode": "thesis", "window": 1}])
@pytest.mark.parametrize("cities", [2, 60])
def test_the_result_is_that_of_one_process(world, cities, options):
    given = POINTS[:cities] if world.rank == 0 else None
    together = ecen_mpi.solve(given, comm=world, effort=0.02, check=True, **options)
    alone = ecen_mpi.solve(POINTS[:cities], effort=0.02, **options)
    assert (together.tour.tolist(), together.length) == (alone.tour.tolist(), alone.length)


def test_a_split_communicator(world):
    half = world.Split(world.rank % 2)
    result = ecen_mpi.solve(uniform(300, world.rank % 2), comm=half, effort=0.1)
    assert result.ranks == half.size
    assert result.length == ecen_mpi.solve(uniform(300, world.rank % 2), effort=0.1).length


def test_a_timed_run_is_the_same_on_every_rank(world):
    result = ecen_mpi.solve(POINTS, comm=world, time_limit=0.2)
    assert len(set(world.allgather((result.length, result.effort, result.seconds["total"])))) == 1


def test_bad_input_raises_on_every_rank(world):
    with pytest.raises(ecen_mpi.InputError, match="NaN"):
        ecen_mpi.solve([(0, np.nan)] if world.rank == 0 else None, comm=world)
