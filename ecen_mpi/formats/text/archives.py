"""Access to the members of a zip archive, within the limits on size, expansion and nesting."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO

from ecen_mpi.formats.text.source import Source
from ecen_mpi.support.errors import InputError

MAX_MEMBERS = 10_000
_BLOCK = 1 << 22
_ARCHIVE_SIGNATURES = (b"PK\x03\x04", b"\x1f\x8b")


class Archive:
    """A zip archive whose directory has been checked against the limits. Nothing is unpacked yet.

    `names` lists its files, without folders and the copies that macOS adds.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        with source.binary() as stream:
            self._content = stream.read()
        with self._explained():
            self._zip = zipfile.ZipFile(self.stream())
        members = self._zip.infolist()
        if len(members) > MAX_MEMBERS:
            raise source.error(f"the archive is past the limit of {MAX_MEMBERS:,} files")
        source.require_expansion(sum(member.file_size for member in members))
        if any(member.flag_bits & 1 for member in members):
            raise source.error("the archive has a password; save it without one")
        if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
            raise source.error(
                "the archive has an unusual compression; unpack it, or save it again"
            )
        files = (member.filename for member in members if not member.filename.endswith("/"))
        self.names = [name for name in files if not PurePosixPath(name).name.startswith("._")]

    @property
    def is_workbook(self) -> bool:
        """Whether the archive has the main part of an .xlsx or .ods file."""
        return "xl/workbook.xml" in self.names or {"mimetype", "content.xml"} <= set(self.names)

    def stream(self) -> IO[bytes]:
        """Open a new stream of the archive itself."""
        return io.BytesIO(self._content)

    def ending_in(self, *suffixes: str) -> list[str]:
        """Return the names of the members with one of these suffixes, in any letter case."""
        return [name for name in self.names if name.lower().endswith(suffixes)]

    def size_of(self, names: list[str]) -> int:
        """Return the bytes that these members have when they are unpacked."""
        return sum(self._zip.getinfo(name).file_size for name in names)

    def blocks(self, name: str) -> Iterator[bytes]:
        """Yield a member's bytes in blocks. Raise InputError if it is damaged or is an archive."""
        with self._explained(), self._zip.open(name) as member:
            block = member.read(_BLOCK)
            if block.startswith(_ARCHIVE_SIGNATURES):
                raise self.source.error(f"{name} is an archive inside an archive; unpack it")
            while block:
                yield block
                block = member.read(_BLOCK)

    def member(self, name: str, encoding: str | None = None) -> Source:
        """Return a member as a source of text."""
        if not (content := b"".join(self.blocks(name))):
            raise self.source.error(f"{name} in the archive is empty")
        return Source(f"{self.source.name} ({name})", encoding, content)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn the errors that a damaged archive causes in the block into an InputError."""
        try:
            yield
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, EOFError, OverflowError, RuntimeError, ValueError):
            cause = (
                "the zip archive is damaged or truncated; export it again, or save the sheet as CSV"
            )
            raise self.source.error(cause) from None
