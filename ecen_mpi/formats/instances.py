"""Any kind of instance by its name: the content of a file tells its format, not the extension."""

import gc
import math
import tokenize
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecen_mpi.formats.keywords import is_tsplib
from ecen_mpi.formats.source import Source
from ecen_mpi.formats.table import Table, read_table
from ecen_mpi.formats.tsplib import read_tsplib
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import generate, is_generator
from ecen_mpi.problem.validation import metric_name, require_size
from ecen_mpi.support.errors import InputError, require

DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


class Loaded(NamedTuple):
    problem: Problem
    table: Table | None = None


def load(
    name: str,
    metric: str | None = None,
    columns: Sequence[str | int] | str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Loaded:
    metric = metric and metric_name(metric)
    require(decimal in (None, *DECIMAL_MARKS), "the decimal mark is 'point' or 'comma'")
    not_a_table = f"{name} is not a text table, so --columns does not apply"
    if is_generator(name) and not Path(name).exists():
        require(not columns, not_a_table)
        return Loaded(generate(name, metric))
    source = Source(name, encoding)
    if source.start.startswith(np.lib.format.MAGIC_PREFIX):
        require(not columns, not_a_table)
        return Loaded(_read_array(source, metric))
    with _collector_paused():
        if is_tsplib(source.head()):
            require(not columns, not_a_table)
            return Loaded(read_tsplib(source, metric))
        wanted = columns.split(",") if isinstance(columns, str) else columns
        return Loaded(*read_table(source, metric, wanted, DECIMAL_MARKS.get(decimal or "")))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Millions of small lists set off the cycle collector, which would double the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _read_array(source: Source, metric: str | None) -> Problem:
    npy = np.lib.format
    try:
        with source.binary() as stream:
            old = npy.read_magic(stream) == (1, 0)
            shape, _, kind = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                stream
            )
            require(kind.kind in "iuf", f"the array holds {kind}, not real numbers")
            require(len(shape) == 2, f"expected one row a city, not an array of shape {shape}")
            require_size(shape[0], matrix=shape[1] > 3)
            size = stream.tell() + math.prod(shape) * kind.itemsize
            require(size <= source.survey.size, "the file is truncated")
            stream.seek(0)
            array = npy.read_array(stream, allow_pickle=False)
        return Problem(array, metric, name=Path(source.name).stem)
    except InputError as error:
        raise source.error(str(error)) from None
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
        raise source.error(f"the .npy file is damaged: {error}") from error
