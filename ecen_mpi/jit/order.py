"""The order in which one of several processes takes up the kernels that are to be compiled."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

from ecen_mpi.jit.compiler import callees_of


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
            self._left.remove(function := max(self._left, key=self._priority))
            yield function

    def note(self, function: Callable[..., Any], *, is_ours: bool) -> None:
        """Record whether this process or another has compiled a kernel."""
        (self._ours if is_ours else self._theirs).update(_parts_of(function))

    def _priority(self, function: Callable[..., Any]) -> int:
        """Return the size of a kernel's bytecode, in which others' helpers count negatively."""
        foreign = self._theirs - self._ours
        sizes = ((len(part.__code__.co_code), part in foreign) for part in _parts_of(function))
        return sum(-size if is_foreign else size for size, is_foreign in sizes)
