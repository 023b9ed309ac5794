"""Checks on the XML of a workbook, before a library reads each sheet into a full rectangle."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecen_mpi.formats.text.archives import Archive
from ecen_mpi.formats.text.source import MAX_DEPTH

# The sheets' rectangles may have this many cells, or else so many per cell with a value.
_FREE_CELLS, _CELLS_PER_VALUE = 5_000_000, 10
_XLSX_CELL = re.compile(rb""" r=["']([A-Z]{1,7})([0-9]{1,10})["'][^>/]*>""")  # not an empty one
_ODS_TAG = re.compile(rb"<table:(?:covered-)?table(-row|-cell|)([\s/][^>]*|)>")
_ODS_REPEATS = re.compile(rb"""-repeated\s*=\s*["']\s*([0-9]{1,30})""")
_UNCALCULATED = re.compile(rb"f>(?:<v ?/>|<v></v>)?</c>")
_HIDDEN_ROW = re.compile(
    rb'<row [^>]*hidden="(?:1|true)"|-row [^>]*visibility="(?:collapse|filter)"'
)


class Doubts(NamedTuple):
    """What a workbook holds that is read otherwise than it may look."""

    blanks: list[str]  # sentences on cells that are read as empty
    notes: list[str]


def check_workbook(archive: Archive) -> Doubts:
    """Raise InputError if a workbook is damaged or past a limit, and else return its doubts."""
    source, names = archive.source, archive.parsable(".xml", ".rels")
    has_formula = has_error = has_hidden = False
    extents = _Extents()
    for name in names:
        depth = 0
        extents.begin_sheet()
        for block in _whole_tags(archive.blocks(name)):
            if b"<!ENTITY" in block:
                raise source.error("XML entities are not read, and a workbook needs none")
            deepest, depth = _depths(block, depth)
            if deepest > MAX_DEPTH:
                raise source.error(f"the XML is nested past the limit of {MAX_DEPTH} levels")
            if "sheet" in name or name == "content.xml":
                (extents.include_xlsx if "sheet" in name else extents.include_ods)(block)
                has_formula = has_formula or bool(_UNCALCULATED.search(block))
                has_error = has_error or b' t="e"' in block or b'value-type="error"' in block
                has_hidden = has_hidden or bool(_HIDDEN_ROW.search(block))
        if depth > 0:
            raise source.error(f"the workbook is damaged or truncated, in {name}")
    if extents.are_too_large:
        raise source.error(
            f"the sheets span over {_FREE_CELLS:,} cells, most of them empty or repeated; "
            "delete the cells that lie far from the table"
        )
    blanks = [
        "Formulas without a stored result are empty; open the workbook and save it"
    ] * has_formula
    blanks += ["Cells with errors, such as #N/A, are empty"] * has_error
    return Doubts(blanks, ["hidden and filtered rows are read too"] * has_hidden)


class _Extents:
    """The rectangles that the cells with values span on a workbook's sheets."""

    def __init__(self) -> None:
        self._earlier_area = self._written = 0
        self._width = self._height = 0  # on the current sheet
        self._column = self._row = 0  # that an .ods sheet has reached

    @property
    def are_too_large(self) -> bool:
        area = self._earlier_area + self._width * self._height
        return area > max(_FREE_CELLS, _CELLS_PER_VALUE * self._written)

    def begin_sheet(self) -> None:
        self._earlier_area += self._width * self._height
        self._width = self._height = self._row = 0

    def include_xlsx(self, block: bytes) -> None:
        """Extend the sheet to the cells in a block of XML, which have references such as B7."""
        if cells := _XLSX_CELL.findall(block):
            columns, rows = zip(*cells, strict=True)
            last = max(set(columns), key=lambda letters: (len(letters), letters))
            width = sum((letter - ord("@")) * 26**n for n, letter in enumerate(last[::-1]))
            self._width, self._height = (
                max(self._width, width),
                max(self._height, *map(int, set(rows))),
            )
            self._written += len(cells)

    def include_ods(self, block: bytes) -> None:
        """Extend the sheets to the cells in a block of XML, where rows and cells may repeat."""
        for kind, attributes in _ODS_TAG.findall(block):
            repeats = _ODS_REPEATS.search(attributes)
            count = int(repeats[1]) if repeats else 1
            if not kind:
                self.begin_sheet()
            elif kind == b"-row":
                self._column, self._row = 0, self._row + count
            else:
                self._column += count
                if b"value" in attributes or b"formula" in attributes:
                    self._width, self._height = max(self._width, self._column), self._row
                    self._written += 1


def _whole_tags(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Yield blocks of XML again, cut so that none ends inside a tag of usual length."""
    rest = b""
    for block in blocks:
        end = block.rfind(b">") + 1 or len(block)
        yield rest + block[:end]
        rest = block[end:]
    yield rest


def _depths(block: bytes, depth: int) -> tuple[int, int]:
    """Return the deepest nesting in a block of XML that starts at `depth`, and that at its end."""
    marks = np.frombuffer(block + b" ", np.uint8)
    starts, ends = np.flatnonzero(marks == ord("<")), np.flatnonzero(marks == ord(">"))
    ends = np.append(ends, len(block))[np.searchsorted(ends, starts)]
    following = marks[starts + 1]
    is_neither = (following == ord("?")) | (following == ord("!")) | (marks[ends - 1] == ord("/"))
    depths = depth + np.where(following == ord("/"), -1, ~is_neither).cumsum()
    return int(depths.max(initial=depth)), int(depths[-1]) if len(depths) else depth
