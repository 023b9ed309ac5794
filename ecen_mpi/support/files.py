"""Write files atomically, so that a reader finds the old file or the new one, never a part."""

import itertools
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ecen_mpi.support.errors import InputError, require


def is_stream(path: Path) -> bool:
    """Return whether `path` is a pipe or a device, which must be written to and never replaced."""
    return path.is_fifo() or path.is_char_device()


def _draft_of(path: Path) -> Path:
    """Return a random, hidden name for a temporary file in the same directory as `path`."""
    return path.with_name(f".{path.name[:100]}.{os.urandom(6).hex()}.part")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn an OSError in the block into an InputError that says `path` cannot be written."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


@contextmanager
def replacing(path: Path, drafts: Path | None = None) -> Iterator[BinaryIO]:
    """Yield a temporary binary file that atomically replaces `path` if the block succeeds.

    A pipe or device is written to directly. An OSError becomes an InputError. The temporary file
    is beside `path`, or in the folder `drafts` on the same file system.
    """
    with explained(path):
        if is_stream(path):
            with path.open("wb") as stream:
                yield stream
            return
        target = path.resolve()
        draft = _draft_of(drafts / target.name if drafts else target)
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Replace the file at `path` atomically with `text`, in UTF-8."""
    with replacing(path) as file:
        file.write(text.encode(errors="replace"))


def set_aside(path: Path) -> Path:
    """Rename a file to the first free name of NAME.1, NAME.2 and so on, and return that path."""
    with explained(path):
        source = path.resolve() if path.is_symlink() else path
        names = (source.with_name(f"{source.name}.{number}") for number in itertools.count(1))
        return source.rename(next(name for name in names if not os.path.lexists(name)))


def require_writable(path: Path) -> None:
    """Raise InputError if `path` cannot be written, so that a long run does not fail at its end."""
    with explained(path):
        require(not path.is_dir(), f"cannot write {path}: it is a directory")
        require(
            not path.exists() or os.access(path, os.W_OK), f"cannot write {path}: it is read-only"
        )
        if not is_stream(path):
            draft = _draft_of(path.resolve())
            draft.touch()
            draft.unlink()


def make_directory(path: Path) -> None:
    """Create a directory and its parents if need be. Raise InputError if it cannot be written."""
    with explained(path):
        path.mkdir(parents=True, exist_ok=True)
    require_writable(path / "probe")
