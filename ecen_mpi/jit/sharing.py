"""Share the compiling among processes: the order in which each takes kernels, and extra ones."""

import functools
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ecen_mpi.jit.compiler import callees_of
from ecen_mpi.support import system

_MOST_HELPERS = 3  # each takes some hundred MiB
_KERNELS_PER_PROCESS = 4  # fewer are compiled before a helper has started
_ROOT = Path(__file__).parents[2]


@functools.cache
def _parts_of(function: Callable[..., Any]) -> frozenset[Callable[..., Any]]:
    """Return a function, and all helpers and kernels that it calls, directly or not."""
    return frozenset({function}).union(*map(_parts_of, callees_of(function).values()))


class CompileOrder:
    """An iterable of kernels, with the largest first, so that processes finish together.

    A process compiles each helper once. So a kernel comes late if most of its helpers are those of
    a kernel that another process has taken.
    """

    def __init__(self, functions: list[Callable[..., Any]]) -> None:
        self._left = list(functions)
        self._ours: set[Callable[..., Any]] = set()
        self._theirs: set[Callable[..., Any]] = set()

    def __iter__(self) -> Iterator[Callable[..., Any]]:
        while self._left:
            function = max(self._left, key=self._priority)
            self._left.remove(function)
            yield function

    def note(self, function: Callable[..., Any], *, is_ours: bool) -> None:
        """Record whether this process or another has compiled a kernel."""
        compiled = self._ours if is_ours else self._theirs
        compiled.update(_parts_of(function))

    def _priority(self, function: Callable[..., Any]) -> int:
        """Return the size of a kernel's bytecode, in which others' helpers count negatively."""
        foreign = self._theirs - self._ours
        sizes = ((len(part.__code__.co_code), part in foreign) for part in _parts_of(function))
        return sum(-size if is_foreign else size for size, is_foreign in sizes)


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
    command = [sys.executable, "-P", "-m", "ecen_mpi.jit.worker", *names]
    environment, helpers = os.environ | {"PYTHONPATH": paths}, []
    try:
        with suppress(OSError):  # then this process compiles alone
            for _ in range(count):
                helpers.append(subprocess.Popen(command, env=environment, **streams))
        yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()
