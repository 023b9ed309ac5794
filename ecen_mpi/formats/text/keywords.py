"""A parser for the syntax of TSPLIB's instance and tour files: keywords and sections of numbers."""

import array
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ecen_mpi.formats.text import numbers
from ecen_mpi.formats.text.source import Source
from ecen_mpi.problem.validation import typed
from ecen_mpi.support.arrays import Floats, FloatTable, Ints

_KEYWORD_OR_COMMENT_LINE = re.compile(
    r"\n[ \t]*(?!(?:nan|inf|infinity)\b)([a-z#][^\n]*)", re.IGNORECASE
)
_LONGEST_HEADER = 2**16  # characters
_KEYWORD = re.compile(r"(\w+)\s*[:=]?\s*(.*)")
_SIGNATURE = re.compile(
    r"^[ \t]*(?:(?:DIMENSION|EDGE_WEIGHT_TYPE)[ \t]*:|TYPE[ \t]*:[ \t]*(?:A?TSP|TOUR)\b"
    r"|(?:NODE_COORD|EDGE_WEIGHT|TOUR)_SECTION\b)",
    re.IGNORECASE | re.MULTILINE,
)


def is_tsplib(head: str) -> bool:
    """Return whether `head`, the start of a file, has a line with a typical TSPLIB keyword."""
    return bool(_SIGNATURE.search(head[:_LONGEST_HEADER]))


def first_repeat(values: Ints) -> int | None:
    """Return the index of the first value that equals an earlier one, or None if all differ."""
    if np.diff(np.sort(values)).all():  # many times quicker than the stable sort
        return None
    order = np.argsort(values, kind="stable")
    repeats = order[1:][np.diff(values[order]) == 0]
    return int(repeats.min())


@dataclass
class Section:
    """One section of numbers in a TSPLIB file, kept as text and parsed on request.

    `line` is the line of the section's keyword. `runs` holds (first line, text) per piece of text.
    """

    source: Source
    name: str
    line: int
    runs: list[tuple[int, str]] = field(default_factory=list)

    def values(self) -> Floats:
        """Parse all of the section's numbers into a flat array, or raise InputError at a bad one.

        They are appended to a single buffer, since a matrix may take much of the memory.
        """
        values = array.array("d")
        with self.source.blamed(lambda index: self.line_of(len(values) + index)):
            for _, text in self.runs:
                values.frombytes(numbers.parse(text.split(), grouped=False).tobytes())
        return np.frombuffer(values)

    def plain_table(self, width: int) -> FloatTable | None:
        """Parse the section quickly, if each line has `width` plain numbers. Else return None."""
        values = array.array("d")
        for text in (text for _, text in self.runs if text.strip()):
            try:
                table = np.loadtxt(io.StringIO(text), comments=None, ndmin=2)
            except ValueError:
                return None
            if table.shape[1] != width or not text.isascii():
                return None
            values.frombytes(table.tobytes())
        return np.frombuffer(values).reshape(-1, width)

    def whole_numbers(self, values: Floats, stride: int = 1) -> Ints:
        """Convert city ids to integers, or raise InputError at the first that is not whole.

        `values` are every `stride`th number of the section, which locates the line of a bad one.
        """
        wrong = ~(np.abs(values) < 2**53) | (values != np.floor(values))
        if wrong.any():
            cause = f"{typed(values[wrong.argmax()])} is not a city's number"
            raise self.source.error(cause, self.line_of(int(wrong.argmax()) * stride))
        return values.astype(np.int64)

    def cities_numbered(self, ids: Ints, known: Ints) -> Ints:
        """Convert the section's ids to 0-based cities, whose ids are `known`, or refuse one."""
        if (np.diff(known) == 1).all():
            cities = (ids - known[0]).clip(0, len(known) - 1)
        else:
            order = np.argsort(known)
            cities = order[np.searchsorted(known[order], ids).clip(max=len(order) - 1)]
        unknown = known[cities] != ids
        if unknown.any():
            index = int(unknown.argmax())
            raise self.source.error(f"the instance has no city {ids[index]}", self.line_of(index))
        return cities

    def widths(self) -> Iterator[tuple[int, int]]:
        """Yield (line number, count of values) for each line of the section that is not blank."""
        for first, text in self.runs:
            for offset, width in enumerate(map(len, map(str.split, text.split("\n")))):
                if width:
                    yield first + offset, width

    def line_of(self, index: int) -> int:
        """Return the line of the section's `index`th value, or its last line if it has fewer."""
        line = self.line
        for line, width in self.widths():  # noqa: B007
            index -= width
            if index < 0:
                break
        return line


class KeywordFile:
    """A parsed TSPLIB file: its keywords' `values` and `lines`, and its `sections` of numbers.

    The constructor stops at the first section, so that the header can be checked before memory is
    spent; `read_on` reads the rest. `ends_cleanly` says that EOF or a final newline was found.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.values: dict[str, str] = {}
        self.lines: dict[str, int] = {}
        self.sections: dict[str, Section] = {}
        self.ends_cleanly = False
        self._reader = self._read()
        next(self._reader, None)

    def read_on(self) -> None:
        """Read the rest of the file, which the constructor left after the first section began."""
        for _ in self._reader:
            pass

    def word(self, keyword: str) -> str:
        """Return the first word of a keyword's value in capitals, or "" if there is none."""
        return "".join(self.values.get(keyword, "").upper().split()[:1])

    def _read(self) -> Iterator[None]:
        """Parse the file into `values`, `lines` and `sections`, yielding at each new section."""
        section, line = None, 0
        for block in self.source.blocks():
            # Pieces alternate: text without keywords, then a line that starts with a word.
            pieces = _KEYWORD_OR_COMMENT_LINE.split("\n" + block.removesuffix("\n"))
            for n, piece in enumerate(pieces):
                if n % 2 == 0:
                    self._add(section, line, piece)
                    line += piece.count("\n")
                    continue
                line += 1
                if not (match := _KEYWORD.match(piece)):
                    continue  # a comment that starts with #
                keyword, value = match[1].upper(), match[2].strip()
                if keyword == "EOF":
                    self.ends_cleanly = True
                    return
                if keyword.endswith("_SECTION"):
                    self._record_once(keyword, line)
                    section = Section(self.source, keyword, line, [(line, value)])
                    self.sections[keyword] = section
                    yield
                elif section and ":" not in piece:
                    raise self.source.error(f"{match[1][:40]!r} is not a number", line)
                else:
                    if self.values.get(keyword, value) != value and keyword != "COMMENT":
                        self._record_once(keyword, line)
                    section, self.values[keyword], self.lines[keyword] = None, value, line
            self.ends_cleanly = block.endswith("\n")

    def _record_once(self, keyword: str, line: int) -> None:
        """Record the line of a keyword, or raise InputError if the keyword has occurred before."""
        if keyword in self.lines:
            raise self.source.error(f"{keyword} was given on line {self.lines[keyword]} too", line)
        self.lines[keyword] = line

    def _add(self, section: Section | None, line: int, text: str) -> None:
        """Append text to the current section. Without one, refuse numbers after any keyword."""
        if section:
            section.runs.append((line, text))
        elif self.lines and (stray := re.search(r"^[ \t]*[-+.0-9]", text, re.MULTILINE)):
            line += text.count("\n", 0, stray.start())
            raise self.source.error("numbers stand outside any section", line)
