"""Tests that no run hangs: a fault on any rank ends all ranks, with one message."""

import sys

import pytest
from processes import refusal, run

FAULTY = """
import os, sys
from ecen_mpi.cli import main
from ecen_mpi.search.lin_kernighan.search import IteratedLinKernighan

def fail(*_):
    raise RuntimeError("planted fault")

if os.environ.get("PMI_RANK", os.environ.get("OMPI_COMM_WORLD_RANK", "0")) in sys.argv.pop():
    IteratedLinKernighan.advance = fail
"""
THROUGH_THE_API = """
import ecen_mpi
from mpi4py import MPI
ecen_mpi.solve(ecen_mpi.read_instance("grid:100"), comm=MPI.COMM_WORLD)
"""
ABORTED = (1, 9)  # now and then MPICH's launcher reports the signal that ended the other ranks
NO_LIBRARY = {"MPI4PY_LIBMPI": "libmpi-that-is-not-there.so"}


@pytest.mark.parametrize("failing", ["0", "12"])
def test_an_exception_ends_all_ranks(mpirun, failing):
    done = run(*mpirun(3), sys.executable, "-c", FAULTY + "main()", "grid:100", failing)
    assert done.returncode in ABORTED
    assert done.stderr.count("RuntimeError: planted fault") == 1
    assert f"internal error on rank {failing[0]}" in done.stderr


def test_an_exception_in_the_api_ends_all_ranks(mpirun):
    done = run(*mpirun(3), sys.executable, "-c", FAULTY + THROUGH_THE_API, "1")
    assert done.returncode in ABORTED
    assert done.stderr.count("RuntimeError: planted fault") == 1


def test_an_exception_on_one_process():
    done = run(sys.executable, "-c", FAULTY + "main()", "grid:100", "0")
    assert (done.returncode, done.stderr.count("RuntimeError: planted fault")) == (1, 1)


def test_bad_input_on_many_ranks(mpirun, write):
    bad = write("x,y\n1,2\n3,nan\n")
    assert f"{bad}, line 3: NaN" in refusal(bad, under=mpirun(3))
    assert "--seed" in refusal("--seed=x", under=mpirun(3))


def test_a_launcher_without_a_library(mpirun):
    message = refusal(under=mpirun(2), env=NO_LIBRARY)
    assert "no MPI library" in message and "libmpi-that-is-not-there.so" in message


def test_one_process_needs_no_library():
    done = run(sys.executable, "-m", "ecen_mpi", "grid:4", env=NO_LIBRARY)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_launcher_from_another_mpi(mpirun):
    """A run is refused if its environment holds only the variables of the other MPI's launcher."""
    is_open_mpi = "--oversubscribe" in mpirun(2)
    names = (
        ("PMI_RANK", "PMI_SIZE")
        if is_open_mpi
        else ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE")
    )
    assert "rank 0 of 1" in refusal(env=dict(zip(names, "04", strict=True)))
