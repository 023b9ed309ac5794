"""A city as its user refers to it."""

import numpy as np

from ecen_mpi.formats.instances import Loaded
from ecen_mpi.support.errors import InputError, require


def city_called(label: str, loaded: Loaded) -> int:
    """The 0-based city with this id or name or, failing that, this number in a tour file."""
    problem, table = loaded
    if table and table.labels:
        rows, wanted = table.rows(), label.strip().casefold()
        for column in table.labels:
            found = [n for n, row in enumerate(rows) if row[column].strip().casefold() == wanted]
            require(len(found) <= 1, f"{len(found)} cities are called {label!r}; give a row number")
            if found:
                return found[0]
    numbers = problem.numbers
    if label.isdecimal() and len(label) < 19 and (numbers == int(label)).any():
        return int(np.argmax(numbers == int(label)))
    raise InputError(f"no city is called {label!r}; they are {numbers.min()} to {numbers.max()}")
