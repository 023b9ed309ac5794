"""Parsing of a table's numbers, whose decimals may have a point or a comma, and its times."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from ecen_mpi.formats.tables.sheet import SPACE, Sheet
from ecen_mpi.formats.text import numbers
from ecen_mpi.problem.validation import CellError
from ecen_mpi.support.arrays import FloatTable

# A workbook's day or more comes as Python writes it, or else as a date in January 1900.
_TIME = re.compile(
    r"(?:(\d+) days?, |1900-01-(\d\d) )?(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"
)
_ENOUGH_VOTES = 200  # cells that are numbers with only one of the two marks
_ENOUGH_ROWS = 5000  # without any mark, where commas separate the cells


def decimal_mark(sheet: Sheet, rows: Iterable[tuple[int, list[str]]]) -> str:
    """Return the decimal mark, "." or ",", with which most cells of `rows` are valid numbers.

    `rows` yields (line, cells). If the only evidence is cells such as "1,234", which are valid with
    either mark, the sheet's delimiter and unmarked numbers decide, or InputError is raised.
    """
    votes: Counter[str] = Counter()
    doubtful, plain_small = None, False
    for count, (line, cells) in enumerate(rows):
        joined = "".join(cells)
        for cell in cells if "." in joined or "," in joined or not plain_small else ():
            if "." not in cell and "," not in cell:
                plain_small |= cell.strip().lstrip("-").isdecimal()
                continue
            marks = numbers.marks_of(cell)
            if len(marks) == 1:
                votes[marks] += 1
            elif marks:
                doubtful = doubtful or (line, cell.strip())
        is_usual = sheet.delimiter == "," and not (doubtful and "," in doubtful[1])
        if votes.total() >= _ENOUGH_VOTES or ((votes or is_usual) and count > _ENOUGH_ROWS):
            break
    if votes:
        return votes.most_common(1)[0][0]
    if doubtful is None or (sheet.delimiter == "," and "," not in doubtful[1]):
        return "."
    line, cell = doubtful
    mark = "," if "," in cell else "."
    usual = mark == ("," if sheet.delimiter == ";" else ".")
    # Thousands in groups leave small numbers without a mark. Three fixed decimals do not.
    if (usual and sheet.delimiter in (";", SPACE)) or (mark == "." and not plain_small):
        return mark
    raise sheet.origin.error(
        f"{cell} may have a decimal mark, or one between thousands; "
        "choose with --decimal point or --decimal comma",
        line,
    )


def numbers_in(
    rows: list[list[str]], used: Sequence[int], decimal: str, *, with_gaps: bool = False
) -> FloatTable:
    """Parse the `used` columns of some rows, or raise CellError for the first bad cell."""
    cells = [row[c] for row in rows for c in used]
    parse = numbers.parse_distances if with_gaps else numbers.parse
    try:
        return parse(cells, decimal).reshape(len(rows), len(used))
    except CellError as bad:
        row, column = divmod(bad.row, len(used))
        cause = f"{bad.cause} in column {used[column] + 1}"
        if numbers.is_number(cells[bad.row]):
            cause += f", where the decimal mark is {decimal!r}; correct the cell, or see --decimal"
        raise CellError(row, used[column], cause) from None


def has_clock_times(sheet: Sheet) -> bool:
    """Return whether a sheet's first rows have at least two times, such as 1:05."""
    return sum(bool(_TIME.fullmatch(c.strip())) for row in sheet.sample for c in row.cells) >= 2


def in_minutes(sheet: Sheet, decimal: str) -> Sheet:
    """Return the sheet with each time as a number of minutes, with this decimal mark."""

    def converted(cell: str) -> str:
        if not (time := _TIME.fullmatch(cell.strip())):
            return cell
        days, day, hours, minutes, seconds = (float(part or 0) for part in time.groups())
        total = ((days + day) * 24 + hours) * 60 + minutes + round(seconds, 2) / 60
        return f"{total:.13g}".replace(".", decimal)

    return sheet.converted(lambda cells: list(map(converted, cells)))
