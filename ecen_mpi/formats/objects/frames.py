"""A reader of data frames, and of arrays of records."""

from typing import Any

import numpy as np

from ecen_mpi.formats.arrays import from_array
from ecen_mpi.formats.labels import normal_form
from ecen_mpi.formats.loaded import Loaded, table_of_names
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.tables.frames import index_of, sheet_of_frame, text_of, titles_of
from ecen_mpi.formats.tables.matrix import align
from ecen_mpi.formats.tables.reading import read_table
from ecen_mpi.support.errors import require


def from_frame(frame: Any, origin: Origin, request: Request) -> Loaded:
    """Convert a data frame to a loaded instance.

    A frame whose index has the same labels as its columns is a distance matrix. Numbers under the
    default titles 0, 1, ... are read as an array. Any other frame is read as its CSV file would be.
    """
    titles, index = titles_of(frame) or [], index_of(frame)
    require(len(frame) and titles, "there are no cities")
    names = [normal_form(text_of(label)) for label in index[1]] if index else []
    header = [normal_form(text_of(title)) for title in titles]
    may_be_costs = request.metric in (None, "matrix") and not request.columns
    is_matrix = may_be_costs and sorted(names) == sorted(header)
    if is_matrix:
        request = request.for_costs()
    if (is_matrix or titles == list(range(len(titles)))) and np.asarray(frame).dtype.kind in "iuf":
        array = np.array(frame, np.float64, order="C")
        if is_matrix:
            align(array, names, header)
        return from_array(array, origin, request, table_of_names(names) if names else None)
    return read_table(sheet_of_frame(frame, titles, origin), request._replace(decimal=None))
