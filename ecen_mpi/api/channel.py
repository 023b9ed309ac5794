"""The connection between the caller of `solve(ranks=P)` and rank 0.

It is a Unix socket in a new folder that only this user can enter, so no port is opened. A rank on
another host cannot reach it, and cannot mistake another process for the caller either.
"""

import os
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from pathlib import Path

from ecen_mpi.support.errors import InputError, require

ADVICE = "start the program itself with the launcher, and pass comm=MPI.COMM_WORLD"
_LONGEST_FOLDER = 70  # bytes; a socket's whole path may have 103 on macOS, and 107 on Linux


@contextmanager
def listening() -> Iterator[tuple[socket.socket, Path]]:
    """Yield a listening socket and its path, whose folder is removed after the block."""
    require(
        hasattr(socket, "AF_UNIX"), f"ranks= needs Unix sockets, which this system lacks; {ADVICE}"
    )
    parent = tempfile.gettempdir()
    parent = parent if len(os.fsencode(parent)) <= _LONGEST_FOLDER else "/tmp"
    try:
        folder = tempfile.TemporaryDirectory(prefix="ecen-mpi-", dir=parent)
    except OSError as error:
        raise InputError(
            f"ranks= needs a folder in {parent}: {error.strerror}; see TMPDIR"
        ) from None
    with folder, socket.socket(socket.AF_UNIX) as server:
        path = Path(folder.name, "socket")
        try:
            server.bind(str(path))
            server.listen()
        except OSError as error:
            raise InputError(f"ranks= needs a socket in {parent}: {error}; see TMPDIR") from None
        yield server, path


def connect(path: str) -> Connection:
    """Connect rank 0 to the caller's socket, or raise InputError if that is out of its reach."""
    with socket.socket(socket.AF_UNIX) as client:
        try:
            client.connect(path)
        except OSError:
            raise InputError(
                f"started by ranks=, but rank 0, on {socket.gethostname()}, cannot reach its "
                "caller. Inside an allocation, the launcher may choose other hosts; "
                f"there, {ADVICE}"
            ) from None
        return Connection(client.detach())
