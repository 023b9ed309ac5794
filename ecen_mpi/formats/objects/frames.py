"""A reader of data frames, and of arrays of records."""

from typing import Any

import numpy as np

from ecen_mpi.formats.arrays import from_array
from ecen_mpi.formats.labels import normal_form
from ecen_mpi.formats.loaded import Loaded, table_of_names
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.tables.columns import UntitledError
from ecen_mpi.formats.tables.frames import index_of, sheet_of_frame, text_of, titles_of
from ecen_mpi.formats.tables.matrix import align
from ecen_mpi.formats.tables.reading import read_table
from ecen_mpi.formats.text.numbers import is_gap
from ecen_mpi.problem.validation import as_numbers
from ecen_mpi.support.errors import require


def from_frame(frame: Any, origin: Origin, request: Request) -> Loaded:
    """Convert a data frame to a loaded instance.

    A frame whose index has the same labels as its columns is a distance matrix. Numbers under the
    default titles 0, 1, ... are read as an array. Any other frame is read as its CSV file would be,
    except that three numeric columns with unknown titles become x, y, z, with a warning.
    """
    titles, index = titles_of(frame) or [], index_of(frame)
    require(len(frame) and titles, "there are no cities")
    names, header = (
        [normal_form(text_of(label)) for label in labels]
        for labels in (index[1] if index else [], titles)
    )
    if (
        sorted(names) == sorted(header)
        and request.metric in (None, "matrix")
        and not request.columns
    ):
        matrix = np.array(as_numbers(_with_gaps(frame)), np.float64, order="C")
        align(matrix, names, header)
        return Loaded(from_array(matrix, origin, Request("matrix")).problem, table_of_names(names))
    if titles == list(range(len(titles))) and np.asarray(frame).dtype.kind in "iuf":
        table = table_of_names(names) if names else None
        loaded = from_array(np.asarray(frame), origin, request, table)  # it was made of an array
        return Loaded(loaded.problem, table) if len(names) == len(loaded.problem) else loaded
    try:
        return read_table(sheet_of_frame(frame, titles, origin), request._replace(decimal=None))
    except UntitledError:
        if len(titles) != 3 or np.asarray(frame).dtype.kind not in "iuf":
            raise
    origin.warn(f"no title says what {', '.join(header)} hold, so they were taken for x, y, z")
    return from_array(np.asarray(frame), origin, request)


def _with_gaps(frame: Any) -> Any:
    """Return a matrix frame's cells as an array, with "nan" where text marks a missing link.

    A numeric frame's cells are returned as they are. Otherwise the diagonal becomes "0".
    """
    cells = np.asarray(frame)
    if cells.dtype.kind in "iuf":
        return cells
    texts = np.vectorize(text_of, otypes=[object])(cells)
    np.fill_diagonal(texts, "0")
    texts[np.vectorize(is_gap)(texts)] = "nan"
    return texts
