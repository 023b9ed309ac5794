"""Join the MPI job that a launcher started, and abort the whole job when one rank fails."""

import os
import re
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ecen_mpi.parallel.environment import by_srun, detect
from ecen_mpi.support import stderr
from ecen_mpi.support.errors import InputError, require
from ecen_mpi.support.system import usable_cpus

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from ecen_mpi.parallel.machine import Machine

_HEAD_START_SECONDS = 2.0  # in which rank 0 can start Python, and print an error
_REMEDY = "Load your site's MPI module, install the 'mpich' or 'openmpi' extra"
_SAME_MPI = (
    "The launcher and the library must come from the same MPI: use that library's own mpirun, or "
    "give srun the matching --mpi (pmix for Open MPI, pmi2 for MPICH)"
)


def library() -> str:
    """Return the name and version of the MPI library that mpi4py loads, without starting MPI.

    Raise InputError if no library can be loaded.
    """
    try:
        import mpi4py

        mpi4py.rc.initialize = False
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        lines = str(error).replace(" cannot open shared object file:", "").splitlines()
        raise InputError(
            f"no MPI library can be loaded ({'; '.join(lines)}). {_remedy()}"
        ) from None
    return " ".join(MPI.Get_library_version().strip("\0").splitlines()[0].split(",")[0].split())


def _remedy() -> str:
    """Return advice for a user on whose system no MPI library can be loaded."""
    if found := next(Path("/usr/lib").glob("*/libmpich.so.12"), None):
        return (
            f"{_REMEDY}, or give Debian's MPICH the name that mpi4py asks for: mkdir -p ~/mpi-lib; "
            f"ln -s {found} ~/mpi-lib/libmpi.so.12; export LD_LIBRARY_PATH=~/mpi-lib"
        )
    return _REMEDY


def _is_foreign(library_name: str) -> bool:
    """Return whether the launcher is known not to work with the named MPI library.

    Such a pair may crash inside MPI_Init, before an error can be shown. For srun with Open MPI 4 or
    older, which may or may not work, rank 0 prints a warning and the answer is False.
    """
    names = set(os.environ)
    if "Open MPI" not in library_name:
        return "MPICH" in library_name and "OMPI_COMM_WORLD_RANK" in names
    if "PMIX_RANK" in names or "OMPI_COMM_WORLD_RANK" in names:
        return False
    if by_srun() and re.search(r"v[1-4]\.", library_name):  # a site may have built it for PMI
        if os.environ["SLURM_PROCID"] == "0":
            stderr.say(
                f"ecen-mpi: warning: unless {library_name} was built with Slurm's PMI, it now "
                "fails to start; then give srun --mpi=pmix"
            )
        return False
    return by_srun() or "PMI_RANK" in names


def thread_level(library_name: str) -> str:
    """Return the MPI thread level to ask for: MPI4PY_RC_THREAD_LEVEL, or the lowest that will do.

    That is "funneled", since some networks' drivers drop out under "multiple". But MPICH yields a
    shared core only under "multiple", so it gets that if a host has more ranks than cores. The
    ranks of a host must choose alike, since the level also decides how their collectives work.
    """
    if chosen := os.environ.get("MPI4PY_RC_THREAD_LEVEL", "").lower():
        return chosen
    on_this_host = int(os.environ.get("MPI_LOCALNRANKS") or 1)
    is_bound = os.environ.get("HYDRA_USER_PROVIDED_BINDING", "0") != "0"
    cores = (os.cpu_count() or 1) if is_bound else len(usable_cpus())
    return "multiple" if "MPICH" in library_name and on_this_host > cores else "funneled"


def world() -> "Intracomm | None":
    """Start MPI and return COMM_WORLD if a launcher started several processes; else return None.

    Raise InputError if no MPI library loads, or if the library does not match the launcher.
    """
    launch = detect()
    if launch is None or launch.size == 1:
        return None
    try:
        name = library()
    except InputError as error:
        raise InputError(f"started by {launch.launcher}, but {error}") from None
    from mpi4py import MPI

    foreign, level = _is_foreign(name), thread_level(name)
    levels = "single", "funneled", "serialized", "multiple"
    require(level in levels, f"MPI4PY_RC_THREAD_LEVEL must be one of {', '.join(levels)}")
    if not foreign:
        MPI.Init_thread(getattr(MPI, f"THREAD_{level.upper()}"))
    if foreign or (MPI.COMM_WORLD.Get_size() == 1 and (launch.size or launch.rank + 1) > 1):
        raise InputError(
            f"started by {launch.launcher}, but the loaded library is {name}, in which every "
            f"process would be rank 0 of 1. {_SAME_MPI}"
        )
    return MPI.COMM_WORLD


def finish() -> None:
    """Wait at a barrier for all ranks and finalise MPI, if MPI is running. Collective."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and not mpi.Is_finalized():
        mpi.COMM_WORLD.Barrier()
        mpi.Finalize()


def defer_to_rank_zero() -> bool:
    """Return whether this process should leave it to rank 0 to report an error in starting up.

    If so, sleep first: an early exit would make the launcher kill rank 0 before it has
    printed the message. This needs no MPI.
    """
    launch = detect()
    if launch is None or launch.rank == 0:
        return False
    time.sleep(_HEAD_START_SECONDS)
    return True


@contextmanager
def abort_on_error(machine: "Machine") -> Iterator["Machine"]:
    """Abort all ranks if the block raises on this one, and close the machine's transport after it.

    The other ranks would otherwise wait for ever. An InputError propagates instead, since all ranks
    raise it together, through `Machine.from_root`.
    """
    try:
        yield machine
    except InputError:
        raise
    except KeyboardInterrupt:
        machine.transport.abort("ecen-mpi: interrupted", 130)
        raise
    except BaseException as error:
        machine.transport.abort(*describe_fault(error, machine.rank))
        raise
    finally:
        machine.transport.close()


def describe_fault(error: BaseException, rank: int) -> tuple[str, int]:
    """Return the message and the exit status for an exception that only this rank has met."""
    if isinstance(error, MemoryError):
        return f"ecen-mpi: rank {rank} ran out of memory: {error}", 2
    if type(error).__name__ == "BdbQuit":
        return f"ecen-mpi: the debugger has ended the run on rank {rank}", 1
    details = "".join(traceback.format_exception(error)).rstrip()
    return f"ecen-mpi: internal error on rank {rank}\n{details}", 1
