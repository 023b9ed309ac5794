"""Detect an MPI launcher from its environment variables, without loading an MPI library.

The variables are inherited, so they may be meant for another process: for the shell of `srun
--pty`, in which the user then types a command, or for an earlier step of a Slurm job.
"""

import os
import signal
from collections.abc import Mapping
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


def detect() -> Launch | None:
    """Return the launcher, rank and rank count that the environment gives this process.

    Return None without a launcher, or if the command was typed into a shell that a launcher
    started. Variables left by an earlier Slurm step are deleted from `os.environ`.
    """
    _forget_earlier_steps()
    for launcher, rank_name, size_name in _LAUNCHERS:
        rank, size = os.environ.get(rank_name, ""), os.environ.get(size_name or "", "")
        if rank.isdecimal() and (size.isdecimal() or size_name is None):
            launch = Launch(launcher, int(rank), int(size) if size else None)
            return None if _was_typed() else launch
    return None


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


def _was_typed() -> bool:
    """Return whether this process descends from an interactive shell that the launcher started."""
    process = Path(f"/proc/{os.getppid()}")
    with suppress(AttributeError, OSError, KeyError, ValueError):  # only Linux can tell
        while True:
            entries = os.fsdecode((process / "environ").read_bytes()).split("\0")
            if _identity(dict(e.partition("=")[::2] for e in entries)) != _identity(os.environ):
                break
            lines = (process / "status").read_text().splitlines()
            status = dict(line.partition(":")[::2] for line in lines)
            controls_jobs = int(status["SigIgn"], 16) >> (signal.SIGTSTP - 1) & 1
            if controls_jobs and (process / "fd/0").readlink().match("/dev/pts/*"):
                return True
            process = Path("/proc", status["PPid"].strip())
    return False
