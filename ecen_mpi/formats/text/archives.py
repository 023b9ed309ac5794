"""Access to the members of a zip archive, within the limits on size, expansion and nesting."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath

from ecen_mpi.formats.text.source import Source

MAX_MEMBERS = 10_000
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OverflowError, RuntimeError, ValueError)
_DAMAGED = "the zip archive is damaged or truncated; export it again, or save the sheet as CSV"
_BLOCK = 1 << 22
_ENCRYPTED = 1  # the bit among a member's flags
_ARCHIVE_SIGNATURES = (b"PK\x03\x04", b"\x1f\x8b")


class Archive:
    """A zip archive whose directory has been checked against the limits. Nothing is unpacked yet.

    `names` lists its files, without folders and the copies that macOS adds.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        with source.binary() as stream:
            self.content = stream.read()
        with self.source.explaining(ZIP_ERRORS, _DAMAGED):
            self._zip = zipfile.ZipFile(io.BytesIO(self.content))
        members = self._zip.infolist()
        if len(members) > MAX_MEMBERS:
            raise source.error(f"the archive is past the limit of {MAX_MEMBERS:,} files")
        source.require_expansion(sum(member.file_size for member in members))
        if any(member.flag_bits & _ENCRYPTED for member in members):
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

    def ending_in(self, *suffixes: str) -> list[str]:
        """Return the names of the members with one of these suffixes, in any letter case."""
        return [name for name in self.names if name.lower().endswith(suffixes)]

    def parsable(self, *suffixes: str) -> list[str]:
        """Return the members with these suffixes, or refuse them if they are too much to parse."""
        names = self.ending_in(*suffixes)
        self.source.require_parsable(sum(self._zip.getinfo(name).file_size for name in names))
        return names

    def blocks(self, name: str) -> Iterator[bytes]:
        """Yield a member's bytes in blocks. Raise InputError if it is damaged or is an archive."""
        with self.source.explaining(ZIP_ERRORS, _DAMAGED), self._zip.open(name) as member:
            block = member.read(_BLOCK)
            if block.startswith(_ARCHIVE_SIGNATURES):
                raise self.source.error(f"{name} is an archive inside an archive; unpack it")
            while block:
                yield block
                block = member.read(_BLOCK)

    def read(self, name: str) -> bytes:
        """Return a member's bytes, or none if the archive lacks it."""
        return b"".join(self.blocks(name)) if name in self.names else b""
