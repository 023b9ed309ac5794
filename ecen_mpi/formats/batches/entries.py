"""An instance of a batch, before and after it is parsed, so that any rank can do the parsing."""

import hashlib
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple, NoReturn

from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.request import Request
from ecen_mpi.support.arrays import Array
from ecen_mpi.support.errors import InputError


class Case(NamedTuple):
    """A parsed instance, with what its input says of the answer."""

    loaded: Loaded
    given_length: float | None = None  # of the input's own round trip, or its known optimum
    points: Array | None = None  # as the input has them, if that is not as floats of 64 bits
    text: str | None = None  # those points as the one-line format spells them


class Entry(NamedTuple):
    """An instance that is not parsed yet. It can be pickled, and needs no file to be read."""

    name: str
    read: Callable[[Request], Case]  # raises InputError, with the name, if the instance is bad
    digest: str = ""  # of its input, by which a resumed batch knows it


class Entries(NamedTuple):
    """The entries of some input, which are made one at a time."""

    expected: int  # roughly how many there are
    each: Iterable[Entry]
    notes: tuple[str, ...] = ()  # what was assumed about the input


def digest_of(name: str, *parts: bytes) -> str:
    """Return a short digest of an entry's name and its bytes."""
    digest = hashlib.sha256(name.encode(errors="replace"))
    for part in parts:
        digest.update(part)
    return digest.hexdigest()[:16]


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
