"""The messages on stderr while kernels are compiled, from one of the processes that share them."""

import functools
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import IO

from ecen_mpi.support import stderr, system

_SECONDS_PER_LINE = 4.0  # in a pipe or a log file


@functools.cache
def _announce(directory: Path) -> IO[str] | bool:
    """Say once that kernels are being compiled, unless another process has. Return if we did.

    The process that speaks keeps a locked file open until it exits, and that file is returned.
    """
    speaker: IO[str] | bool = True
    with suppress(OSError):
        speaker = file = (directory / "speaker").open("a")
        if system.lock_byte(file, 0, wait=False) is False:
            file.close()
            return False
    stderr.say(f"ecen-mpi: compiling kernels, once, into {directory}")
    return speaker


class CompileProgress:
    """A count of the kernels that are ready: one line on a terminal, or else one now and then."""

    is_wanted = True  # the command's --quiet switches the count off

    def __init__(self, directory: Path, total: int) -> None:
        self._total, self._due = total, perf_counter() + _SECONDS_PER_LINE
        self._is_shown = bool(_announce(directory)) and self.is_wanted
        self._is_terminal = self._is_shown and stderr.is_terminal()

    def show(self, ready: int) -> None:
        """Report that so many kernels are ready. On a terminal, the last report erases the line."""
        line = f"ecen-mpi: {ready} of {self._total} kernels are ready"
        if self._is_terminal:
            text = line if ready < self._total else " " * len(line)
            stderr.say(text, end="\r")
        elif self._is_shown and perf_counter() >= self._due:
            stderr.say(line)
            self._due = perf_counter() + _SECONDS_PER_LINE
