"""A writer of a tour's stops as an .xlsx workbook, through XlsxWriter."""

import datetime
import io
import math
from typing import Any

import xlsxwriter

from ecen_mpi.formats.routes.stops import Stops

VERSION = 1
_EXACT = 2**53  # a larger whole number would lose digits in a cell
_ROWS_MEASURED = 100  # to fit the width of a column
_WIDEST, _MARGIN = 40, 2  # characters
_TIME_FORMATS = {
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "hh:mm:ss",
    datetime.timedelta: "[h]:mm:ss",
}


def workbook_of(stops: Stops) -> bytes:
    """Return an .xlsx file with one sheet of stops. Text never becomes a number or a formula."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "use_zip64": True}) as book:
        book.set_custom_property("ecen-mpi format_version", VERSION)
        sheet, bold = book.add_worksheet("Route"), book.add_format({"bold": True})
        times = {
            kind: book.add_format({"num_format": form}) for kind, form in _TIME_FORMATS.items()
        }
        for c, title in enumerate(stops.titles):
            sheet.write_string(0, c, title, bold)
            widest = max(len(str(row[c])) for row in [stops.titles, *stops.rows[:_ROWS_MEASURED]])
            sheet.set_column(c, c, min(widest, _WIDEST) + _MARGIN)
        for r, row in enumerate(stops.rows, 1):
            for c, value in enumerate(row):
                if type(value) in times:
                    sheet.write_datetime(r, c, value, times[type(value)])
                elif type(value) is bool:
                    sheet.write_boolean(r, c, value)
                elif _is_number(value):
                    sheet.write_number(r, c, value)
                elif value not in (None, ""):
                    sheet.write_string(r, c, str(value))
        sheet.freeze_panes(1, 0)
    return buffer.getvalue()


def _is_number(value: Any) -> bool:
    """Return whether a value is a number that a cell can hold."""
    if type(value) is float:
        return math.isfinite(value)
    return type(value) is int and abs(value) < _EXACT
