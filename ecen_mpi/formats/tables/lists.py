"""A reader of tables that list stops without positions, for which another file gives the costs."""

import numpy as np

from ecen_mpi.formats.loaded import Loaded, Table
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.tables.cells import GEOMETRY, PAIR, kind_of
from ecen_mpi.formats.tables.columns import names_axes, role_of
from ecen_mpi.formats.tables.layout import Layout
from ecen_mpi.formats.tables.rows import notes_on_unused, read_rows, set_labels
from ecen_mpi.formats.tables.sheet import Sheet, filled
from ecen_mpi.formats.text.numbers import is_number
from ecen_mpi.problem.definition import Problem


def is_a_list(sheet: Sheet, request: Request) -> bool:
    """Return whether a sheet may do without positions, and shows no sign of any."""
    rows = [row.cells for row in sheet.sample]
    if request.needs_positions or request.columns or request.metric or not rows:
        return False
    words = [word for cell in rows[0] for word in cell.split()]
    is_spelt = any(kind_of(cell) in (PAIR, GEOMETRY) for cell in rows[-1])
    has_numbers = sum(map(is_number, words)) >= 2
    return not (is_spelt or has_numbers or any(map(names_axes, [words, *rows[:20]])))


def read_list(sheet: Sheet) -> Loaded:
    """Read such a sheet. Its problem only counts the stops, and has them all at one point."""
    first = [cell.strip() for cell in sheet.sample[0].cells]
    is_titled = filled(first) > 1 and not any(map(is_number, first))
    has_header = sheet.has_header or is_titled or any(map(role_of, first)) or first == ["address"]
    if len(sheet.sample) <= has_header:
        raise sheet.origin.error("there are no cities")
    width = max(filled(row.cells) for row in sheet.sample)
    header = (first + [""] * width)[:width] if has_header else None
    last = (sheet.sample[-1].cells + [""] * width)[:width]
    numeric = [is_number(cell) and width > 1 for cell in last]
    layout = Layout(sheet, header, width, numeric, sheet.sample[has_header].line)
    table = Table(layout.titles(), decimal=".,"[sheet.delimiter == ";"], delimiter=sheet.delimiter)
    lines, points = read_rows(layout, table, lambda rows: np.zeros((len(rows), 2)))
    set_labels(layout, table, lines)
    problem = Problem(points, name=sheet.origin.stem)
    problem.notes += notes_on_unused(layout, [])
    return Loaded(problem, table)
