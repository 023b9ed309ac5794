"""The reader of a file with one tour for each instance of a set, such as a learned solver's."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ecen_mpi.formats.batches import lines, stacks
from ecen_mpi.formats.text.source import Source
from ecen_mpi.support.arrays import Array
from ecen_mpi.support.errors import InputError, require


class OtherTour(NamedTuple):
    """A tour as its file has it, unchecked."""

    name: str  # where it is in the file
    stops: Array  # empty if they are not numbers
    points: Array | None = None  # of its instance, if the file repeats those


def other_tours(source: Source) -> Iterator[OtherTour]:
    """Yield the tours of an array, a JSON list or lines. Raise InputError if those are damaged."""
    if source.is_zip or source.start.startswith(np.lib.format.MAGIC_PREFIX):
        yield from _of_arrays(source)
    elif re.match(r"\[\s*[\[{]", source.opening()):
        for n, row in enumerate(_parsed(source.name, "".join(source.blocks()))):
            yield _of_json(f"{source.name}[{n}]", row)
    else:
        source.head()  # which refuses what is no text
        for number, line in lines.numbered_lines(source):
            yield _of_line(f"{source.name}, line {number}", line)


def _numbers(values: Any) -> Array:
    """Return a flat array of numbers, which is empty if the values are anything else."""
    try:
        return np.array(values, np.float64).ravel()
    except (OverflowError, TypeError, ValueError):
        return np.empty(0)


def _of_arrays(source: Source) -> Iterator[OtherTour]:
    with stacks.explained(source), source.binary() as stream:
        stored = np.load(stream, allow_pickle=False)
        arrays = dict(stored) if source.is_zip else {"tours": stored}
        names = [name for name in arrays if name.lower().removesuffix("s") in stacks.TOURS]
        names = names or list(arrays)
        is_clear = len(names) == 1 and np.ndim(arrays[names[0]]) == 2
        require(is_clear, "it must hold one array of tours, with a row for each instance")
    tours, points = arrays[names[0]], arrays.get("points", ())
    for n, row in enumerate(tours):
        stops = np.trim_zeros(_numbers(row) + 1, "b") - 1  # shorter tours are padded with -1
        own = _numbers(points[n]) if len(points) == len(tours) else None
        yield OtherTour(f"{source.name}[{n}]", stops, None if own is None else own[~np.isnan(own)])


def _parsed(name: str, text: str) -> Any:
    try:
        return json.loads(text)
    except (RecursionError, ValueError) as error:
        raise InputError(f"{name}: the JSON is damaged: {error}") from None


def _of_json(name: str, row: Any) -> OtherTour:
    return OtherTour(name, _numbers(row.get("tour") if isinstance(row, dict) else row))


def _of_line(name: str, line: str) -> OtherTour:
    if line.lstrip().startswith("{"):
        return _of_json(name, _parsed(name, line))
    points, mark, tour = line.rpartition(lines.MARK)
    stops = _numbers(re.findall(r"[^\s,;\[\]]+", tour))
    return OtherTour(name, stops, _numbers(points.split()) if mark and points.strip() else None)
