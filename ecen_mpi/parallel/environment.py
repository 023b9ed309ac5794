"""Detect an MPI launcher from its environment variables, without loading an MPI library.

The variables are inherited, so they may be meant for another process: for the shell of `srun
--pty`, in which the user then types a command, for a rank of another program that runs this one, or
for an earlier step of a Slurm job.
"""

import os
import re
import signal
import stat
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Launch(NamedTuple):
    """The launcher that started this process, the process's rank, and the rank count if known."""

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
_IDENTITY = [name for _, *names in _LAUNCHERS for name in names if name]
_IDENTITY += ["SLURM_JOB_ID", "SLURM_STEP_ID", "PMIX_NAMESPACE", "PMI_FD", "MPI_LOCALNRANKS"]
# What ties a process to its job. Names with MCA are the user's settings.
_OF_A_RANK = re.compile(r"PMI_|PMIX_(?!MCA)|OMPI_(COMM_WORLD|UNIVERSE)_|MPI_LOCAL|PRTE_LAUNCHED")


def detect() -> Launch | None:
    """Return the launcher, rank and rank count that the environment gives this process.

    Return None without a launcher, or if the rank is another process's: a shell's into which the
    command was typed, or a program's that has run it. Variables left by an earlier Slurm step are
    deleted from `os.environ`.
    """
    _forget_earlier_steps()
    for launcher, rank_name, size_name in _LAUNCHERS:
        rank, size = os.environ.get(rank_name, ""), os.environ.get(size_name or "", "")
        if rank.isdecimal() and (size.isdecimal() or size_name is None):
            launch = Launch(launcher, int(rank), int(size) if size else None)
            return None if _is_anothers_rank() else launch
    return None


def without_rank(environment: Mapping[str, str]) -> dict[str, str]:
    """Return an environment without the variables that would tie a new job to a running one."""
    if not {"PMI_RANK", "PMIX_RANK"} & set(environment):
        return dict(environment)
    return {name: value for name, value in environment.items() if not _OF_A_RANK.match(name)}


def by_srun() -> bool:
    """Return whether Slurm itself started this process, and not an mpirun inside a Slurm job."""
    by_mpirun = {"MPI_LOCALNRANKS", "OMPI_COMM_WORLD_RANK"} & set(os.environ)
    return "SLURM_PROCID" in os.environ and not by_mpirun


def _forget_earlier_steps() -> None:
    """Delete from `os.environ` the PMI and PMIx variables of another step of this Slurm job.

    MPI would otherwise try to join that step, and wait for ever.
    """
    if by_srun() and "SLURM_STEP_ID" in os.environ:
        step = f"{os.environ.get('SLURM_JOB_ID')}.{os.environ['SLURM_STEP_ID']}"
        job = step.partition(".")[0]
        for prefix, name in (("PMIX_", "PMIX_NAMESPACE"), ("PMI_", "PMI_JOBID")):
            meant = os.environ.get(name, "").removeprefix("slurm.pmix.")
            if meant.startswith(f"{job}.") and meant != step:
                for stale in [key for key in os.environ if key.startswith(prefix)]:
                    del os.environ[stale]


def _identity(environment: Mapping[str, str]) -> list[str | None]:
    """Return the values of the environment variables that identify a job and a rank in it."""
    return [environment.get(name) for name in _IDENTITY]


def _is_anothers_rank() -> bool:
    """Return whether the launcher's variables have come down from a process that keeps the rank."""
    if _lacks_launchers_socket():
        return True
    with suppress(AttributeError, OSError, KeyError, ValueError):  # only Linux can tell
        return any(_is_interactive(process) or _uses_mpi(process) for process in _ancestors())
    return False


def _lacks_launchers_socket() -> bool:
    """Return whether PMI's socket was closed on the way here, as Python's `subprocess` does."""
    descriptor = os.environ.get("PMI_FD", "")
    try:
        return descriptor.isdecimal() and not stat.S_ISSOCK(os.fstat(int(descriptor)).st_mode)
    except OSError:
        return True


def _status_of(process: Path) -> dict[str, str]:
    lines = (process / "status").read_text().splitlines()
    return dict(line.partition(":")[::2] for line in lines)


def _ancestors() -> Iterator[Path]:
    """Yield the folders in /proc of the ancestors that have this process's job and rank."""
    process = Path(f"/proc/{os.getppid()}")
    while True:
        entries = os.fsdecode((process / "environ").read_bytes()).split("\0")
        if _identity(dict(e.partition("=")[::2] for e in entries)) != _identity(os.environ):
            return
        yield process
        process = Path("/proc", _status_of(process)["PPid"].strip())


def _is_interactive(process: Path) -> bool:
    """Return whether a process is a shell that controls jobs on a terminal."""
    ignored_signals = int(_status_of(process)["SigIgn"], 16)
    controls_jobs = ignored_signals >> (signal.SIGTSTP - 1) & 1
    return bool(controls_jobs) and (process / "fd/0").readlink().match("/dev/pts/*")


def _uses_mpi(process: Path) -> bool:
    """Return whether a process has loaded an MPI library, unless a preloaded tool may have."""
    mapped = (process / "maps").read_bytes()
    if b"mpi4py/MPI." in mapped:
        return True
    return b"/libmpi" in mapped and not os.environ.get("LD_PRELOAD")
