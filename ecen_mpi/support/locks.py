"""Keep two jobs from writing one file, also where the file system has no locks, as Lustre may."""

import os
import platform
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ecen_mpi.support import system
from ecen_mpi.support.errors import require
from ecen_mpi.support.files import explained, is_stream

_RENEWAL_SECONDS = 1.0
_LEASE_SECONDS = 30.0  # far longer than a kernel keeps the renewing thread waiting


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Within the block, keep other processes that ask the same from writing `path`.

    Raise InputError if one has asked already. The lock is on a hidden file beside `path`, and ends
    with the process. Where the file system has no locks, a lease takes its place.
    """
    target = path.resolve()
    lock = target.with_name(f".{target.name[:200]}.lock")
    refusal = f"another job is writing {path}; give each job a file of its own"
    with ExitStack() as stack:
        while not is_stream(path):
            with explained(path):
                file = stack.enter_context(lock.open("a"))
                is_ours = system.lock_byte(file, 0, wait=False)
                if is_ours is None:
                    file.close()
                    lock.unlink(missing_ok=True)
                    stack.enter_context(_leased(lock.with_suffix(".lease"), refusal))
                    break
            require(is_ours, refusal)
            with suppress(FileNotFoundError):  # its last holder may have removed it meanwhile
                if os.path.samestat(os.fstat(file.fileno()), lock.stat()):
                    stack.callback(lock.unlink, missing_ok=True)
                    break
        yield


@contextmanager
def _leased(lease: Path, refusal: str) -> Iterator[None]:
    """Hold a file that names this process, and touch it regularly to show that it is alive."""
    while not _create(lease):
        with suppress(FileNotFoundError):  # its holder has finished meanwhile
            require(_is_abandoned(lease), f"{refusal}. If there is no such job, delete {lease}")
            lease.unlink()
    has_ended = threading.Event()

    def renew() -> None:
        while not has_ended.wait(_RENEWAL_SECONDS):
            with suppress(OSError):
                os.utime(lease)

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        has_ended.set()
        lease.unlink(missing_ok=True)


def _create(lease: Path) -> bool:
    """Write this host and process to a new file, or return False if the file exists."""
    try:
        with lease.open("x") as file:
            file.write(f"{platform.node()} {os.getpid()}")
    except FileExistsError:
        return False
    return True


def _is_abandoned(lease: Path) -> bool:
    """Return whether a lease's holder is gone. For one on another host, wait for its renewal."""
    renewed = lease.stat().st_mtime
    host, _, process = lease.read_text(errors="replace").rpartition(" ")
    is_here = host == platform.node() and process.isdecimal()
    is_alive = system.is_running(int(process)) if is_here else None
    if is_alive is not None:
        return not is_alive and lease.stat().st_mtime == renewed
    expiry = min(renewed, time.time()) + _LEASE_SECONDS
    while lease.stat().st_mtime == renewed:
        if time.time() > expiry:
            return True
        time.sleep(_RENEWAL_SECONDS / 4)
    return False
