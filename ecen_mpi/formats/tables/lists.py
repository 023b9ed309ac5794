"""A reader of tables that list stops without positions, for which another file gives the costs."""

from contextlib import suppress

import numpy as np

from ecen_mpi.formats.labels import loose_form
from ecen_mpi.formats.loaded import Loaded, Table
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.tables.cells import GEOMETRY, PAIR, kind_of
from ecen_mpi.formats.tables.columns import names_axes
from ecen_mpi.formats.tables.coordinates import read_points
from ecen_mpi.formats.tables.layout import layout_of_list
from ecen_mpi.formats.tables.rows import notes_on_unused, read_rows, set_labels
from ecen_mpi.formats.tables.sheet import Sheet
from ecen_mpi.formats.text.numbers import is_number
from ecen_mpi.problem.definition import Problem
from ecen_mpi.support.errors import InputError


def is_a_list(sheet: Sheet, request: Request) -> bool:
    """Return whether a sheet may do without positions, and nothing says that it has any."""
    rows = [row.cells for row in sheet.sample]
    if request.needs_positions or request.columns or request.metric or not rows:
        return False
    is_spelt = any(kind_of(cell) in (PAIR, GEOMETRY) for cell in rows[-1])
    is_unsplit = len(rows[-1]) == 1 and sum(map(is_number, rows[-1][0].split())) >= 2
    return not (is_spelt or is_unsplit or any(map(names_axes, rows[:20])))


def read_list(sheet: Sheet, request: Request) -> Loaded:
    """Read such a sheet. Its stops are all at one point, unless untitled numbers can place them."""
    layout = layout_of_list(sheet, lambda cell: loose_form(cell) in request.labels)
    if layout.header is None:
        with suppress(InputError):
            return read_points(layout, request)
    table = Table(layout.titles(), decimal=".,"[sheet.delimiter == ";"], delimiter=sheet.delimiter)
    lines, points = read_rows(layout, table, lambda rows: np.zeros((len(rows), 2)))
    set_labels(layout, table, lines)
    problem = Problem(points, name=sheet.origin.stem)
    problem.notes += notes_on_unused(layout, [])
    return Loaded(problem, table)
