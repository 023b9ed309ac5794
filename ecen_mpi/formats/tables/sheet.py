"""Splitting of text into rows of cells, with detection of the delimiter."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.tables.cells import ANGLE, FIRST_CELLS, GEOMETRY, PAIR, kind_of
from ecen_mpi.formats.tables.columns import names_axes
from ecen_mpi.formats.text.numbers import is_number
from ecen_mpi.formats.text.source import HEAD_BYTES, Source

SPACE = " "  # any run of blanks and tabs
_DELIMITERS = ("\t", ";", "|", ",", SPACE)
SAMPLE_ROWS = 200
TOP_ROWS = 20  # within which the titles stand, below any captions
_SAMPLE_CELLS, _FEWEST_ROWS = 20_000, 12  # long rows make a shorter sample, of more than so many
_TRIAL_LINES, _TRIAL_LENGTH = 20, 2000  # on which a delimiter is tried, and their characters
_NEARLY_ALWAYS = 0.9  # of the rows
_MARKERS = ("EOF", "sep=")
_GEO_REMARK = re.compile(r"![A-Za-z]+_")  # as in a series matrix of the Gene Expression Omnibus
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")


class Row(NamedTuple):
    """The text cells of one row of a table, with the number of the line on which the row begins."""

    line: int
    cells: list[str]


class Sheet(NamedTuple):
    """A table as uninterpreted rows of text cells: a sample of them, and a way to read them all."""

    origin: Origin
    delimiter: str
    sample: list[Row]  # the first rows
    is_whole: bool  # whether the sample is the whole table
    read: Callable[[], Iterator[tuple[int, list[str]]]]  # yields (line, cells) for all rows
    head: str = ""  # the text of the first lines, if it is a text file
    lines: int = 0  # how many that file has
    has_header: bool = False  # whether the first row is known to hold the titles
    has_index: bool = False  # whether the first column is known to hold the rows' labels
    values: Callable[[int], list[Any]] | None = None  # a spreadsheet's typed cells on a line

    @property
    def names_axes(self) -> bool:
        """Whether a row near the top has the titles of coordinates."""
        return any(names_axes(row.cells) for row in self.sample[:TOP_ROWS])

    def rows_from(self, line: int) -> Iterator[tuple[int, list[str]]]:
        """Return an iterator of (line number, cells) over the rows from `line` onwards."""
        return itertools.dropwhile(lambda row: row[0] < line, self.read())

    def without(self, line: int) -> "Sheet":
        """Return the sheet without the row on this line."""
        return self._replace(
            sample=[row for row in self.sample if row.line != line],
            read=lambda: (row for row in self.read() if row[0] != line),
        )

    def converted(self, convert: Callable[[list[str]], list[str]]) -> "Sheet":
        """Return the sheet with the cells of each row passed through `convert`."""
        return self._replace(
            sample=[Row(line, convert(cells)) for line, cells in self.sample],
            read=lambda: ((line, convert(cells)) for line, cells in self.read()),
        )


def filled(cells: list[str]) -> int:
    """Return the number of cells up to and including the last one that is not blank."""
    count = len(cells)
    while count and not cells[count - 1].strip():
        count -= 1
    return count


def trimmed(cells: list[str]) -> list[str]:
    """Return the cells without their outer blanks, and without the empty ones on the right."""
    return [cell.strip() for cell in cells[: filled(cells)]]


def usual_width(rows: list[list[str]]) -> int:
    """Return the commonest number of filled cells in some rows, or in a tie, the later one."""
    return Counter(map(filled, reversed(rows))).most_common(1)[0][0]


def sheet_of_rows(origin: Origin, read: Callable[[], Iterator[tuple[int, list[str]]]]) -> Sheet:
    """Return a Sheet of rows that are split into cells already, which `read` yields."""
    rows, sample, cells = map(Row._make, read()), [], 0
    for row in itertools.islice(rows, SAMPLE_ROWS):
        sample.append(row)
        cells += len(row.cells)
        if cells > _SAMPLE_CELLS and len(sample) > _FEWEST_ROWS:
            break
    return Sheet(origin, ",", sample, next(rows, None) is None, read)


def sheet_of(source: Source, *, is_list: bool = False) -> Sheet:
    """Detect the delimiter of a text file, and return the file as a Sheet of text cells.

    With `is_list`, the table need have no numbers.
    """
    head = source.head()
    delimiter = _delimiter_of(head, is_list)
    start = sheet_of_rows(source, lambda: _split(source, [head], delimiter))
    is_whole = start.is_whole and source.survey.size <= HEAD_BYTES

    def read() -> Iterator[tuple[int, list[str]]]:
        return _split(source, source.blocks(), delimiter)

    return Sheet(source, delimiter, start.sample, is_whole, read, head, source.survey.lines)


def _split(
    source: Source, blocks: Iterable[str], delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    """Yield (line number, cells) per row of text, skipping blank rows and comments."""
    if delimiter == SPACE:
        blocks = (block.replace("\t", " ").replace("\u00a0", " ") for block in blocks)
    lines: Iterable[str] = itertools.chain.from_iterable(map(io.StringIO, blocks))
    if delimiter == SPACE:
        lines = map(str.strip, lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            line, last = last + 1, reader.line_num
            inside = "".join(cell for cell in cells if "\n" in cell) if last > line else ""
            if delimiter in inside:
                swallowed = inside.split("\n")[1].split(delimiter)
                if sum(map(is_number, swallowed)) >= 2:
                    raise source.error("a quote that is not closed swallows the next rows", line)
            first = cells[0] if cells else ""
            suspect = first[:1] in "#! \t" or first in _MARKERS  # rare, so the test can be slow
            if not (suspect and (not filled(cells) or _is_comment(cells))):
                yield line, cells
    except csv.Error as error:
        raise source.error(f"not a table: {error}; is a quote not closed?", last + 1) from error


def _is_comment(cells: list[str]) -> bool:
    """Return whether a row is a comment that starts with #, or a line such as "EOF".

    A name such as "#1", a spreadsheet's "#N/A" and a header from numpy.savetxt are not comments.
    """
    first = cells[0].strip()
    if (first in _MARKERS and filled(cells) == 1) or _GEO_REMARK.match(first):
        return True
    if not first.startswith("#") or names_axes(cells) or _SPREADSHEET_ERROR.fullmatch(first):
        return False
    return first == "#" or first.startswith("# ") or not any(map(is_number, cells))


def _tried(line: str, delimiter: str) -> list[str]:
    """Return the cells into which a delimiter splits the start of a line."""
    return next(csv.reader([line[:_TRIAL_LENGTH]], delimiter=delimiter, skipinitialspace=True), [])


def _delimiter_score(lines: list[str], delimiter: str) -> float:
    """Return a score for how well `delimiter` splits the lines into numbers; higher is better.

    Each line with two or more numbers scores 1, plus the share of its text that is in numbers.
    """
    score = 0.0
    for line in lines:
        if delimiter == SPACE:
            line = line.replace("\t", " ").replace("\u00a0", " ")
        cells = _tried(line, delimiter)
        # "8.255," could be a number with a decimal comma, but before a blank the comma separates.
        found = [c for c in cells if is_number(c) and not (delimiter == SPACE and c.endswith(","))]
        if len(found) >= 2:
            score += 1 + sum(map(len, found)) / max(1, sum(map(len, cells)))
    return score


def _delimiter_of(head: str, is_list: bool) -> str:
    """Return the delimiter of a table that starts with `head`: tab, ";", "|", "," or a space."""
    if declared := re.match(r'"?sep=(.)', head, re.IGNORECASE):  # Excel's own hint
        return declared[1] if declared[1] in _DELIMITERS else ","
    lines = head.split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS]
    if is_list:
        return _commonest_delimiter(lines, least=1) or "\t"
    body = lines[len(lines) // 3 :]  # which is below any captions
    if delimiter := _delimiter_of_spelt_positions(body):
        return delimiter
    scores = {delimiter: _delimiter_score(lines, delimiter) for delimiter in _DELIMITERS}
    best = max(_DELIMITERS, key=scores.__getitem__)
    if not any(_delimiter_score([line], best) for line in body[:_TRIAL_LINES]):
        return _commonest_delimiter(lines, least=2) or (best if scores[best] else SPACE)
    # Blanks and commas occur inside names too, so a delimiter that nearly always works beats them.
    enough = _NEARLY_ALWAYS * sum(_delimiter_score([line], best) > 0 for line in lines)
    return next(d for d in _DELIMITERS if d == best or (d != "," and scores[d] > enough))


def _delimiter_of_spelt_positions(lines: list[str]) -> str | None:
    """Return the delimiter that leaves most lines with a geometry, a pair or two angles as cells.

    Such cells hold blanks and commas of their own, so counting numbers would mislead.
    """
    sample = [line for line in lines if line.strip()][:_TRIAL_LINES]
    widths = {}
    for delimiter in _DELIMITERS[:-1]:
        rows = [_tried(line, delimiter) for line in sample]
        if 2 * sum(map(_spells_a_position, rows)) > len(rows):
            widths[delimiter] = min(map(len, rows))
    return max(widths, key=widths.__getitem__, default=None)


def _spells_a_position(cells: list[str]) -> bool:
    """Return whether a row's cells include a whole geometry, a pair, or two angles."""
    if any(re.search(r"(?i)SRID=[0-9]+$", cell) for cell in cells):
        return False
    kinds = [kind_of(cell) for cell in cells[:FIRST_CELLS]]
    shapes = [cell.strip() for cell, kind in zip(cells, kinds, strict=False) if kind == GEOMETRY]
    is_bare = len(cells) == 1 and all(map(is_number, re.split("[,;]", cells[0])))  # as in "1,2"
    has_geometry = any(shape.endswith(")") or "(" not in shape for shape in shapes)
    return has_geometry or (PAIR in kinds and not is_bare) or kinds.count(ANGLE) >= 2


def _commonest_delimiter(lines: list[str], least: int) -> str | None:
    """Return the delimiter, other than a space, that is at `least` so often in the most lines.

    This serves rows with few numbers. One alone must be in the first line or in most of them.
    """
    bare = [re.sub('"[^"]*"', "", line) for line in lines if line.strip()]
    votes = {d: sum(line.count(d) >= least for line in bare) for d in _DELIMITERS[:-1]}
    best = max(votes, key=votes.__getitem__)
    is_common = least > 1 or 2 * votes[best] > len(bare) or best in "".join(bare[:1])
    return best if votes[best] and is_common else None
