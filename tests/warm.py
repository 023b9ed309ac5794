"""Runs the command in forks of one process that has loaded the kernels, which saves a second each.

As a program, this is that process: it reads a request per line, and answers with the exit status.
"""

import gc
import json
import math
import os
import signal
import sys
from importlib import import_module

# What many commands import, and each fork would import again.
MODULES = (
    *(f"ecen_mpi.cli.{name}" for name in ("solve", "score", "scale", "batch", "hardware")),
    *("ecen_mpi.parallel.simulation", "ecen_mpi.plotting.tours", "ecen_mpi.plotting.scaling"),
    *("matplotlib.backends.backend_agg", "matplotlib.backends.backend_svg"),
    *("chardet", "rich.console", "rich.table", "xlsxwriter"),
)


def load():
    from ecen_mpi.bound.methods import load_methods
    from ecen_mpi.jit.kernels import load_kernels
    from ecen_mpi.run.modes import MODES

    for mode in MODES.values():
        load_kernels(*mode.kernels(10**6, math.inf))
    load_methods(["trees", "cuts"])


def become_the_command(words, folder, environment, files, seconds, has_small_regions):
    os.setsid()
    signal.alarm(seconds)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, file in enumerate([os.devnull, *files]):
        os.dup2(os.open(file, os.O_RDWR), descriptor)
    if has_small_regions:
        import_module("small_regions").give_to_the_command()
    sys.argv[1:] = words
    try:
        import_module("ecen_mpi.cli").main()
    except SystemExit as end:
        sys.stderr.flush()
        os._exit(end.code)


if __name__ == "__main__":
    os.environ.update(import_module("ecen_mpi.parallel.launcher").ONE_THREAD)
    load()
    for name in MODULES:
        import_module(name)
    gc.freeze()  # or a fork's collections would copy the pages of all these objects
    for line in sys.stdin:
        if not (child := os.fork()):
            become_the_command(*json.loads(line))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
