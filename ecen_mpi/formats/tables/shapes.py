"""Detection of a distance matrix, and of its shape, from the first rows of a table.

A matrix is a square, or a triangle whose rows end early. Labels may stand above and to the left.

         A  B  C         0               5  7
      A  0  5  7         5  0            6
      B  5  0  6         7  6  0
      C  7  6  0
      square             lower           upper, without its diagonal
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ecen_mpi.formats.tables.cells import FIRST_CELLS
from ecen_mpi.formats.tables.columns import are_consecutive, are_units, names_axes
from ecen_mpi.formats.tables.sheet import Sheet, filled
from ecen_mpi.formats.text.numbers import is_gap, is_number

SQUARE, LOWER, UPPER = range(3)
# The evidence for a matrix: labels that agree, a plain diagonal, or the shape and nothing more.
SHAPE_ALONE, DIAGONAL, LABELS = range(3)
_MOST_HEADINGS, _MOST_LABELS = 8, 3
_CELLS_COMPARED = 99  # per row, with a placeholder on the diagonal
_REGULAR_ROWS = 0.75  # of a triangle; the wrong width of any other is reported when it is read


class Shape(NamedTuple):
    """The position and form of a distance matrix in a table, and the evidence that it is one."""

    top: int  # the first row of distances in the sample
    columns: slice  # the columns that hold distances
    header: list[str]  # the labels above them
    form: int  # SQUARE, LOWER or UPPER
    evidence: int  # SHAPE_ALONE, DIAGONAL or LABELS, from weakest to strongest


def shape_of(sheet: Sheet, *, is_certain: bool) -> Shape | None:
    """Return the best-supported shape of a distance matrix in the sheet, or None if none fits.

    `is_certain` means that the user said it is a matrix; then a shape that could also be a table of
    coordinates is accepted.
    """
    rows, found = [[cell.strip() for cell in row.cells] for row in sheet.sample], []
    first = 1 if sheet.has_header else 0
    for top in range(first, min(len(rows), _MOST_HEADINGS)):
        for left in range(_MOST_LABELS + 1):
            shape = _shape_at(sheet, rows, top, left)
            if shape and (is_certain or _is_convincing(shape, rows)):
                found.append(shape)
        if top > first and not _is_heading(rows[top - 1], len(rows) - top):
            break
    return max(found, key=lambda shape: shape.evidence, default=None)


def without_units(sheet: Sheet) -> Sheet:
    """Return the sheet without any row of units, or of other words, below a matrix's labels."""
    for index, (line, cells) in enumerate(sheet.sample[1:_MOST_HEADINGS], 1):
        if any(map(is_number, cells)):
            continue
        bare = sheet.without(line)
        shape = _labelled_shape(bare)
        if shape and shape.top == index and cells[0].strip() not in shape.header:
            are_remarks = _mostly_text(cells[1:]) and not _labelled_shape(sheet)
            return bare if are_units(cells) or are_remarks else sheet
    return sheet


def _labelled_shape(sheet: Sheet) -> Shape | None:
    shape = shape_of(sheet, is_certain=False)
    return shape if shape and shape.evidence == LABELS else None


def _is_text(cell: str) -> bool:
    """Return whether a cell is neither a number nor a mark for a missing link."""
    return not (is_number(cell) or is_gap(cell))


def _mostly_text(cells: list[str]) -> bool:
    """Return whether over half of the first cells are neither numbers nor missing links."""
    return 2 * sum(map(_is_text, cells[:FIRST_CELLS])) > len(cells[:FIRST_CELLS])


def _is_heading(cells: list[str], rows_below: float) -> bool:
    """Return whether a row is a heading rather than distances: words, or the number of cities."""
    cells = cells[: filled(cells)]
    if len(cells) == 1 and cells[0].isdecimal():
        return int(cells[0][:9]) >= rows_below - 1
    words, numbers = (sum(map(test, cells[:FIRST_CELLS])) for test in (_is_text, is_number))
    return words > 0 and (numbers < 2 or words >= numbers)


def _column(rows: list[list[str]], number: int) -> list[str]:
    """Return the cells that are not empty in the column with this 0-based number."""
    return [row[number] for row in rows if number < len(row) and row[number]]


def _is_zero(cell: str) -> bool:
    return not cell.strip("+-0.,eE")


def has_plain_diagonal(rows: list[list[str]], places: Sequence[int]) -> bool:
    """Return whether the rows have placeholders, and no real distances, at these `places`.

    Placeholders are zeros, words and blanks, or one repeated number, such as 9999, that stands
    nowhere else.
    """
    pairs = list(zip(rows, places, strict=True))
    diagonal = [row[n] for row, n in pairs if n < len(row)]
    if all(not is_number(cell) or is_gap(cell) or _is_zero(cell) for cell in diagonal):
        return True
    others = (cell for row, n in pairs for cell in row[:n] + row[n + 1 : _CELLS_COMPARED])
    return len(set(diagonal)) == 1 and len(diagonal) > 2 and diagonal[0] not in others


def _shape_at(sheet: Sheet, rows: list[list[str]], top: int, left: int) -> Shape | None:
    """Return the shape of a matrix whose distances begin at row `top` and column `left`.

    Return None if the sampled `rows` do not fit a matrix that begins there.
    """
    body = rows[top:]
    columns = slice(left, _before_remarks(body, left))
    cells = [row[columns] for row in body]
    is_diagonal_alone = left > 0 and filled(cells[0]) == 1
    begins_with_words = _is_heading(cells[0], math.inf) and not is_diagonal_alone
    if begins_with_words or _mostly_text(_column(cells, 0)[1:]):
        return None
    widths = list(map(filled, cells))
    form = _form_of(widths, max(map(len, cells)), sheet.is_whole)
    if form is None and all(not any(row[: n + 1]) for n, row in enumerate(cells)):
        form = SQUARE  # an upper triangle, whose last row is blank

    if form != LOWER and len(cells[0]) < 2:
        return None  # a line with the number of cities
    if left > 1 and not any(map(_is_text, body[-1][:left])):
        return None

    at = [0] * len(cells) if form == UPPER else range(len(cells))
    diagonal = [row[n] for row, n in zip(cells, at, strict=True) if n < len(row)]
    plain = len(diagonal) >= len(cells) - 1 and any(diagonal) and has_plain_diagonal(cells, at)

    above = rows[top - 1][: filled(rows[top - 1])] if top else []
    header = above[columns] if len(above) > max(widths) or above[:1] == [""] else above
    header = header if 2 * len(header) > max(widths) else []  # a title
    names = [row[left - 1] if left <= len(row) else "" for row in body] if left else []
    is_labelled = len(set(header) & set(names) - {""}) >= max(2, min(len(header), len(names)) - 1)
    # Numbers above or to the left are labels only if they cannot well be distances.
    has_ids = is_labelled and plain and all(map(is_number, diagonal))
    if is_labelled and header[: len(names)] != names:
        has_ids |= _is_plain_by_label(header, names, cells)
    if above and not (sheet.has_header or _is_heading(above, len(body))):
        is_corner_free = not any(map(is_number, above[: len(above) - len(header)]))
        if not (is_corner_free and (are_consecutive(header) or has_ids)):
            return None
    if names and not (is_labelled or are_consecutive(names) or any(map(_is_text, names))):
        is_square = form == SQUARE and plain and max(widths) == len(cells)
        if not (is_square and len(set(names)) == len(names) and all(map(str.isdecimal, names))):
            return None

    if form is None and (is_labelled or (plain and 3 <= len(cells) < max(widths))):
        form = SQUARE  # malformed: `read_matrix` will report what is wrong
    evidence = LABELS if is_labelled else DIAGONAL if plain else SHAPE_ALONE
    return None if form is None else Shape(top, columns, header, form, evidence)


def _is_plain_by_label(header: list[str], names: list[str], cells: list[list[str]]) -> bool:
    """Return whether only placeholders stand where a row meets the column of the same label."""
    place = {label: n for n, label in enumerate(header)}
    are_alike = len(place) == len(header) > 2 and set(names) <= set(place)
    return are_alike and has_plain_diagonal(cells, [place[name] for name in names])


def _before_remarks(body: list[list[str]], left: int) -> int | None:
    """Return the index where the table's trailing columns of text begin, or None if it has none."""
    right = width = max(map(len, body))
    while right > left + 2:
        last = _column(body, right - 1)
        if len(last) <= 1 or not _mostly_text(last):
            break
        right -= 1
    return right if right < width else None


def _form_of(widths: list[int], padded: int, is_whole: bool) -> int | None:
    """Return SQUARE, LOWER or UPPER for a matrix whose rows have these widths, or else None.

    `widths` leave out blank cells on the right, and `padded` is the greatest width with them.
    `is_whole` says that these are all the rows.
    """
    count, widest = len(widths), max(widths)
    # The first row's width, if rows grow or shrink by one cell each, and how many rows agree.
    narrow, growing = Counter(width - n for n, width in enumerate(widths)).most_common(1)[0]
    wide, shrinking = Counter(width + n for n, width in enumerate(widths)).most_common(1)[0]
    most = max(3, _REGULAR_ROWS * count)
    if growing >= most and narrow in (0, 1):
        return LOWER
    if shrinking >= most and (wide in (count, count - 1) or not is_whole):
        return UPPER
    usual = Counter(widths).most_common(1)[0][0]
    if not is_whole:
        return SQUARE if widest >= max(count, FIRST_CELLS) else None
    return SQUARE if count in (widest, usual) or widest + 1 == count == padded else None


def _is_convincing(shape: Shape, rows: list[list[str]]) -> bool:
    """Return whether `rows` in this shape are clearly a distance matrix, and not coordinates."""
    if shape.evidence == LABELS:
        return True
    if any(map(names_axes, rows[: shape.top])):
        return False
    cells = [row[shape.columns] for row in rows[shape.top :]]
    if shape.form != SQUARE:
        return True
    if max(map(filled, cells)) <= 3:  # which are coordinates, but for a diagonal of zeros
        zeros = all(_is_zero(cell) for n, row in enumerate(cells) for cell in row[n : n + 1])
        is_numbered = shape.header and are_consecutive(shape.header)
        has_labels_above = is_numbered and not shape.columns.start
        is_square = len(cells) == max(map(len, cells)) >= 2
        return zeros and is_square and shape.evidence == DIAGONAL and not has_labels_above
    if shape.evidence == DIAGONAL:
        return True
    # Any diagonal will do, unless titles or a column of ids speak for other numbers.
    is_titled = any(map(_is_text, shape.header)) or shape.columns.start > 0
    firsts = [row[0].zfill(9) for row in cells if row]
    ascends = all(map(str.isdecimal, firsts)) and firsts == sorted(set(firsts))
    has_ids = ascends or are_consecutive([first.lstrip("0") or "0" for first in sorted(firsts)])
    is_mirrored = all(a[:1] == [b] for a, b in zip(cells, cells[0], strict=False))
    return is_mirrored or not (is_titled or has_ids)
