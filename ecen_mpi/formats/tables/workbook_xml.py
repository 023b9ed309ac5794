"""What is taken from a workbook's XML itself, since the library that reads it gives only values.

Its limits are checked before each sheet is read into a full rectangle. Afterwards, the cells whose
stored value is not what the sheet shows are corrected.
"""

import html
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ecen_mpi.formats.tables.columns import role_of
from ecen_mpi.formats.tables.sheet import TOP_ROWS
from ecen_mpi.formats.text.archives import Archive
from ecen_mpi.formats.text.source import MAX_DEPTH

# The sheets' rectangles may have this many cells, or else so many per cell with a value.
_FREE_CELLS, _CELLS_PER_VALUE = 5_000_000, 10
_XLSX_CELL = re.compile(rb""" r=["']([A-Z]{1,7})([0-9]{1,10})["'][^>/]*>""")  # not an empty one
_FORMULA = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*><f[ >/][^<]*(?:</f>)?<v>([^<]*)</v>')
_ODS_TAG = re.compile(rb"<table:(?:covered-)?table(-row|-cell|)([\s/][^>]*|)>")
_ODS_REPEATS = re.compile(rb"""-repeated\s*=\s*["']\s*([0-9]{1,30})""")
# What is read otherwise than it may look, by the sentence that says so.
UNCALCULATED = "Formulas without a stored result are empty; open the workbook and save it"
ERRORS = "Cells with errors, such as #N/A, are empty"
HIDDEN = "hidden and filtered rows are read too"
_SIGNS = {
    UNCALCULATED: (rb"f>(?:<v ?/>|<v></v>)?</c>",),
    ERRORS: (rb' t="e"', rb'value-type="error"'),
    HIDDEN: (rb'<row [^>]*hidden="(?:1|true)"', rb'-row [^>]*visibility="(?:collapse|filter)"'),
}


def check_workbook(archive: Archive) -> set[str]:
    """Raise InputError if a workbook is damaged or past a limit, and else return its doubts."""
    source, names = archive.source, archive.parsable(".xml", ".rels")
    doubts, extents = set(), _Extents()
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
                include = extents.include_xlsx if "sheet" in name else extents.include_ods
                include(block)
                for doubt, signs in _SIGNS.items():
                    if any(re.search(sign, block) for sign in signs):
                        doubts.add(doubt)
        if depth > 0:
            raise source.error(f"the workbook is damaged or truncated, in {name}")
    if extents.are_too_large:
        raise source.error(
            f"the sheets span over {_FREE_CELLS:,} cells, most of them empty or repeated; "
            "delete the cells that lie far from the table"
        )
    return doubts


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
            self._width = max(self._width, _column_number(last))
            self._height = max(self._height, *map(int, set(rows)))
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


def _column_number(letters: bytes) -> int:
    """Return the number from 1 of the column with these letters, such as 28 for AB."""
    return sum((letter - ord("@")) * 26**n for n, letter in enumerate(letters[::-1]))


class TypedRows:
    """The typed rows of a sheet, whose first cell is at `start`, a 0-based row and column."""

    def __init__(self, rows: list[list[Any]], start: tuple[int, int]) -> None:
        self.rows, self._top, self._left = rows, *start

    def places(self, references: Iterator[tuple[bytes, ...]]) -> Iterator[tuple[list[Any], int]]:
        """Yield the row and the index of each cell, given as column letters and a row number."""
        for letters, number, *_ in references:
            r, c = int(number) - 1 - self._top, _column_number(letters) - 1 - self._left
            if 0 <= r < len(self.rows) and 0 <= c < len(self.rows[r]):
                yield self.rows[r], c

    def fill_merged(self, ranges: list[tuple[tuple[int, int], tuple[int, int]]]) -> None:
        """Repeat each value that spans several rows of one column, unless that holds ids."""
        for (top, left), (bottom, right) in ranges:
            r, c = top - self._top, left - self._left
            if left == right and 0 <= r < len(self.rows) and 0 <= c < len(self.rows[r]):
                titles = [row[c] for row in self.rows[: min(r, TOP_ROWS)] if type(row[c]) is str]
                for row in self.rows[r + 1 : bottom - self._top + 1]:
                    if any(cell != "" for cell in row) and "id" not in map(role_of, titles):
                        row[c] = self.rows[r][c]


def correct(archive: Archive, name: str, grid: TypedRows) -> bool:
    """Give codes their leading zeros, and empty the formulas that were never computed.

    Return whether there are such formulas. A library that writes them stores 0 for each, and asks
    the spreadsheet program to compute them on opening.
    """
    book, widths = archive.read("xl/workbook.xml"), _padded_styles(archive)
    is_stale = re.search(rb'fullCalcOnLoad="(1|true)"', book) is not None
    xml = archive.read(_path_of(archive, book, name)) if widths or is_stale else b""
    for style, width in widths.items():
        cells = re.finditer(rb'<c r="([A-Z]+)(\d+)" s="%d"' % style, xml)
        for row, c in grid.places(cell.groups() for cell in cells):
            if type(row[c]) in (int, float) and row[c] >= 0 and row[c] % 1 == 0:
                row[c] = f"{row[c]:0{width}.0f}"
    formulas = _FORMULA.findall(xml) if is_stale and b"<f" in xml else []
    if not formulas or any(stored != b"0" for *_, stored in formulas):
        return False
    for row, c in grid.places(iter(formulas)):
        row[c] = ""
    return True


def _tags(xml: bytes, tag: bytes) -> list[dict[str, str]]:
    """Return the attributes of each element with this tag, under their names without a prefix."""
    found = (match.decode(errors="replace") for match in re.findall(rb"<%s\b[^>]*>" % tag, xml))
    return [{k: html.unescape(v) for k, v in re.findall(r'(\w+)="([^"]*)"', e)} for e in found]


def _path_of(archive: Archive, book: bytes, name: str) -> str:
    """Return the member of the archive that holds the sheet of this name, or ""."""
    ids = [sheet.get("id") for sheet in _tags(book, b"sheet") if sheet.get("name") == name]
    links = _tags(archive.read("xl/_rels/workbook.xml.rels"), b"Relationship")
    target = next((link.get("Target", "") for link in links if link.get("Id") in ids), "")
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _padded_styles(archive: Archive) -> dict[int, int]:
    """Return the number of digits for each style whose number format is only zeros, as 00000."""
    styles = archive.read("xl/styles.xml")
    codes = {f.get("numFmtId"): f.get("formatCode", "") for f in _tags(styles, b"numFmt")}
    used = _tags(styles.partition(b"<cellXfs")[2].partition(b"</cellXfs>")[0], b"xf")
    formats = (codes.get(style.get("numFmtId"), "") for style in used)
    return {n: len(code) for n, code in enumerate(formats) if re.fullmatch("0{2,30}", code)}
