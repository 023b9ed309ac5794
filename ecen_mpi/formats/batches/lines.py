"""The one-line format of neural solvers: `x1 y1 x2 y2 ... output 1 69 ... 1` for each instance.

The part from `output` on may be missing. It is a closed tour, with the cities counted from 1.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ecen_mpi.formats.batches.entries import Case, Entries, Entry, digest_of
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.tables.shapes import SHAPE_ALONE, SQUARE, shape_of
from ecen_mpi.formats.tables.sheet import sheet_of
from ecen_mpi.formats.text import numbers
from ecen_mpi.formats.text.source import Source
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.metrics import KINDS
from ecen_mpi.problem.validation import CellError
from ecen_mpi.support.arrays import Array, Ints
from ecen_mpi.support.errors import InputError, require

_MARK = "output"
_LEAST_NUMBERS = 8  # on a line without a tour; fewer are a row of a table
_SAMPLE = 9  # lines
_NOTE = "a line was read as an instance; for one table, give --columns or --metric matrix"


def entries_in(source: Source, request: Request) -> Entries | None:
    """Return the entries of a text file in the one-line format, or None if it has another."""
    text = source.start.decode(source.encoding, "replace").lstrip("\ufeff")
    lines = text.replace("\r", "\n").split("\n", 4 * _SAMPLE)[: 4 * _SAMPLE]
    sample = [words for line in lines if not _is_skipped(line) and (words := line.split())]
    sample = sample[:_SAMPLE]
    marked = sum(_MARK in words[2:] and _are_numbers(words[:2]) for words in sample)
    expected = source.survey.lines + (not text.endswith("\n") and len(text) == source.survey.size)
    if marked:
        return Entries(expected, _each(source, has_tours=2 * marked >= len(sample)))
    long = [words for words in sample if len(words) >= _LEAST_NUMBERS and _are_numbers(words[:99])]
    if 2 * sum(len(words) % 2 == 0 for words in long) <= len(sample):
        return None
    kind = KINDS.get(request.metric or "euclidean")
    if request.columns or not kind or kind.is_matrix or _holds_a_matrix(source):
        return None
    return Entries(expected, _each(source, has_tours=False))


def _is_skipped(line: str) -> bool:
    return line.lstrip()[:1] in ("", "#")


def _are_numbers(words: list[str]) -> bool:
    return all("." in numbers.marks_of(word) for word in words)


def _holds_a_matrix(source: Source) -> bool:
    """Return whether more than its shape says that a table of numbers holds distances."""
    try:
        shape = shape_of(sheet_of(source), is_certain=False)
    except InputError:
        return False
    return shape is not None and (shape.evidence != SHAPE_ALONE or shape.form != SQUARE)


def _each(source: Source, *, has_tours: bool) -> Iterator[Entry]:
    """Yield an entry for each line that is not blank or a remark."""
    lines = (line for block in source.blocks() for line in block.removesuffix("\n").split("\n"))
    for number, line in enumerate(lines, 1):
        if not _is_skipped(line):
            name = f"{source.name}, line {number}"
            digest = digest_of(name, line.encode(errors="replace"))
            yield Entry(name, partial(_parse, name, line, has_tours), digest)


def _parse(name: str, line: str, has_tours: bool, request: Request) -> Case:
    """Parse one line. If the file `has_tours`, a line without one counts as damaged."""
    origin, (before, mark, after) = Origin(name), line.partition(_MARK)
    cells, stops = before.split(), after.split()
    with origin.blamed():
        require(mark or not has_tours, f"it lacks the word {_MARK}, so it seems to be truncated")
        try:
            values = numbers.parse(cells, grouped=False)
            require(len(cells) % 2 == 0, f"its {len(cells):,} numbers are not pairs of x and y")
            problem = Problem(values.reshape(-1, 2), request.metric or "euclidean", name=name)
        except numbers.NotANumberError as bad:
            raise InputError(f"city {bad.index // 2 + 1}: {bad}") from None
        except CellError as bad:
            raise InputError(f"city {bad.row + 1}: {bad.cause}") from None
        require(
            len(stops) in (0, len(problem), len(problem) + 1),
            f"it has {len(problem):,} cities, but {len(stops):,} numbers after {_MARK}",
        )
        require(all(s.isdecimal() and len(s) < 19 for s in stops), "its tour is not whole numbers")
    problem.notes += [] if mark else [_NOTE]
    length = length_of_given(origin, problem, np.array(list(map(int, stops)))) if stops else None
    return Case(Loaded(problem), length, values.reshape(-1, 2), " ".join(cells))


def length_of_given(origin: Origin, problem: Problem, stops: Array) -> float | None:
    """Return the length of a stored round trip, or warn and return None if it is none.

    Its cities may count from 0 or from 1, and the first may be repeated at the end.
    """
    cities = len(problem)
    tour = stops[:-1] if len(stops) > cities and stops[0] == stops[-1] else stops
    if tour.min() in (0, 1) and np.array_equal(np.sort(tour) - tour.min(), np.arange(cities)):
        return problem.length((tour - tour.min()).astype(np.int64))
    origin.warn("its own tour does not visit each city once, and is left out of the comparison")
    return None


def line_of(points: Array, text: str | None, tour: Ints) -> str:
    """Return the line for an instance and its tour. `text` spells the points, if it is given."""
    text = text or " ".join(map(repr, points.ravel().tolist()))
    stops = (tour + 1).tolist()
    return f"{text} {_MARK} {' '.join(map(str, stops))} {stops[0]}\n"
