"""A disk cache of compiled kernels, safe to share among ranks, hosts and versions.

A file is named by a digest of the processor, the compiler and every source file that its kernel
can reach, so it is never stale. There is no index to race on, and each write is atomic. Locks
only save work: processes that share the directory compile a kernel each, and wait for the rest.
"""

import functools
import hashlib
import os
import re
import tempfile
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from ecen_mpi.jit import compiler
from ecen_mpi.jit.progress import CompileProgress
from ecen_mpi.jit.sharing import CompileOrder, helpers_compiling
from ecen_mpi.support import system
from ecen_mpi.support.errors import InputError
from ecen_mpi.support.files import replacing

_ROOT = Path(__file__).parents[2]
_CHECKSUM_BYTES = 32


@functools.cache
def directories() -> list[Path]:
    """Return the directories to search for compiled kernels. The last one receives new kernels.

    The first is the chosen or default cache. If that cannot be written, a private temporary
    directory follows it. Both are created if need be.
    """
    chosen = os.environ.get("ECEN_MPI_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    first = Path(chosen) if chosen else Path(home, "ecen-mpi")
    is_nowhere = not chosen and home.startswith("~")  # this user has no home
    if not is_nowhere:
        with suppress(OSError):
            first.mkdir(parents=True, exist_ok=True)
    user = system.user_id()
    if user is None or (os.access(first, os.W_OK) and not is_nowhere):
        return [first]
    with suppress(OSError):
        spare = Path(tempfile.gettempdir(), f"ecen-mpi-{user}")
        spare.mkdir(mode=0o700, exist_ok=True)
        if spare.lstat().st_uid == user:  # never run code that another user left there
            return [spare] if is_nowhere else [first, spare]
    return [first]


@functools.cache
def _sources(module: str) -> frozenset[bytes]:
    """Return the source texts of a module and of all ecen_mpi modules that it imports names from.

    Imports are followed recursively.
    """
    path = _ROOT / module.replace(".", "/")
    text = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    imported = re.findall(rb"^from (ecen_mpi\.\w+\.[\w.]+) import", text, re.MULTILINE)
    return frozenset({text}).union(*(_sources(name.decode()) for name in imported))


def _digest(function: Callable[..., Any]) -> str:
    """Return a hex digest of the compiler, the processor and all sources that a kernel uses."""
    sources = _sources(function.__module__) | _sources(compiler.__name__)
    digest = hashlib.sha256(b"".join([compiler.target().encode(), *sorted(sources)]))
    return digest.hexdigest()[:24]


def _file_name(function: Callable[..., Any]) -> str:
    """Return the name of a kernel's cache file, which holds a digest of all that it depends on."""
    return f"{function.__module__}.{function.__name__}-{_digest(function)}.bin"


def _read(name: str) -> bytes | None:
    """Return the machine code in the cache file `name`, or None if it is missing or corrupt."""
    for directory in directories():
        with suppress(OSError):
            data = (directory / name).read_bytes()
            checksum, code = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
            if hashlib.sha256(code).digest() == checksum:
                return code
    return None


@contextmanager
def _claim(name: str, *, wait: bool) -> Iterator[bool | None]:
    """Lock the kernel `name` for the block, and yield the answer of `system.lock_byte`.

    Each kernel's lock is one byte of a shared file.
    """
    with ExitStack() as stack:
        is_ours = None
        with suppress(OSError):
            file = stack.enter_context((directories()[-1] / "lock").open("a"))
            offset = zlib.crc32(name.encode()) >> 2  # which fits a signed 32-bit offset
            is_ours = system.lock_byte(file, offset, wait=wait)
        yield is_ours


def _compile(function: Callable[..., Any], *, wait: bool) -> bytes | None:
    """Return a kernel's machine code, compiling and caching it unless it is in the cache.

    Return None if another process is compiling the kernel and `wait` is False.
    """
    name = _file_name(function)
    with _claim(name, wait=wait) as is_ours:
        code = _read(name)  # another process may have finished it meanwhile
        if code is None and is_ours is not False:
            code = compiler.compile_kernel(function)
            with suppress(InputError), replacing(directories()[-1] / name) as file:
                file.write(hashlib.sha256(code).digest() + code)
        return code


def compile_unclaimed(functions: list[Callable[..., Any]]) -> Iterator[tuple[Any, bytes]]:
    """Yield (kernel, machine code) for those of the kernels that no other process is compiling."""
    order = CompileOrder(functions)
    for function in order:
        is_new = not is_stored(function)
        code = _compile(function, wait=False)
        order.note(function, is_ours=is_new and code is not None)
        if code:
            yield function, code


def _compile_all(functions: list[Callable[..., Any]]) -> dict[Callable[..., Any], bytes | None]:
    """Return the machine code of kernels that are not in the cache, and show the progress.

    Kernels that no other process is compiling are compiled first; then the rest are waited for.
    """
    codes: dict[Callable[..., Any], bytes | None] = dict.fromkeys(functions)
    files = [directories()[-1] / _file_name(function) for function in functions]
    progress = CompileProgress(directories()[-1], len(functions))
    progress.show(0)
    with _claim("any", wait=False) as is_locked:
        can_share = is_locked is not None
    with helpers_compiling(functions if can_share else []):
        for function, code in compile_unclaimed(functions):
            codes[function] = code
            progress.show(sum(file.exists() for file in files))
        codes = {f: code or _compile(f, wait=True) for f, code in codes.items()}
    progress.show(len(functions))
    return codes


def _through_internals(functions: list[Callable[..., Any]]) -> list[Callable[..., Any]]:
    """Return a compiled callable per function, using Numba's internals and this disk cache."""
    stored = {function: _read(_file_name(function)) for function in functions}
    if missing := [function for function, code in stored.items() if not code]:
        stored |= _compile_all(missing)
    return [compiler.link_kernel(function, code) for function, code in stored.items() if code]


def is_stored(function: Callable[..., Any]) -> bool:
    """Return whether a kernel's machine code is in the cache."""
    return _read(_file_name(function)) is not None


def machine_code(functions: list[Callable[..., Any]]) -> list[Callable[..., Any]]:
    """Return a compiled callable per function, from the disk cache or by compiling it.

    If Numba's internals have changed, warn and use its slower public API instead.
    """
    import_module("numpy.ma")  # or Numba would, at a kernel's first call, inside a timed phase
    try:
        return _through_internals(functions)
    except Exception as error:  # a new Numba may fail in any way; a fault of ours fails again
        with _claim("all", wait=True):
            compiled = [compiler.compile_plainly(function, _digest) for function in functions]
        _warn_once(type(error).__name__)
        return compiled


@functools.cache
def _warn_once(cause: str) -> None:
    """Warn of the fallback. Python's own filter would not do, since each compilation resets it."""
    warnings.warn(
        f"this Numba's internals are not as expected ({cause}), so kernels start and run more "
        "slowly; numba 0.68 runs them at full speed",
        stacklevel=1,
    )
