"""Standard output and error that never raise, so that a full log or a closed pipe ends no run."""

import io
import os
import sys
from typing import Any


class _Forgiving(io.FileIO):
    """A file that drops what it cannot write, and keeps the first error as `failure`."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            self.failure = self.failure or error
            return len(data)


class StandardStreams:
    """Replaces `sys.stdout` and `sys.stderr`, and tells at the end whether output was lost."""

    def __init__(self) -> None:
        self._output = _replace("stdout", 1, errors="replace")
        _replace("stderr", 2, errors="backslashreplace")

    def final_status(self, status: int) -> int:
        """Flush standard output, and return the exit status of a command that ended on `status`."""
        sys.stdout.flush()
        if not (failure := self._output.failure):
            return status
        if isinstance(failure, BrokenPipeError):  # as in `ecen-mpi --json | head`
            return status or 141
        print(f"ecen-mpi: cannot write the standard output: {failure.strerror}", file=sys.stderr)
        return status or 2


def _replace(name: str, descriptor: int, errors: str) -> _Forgiving:
    """Put a forgiving stream on `descriptor` in the place of `sys.<name>`, and return its file."""
    old = getattr(sys, name)
    if old is None:  # closed, so the next file opened would get its text
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
        os.set_inheritable(descriptor, True)
    file = _Forgiving(descriptor, "w", closefd=False)
    if old is getattr(sys, f"__{name}__"):
        by_line = bool(old and (old.line_buffering or old.write_through))
        text = io.TextIOWrapper(
            io.BufferedWriter(file), old and old.encoding, errors, None, by_line
        )
        setattr(sys, name, text)
    return file
