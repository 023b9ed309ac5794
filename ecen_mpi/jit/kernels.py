"""Decorators for kernels: Python functions that run as machine code, or as written for debugging.

A `@kernel` is called from Python, or from another kernel. A `@helper` is compiled into the kernels
that call it. Both are compiled for the types in their annotations, and neither may allocate: the
caller owns all memory. Both give the same bits whether they are compiled or not, so a small problem
need not wait for the compiler.
"""

import functools
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import perf_counter
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
_SECONDS_AS_PYTHON = 1.5  # per kernel, after which even a small problem has it compiled
_is_small = ContextVar("is_small", default=False)


class Kernel:
    """A callable that runs a Python function as machine code, loaded or compiled on first use.

    Numba is imported only then. With NUMBA_DISABLE_JIT set, the function runs as plain Python.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.run: Callable[..., Any] = self._interpret if INTERPRETED else self._load_and_run
        self.ready = INTERPRETED
        self._seconds_as_python = 0.0

    def __call__(self, *arguments: Any) -> Any:
        return self.run(*arguments)

    def _load_and_run(self, *arguments: Any) -> Any:
        if _is_small.get() and self._seconds_as_python < _SECONDS_AS_PYTHON:
            began = perf_counter()
            result = self._interpret(*arguments)
            self._seconds_as_python += perf_counter() - began
            return result
        _load([self])
        return self.run(*arguments)

    def _interpret(self, *arguments: Any) -> Any:
        with np.errstate(all="ignore"):  # machine code wraps and divides without a warning
            return self.function(*arguments)


def kernel(function: Function) -> Function:
    """Decorate a function so that it runs as machine code, compiled for its annotated types."""
    return cast(Function, Kernel(cold_helper(function)))


def helper(function: Function) -> Function:
    """Mark a function to be compiled inline into the kernels that call it."""
    function.__dict__["inline"] = True
    return function


def cold_helper(function: Function) -> Function:
    """Mark a function to be compiled for kernels to call, but too large or rarely run to inline."""
    function.__dict__["inline"] = False
    return function


@functools.cache
def _entry_of(loaded: Kernel) -> Any:
    """Load a kernel if need be, and return its raw compiled entry point, or else its callable."""
    _load([] if loaded.ready else [loaded])
    compiled = next(iter(getattr(loaded.run, "overloads", {}).values()), None)
    return getattr(compiled, "entry_point", loaded.run)


def unchecked(function: Function) -> Function:
    """Return a version of a kernel that does not check its argument types, for tight loops.

    That saves microseconds per call, but the arguments must have exactly the annotated types.
    """
    may_be_interpreted = _is_small.get() and not cast(Kernel, function).ready
    return function if may_be_interpreted else _entry_of(function)


@contextmanager
def without_compiling(is_small: bool = True) -> Iterator[None]:
    """Within the block, if `is_small`, let kernels that are not loaded run as plain Python.

    A kernel that has spent some time in that way is compiled after all.
    """
    token = _is_small.set(is_small or _is_small.get())
    try:
        yield
    finally:
        _is_small.reset(token)


def load_kernels(*modules: ModuleType) -> None:
    """Load or compile every kernel that the modules define or import, so no timed phase has to.

    Within `without_compiling`, only those in the cache are loaded.
    """
    found = (value for module in modules for value in vars(module).values())
    kernels = list(dict.fromkeys(k for k in found if isinstance(k, Kernel) and not k.ready))
    if kernels and _is_small.get():
        from ecen_mpi.jit.cache import is_stored

        kernels = [each for each in kernels if is_stored(each.function)]
    _load(kernels)


def _load(kernels: list[Kernel]) -> None:
    """Give each kernel its machine code, from the disk cache or by compiling it."""
    if kernels:
        from ecen_mpi.jit.cache import machine_code

        for loaded, code in zip(kernels, machine_code([k.function for k in kernels]), strict=True):
            loaded.run, loaded.ready = code, True
