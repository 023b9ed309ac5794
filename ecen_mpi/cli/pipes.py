"""Guards against waiting for ever on input from a pipe, a terminal or an MPI launcher."""

import os
import select
import socket
import stat
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from io import BytesIO, TextIOWrapper
from pathlib import Path

from ecen_mpi.cli.signals import impatient
from ecen_mpi.formats.text.source import MAX_BYTES, STANDARD_INPUT
from ecen_mpi.parallel.environment import detect
from ecen_mpi.parallel.launcher import SAVED_INPUT
from ecen_mpi.support.errors import InputError, require

_TIMEOUT_SECONDS = 10  # of silence, after which a launcher is taken to have lost the input


def _is_a_stream(name: str) -> bool:
    """Return whether `name` ("-" for standard input) exists and is neither a file nor a folder."""
    with suppress(OSError):
        mode = (os.fstat(0) if name == "-" else Path(name).stat()).st_mode
        return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))
    return False


@contextmanager
def waiting_for(names: Sequence[str | None], received: int) -> Iterator[None]:
    """Guard a block that reads the inputs `names`, so that it cannot hang on a pipe or terminal.

    If an input is a stream, a signal raises `SignalledError`; `received` is a signal that has come
    already, or 0. Under a launcher, `sys.stdin` is replaced by a copy in memory: of the input that
    `-n` saved, or of what the launcher forwards before a time-out.
    """
    streams = [name for name in names if name and _is_a_stream(name)]
    with impatient(received) if streams else nullcontext():
        if saved := os.environ.get(SAVED_INPUT):
            sys.stdin = TextIOWrapper(BytesIO(_saved_input(Path(saved))))
        elif set(streams) & set(STANDARD_INPUT) and (launch := detect()):
            warnings.warn(f"{launch.launcher} may lose standard input; give a file", stacklevel=1)
            sys.stdin = TextIOWrapper(_drained(launch.launcher))
        yield


def _saved_input(path: Path) -> bytes:
    """Return the input that `-n` has saved, or raise `InputError` if this host does not see it."""
    try:
        return path.read_bytes()
    except OSError:
        raise InputError(
            f"rank 0, on {socket.gethostname()}, cannot read the standard input that was saved as "
            f"{path}; give a file that all hosts see, or set TMPDIR to such a folder"
        ) from None


def _drained(launcher: str) -> BytesIO:
    """Read standard input into memory, up to its end or just past the size limit.

    Raises `InputError`, naming `launcher`, if nothing arrives for 10 seconds.
    """
    held = BytesIO()
    while held.tell() <= MAX_BYTES:
        with suppress(OSError):  # Windows can wait only for sockets
            require(
                select.select([0], [], [], _TIMEOUT_SECONDS)[0],
                f"{launcher} has passed on neither input nor its end for {_TIMEOUT_SECONDS} s; "
                "save the input, and give the file's name",
            )
        if not held.write(os.read(0, 1 << 20)):
            break
    held.seek(0)
    return held
