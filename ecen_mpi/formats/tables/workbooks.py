"""A reader of the tables in .xlsx and .ods workbooks, through python-calamine."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request, sheet_called, sheet_options
from ecen_mpi.formats.tables import workbook_xml as xml
from ecen_mpi.formats.tables.decimals import decimal_mark
from ecen_mpi.formats.tables.reading import evidence_for, read_table
from ecen_mpi.formats.tables.sheet import Sheet, sheet_of_rows
from ecen_mpi.formats.text.archives import Archive
from ecen_mpi.support.errors import InputError

_UNCOMPUTED = (
    "Formulas that were never computed, with 0 stored for each, are empty; "
    "open the workbook, recalculate it and save it"
)


class Workbook:
    """A workbook that has passed the limits. `names` lists its sheets, and `visible` some of them.

    `doubts` says what it holds that is read otherwise than it may look.
    """

    def __init__(self, archive: Archive) -> None:
        self._archive, self._source = archive, archive.source
        self._is_xlsx = "xl/workbook.xml" in archive.names  # calamine gives no merged cells of .ods
        self.doubts = xml.check_workbook(archive)
        with self._explained():
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(archive.content))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]
        self.uncomputed: set[str] = set()  # the sheets whose formulas were never computed
        self._rows: dict[str, tuple[int, list[list[Any]]]] = {}

    def rows(self, name: str) -> tuple[int, list[list[Any]]]:
        """Return the number of a sheet's first row with a value, and the typed rows from there."""
        if name not in self._rows:
            with self._explained():
                sheet = self._book.get_sheet_by_name(name, load_merged_cells=self._is_xlsx)
                start = sheet.start or (0, 0)
                grid = xml.TypedRows(sheet.to_python(), start)
                merged = sheet.merged_cell_ranges if self._is_xlsx else []
            if xml.correct(self._archive, name, grid):
                self.uncomputed.add(name)
            grid.fill_merged(merged)
            self._rows[name] = start[0] + 1, grid.rows
        return self._rows[name]

    def sheet(self, name: str, decimal: str = ".") -> Sheet:
        """Return a sheet as rows of text, in which numbers are written with this decimal mark."""
        first, rows = self.rows(name)

        def read() -> Iterator[tuple[int, list[str]]]:
            for line, row in enumerate(rows, first):
                cells = [cell if type(cell) is str else _text_of(cell, decimal) for cell in row]
                if "".join(cells).strip():
                    yield line, cells

        label = f"{self._source.name}, sheet {name}" if len(self.names) > 1 else self._source.name
        sheet = sheet_of_rows(Origin(label, "row", self._source.stem), read)
        return sheet._replace(values=lambda line: rows[line - first])

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn the errors that a damaged workbook causes in the block into an InputError."""
        try:
            yield
        except BaseException as error:  # a panic of the library's Rust code is no Exception
            is_panic = type(error).__name__ == "PanicException"
            if is_panic or isinstance(error, CalamineError | OSError | OverflowError | ValueError):
                raise self._source.error(f"the workbook cannot be read: {error}") from None
            raise


def _text_of(value: Any, decimal: str) -> str:
    """Return a cell that is no text as text: a number with all its digits, a date as in ISO."""
    if type(value) is float:
        return repr(value).removesuffix(".0").replace(".", decimal)
    return str(value).upper() if type(value) is bool else str(value)


def read_workbook(archive: Archive, request: Request) -> Loaded:
    """Read the table on the requested sheet of a workbook, or on the only sheet that has one."""
    book = Workbook(archive)
    name = _chosen_sheet(archive.source, book, request)
    # The mark is that of the numbers that were typed as text. True numbers are written to match.
    first, rows = book.rows(name)
    texts = ((n, [c for c in row if type(c) is str]) for n, row in enumerate(rows, first))
    decimal = request.decimal or decimal_mark(book.sheet(name), texts)
    doubts = book.doubts | {_UNCOMPUTED} if name in book.uncomputed else book.doubts
    blanks = [doubt for doubt in (_UNCOMPUTED, xml.UNCALCULATED, xml.ERRORS) if doubt in doubts]
    try:
        loaded = read_table(book.sheet(name, decimal), request._replace(decimal=decimal))
    except InputError as error:
        raise InputError(". ".join([str(error), *blanks])) from None
    if blanks and loaded.problem.links.missing and not request.as_it_stands:
        advice = "Correct them, or if they are missing links, give --metric matrix"
        raise archive.source.error(". ".join([*blanks, advice]))
    loaded.problem.notes += [doubt for doubt in (xml.HIDDEN, _UNCOMPUTED) if doubt in doubts]
    if len(book.names) > 1 and request.sheet is None:
        note = f"the table is that on sheet {name}; for another, give --sheet"
        loaded.problem.notes.insert(0, note)
    return loaded


def _chosen_sheet(origin: Origin, book: Workbook, request: Request) -> str:
    """Return the name of the requested sheet, or else of the one that most clearly has a table."""
    if request.sheet is not None:
        with origin.blamed():
            return sheet_called(request.sheet, book.names)
    if len(book.names) == 1:
        return book.names[0]
    evidence = {name: evidence_for(book.sheet(name), request) for name in book.visible}
    best = [name for name, each in evidence.items() if each == max(evidence.values()) > 0]
    if not best:
        cause = "no visible sheet has a table of places, distances or edges"
        names = ", ".join(book.names)
        raise origin.error(f"{cause}; the sheets are {names}, and --sheet names one")
    if len(best) > 1:
        raise origin.error(f"several sheets have a table; give {sheet_options(best)}")
    return best[0]
