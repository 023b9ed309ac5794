"""Detection of a table's layout: its header, its numeric columns and its first row of data."""

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ecen_mpi.formats.tables.columns import are_units, is_label_title, names_axes
from ecen_mpi.formats.tables.headers import FEW, holds_counts, holds_titles
from ecen_mpi.formats.tables.sheet import SPACE, Row, Sheet, filled, trimmed, usual_width
from ecen_mpi.formats.text.numbers import is_number

_CELLS_AT_ONCE = 10_000
_MOST_CAPTIONS = 3  # above a list, that are as wide as it

Chunk = tuple[list[int], list[list[str]]]  # the line numbers of some rows, and their cells


@dataclass
class Layout:
    """A table of text with its detected header, width, numeric columns and first data line."""

    sheet: Sheet
    header: list[str] | None
    width: int  # without empty columns on the right
    numeric: list[bool]  # for each column
    first_line: int  # of the data

    def __post_init__(self) -> None:
        self.numeric = (self.numeric + [False] * self.width)[: self.width]

    def titles(self) -> list[str]:
        """Return a title per column, with "column_1", "column_2", ... for those that have none."""
        header = self.header or [""] * self.width
        return [title or f"column_{c}" for c, title in enumerate(header, 1)]

    def sampled(self, column: int) -> list[str]:
        """Return a column's cells in the first rows of data, but for the blank ones."""
        rows = (row.cells for row in self.sheet.sample if row.line >= self.first_line)
        return [cell for row in rows for cell in map(str.strip, row[column : column + 1]) if cell]

    def chunks(self) -> Iterator[Chunk]:
        """Yield all data rows in batches of (line numbers, rows), each row with `width` cells."""
        rows = self.sheet.rows_from(self.first_line)
        while chunk := list(itertools.islice(rows, 1 + _CELLS_AT_ONCE // self.width)):
            lines, cells = [line for line, _ in chunk], [cells for _, cells in chunk]
            if set(map(len, cells)) != {self.width}:
                cells = [self._fitted_to_width(*row) for row in chunk]
            yield lines, cells

    def cells_in(self, columns: list[int]) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number of each data row, and its cells in these columns."""
        for lines, rows in self.chunks():
            for line, row in zip(lines, rows, strict=True):
                yield line, [row[c] for c in columns]

    def _fitted_to_width(self, line: int, cells: list[str]) -> list[str]:
        """Return a row padded with blank cells, or stripped of them, to the table's width.

        Raise InputError if it has too many values, or too few in a table delimited by spaces.
        """
        found = filled(cells)
        if found > self.width or (len(cells) < self.width and self.sheet.delimiter == SPACE):
            hint = {",": "a decimal comma or a comma in a name", SPACE: "a space in a name"}
            cause = f"expected {self.width} values, but found {found}"
            if found > self.width and self.sheet.delimiter in hint:
                cause += f"; {hint[self.sheet.delimiter]} needs quotes around it"
            raise self.sheet.origin.error(cause, line)
        return (cells + [""] * self.width)[: self.width]


def layout_of(sheet: Sheet, count: Callable[[str], int] = is_number) -> Layout:
    """Detect the layout of a table of coordinates from the sheet's first rows.

    `count` says how many coordinates a cell holds. Raise InputError if no row has two.
    """
    rows, delimiter = sheet.sample, sheet.delimiter
    body = rows[1:] if sheet.has_header else rows
    likely = [row.cells for row in body if sum(map(count, row.cells)) >= 2]
    if not likely:
        cause = "found no row with two numbers: this is neither TSPLIB nor a table"
        if all(filled(cells) == 1 and is_number(cells[0]) for _, cells in rows):
            cause += ". If these are distances in the order of SciPy's pdist, give --metric matrix"
        raise sheet.origin.error(cause)
    width = usual_width(likely) if delimiter == SPACE else max(map(filled, likely))
    numeric = [
        2 * sum(c < len(cells) and count(cells[c]) > 0 for cells in likely) > len(likely)
        for c in range(width)
    ]
    first = 1 if sheet.has_header else _first_data_row(sheet, numeric, count)
    header = rows[0].cells if sheet.has_header else _header_of(rows[:first], numeric, delimiter)
    if delimiter == SPACE and first and not sheet.has_header and len(header or ()) != width:
        aligned = _aligned_header(sheet, rows[first - 1].line, rows[first : first + 2], width)
        header = aligned or header
    is_open = header is None or (not header[0] and is_label_title(rows[first].cells[0]))
    if is_open and not sheet.has_header and holds_titles(sheet, first, numeric):
        header, first = trimmed(rows[first].cells), _after_units(rows, first + 1)
    return _layout_from(sheet, header, first, numeric)


def layout_of_list(sheet: Sheet, is_stop: Callable[[str], bool]) -> Layout:
    """Detect the layout of a table that need have no numbers. `is_stop` knows some stops' names."""
    rows = [trimmed(row.cells) for row in sheet.sample]
    width, usual = max(map(len, rows)), usual_width(rows)
    known = next((n for n, cells in enumerate(rows) if any(map(is_stop, cells))), None)
    above = range(len(rows[:known]))  # the first known stop
    wide = [n for n in above if len(rows[n]) >= usual] or [n for n in above if len(rows[n]) > 1]
    titled = [n for n in wide[:_MOST_CAPTIONS] if any(map(is_label_title, rows[n]))]
    top = 0 if sheet.has_header else [*titled, *wide, known or 0][0]
    pairs = zip(rows[top], rows[-1], strict=False)
    is_data = top == known or any(a[:1].isdigit() and b[:1].isdigit() for a, b in pairs)
    numeric = [width > 1 and is_number(cell) for cell in rows[-1]]
    if not sheet.has_header and (is_data or not (titled or known or width > 1)):
        return Layout(sheet, None, width, numeric, sheet.sample[top].line)
    if top + 1 == len(rows):
        raise sheet.origin.error("there are no cities")
    header = rows[top] if len(rows[top]) < usual else (rows[top] + [""] * width)[:width]
    first = top + 1 if known == top + 1 else _after_units(sheet.sample, top + 1)
    return _layout_from(sheet, header, first, numeric)


def _layout_from(sheet: Sheet, header: list[str] | None, first: int, numeric: list[bool]) -> Layout:
    """Return the layout of a table with this header, whose data begin at row `first` of the sample.

    A header that is one title short is R's, which has none for the names of the rows.
    """
    body = [row.cells for row in sheet.sample[first:]]
    width = usual_width(body)
    if header and {len(header) + 1} == {width, max(map(filled, body))}:
        names = [cells[0].strip() for cells in body]
        is_unnamed = not is_label_title(header[0]) and len(set(names)) == len(names)
        are_ids = all(map(str.isdecimal, names)) and (names[0] == "1" or not names_axes(header))
        if is_unnamed and (are_ids or not numeric[0]):
            header = ["id", *header]
    width = len(header) if header else width
    return Layout(sheet, header, width, numeric, sheet.sample[first].line)


def _after_units(rows: list[Row], index: int) -> int:
    """Return `index`, or the next one if that row holds units such as "(km)"."""
    return index + 1 if are_units(rows[index].cells) and index + 1 < len(rows) else index


def _aligned_header(sheet: Sheet, line: int, below: list[Row], width: int) -> list[str] | None:
    """Return the titles on a line above columns that blanks separate, if titles have blanks too.

    Tabs or several blanks separate the titles, or else each word belongs to the nearest column.
    Return None unless that gives one title per column, some of which name coordinates.
    """
    lines = sheet.head.split("\n", below[-1].line)
    text, *rows = (lines[n - 1].expandtabs() for n in (line, *(row.line for row in below)))
    titles = re.split(r"\t\s*|\s\s+", lines[line - 1].strip())
    spans = [[word.span() for word in re.finditer(r"\S+", row)] for row in rows]
    stacked = zip(spans[0], spans[-1], strict=False)
    is_aligned = all(a[0] == b[0] or a[1] == b[1] for a, b in stacked)
    if len(titles) != width and is_aligned and len(spans[0]) == width:
        titles = [""] * width
        phrases = list(re.finditer(r"\S+( \S+)*", text))
        for piece in phrases if len(phrases) > width else re.finditer(r"\S+", text):
            distances = [abs(sum(span) - sum(piece.span())) for span in spans[0]]
            column = distances.index(min(distances))
            titles[column] = f"{titles[column]} {piece[0]}".lstrip()
    return titles if len(titles) == width and all(titles) and names_axes(titles) else None


def _first_data_row(sheet: Sheet, numeric: list[bool], count: Callable[[str], int]) -> int:
    """Return the index of the first row of data, after any captions, header and row of units.

    Without coordinate titles, one number in a numeric column is enough, so that a damaged row is
    reported and not skipped as a caption.
    """
    rows, width = sheet.sample, len(numeric)
    for index, (_, cells) in enumerate(rows[:-1]):
        if names_axes(cells) and sum(map(is_number, cells)) < 2:
            later = (n for n in range(index + 1, len(rows)) if not names_axes(rows[n].cells))
            return _after_units(rows, next(later, index + 1))
    # A position in one cell leaves a row without it no number, so the header must be found itself.
    is_one_column, is_titled = any(count(cell) > 1 for cell in rows[-1].cells), False
    for index, (_, cells) in enumerate(rows[:-1]):
        if is_titled:
            return index
        is_titled = is_one_column and filled(cells) >= width > 1 and not any(map(count, cells))
        is_prose = sheet.delimiter == SPACE and len(cells) != width and not is_number(cells[0])
        in_place = any(wanted and count(cell) for cell, wanted in zip(cells, numeric, strict=False))
        if in_place and not is_prose and not holds_counts(sheet, index, width):
            return index
    return len(rows) - 1


def _header_of(above: list[Row], numeric: list[bool], delimiter: str) -> list[str] | None:
    """Return the column titles from among the rows above the data, or None if all are captions."""
    named = [row for row in above if names_axes(row.cells)]
    titled = [row for row in above if not are_units(row.cells)]
    needed = max((c + 1 for c, wanted in enumerate(numeric) if wanted), default=0)
    for cells in (trimmed(row.cells) for row in reversed(named or titled or above)):
        if delimiter == SPACE and cells[0] == "#" and len(cells) > len(numeric):
            cells = cells[1:]
        is_wide = len(cells) == len(numeric) or (delimiter != SPACE and len(cells) >= needed)
        is_one_short = len(cells) == len(numeric) - 1 >= FEW and not all(map(is_number, cells))
        if named or is_wide or (is_one_short and numeric[-1]):
            return cells
    return None
