"""The results of a batch as records, and the four formats in which those are written.

The rank that solves an instance also formats its record, so that writing is little more than a
copy. No record holds seconds, and the file is the same from any number of ranks.
"""

import csv
import io
import json
import math
import zipfile
from collections.abc import Callable, Iterable, Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ecen_mpi.formats.batches.entries import Case, Question
from ecen_mpi.formats.batches.lines import line_of
from ecen_mpi.formats.routes.writers import formula_escaped
from ecen_mpi.support.arrays import Array, Ints

FORMAT_VERSION = 1
ENDINGS = (".txt", ".npz", ".jsonl", ".csv")
_TOUR = np.dtype("<i4")


class Facts(NamedTuple):
    """What is reported of one instance, but for its tour. A bad one has an `error`."""

    index: int  # type: ignore[assignment]
    instance: str
    cities: int = 0
    length: float | None = None
    lower_bound: float | None = None
    proved_optimal: bool = False
    given_length: float | None = None
    error: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Record(NamedTuple):
    """An instance's facts, and its part of the output."""

    facts: Facts
    body: bytes
    question: Question = Question()


_COLUMNS = ("format_version", *Facts._fields[:-2])


def record_of(ending: str, facts: Facts, case: Case | None, tour: Ints | None) -> Record:
    """Return an instance's record in the format of this ending. A bad one has no case or tour."""
    if ending == ".jsonl":
        row = {"format_version": FORMAT_VERSION, **facts._asdict()}
        line = json.dumps(row | {"tour": None if tour is None else tour.tolist()})
        return Record(facts, line.encode() + b"\n")
    if ending == ".csv":
        return Record(facts, _csv_row([FORMAT_VERSION, *facts[:-2]]))
    if case is None or tour is None:
        return Record(facts, b"")
    points = case.loaded.problem.points if case.points is None else case.points
    if ending == ".txt":
        return Record(facts, line_of(case, np.asarray(points), tour).encode())
    if len(case.loaded.problem.fixed_edges):  # without which the points are another problem
        points = None
    typed = b"" if points is None else f"{points.dtype.str:4}".encode() + points.tobytes()
    return Record(facts, tour.astype(_TOUR).tobytes() + typed, case.question)


def _csv_row(cells: Iterable[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(map(formula_escaped, cells))  # it quotes what its own \r\n holds
    return text.getvalue().removesuffix("\r\n").encode(errors="replace") + b"\n"


class Writer:
    """Writes records, which come in order, to a file in the format of an ending."""

    def __init__(self, file: BinaryIO, ending: str) -> None:
        self._file, self._is_text = file, ending != ".npz"
        file.write(_csv_row(_COLUMNS) if ending == ".csv" else b"")

    def add(self, record: Record) -> None:
        if self._is_text:
            self._file.write(record.body)

    def finish(self, records: Callable[[], Iterator[Record]]) -> None:
        """Complete the file. Arrays need all records again, which each call of `records` yields."""
        if not self._is_text:
            _write_arrays(self._file, records)


def _arrays_in(record: Record) -> tuple[Array, Array | None]:
    """Return the tour, and the points or None, that a record for .npz holds."""
    cities = record.facts.cities
    tour, rest = np.frombuffer(record.body, _TOUR, cities), record.body[cities * _TOUR.itemsize :]
    if not rest:
        return tour, None
    return tour, np.frombuffer(rest[4:], rest[:4].decode().strip()).reshape(cities, -1)


def _padded(array: Array | None, shape: tuple[int, ...], filler: float, dtype: DTypeLike) -> Array:
    if array is not None and array.shape == shape:
        return array
    whole = np.full(shape, filler, dtype)
    if array is not None:
        whole[tuple(map(slice, array.shape))] = array
    return whole


def _write_arrays(file: BinaryIO, records: Callable[[], Iterator[Record]]) -> None:
    """Write an .npz file, one row at a time. Shorter rows are padded with -1 or NaN."""
    count, longest_name, sizes, forms, is_plain = 0, 1, set(), set(), True
    for record in records():
        count, longest_name = count + 1, max(longest_name, len(record.facts.instance))
        sizes.add(record.facts.cities)
        is_plain &= record.question == Question()
        if not record.facts.error:
            points = _arrays_in(record)[1]
            forms.add(None if points is None else (points.shape[1], points.dtype))
    archive, cities = zipfile.ZipFile(file, "w"), max(sizes)

    def add(name: str, dtype: DTypeLike, shape: tuple[int, ...], rows: Iterable[Any]) -> None:
        header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": shape}
        with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
            np.lib.format.write_array_header_1_0(member, header)
            member.writelines(np.asarray(row, dtype).tobytes() for row in rows)

    def add_facts(name: str, dtype: DTypeLike, field: str) -> None:
        values = (getattr(record.facts, field) for record in records())
        add(name, dtype, (count,), (math.nan if value is None else value for value in values))

    with archive:
        add("format_version", "<i8", (), [FORMAT_VERSION])
        add_facts("instances", f"<U{longest_name}", "instance")
        add_facts("cities", "<i8", "cities")
        add_facts("lengths", "<f8", "length")
        add_facts("lower_bounds", "<f8", "lower_bound")
        add_facts("proved_optimal", bool, "proved_optimal")
        if not is_plain:
            for field, kind in zip(Question._fields, ("<U16", "?", "<i8", "<i8"), strict=True):
                add(f"{field}s", kind, (count,), (getattr(r.question, field) for r in records()))
        tours = (_padded(_arrays_in(r)[0], (cities,), -1, _TOUR) for r in records())
        add("tours", "<i8", (count, cities), tours)
        if None not in forms:
            widths, types = zip(*filter(None, forms), strict=True)
            is_ragged = len(sizes) > 1 or len(set(widths)) > 1
            dtype, shape = np.result_type(*types), (cities, max(widths))
            if is_ragged:
                dtype = np.result_type(*types, np.float16)  # which can hold NaN
            rows = (_padded(_arrays_in(r)[1], shape, math.nan, dtype) for r in records())
            add("points", dtype, (count, *shape), rows)
