"""What the command's JSON result says beyond the tour: what decided the work, and where it ran."""

import argparse
import os
import platform
from typing import Any

from ecen_mpi.checkpoint.files import identify
from ecen_mpi.parallel import hosts, launch
from ecen_mpi.run.job import Job


def settings_of(job: Job, arguments: argparse.Namespace) -> dict[str, Any]:
    """Return all that decides a run's work, beside its mode, seed and effort."""
    settings = identify(job.problem, job.options)
    settings["fingerprint"] = settings.pop("instance")
    del settings["mode"], settings["seed"], settings["path"]
    observers = ("check", "trace", "animate", "checkpoint")  # which all take time
    return settings | {
        "window": job.options.window,
        "time_limit": job.options.time_limit,
        "bound": job.options.bound,
        "resumed": job.resume_from is not None,
        **{name: bool(getattr(arguments, name)) for name in observers},
    }


def machine_of(job: Job) -> dict[str, Any]:
    """Return rank 0's processor, its number of CPUs, and the versions of Python and any MPI."""
    has_mpi = job.machine.size > 1 and not job.machine.is_simulated
    return {
        "processor": hosts.processor(),
        "cpus": os.cpu_count(),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "mpi": launch.library() if has_mpi else None,
    }
