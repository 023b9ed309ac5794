"""Readers of stacks: arrays in .npy or .npz files, whose first axis runs over the instances."""

import itertools
import math
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from ecen_mpi.formats.arrays import NPY_ERRORS, from_array, header_of
from ecen_mpi.formats.batches.entries import Case, Entries, Entry, Question, refused
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request, sheet_called, sheet_options
from ecen_mpi.formats.text.archives import ZIP_ERRORS
from ecen_mpi.formats.text.source import Source
from ecen_mpi.support.arrays import Array
from ecen_mpi.support.errors import InputError, require

TOURS = ("tour", "solution", "sol", "action", "route", "opt_tour")
_LENGTHS = ("length", "cost", "optimum", "optima", "opt", "obj", "tour_len", "tour_length")


class _Stored(NamedTuple):
    """An array in a file, of which only the header has been read."""

    open: Callable[[], IO[bytes] | Any]
    shape: tuple[int, ...]
    kind: str  # NumPy's letter for its type

    def rows(self) -> Iterator[Array]:
        """Yield the array's entries along its first axis, reading one at a time if it can."""
        with self.open() as stream:
            shape, is_fortran, dtype = header_of(stream)
            size = math.prod(shape[1:]) * dtype.itemsize
            if is_fortran:
                whole = np.frombuffer(stream.read(), dtype).reshape(shape, order="F")
                yield from map(np.array, whole)
                return
            for _ in range(shape[0]):
                data = stream.read(size)
                require(len(data) == size, "the file is truncated")
                yield np.frombuffer(data, dtype).reshape(shape[1:])

    def whole(self) -> Array:
        with self.open() as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)


@contextmanager
def explained(source: Source) -> Iterator[None]:
    """Turn the errors that a damaged file causes in the block into an InputError that names it."""
    with source.explaining(NPY_ERRORS + ZIP_ERRORS, "the file is damaged: {}"), source.blamed():
        yield


def _stored(opener: Callable[[], Any]) -> _Stored:
    with opener() as stream:
        shape, _, dtype = header_of(stream)
    return _Stored(opener, shape, dtype.kind)


def entries_in(source: Source, request: Request) -> Entries | None:
    """Return the entries of a .npy file with three axes or of an .npz file, or else None."""
    with explained(source):
        if not source.is_zip:
            stack = _stored(source.binary)
            return _of_stack(source, stack, {}) if len(stack.shape) == 3 else None
        archive = zipfile.ZipFile(source.plain_path or source.binary())
        if not all(name.endswith(".npy") for name in archive.namelist()):
            return None
        arrays = {
            n.removesuffix(".npy"): _stored(partial(archive.open, n)) for n in archive.namelist()
        }
        stacks = [name for name, array in arrays.items() if len(array.shape) == 3]
        if request.sheet is not None:
            stacks = [sheet_called(request.sheet, stacks, "stack")]
        require(len(stacks) <= 1, f"it has several stacks; choose with {sheet_options(stacks)}")
        if stacks:
            stack = arrays.pop(stacks[0])
            changes = " and ".join(name for name in arrays if re.search("(?i)depot|mask", name))
            cause = (
                f"{changes} would change the tours; to ignore that, give {sheet_options(stacks)}"
            )
            require(request.sheet is not None or not changes, cause)
            return _of_stack(source, stack, arrays)
        require(
            not _companions(arrays, TOURS) and all(len(a.shape) == 2 for a in arrays.values()),
            "it must hold an array of three axes, or nothing but one table for each instance",
        )
    return Entries(len(arrays), _each_table(source, arrays))


def _companions(arrays: dict[str, _Stored], words: tuple[str, ...]) -> list[str]:
    """Return the names of the arrays of numbers that are one of these words, or its plural."""
    names = (name for name, array in arrays.items() if array.kind in "iuf")
    return [name for name in names if name.lower().removesuffix("s") in words]


def _of_stack(source: Source, stack: _Stored, others: dict[str, _Stored]) -> Entries:
    """Return a stack's entries, with the tours, lengths and sizes that `others` has for them."""
    count, cities, _ = stack.shape
    require(stack.kind in "iuf", "the stack does not hold real numbers")

    def first(names: list[str], *shapes: tuple[int, ...]) -> str | None:
        return next((name for name in names if others[name].shape in shapes), None)

    tours = first(_companions(others, TOURS), (count, cities), (count, cities + 1))
    lengths = None if tours else first(_companions(others, _LENGTHS), (count,), (count, 1))
    is_ours = "format_version" in others and "cities" in others
    unused = [] if is_ours else [name for name in others if name not in (tours, lengths)]
    notes = [f"these arrays of {source.name} play no part: {', '.join(unused)}"] if unused else []

    def rows_of(name: str | None, default: Any = None) -> Iterator[Any]:
        return others[name].rows() if name in others else itertools.repeat(default)

    def each() -> Iterator[Entry]:
        rows = zip(stack.rows(), rows_of(tours), rows_of(lengths), strict=False)
        asked = (rows_of(f"{name}s", usual) for name, usual in Question._field_defaults.items())
        recorded = zip(rows_of("cities"), rows_of("lengths"), *asked, strict=False)
        with explained(source):
            for n, (array, tour, length) in enumerate(rows):
                name = f"{source.name}[{n}]"
                if is_ours:
                    yield _own_entry(name, array, tour, *next(recorded))
                else:
                    yield entry_of(name, array, tour, length)

    return Entries(count, each(), tuple(notes))


def _each_table(source: Source, tables: dict[str, _Stored]) -> Iterator[Entry]:
    with explained(source):
        for name, table in tables.items():
            yield entry_of(f"{source.name}[{name}]", table.whole())


def entry_of(name: str, array: Array, tour: Array | None = None, length: Any = None) -> Entry:
    """Return the entry of an array of points or distances, with any stored tour or length."""
    parts = (part for part in (array, tour, length) if part is not None)
    content = f" {array.shape} {array.dtype}", *parts
    return Entry(name, partial(parse_array, name, array, tour, length), content)


def _own_entry(name: str, points: Array, tour: Array, size: int, length: Any, *asked: Any) -> Entry:
    """Return the entry of a row in a batch's own output, without its padding."""
    if not size:
        return refused(name, InputError(f"{name}: the batch that wrote it could not solve it"))
    points, tour = points[:size, ~np.isnan(points[0])], tour[:size]
    question = Question(*(np.asarray(value).item() for value in asked))
    content = entry_of(name, points, tour).content
    if question != Question():
        content = *content, repr(question)
    return Entry(name, partial(parse_array, name, points, tour, length, own=question), content)


def parse_array(
    name: str, array: Array, tour: Any, length: Any, request: Request, own: Question | None = None
) -> Case:
    """Convert an array to an instance. `own` is the question that a batch's output records."""
    if own:
        request = request._replace(metric=request.metric or own.metric)
    loaded = from_array(array, Origin(name, "row", name), request)
    given = None if length is None else abs(length.item())  # rewards are stored below zero
    points = None if request.columns or loaded.problem.points is None else array
    return Case(loaded, given, points, given_tour=tour, question=own or Question())
