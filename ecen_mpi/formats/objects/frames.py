"""Readers of data frames, arrays of records and lists of dicts, which are read as CSV would be."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ecen_mpi.formats.arrays import from_array
from ecen_mpi.formats.labels import normal_form
from ecen_mpi.formats.loaded import Loaded, table_of_names
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.tables.matrix import align
from ecen_mpi.formats.tables.reading import read_table
from ecen_mpi.formats.tables.sheet import sheet_of_rows
from ecen_mpi.support.arrays import Array
from ecen_mpi.support.errors import require

_HEADER_ROW = -1  # so that messages count the rows of data from 0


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
    cells = _cells_of(frame, titles)
    if index:
        titles = [index[0], *titles]
        cells = np.column_stack((np.fromiter(index[1], object, len(cells)), cells))

    def read() -> Iterator[tuple[int, list[str]]]:
        yield _HEADER_ROW, list(map(text_of, titles))
        for line, row in enumerate(cells):
            if any(texts := list(map(text_of, row.tolist()))):
                yield line, texts

    sheet = sheet_of_rows(origin, read)._replace(has_header=True, has_index=bool(index))
    return read_table(sheet, request._replace(decimal=None))


def from_records(records: Sequence[Mapping[Any, Any]], origin: Origin, request: Request) -> Loaded:
    """Read dicts, one per row, as the table with their keys for titles would be read."""
    keys = list(dict.fromkeys(key for record in records for key in record))

    def read() -> Iterator[tuple[int, list[str]]]:
        yield _HEADER_ROW, list(map(text_of, keys))
        for line, record in enumerate(records):
            yield line, [text_of(record.get(key)) for key in keys]

    sheet = sheet_of_rows(origin, read)._replace(has_header=True)
    return read_table(sheet, request._replace(decimal=None))


def titles_of(frame: Any) -> list[Any] | None:
    """Return the column titles of a pandas, Polars or Arrow table or record array, else None."""
    if isinstance(frame, np.ndarray):
        return list(frame.dtype.names) if frame.dtype.names else None
    titles = getattr(frame, "column_names", None) or getattr(frame, "columns", None)
    return None if titles is None or callable(titles) else list(titles)


def index_of(frame: Any) -> tuple[str, list[Any]] | None:
    """Return the title and labels of a frame's index, or None if it has only row numbers.

    Unnamed integers count as labels only if they are also the column titles, and not 0, 1, 2, ...
    """
    index = getattr(frame, "index", None)
    if index is None or callable(index):
        return None
    title, labels = getattr(index, "name", None), list(index)
    is_plain = title is None and np.asarray(index).dtype.kind in "iu"
    is_own_titles = set(labels) == set(getattr(frame, "columns", ())) != set(range(len(labels)))
    return None if is_plain and not is_own_titles else (text_of(title), labels)


def text_of(value: Any) -> str:
    """Return a frame's cell as text: "" for a missing value, and "3" for the float 3.0."""
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    text = "" if value is None else str(value)
    return "" if text in ("<NA>", "NaT") and not isinstance(value, str) else text


def _cells_of(frame: Any, titles: list[Any]) -> Array:
    """Return a frame's cells as a 2D array, of objects where its columns' types may differ."""
    if isinstance(frame, np.ndarray):  # by way of lists, which have None for what is masked
        return np.column_stack([np.array(frame[title].tolist(), object) for title in titles])
    if hasattr(frame, "column_names"):
        return np.column_stack([np.asarray(frame[title]).astype(object) for title in titles])
    if hasattr(frame, "astype") and len(set(map(str, getattr(frame, "dtypes", ())))) > 1:
        frame = frame.astype(object)  # or long ids would become floats
    return np.asarray(frame).reshape(-1, len(titles))
