"""The calls that only some operating systems have, each with what is done in its absence."""

import ctypes
import errno
import os
import signal
from contextlib import suppress
from typing import IO, Any


def usable_cpus() -> list[int]:
    """Return the CPUs that this process may run on, or all of them if the system does not say."""
    try:
        return sorted(os.sched_getaffinity(0))
    except (AttributeError, OSError):
        return list(range(os.cpu_count() or 1))


def user_id() -> int | None:
    """Return this user's number, or None on a system without one."""
    return os.getuid() if hasattr(os, "getuid") else None


def is_running(process: int) -> bool | None:
    """Return whether this host has a process with this number, or None if it cannot be asked."""
    if os.name != "posix":
        return None
    try:
        os.kill(process, 0)  # which sends no signal
    except ProcessLookupError:
        return False
    except PermissionError:  # it is another user's
        return True
    return True


def signals_named(*names: str) -> list[int]:
    """Return the numbers of those of the named signals that the system has."""
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


def c_function(name: str) -> Any:
    """Return a function of the C library, or None if there is no such function or library."""
    try:
        return getattr(ctypes.CDLL(None), name, None)
    except (OSError, TypeError):
        return None


def lock_byte(file: IO[str], offset: int, *, wait: bool) -> bool | None:
    """Lock one byte of a file until this process closes the file.

    Return True for success, False if another process has the lock and `wait` is False, and None if
    the system or the file system has no locks.
    """
    try:
        import fcntl

        fcntl.lockf(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB), 1, offset)
    except ImportError:
        return None
    except OSError as error:
        return False if not wait and error.errno in (errno.EACCES, errno.EAGAIN) else None
    return True


def shield_standard_error() -> None:
    """Pass standard error through a process that drops what cannot be written, where one can fork.

    An MPI launcher kills its ranks when it cannot pass their messages on, as to a full disk.
    """
    if os.isatty(2) or not hasattr(os, "fork"):
        return
    reader, writer = os.pipe()
    if child := os.fork():
        os.waitpid(child, 0)
        os.dup2(writer, 2)
        os.close(reader)
        os.close(writer)
        return
    if not os.fork():  # twice, so that the launcher has no child that it did not start
        os.setsid()
        for descriptor in (1, writer):
            os.close(descriptor)
        while text := os.read(reader, 1 << 16):
            with suppress(OSError):
                while text:
                    text = text[os.write(2, text) :]
    os._exit(0)


def replace_process(command: list[str], environment: dict[str, str]) -> None:
    """Replace this process by a command that has no standard input. Return if the system cannot."""
    if os.name == "posix" and hasattr(os, "execve"):  # Windows would not wait for the command
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.execve(command[0], command, environment)
