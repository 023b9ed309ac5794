"""An instance of a batch, before and after it is parsed, so that any rank can do the parsing."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple, NoReturn

from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.request import Request
from ecen_mpi.support.arrays import Array
from ecen_mpi.support.errors import InputError


class Question(NamedTuple):
    """What is asked about an instance's points. The default is all that bare points can ask."""

    metric: str = "euclidean"
    path: bool = False
    start: int = -1  # a path's first city, or -1 for any
    end: int = -1


class Case(NamedTuple):
    """A parsed instance, with what its input says of the answer."""

    loaded: Loaded
    given_length: float | None = None  # its known optimum, or what it says of its own tour
    points: Array | None = None  # as the input has them, if that is not as floats of 64 bits
    text: str | None = None  # its numbers as the one-line format spells them
    line_end: str = " \n"  # common readers drop a line's last field, which is then the newline
    given_tour: Array | None = None  # its own stops, unchecked
    question: Question = Question()  # as a batch's own output has recorded it


class Entry(NamedTuple):
    """An instance that is not parsed yet. It can be pickled, and needs no file to be read."""

    name: str
    read: Callable[[Request], Case]  # raises InputError, with the name, if the instance is bad
    content: tuple[str | bytes | Array, ...] = ()  # its input, unless the name says it all


class Entries(NamedTuple):
    """The entries of some input, which are made one at a time."""

    expected: int  # roughly how many there are
    each: Iterable[Entry]
    notes: tuple[str, ...] = ()  # what was assumed about the input


def ready(name: str, case: Case) -> Entry:
    """Return the entry of an instance that has been parsed already."""
    return Entry(name, partial(_as_it_is, case))


def refused(name: str, error: InputError) -> Entry:
    """Return the entry of an input that cannot be read."""
    return Entry(name, partial(_raise, str(error)))


def _as_it_is(case: Case, _: Request) -> Case:
    return case


def _raise(message: str, _: Request) -> NoReturn:
    raise InputError(message)
