"""Conversion of a data frame to rows of text, so that it is read as its CSV file would be.

No data frame library is imported.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.tables.sheet import Sheet, sheet_of_rows
from ecen_mpi.support.arrays import Array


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


def sheet_of_frame(frame: Any, titles: list[Any], origin: Origin) -> Sheet:
    """Convert a data frame to a Sheet of text cells, with any index of labels as first column.

    Rows are numbered from 0, and the header is row -1. Empty rows are skipped.
    """
    header, cells = list(map(text_of, titles)), _cells_of(frame, titles)
    if index := index_of(frame):
        labels = np.fromiter(index[1], object, len(cells))
        header, cells = [index[0], *header], np.column_stack((labels, cells))

    def read() -> Iterator[tuple[int, list[str]]]:
        yield -1, header
        for line, row in enumerate(cells):
            if any(texts := list(map(text_of, row.tolist()))):
                yield line, texts

    return sheet_of_rows(origin, read)._replace(has_header=True, has_index=bool(index))


def sheet_of_records(records: Sequence[Mapping[Any, Any]], origin: Origin) -> Sheet:
    """Convert dicts, one per row, to a Sheet of text cells. Rows are numbered as a frame's are."""
    keys = list(dict.fromkeys(key for record in records for key in record))

    def read() -> Iterator[tuple[int, list[str]]]:
        yield -1, list(map(text_of, keys))
        for line, record in enumerate(records):
            yield line, [text_of(record.get(key)) for key in keys]

    return sheet_of_rows(origin, read)._replace(has_header=True)


def _cells_of(frame: Any, titles: list[Any]) -> Array:
    """Return a frame's cells as a 2D array, of objects where its columns' types may differ."""
    if isinstance(frame, np.ndarray):  # by way of lists, which have None for what is masked
        return np.column_stack([np.array(frame[title].tolist(), object) for title in titles])
    if hasattr(frame, "column_names"):
        return np.column_stack([np.asarray(frame[title]).astype(object) for title in titles])
    if hasattr(frame, "astype") and len(set(map(str, getattr(frame, "dtypes", ())))) > 1:
        frame = frame.astype(object)  # or long ids would become floats
    return np.asarray(frame).reshape(-1, len(titles))
