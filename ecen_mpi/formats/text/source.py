"""Decoding of input to text. Files, stdin, gzip, encodings and size limits are handled here."""

import codecs
import gzip
import io
import json
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from ecen_mpi.formats.origin import Origin
from ecen_mpi.support.errors import InputError, require

STANDARD_INPUT = ("-", "/dev/stdin", "/dev/fd/0")
MAX_BYTES = 4 << 30
MAX_EXPANSION = 100  # times the size of a compressed file,
FREE_EXPANSION = 256 << 20  # unless it stays below this
MAX_PARSED_BYTES = 1 << 30  # of JSON and XML
MAX_DEPTH = 64  # of XML's nesting
HEAD_BYTES = 1 << 20
_BLOCK = 1 << 20
_CONTEXT = 1000  # bytes before a foreign letter that chardet sees; many more would drown it

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# With the Baltic, Thai, Korean or Big5 page as well, chardet misreads many short Western tables.
_CODE_PAGES = (*(f"cp{number}" for number in range(1250, 1257)), "cp932", "gb18030")
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf))([\w.-]+)""")
_START_OF_JSON = re.compile(r"[^\s\x1e]")
_UNSUPPORTED_SIGNATURES: dict[bytes | tuple[bytes, ...], str] = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or has a password; save the sheet as CSV or .xlsx",
    b"PAR1\x15": "a Parquet file; save it as CSV, or pass its data frame to solve in Python",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which is never loaded",
    b"BZh9": "compressed with bzip2; unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz; unpack it, or use gzip",
}


@dataclass
class Survey:
    """An input's unzipped size in bytes, its number of lines, and a sample for chardet."""

    size: int = 0
    lines: int = 0
    foreign: bytes = b""  # the words around the first that is not UTF-8 text


class Source(Origin):
    """A file, pipe or stdin, perhaps gzipped, that can be read as text any number of times.

    The constructor checks the size. Pipes and stdin are held in memory; of a regular file, only
    the first MiB is, as `start`. With `content`, such as a member of an archive, `path` only names
    it. A regular file may have `most_bytes`.
    """

    def __init__(
        self,
        path: str | Path,
        encoding: str | None = None,
        content: bytes = b"",
        most_bytes: float = MAX_BYTES,
    ) -> None:
        super().__init__("stdin" if str(path) in STANDARD_INPUT else str(path))
        self._path, self._held, self._most_bytes = Path(path), content, most_bytes
        try:
            if not content and str(path) in STANDARD_INPUT:
                self._held = self._drain(sys.stdin.buffer)
            elif not content and not self._path.is_file():  # a pipe can be read only once
                with self._path.open("rb") as stream:
                    self._held = self._drain(stream)
            self._stored_size = len(self._held) or self._path.stat().st_size
            require(self._stored_size <= most_bytes, self._too_large())
            with self._stored() as stream:
                self._zipped = stream.read(2) == b"\x1f\x8b"
            with self.binary() as stream:
                self.survey = self._survey(stream)
                stream.seek(0)
                self.start = stream.read(HEAD_BYTES)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise self.error(f"the gzip file is truncated or damaged ({error})") from error
        except OSError as error:
            raise self.error(f"cannot be read: {error.strerror or error}") from error
        require(self.survey.size > 0, f"{self.name}: the file is empty")
        declared = self.survey.foreign and _XML_DECLARATION.match(self.start)
        self._named = encoding or (declared[1].decode() if declared else None)
        self.notes: list[str] = []  # for the user, once the text has been read

    @cached_property
    def encoding(self) -> str:
        """The encoding that the user or an XML declaration names, or else the one detected."""
        if self._named:
            return _known(self._named)
        if not self.survey.foreign:
            return "utf-8"
        import chardet

        found = chardet.detect(
            self.survey.foreign,
            max_bytes=_BLOCK,
            include_encodings=_UNICODE + _CODE_PAGES,
            compat_names=False,
        )
        encoding = found["encoding"] or "utf-8"  # it has none for binary data
        if encoding not in _UNICODE:
            self.notes.append(f"the text was read as {encoding}; for another, give --encoding")
        return encoding

    @property
    def is_zip(self) -> bool:
        """Whether this is a zip archive, as spreadsheets and KMZ files are."""
        return self.start.startswith((b"PK\x03\x04", b"PK\x05\x06"))

    @property
    def plain_path(self) -> Path | None:
        """The path of a regular file that is not gzipped, which a library can open, or None."""
        return None if self._held or self._zipped else self._path

    @property
    def is_json(self) -> bool:
        return bool(re.match(r'\{\s*["}]|\[\s*[\[{]', self.opening()))

    @property
    def is_xml(self) -> bool:
        return bool(re.match(r"(?i)<(\?xml|!--|!DOCTYPE|(\w+:)?(gpx|kml)\b)", self.opening()))

    def require_parsable(self, size: int) -> None:
        """Raise InputError if `size` bytes of JSON or XML are past the limit for those."""
        if size > MAX_PARSED_BYTES:
            limit = f"{MAX_PARSED_BYTES >> 30} GiB"
            raise self.error(f"it is past the limit of {limit}; use a CSV table")

    def require_expansion(self, size: int) -> None:
        """Raise InputError if `size` bytes are past the limit for a file of this stored size."""
        limit = min(self._most_bytes, max(FREE_EXPANSION, MAX_EXPANSION * self._stored_size))
        if size > limit:
            raise self.error(f"it expands past the limit of {int(limit) >> 20:,} MiB for its size")

    def binary(self) -> IO[bytes] | gzip.GzipFile:
        """Open a new stream of the input's bytes, decompressed if the input is gzipped."""
        if self._zipped:
            return gzip.open(io.BytesIO(self._held) if self._held else self._path)
        return self._stored()

    def content(self) -> bytes:
        """Return the input's bytes as they are stored, from which another `Source` can be made."""
        require(self._stored_size <= MAX_BYTES, self._too_large())
        try:
            with self._stored() as stream:
                return stream.read()
        except OSError as error:
            raise self.error(f"cannot be read: {error.strerror or error}") from error

    def opening(self) -> str:
        """Return up to 4,096 characters after any leading blanks, to detect JSON and XML by."""
        return self.start.decode(self.encoding, "replace").lstrip("\ufeff\x1e \t\r\n")[:4096]

    def head(self) -> str:
        """Return the whole lines of the first MiB as text. Raise InputError for binary input."""
        for mark, what in _UNSUPPORTED_SIGNATURES.items():
            require(not self.start.startswith(mark), f"{self.name}: this is {what}")
        text = self.start.decode(self.encoding, "replace").lstrip("\ufeff")
        require("\0" not in text, f"{self.name}: this is not a text file")
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        if self.survey.size > HEAD_BYTES:
            require("\n" in text, f"{self.name}, line 1: the line is longer than 1 MiB")
            return text[: text.rindex("\n") + 1]
        return text.rstrip("\x1a")

    def blocks(self) -> Iterator[str]:
        """Yield all the text in blocks of whole lines, with each line end turned to a newline."""
        try:
            with io.TextIOWrapper(self.binary(), self.encoding) as stream:
                while block := stream.read(_BLOCK) + stream.readline():
                    yield block.lstrip("\ufeff").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
        except UnicodeError as error:
            raise self.error(f"the text is not valid {self.encoding}; see --encoding") from error

    def json_values(self, object_hook: Callable[[dict[str, Any]], Any] | None = None) -> list[Any]:
        """Parse one JSON text, or several in sequence (RFC 8142), and return their values."""
        self.require_parsable(self.survey.size)
        text, found, at = "".join(self.blocks()), [], 0
        decoder = json.JSONDecoder(object_hook=object_hook, strict=False)
        try:
            while start := _START_OF_JSON.search(text, at):
                value, at = decoder.raw_decode(text, start.start())
                found.append(value)
        except json.JSONDecodeError as error:
            cause = f"{error.msg.removesuffix(' at')} at column {error.colno}"
            raise self.error(f"the JSON is damaged or truncated: {cause}", error.lineno) from None
        except RecursionError:
            raise self.error("the JSON is nested too deeply") from None
        except ValueError:
            raise self.error("the JSON has a number with thousands of digits") from None
        return found

    def _stored(self) -> IO[bytes]:
        """Open a new stream of the input's bytes as they are stored, without decompression."""
        return io.BytesIO(self._held) if self._held else self._path.open("rb")

    def _too_large(self) -> str:
        return f"{self.name}: the input is past the limit of {MAX_BYTES >> 30} GiB"

    def _drain(self, stream: IO[bytes]) -> bytes:
        """Read a stream to its end and return its bytes. Refuse an empty or oversized one."""
        held = io.BytesIO()
        while block := stream.read(_BLOCK):
            held.write(block)
            require(held.tell() <= MAX_BYTES, self._too_large())
        require(held.tell() > 0, f"{self.name}: the input is empty")
        return held.getvalue()

    def _survey(self, stream: IO[bytes] | gzip.GzipFile) -> Survey:
        """Count a stream's bytes and lines and take its sample, in one pass in constant memory.

        Raise InputError if it expands past the limit for its stored size, as a gzip bomb would.
        """
        survey, decoder = Survey(), codecs.getincrementaldecoder("utf-8")()
        while block := stream.read(_BLOCK):
            survey.size += len(block)
            survey.lines += block.count(b"\n") or block.count(b"\r")
            self.require_expansion(survey.size)
            if not survey.foreign:
                survey.foreign = _foreign_part(block, decoder)
        return survey


def _foreign_part(block: bytes, utf8: codecs.IncrementalDecoder) -> bytes:
    """Return a block's words from just before one that is not UTF-8, or b"" if it has none."""
    if b"\0" in block:  # as in UTF-16
        return block
    try:
        utf8.decode(block)
    except UnicodeDecodeError as error:
        sample = block[max(0, error.start - _CONTEXT) :]
        return re.sub(rb"[0-9.,;\t\r\n\x1a]+", b" ", sample)  # numbers are of no language
    return b""


def _known(encoding: str) -> str:
    """Return `encoding` if Python can decode text with it, or else raise InputError."""
    try:
        b"test".decode(encoding, "replace")
    except (LookupError, UnicodeError) as error:
        raise InputError(f"unknown encoding {encoding!r}") from error
    return encoding
