"""Corrections of the cells of an .xlsx sheet whose stored value is not what the sheet shows.

The library that reads the values gives neither formats nor formulas, so the XML is searched here.
"""

import html
import re
from collections.abc import Iterator
from typing import Any

from ecen_mpi.formats.tables.columns import role_of
from ecen_mpi.formats.text.archives import Archive

_FORMULA = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*><f[ >/][^<]*(?:</f>)?<v>([^<]*)</v>')


class TypedRows:
    """The typed rows of a sheet, whose first cell is at `start`, a 0-based row and column."""

    def __init__(self, rows: list[list[Any]], start: tuple[int, int]) -> None:
        self.rows, self._top, self._left = rows, *start

    def places(self, references: Iterator[tuple[bytes, ...]]) -> Iterator[tuple[list[Any], int]]:
        """Yield the row and the index of each cell, given as column letters and a row number."""
        for letters, number, *_ in references:
            column = sum((letter - ord("@")) * 26**n for n, letter in enumerate(letters[::-1]))
            r, c = int(number) - 1 - self._top, column - 1 - self._left
            if 0 <= r < len(self.rows) and 0 <= c < len(self.rows[r]):
                yield self.rows[r], c

    def fill_merged(self, ranges: list[tuple[tuple[int, int], tuple[int, int]]]) -> None:
        """Repeat each value that spans several rows of one column, unless that holds ids."""
        for (top, left), (bottom, right) in ranges:
            r, c = top - self._top, left - self._left
            if left == right and 0 <= r < len(self.rows) and 0 <= c < len(self.rows[r]):
                titles = [row[c] for row in self.rows[: min(r, 20)] if type(row[c]) is str]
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
