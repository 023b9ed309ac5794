"""Detection of whether a table writes its decimals with a point or with a comma."""

from collections import Counter
from collections.abc import Iterable

from ecen_mpi.formats.tables.sheet import SPACE, Sheet
from ecen_mpi.formats.text import numbers

_ENOUGH_VOTES = 200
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
            elif len(marks := numbers.marks_of(cell)) == 1:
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


def why_not(error: numbers.NotANumberError, cell: str, column: int, decimal: str) -> str:
    """Return the error message for a cell in the 0-based `column` that is not a valid number.

    It mentions --decimal if the cell would be valid with the other decimal mark.
    """
    cause = f"{error} in column {column + 1}"
    if numbers.is_number(cell):
        cause += f", where the decimal mark is {decimal!r}; correct the cell, or see --decimal"
    return cause
