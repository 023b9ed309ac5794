"""Joining the job that a launcher started, and ending all of it when one rank fails."""

import os
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from ecen_mpi.support.errors import InputError

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from ecen_mpi.parallel.machine import Machine


class Launch(NamedTuple):
    """What the launcher says of this process, before any MPI library is asked."""

    launcher: str
    rank: int
    size: int | None


# The launcher, and its variables for the rank and the size. An mpirun inside a Slurm job inherits
# Slurm's variables, so Slurm comes late.
_LAUNCHERS = (
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("a PMI launcher (MPICH, Intel MPI or Slurm)", "PMI_RANK", "PMI_SIZE"),
    ("MVAPICH's mpirun_rsh", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("Slurm's srun", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ("a PMIx launcher", "PMIX_RANK", None),
    ("a PMI launcher", "PMI_ID", None),
    ("Cray's launcher", "PALS_RANKID", None),
    ("Cray's aprun", "ALPS_APP_PE", None),
)


def detect() -> Launch | None:
    for launcher, rank_name, size_name in _LAUNCHERS:
        if rank_name == "SLURM_PROCID" and "SLURM_PTY_PORT" in os.environ:
            continue  # a shell from `srun --pty`, in which the user typed the command
        rank, size = os.environ.get(rank_name, ""), os.environ.get(size_name or "", "")
        if rank.isdecimal() and (size.isdecimal() or size_name is None):
            return Launch(launcher, int(rank), int(size) if size else None)
    return None


def library() -> str | None:
    """The MPI library that mpi4py loads, if there is one. MPI is not started."""
    try:
        import mpi4py

        mpi4py.rc.initialize = False
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    return " ".join(MPI.Get_library_version().strip("\0").splitlines()[0].split(",")[0].split())


def _is_foreign(library_name: str) -> bool:
    """Pairs that are known not to work, and that may crash inside MPI_Init before we can speak."""
    names = set(os.environ)
    if "Open MPI" in library_name:
        by_srun = "SLURM_PROCID" in names and "MPI_LOCALNRANKS" not in names
        return "PMI_RANK" in names and "PMIX_RANK" not in names and not by_srun
    return "MPICH" in library_name and "OMPI_COMM_WORLD_RANK" in names


def world() -> "Intracomm | None":
    """Start MPI if a launcher started several processes. One process needs no MPI."""
    launch = detect()
    if launch is None or launch.size == 1:
        return None
    name = library()
    if name is None:
        raise InputError(
            f"started by {launch.launcher}, but no MPI library can be loaded. Load your site's MPI "
            "module, install the 'mpich' or 'openmpi' extra, or run without a launcher"
        )
    from mpi4py import MPI

    foreign = _is_foreign(name)
    if not foreign:
        MPI.Init_thread(MPI.THREAD_MULTIPLE)  # only then does MPICH yield a shared core
    if foreign or (MPI.COMM_WORLD.Get_size() == 1 and (launch.size or launch.rank + 1) > 1):
        raise InputError(
            f"started by {launch.launcher}, but the loaded library is {name}, in which every "
            "process would be rank 0 of 1. The launcher and the library must come from the same "
            "MPI: use that library's own mpirun, or give srun the matching --mpi"
        )
    return MPI.COMM_WORLD


def finish() -> None:
    """Shut MPI down, if it runs. No rank leaves before all are here."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and not mpi.Is_finalized():
        mpi.COMM_WORLD.Barrier()
        mpi.Finalize()


def leave_the_word_to_rank_zero() -> bool:
    """For errors before MPI works. Other ranks linger, or the launcher would kill the speaker."""
    launch = detect()
    if launch is None or launch.rank == 0:
        return False
    time.sleep(2.0)
    return True


@contextmanager
def all_or_none(machine: "Machine") -> Iterator["Machine"]:
    """An exception on one rank would leave the others waiting for ever, so it ends them all.

    An InputError travels on: all ranks raise those together, through `Machine.from_root`.
    """
    try:
        yield machine
    except InputError:
        raise
    except KeyboardInterrupt:
        machine.transport.abort("ecen-mpi: interrupted", 130)
        raise
    except BaseException as error:
        machine.transport.abort(describe_fault(error, machine.rank), 1)
        raise
    finally:
        machine.transport.close()


def describe_fault(error: BaseException, rank: int) -> str:
    if isinstance(error, MemoryError):
        return f"ecen-mpi: rank {rank} ran out of memory: {error}"
    details = "".join(traceback.format_exception(error)).rstrip()
    return f"ecen-mpi: internal error on rank {rank}\n{details}"
