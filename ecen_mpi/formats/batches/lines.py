"""The one-line format of neural solvers: `x1 y1 x2 y2 ... output 1 69 ... 1` for each instance.

The part from `output` on may be missing. It is a closed tour, with the cities counted from 1.
In place of the coordinates, a line may have a matrix, row by row.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from ecen_mpi.formats.batches.entries import Case, Entries, Entry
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

MARK = "output"
_LEAST_NUMBERS = 8  # on a line without a tour; fewer are a row of a table
_SAMPLE = 9  # lines
_TRIED = 99  # words of each, to see whether they are numbers
_NOTE = "each line is an instance; --columns would make them the rows of one table"


def entries_in(source: Source, request: Request) -> Entries | None:
    """Return the entries of a text file in the one-line format, or None if it has another."""
    sample = _sample_of(source)
    marked = sum(MARK in words[4:] and _are_numbers(words[:2]) for words in sample)
    if not marked and not _are_instances(source, sample, request):
        return None
    lacks_last_newline = len(source.start) == source.survey.size and source.start[-1:] != b"\n"
    each = _each(source, has_tours=2 * marked >= len(sample))
    return Entries(source.survey.lines + (1 if lacks_last_newline else 0), each)


def _sample_of(source: Source) -> list[list[str]]:
    """Return the words of the first lines, or nothing unless one begins with two numbers."""
    start = source.start.decode(source.encoding, "replace").lstrip("\ufeff").splitlines()
    firsts = islice(
        (line.split(maxsplit=2)[:2] for line in start if not _is_skipped(line)), _SAMPLE
    )
    if not any(len(words) == 2 and _are_numbers(words) for words in firsts):
        return []
    return [line.split() for _, line in islice(numbered_lines(source), _SAMPLE)]


def _are_instances(source: Source, sample: list[list[str]], request: Request) -> bool:
    """Return whether lines without tours are an instance each, and not the rows of one table."""
    long = [
        words for words in sample if len(words) >= _LEAST_NUMBERS and _are_numbers(words[:_TRIED])
    ]
    kind = KINDS.get(request.metric or "euclidean")
    if request.metric == "matrix":
        fitting = [words for words in long if _side_of(words)]
        if fitting and not all(map(_is_like_a_matrix, fitting)):
            fitting = [] if _is_square_table(source, len(fitting[0])) else fitting
    elif kind and not kind.is_matrix:
        fitting = [words for words in long if len(words) % 2 == 0 or _is_like_a_matrix(words)]
    else:
        return False
    is_mirrored = len(sample) > 3 and [words[0] for words in sample] == sample[0][: len(sample)]
    is_table = request.columns or is_mirrored
    return 2 * len(fitting) > len(sample) and not is_table and not _holds_a_matrix(source)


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


def _is_square_table(source: Source, width: int) -> bool:
    return sum(1 for _ in islice(numbered_lines(source), width + 1)) == width


def _side_of(cells: list[str]) -> int:
    """Return the cities of a matrix with so many cells, or 0 if none of three or more has."""
    side = math.isqrt(len(cells))
    return side if side > 2 and side**2 == len(cells) else 0


def _is_like_a_matrix(cells: list[str]) -> bool:
    """Return whether a line folds to a square with one number on its diagonal, or a mirror's."""
    side = _side_of(cells)
    return side > 0 and (len(set(cells[:: side + 1])) == 1 or cells[:side] == cells[::side])


def numbered_lines(source: Source) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank or a remark, with its number from 1."""
    lines = (line for block in source.blocks() for line in block.removesuffix("\n").split("\n"))
    return ((number, line) for number, line in enumerate(lines, 1) if not _is_skipped(line))


def _each(source: Source, *, has_tours: bool) -> Iterator[Entry]:
    for number, line in numbered_lines(source):
        name = f"{source.name}, line {number}"
        yield Entry(name, partial(_parse, name, line, has_tours), (line,))


def _metric_of(cells: list[str], stops: list[str]) -> str:
    """Return whether a line's numbers are a "matrix" or "euclidean", or refuse to guess."""
    if stops:
        visits = len(stops) - 1 if stops[0] == stops[-1] else len(stops)
        is_matrix = len(set(stops)) == _side_of(cells) == visits
        return "matrix" if is_matrix and max(map(int, stops)) <= _side_of(cells) else "euclidean"
    cause = "its numbers may be a matrix or points; give --metric matrix or --metric euclidean"
    require(len(cells) % 2 or not _is_like_a_matrix(cells), cause)
    return "matrix" if _is_like_a_matrix(cells) else "euclidean"


def _parse(name: str, line: str, has_tours: bool, request: Request) -> Case:
    """Parse one line. If the file `has_tours`, a line without one counts as damaged."""
    before, mark, after = line.partition(MARK)
    cells, stops = before.split(), after.split()
    with Origin(name).blamed():
        require(mark or not has_tours, f"it lacks the word {MARK}, so it seems to be truncated")
        require(all(s.isdecimal() and len(s) < 19 for s in stops), "its tour is not whole numbers")
        metric = request.metric or _metric_of(cells, stops)
        width, form = (_side_of(cells), "a square") if metric == "matrix" else (2, "pairs")
        require(width and len(cells) % width == 0, f"its {len(cells):,} numbers are not {form}")
        try:
            values = numbers.parse(cells, grouped=False).reshape(-1, width)
        except CellError as bad:
            raise InputError(f"city {bad.row // width + 1}: {bad.cause}") from None
        try:
            problem = Problem(values, metric, name=name)
        except CellError as bad:
            raise InputError(f"city {bad.row + 1}: {bad.cause}") from None
        require(
            len(stops) in (0, len(problem), len(problem) + 1),
            f"it has {len(problem):,} cities, but {len(stops):,} numbers after {MARK}",
        )
    problem.notes += [] if mark else [_NOTE]
    case = Case(Loaded(problem), None, None if metric == "matrix" else values, " ".join(cells))
    if not stops:
        return case
    tour = np.array(list(map(int, stops)))
    return case._replace(given_tour=tour, line_end=" \n" if line.endswith(" ") else "\n")


def line_of(case: Case, points: Array, tour: Ints) -> str:
    """Return the line for an instance and its tour, as the instance's own line is spelt if any."""
    text = case.text or " ".join(map(str, points.ravel().tolist()))
    stops = (tour + 1).tolist()
    return f"{text} {MARK} {' '.join(map(str, stops))} {stops[0]}{case.line_end}"
