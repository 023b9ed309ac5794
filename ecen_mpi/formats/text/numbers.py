"""Parsing of numbers written with a decimal point or comma, and perhaps thousands separators."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ecen_mpi.problem.validation import CellError
from ecen_mpi.support.arrays import Floats

_SPACES = " '\u2019\u00a0\u202f"  # these can only separate thousands
_MINUS = "\u2212"
_DASHES = ["-", "--", "---", "\u2013", "\u2014", _MINUS]
_GAPS = dict.fromkeys(["", *_DASHES, "x", "na", "n/a", "#n/a", "nan", "none", "null"], "nan")
_GAPS["\u221e"] = "inf"


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    """Return a regular expression for numbers with this decimal mark and thousands separator."""
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}([{group}{_SPACES}])[0-9]{{3}}(?:\1[0-9]{{3}})*)"
    digits = rf"(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[ed][-+]?[0-9]+)?"
    return re.compile(rf"[-+{_MINUS}]?(?:{digits}\u00b0?|nan|inf|infinity)", re.IGNORECASE)


_WRITTEN_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def marks_of(cell: str) -> str:
    """Return the decimal marks with which `cell` is a valid number: ".", ",", ".," or ""."""
    return "".join(mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(cell.strip()))


def is_number(cell: str) -> bool:
    """Return whether `cell` is a valid number with either a decimal point or a decimal comma."""
    return any(form.fullmatch(cell.strip()) for form in _WRITTEN_WITH.values())


def parse(cells: Sequence[str], decimal: str = ".", *, grouped: bool = True) -> Floats:
    """Parse text cells as floats with the given decimal mark, or raise CellError.

    The error's row is the index of the bad cell. With `grouped` false, a point or comma between
    thousands is refused. NaN and infinity are accepted here, and checked in the problem.
    """
    text = "\0".join(cells)
    group = "," if decimal == "." else "."
    if text.isascii() and "_" not in text and group not in text:  # float() is lax about these
        plain = cells if decimal == "." else text.replace(",", ".").split("\0")
        with suppress(ValueError):
            return np.fromiter(map(float, plain), np.float64, len(cells))
    changes = str.maketrans(f"{decimal}{_MINUS}dD", ".-ee", f"{group}{_SPACES}\u00b0")
    numbers = np.empty(len(cells))
    for index, cell in enumerate(cells):
        if not _WRITTEN_WITH[decimal].fullmatch(cell.strip()) or (group in cell and not grouped):
            shown = cell.strip()[:40]
            cause = f"{shown!r} is not a number" if shown else "a value is missing"
            raise CellError(index, 0, cause)
        numbers[index] = float(cell.strip().translate(changes))
    return numbers


def parse_leniently(cells: Sequence[str], decimal: str = ".") -> Floats:
    """Parse text cells with this decimal mark or else the other, with NaN for any other cell."""
    try:
        return parse(cells, decimal, grouped=False)
    except CellError:
        marks = (decimal if decimal in found else found for found in map(marks_of, cells))
        pairs = zip(cells, marks, strict=True)
        return np.array([parse([cell], mark)[0] if mark else np.nan for cell, mark in pairs])


def is_gap(cell: str) -> bool:
    """Return whether a cell of distances marks a missing link, as a blank, "-" or "n/a" does."""
    return cell.strip().lower() in _GAPS


def parse_distances(cells: Sequence[str], decimal: str) -> Floats:
    """Parse text cells as distances with the given decimal mark, or raise CellError.

    A cell that marks a missing link, such as a blank or "n/a", gives NaN; "∞" gives infinity.
    """
    try:
        return parse(cells, decimal)
    except CellError:
        return parse([_GAPS.get(cell.strip().lower(), cell) for cell in cells], decimal)
