"""Helper processes that compile kernels on the cores which a lone process leaves idle."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ecen_mpi.support import system

_MOST_HELPERS = 3  # each takes some hundred MiB
_KERNELS_PER_PROCESS = 4  # fewer are compiled before a helper has started
_ROOT = Path(__file__).parents[2]


@contextmanager
def helpers_compiling(functions: list[Callable[..., Any]]) -> Iterator[None]:
    """Within the block, let processes on the idle cores compile these kernels into the cache.

    The ranks of a job share that work among themselves, and so start none.
    """
    idle = 0 if "mpi4py.MPI" in sys.modules else len(system.usable_cpus()) - 1
    count = min(idle, _MOST_HELPERS, len(functions) // _KERNELS_PER_PROCESS - 1)
    names = [f"{function.__module__}:{function.__name__}" for function in functions]
    paths = os.pathsep.join([str(_ROOT), *filter(None, sys.path)])
    streams: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    helpers = []
    try:
        with suppress(OSError):  # then this process compiles alone
            for _ in range(count):
                command = [sys.executable, "-P", "-m", "ecen_mpi.jit.worker", *names]
                environment = os.environ | {"PYTHONPATH": paths}
                helpers.append(subprocess.Popen(command, env=environment, **streams))
        yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()
