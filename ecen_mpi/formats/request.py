"""The user's options for how to read an instance."""

import shlex
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ecen_mpi.problem.validation import metric_name
from ecen_mpi.support.errors import InputError, did_you_mean, require

EDGE_LISTS = ("edges", "one-way", "two-way")  # given in the place of a metric
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def admit_any(cities: int, matrix: bool) -> None:
    """Accept an instance of any size. This is the default size check, and does nothing."""


class Request(NamedTuple):
    """The user's options for reading an instance. Whatever is left unset is detected."""

    metric: str | None = None  # a metric's name, or one of EDGE_LISTS
    columns: Sequence[str | int] = ()  # by title, or by number from 1
    decimal: str | None = None
    sheet: str | int | None = None  # or layer: by name, or by number from 1
    encoding: str | None = None
    # Called with (cities, is_matrix) before memory is spent on them; may raise to refuse the size.
    admit: Callable[[int, bool], None] = admit_any
    needs_positions: bool = True  # False if another file gives the costs
    labels: frozenset[str] = frozenset()  # of that file's stops, as `loose_form` has them
    is_metric_implied: bool = False  # whether `metric` is not the user's, as for --matrix FILE
    is_file: bool = False  # False for an array from Python, whose shape says what it holds

    @property
    def as_it_stands(self) -> bool:
        """Whether the user gave a metric, so that nothing is refused for how it looks."""
        return bool(self.metric) and not self.is_metric_implied

    def for_costs(self) -> "Request":
        """Return the request for an input that is known to hold costs."""
        return self if self.metric else self._replace(metric="matrix", is_metric_implied=True)


def request_of(
    metric: str | None, columns: Sequence[str | int] | str | None, decimal: str | None = None
) -> Request:
    """Check and normalise the user's options for reading an instance, and return a Request.

    `columns` may be a comma-separated string. `decimal` is "point", "comma", "." or ",".
    """
    require(decimal in (None, *_DECIMAL_MARKS), "the decimal mark is 'point' or 'comma'")
    return Request(
        metric and metric_name(metric, EDGE_LISTS),
        columns.split(",") if columns and isinstance(columns, str) else columns or (),
        _DECIMAL_MARKS.get(decimal or ""),
    )


def metric_of_non_table(name: str, request: Request) -> str | None:
    """Return the requested metric, after refusing the options that apply only to tables."""
    require(not request.columns, f"{name} is not a table, so --columns does not apply")
    require(request.metric not in EDGE_LISTS, f"{name} is not a table, so it is no list of edges")
    return request.metric


def sheet_called(wanted: str | int, names: list[str], kind: str = "sheet") -> str:
    """Return the name of the sheet, or layer, that the user gave by name or by number from 1."""
    text = str(wanted).strip()
    found = [name for name in names if name == wanted]
    if isinstance(wanted, str):
        found += [name for name in names if name.strip().casefold() == text.casefold()]
    found += [name for number, name in enumerate(names, 1) if str(number) == text]
    if not found:
        hint = did_you_mean(text, names)
        raise InputError(f"there is no {kind} {text!r}{hint}; the {kind}s are {', '.join(names)}")
    return found[0]


def sheet_options(names: list[str]) -> str:
    """Return the options that choose each of these sheets or layers, as a shell takes them."""
    return " or ".join(f"--sheet {shlex.quote(name)}" for name in names)
