"""Conversion of the cells that hold a duration as a clock does, such as 1:05, to minutes."""

import re

from ecen_mpi.formats.tables.sheet import Sheet

NOTE = "times such as 1:05 were taken for hours and minutes, and lengths are in minutes"
# A workbook's day or more comes as Python writes it, or else as a date in January 1900.
_TIME = re.compile(
    r"(?:(\d+) days?, |1900-01-(\d\d) )?(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"
)


def has_clock_times(sheet: Sheet) -> bool:
    """Return whether a sheet's first rows have at least two such cells."""
    return sum(bool(_TIME.fullmatch(c.strip())) for row in sheet.sample for c in row.cells) >= 2


def in_minutes(sheet: Sheet, decimal: str) -> Sheet:
    """Return the sheet with each such cell as a number of minutes, with this decimal mark."""

    def converted(cell: str) -> str:
        if not (time := _TIME.fullmatch(cell.strip())):
            return cell
        days, day, hours, minutes, seconds = (float(part or 0) for part in time.groups())
        total = ((days + day) * 24 + hours) * 60 + minutes + round(seconds, 2) / 60
        return f"{total:.13g}".replace(".", decimal)

    return sheet.converted(lambda cells: list(map(converted, cells)))
