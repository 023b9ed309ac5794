"""Read a certificate's lines of JSON, and refuse whatever has the wrong type or size."""

import json
from typing import Any, BinaryIO

import numpy as np

from ecen_mpi.support.arrays import Ints
from ecen_mpi.support.errors import InputError, require

_LEAST_ROOM, _ROOM_PER_CITY = 2**16, 1024  # bytes of a line, which has a few numbers per city


class Lines:
    """The lines of a certificate for so many cities, each of which is a JSON object."""

    def __init__(self, file: BinaryIO, cities: int) -> None:
        self._file, self._longest = file, _LEAST_ROOM + _ROOM_PER_CITY * cities
        self.number = 0  # of the last line that was read

    def read(self) -> dict[str, Any]:
        """Return the next line."""
        line, self.number = self._file.readline(self._longest), self.number + 1
        require(line, "the file ends before the proof does")
        require(len(line) < self._longest, "the line is too long for this instance")
        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            record = None
        if not isinstance(record, dict):
            raise InputError("this is not a JSON object, so the file is damaged or no certificate")
        return record

    def require_end(self) -> None:
        """Refuse anything more but blank space."""
        require(not self._file.read(self._longest).strip(), "the file goes on after the proof")


def integer(value: object, name: str, low: int, high: int) -> int:
    """Return a JSON value that must be a whole number from `low` to `high`."""
    return int(integers([value], name, low, high)[0])


def integers(values: Any, name: str, low: int, high: int) -> Ints:
    """Return a JSON value that must be a list of whole numbers from `low` to `high`."""
    are_whole = isinstance(values, list) and set(map(type, values)) <= {int}
    if not are_whole or (values and not low <= min(values) <= max(values) <= high):
        raise InputError(f'"{name}" must hold whole numbers from {low} to {high}')
    return np.array(values, np.int64)


def permutation(values: object, name: str, count: int) -> Ints:
    """Return a JSON value that must list each of range(count) once."""
    items = integers(values, name, 0, count - 1)
    require(len(items) == len(np.unique(items)) == count, f'"{name}" must hold each city once')
    return items
