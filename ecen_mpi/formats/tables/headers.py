"""Recognition of a table's first rows that hold numbers but no data: counts, or titles."""

import numpy as np

from ecen_mpi.formats.tables.columns import counts_rows, is_label_title
from ecen_mpi.formats.tables.sheet import Row, Sheet, trimmed
from ecen_mpi.formats.text.numbers import is_gap, is_number, parse_leniently
from ecen_mpi.support.arrays import FloatTable

FEW, _MANY = 4, 8  # numbers in a row: fewer are often in order by chance, and so many never
_FAR_RANGES = 2  # how far a title lies from its column's median, in ranges of that column


def holds_counts(sheet: Sheet, index: int, width: int) -> bool:
    """Return whether a row of the sample gives the table's size, as "7" or "7 5" does.

    Raise InputError if the row may as well be a city.
    """
    cells, below = trimmed(sheet.sample[index].cells), sheet.sample[index + 1 :]
    if not all(map(str.isdecimal, cells)):
        return False
    line, count = sheet.sample[index].line, float(cells[0])
    surplus = (len(below) if sheet.is_whole else sheet.lines - line) - count
    if len(cells) < width or len(cells) == 1:
        is_above_titles = not any(map(is_number, below[0].cells))
        return is_above_titles or surplus in (0, 1) or (len(cells) == 1 and count >= len(below))
    is_count = abs(surplus) <= (0 if sheet.is_whole else 1) and len(below) >= FEW > width
    if is_count and not counts_rows(_values_of(sheet.sample[index:], [0])[:, 0]):
        cause = f"{cells[0]} may count the cities, or belong to one; remove the line, or put titles"
        raise sheet.origin.error(f"{cause} such as x and y above it", line)
    return False


def holds_titles(sheet: Sheet, index: int, numeric: list[bool]) -> bool:
    """Return whether the first row with numbers holds titles, such as "gene, 0, 15, 30, 1h".

    It does if its first cell is a title, or if two signs set it apart from the rows below. With one
    such sign it may be either, and InputError is raised.
    """
    (line, cells), below = sheet.sample[index], sheet.sample[index + 1 :]
    is_short = len(cells) == len(numeric) - 1 >= FEW  # as R's header is
    cells = [cell.strip() for cell in (["", *cells] if is_short else cells)]
    has_corner = not is_number(cells[0])
    used = [c for c in range(1 if has_corner else 0, len(numeric)) if numeric[c]]
    if not below or len(used) < 2 or any(is_gap("".join(cells[c : c + 1])) for c in used):
        return False
    values = _values_of([Row(line, cells), *below], used)
    are_spelt = np.isnan(values[1:]).all(axis=0).any()  # as angles are
    if are_spelt or (not has_corner and counts_rows(values[:, 0])):
        return False
    numbers = [cells[c] for c in used if is_number(cells[c])]
    is_whole = all(map(str.isdecimal, numbers)) and len(set(numbers)) > len(numbers) / 2
    is_alone_whole = is_whole and bool((values[1:] % 1).any(axis=1).all())
    is_default = cells[used[0] :] == list(map(str, range(len(used))))  # as pandas writes them
    is_titled, is_odd = is_label_title(cells[0]), has_corner and (numeric[0] or not cells[0])
    words = len(used) - len(numbers)
    if words >= 2 or (is_titled and len(used) > 2):
        return True
    if len(used) < FEW:
        signs = [is_titled or is_odd, is_alone_whole, is_default]
        is_doubtful = is_alone_whole and has_corner and len(used) > 2
    else:
        is_ordered, is_regular = _order_of(values)
        distances = np.abs(values[0] - np.median(values[1:], axis=0))
        is_outlier = (distances > _FAR_RANGES * np.ptp(values[1:], axis=0)).mean() > 0.5
        are_unusual = is_ordered and is_outlier  # which the first row of data may be by chance
        signs = [is_odd, is_alone_whole, words > 0, is_regular, is_ordered or is_outlier]
        is_doubtful = is_odd or is_alone_whole or are_unusual or (is_whole and is_ordered)
    if sum(signs) < 2 and is_doubtful:
        raise sheet.origin.error(
            "these numbers may be titles or data; if they are titles, put a letter before each, "
            "and if they are data, add a row of titles above them",
            line,
        )
    return sum(signs) >= 2


def _order_of(values: FloatTable) -> tuple[bool, bool]:
    """Return whether the first row is in order unlike most others, and whether by design."""
    steps = np.diff(values)
    is_monotone = (steps >= 0).all(axis=1) | (steps <= 0).all(axis=1)
    is_sorted = np.asarray(is_monotone & steps.any(axis=1))
    is_alone = bool(is_sorted[0] and is_sorted[1:].mean() <= 0.5)
    is_even = bool(is_sorted[0] and np.allclose(steps[0], steps[0, 0]))
    return is_alone, is_even or (is_alone and len(set(values[0])) >= _MANY)


def _values_of(rows: list[Row], columns: list[int]) -> FloatTable:
    """Return the numbers in some columns, with either decimal mark, and NaN for other cells."""
    cells = [["".join(row.cells[c : c + 1]) for c in columns] for row in rows]
    values = np.array(list(map(parse_leniently, cells)))
    return np.where(np.isfinite(values), values, np.nan)
