"""Look-up of cities by the user's names, and text for routes, lengths and missing links."""

import operator
import re
import unicodedata
from decimal import ROUND_CEILING, Context
from typing import Any

import numpy as np

from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.problem.solution import Solution
from ecen_mpi.support.arrays import Ints
from ecen_mpi.support.errors import InputError, NoTourError, did_you_mean, require

SHORT_ROUTE = 25  # stops
_MOST_LISTED = 5  # names in a message
_MOST_COMPARED = 50_000  # names per column that are searched for a "did you mean" hint


def normal_form(name: str) -> str:
    """Return a name in Unicode's composed form, in which names that look alike are equal."""
    return unicodedata.normalize("NFC", name)


def loose_form(name: str) -> str:
    """Return a name without what a spreadsheet may change: case, blanks, and zeros as in 007.0."""
    text = " ".join(normal_form(name).casefold().split())
    return re.sub(r"^0*([0-9]+?)([.,]0)?$", r"\1", text)


def some_of(names: list[str]) -> str:
    """Return the first few names with commas between them, and how many more there are."""
    shown, more = ", ".join(names[:_MOST_LISTED]), len(names) - _MOST_LISTED
    return f"{shown} and {more:,} more" if more > 0 else shown


def city_called(label: str, loaded: Loaded, *, last: bool = False) -> int:
    """Return the 0-based city whose id or name is `label`, in this letter case or else in any.

    Failing that, `label` is taken for the city's number in tour files. Of several such cities at
    one place, the first is returned, or the `last`. Raise InputError if no city matches, or several
    at different places do.
    """
    (problem, table), wanted, known = loaded, normal_form(label.strip()), []
    for column in table.labels if table else ():
        assert table
        names = list(map(normal_form, table.column(column)))
        found = [n for n, name in enumerate(names) if name.casefold() == wanted.casefold()]
        exact = [n for n in found if names[n] == wanted]
        found = exact or found
        if found:
            rows = ", ".join(map(str, problem.numbers[found[:10]]))
            require(
                (problem.data[found] == problem.data[found[0]]).all(),
                f"{len(found)} cities are called {label!r}; give a row number from 1: {rows}",
            )
            return found[-1] if last else found[0]
        known += [name for name in names[:_MOST_COMPARED] if not name.isdecimal()]
    numbers = problem.numbers
    if label.isdecimal() and len(label) < 19 and (numbers == int(label)).any():
        return int(np.argmax(numbers == int(label)))
    span = f"their numbers are {numbers.min()} to {numbers.max()}"
    raise InputError(f"no city is called {label!r}{did_you_mean(label, known)}; {span}")


def city_number(city: Any, loaded: Loaded, *, last: bool = False) -> int | None:
    """Convert a city's name, node or 0-based number to its 0-based number. None stays None."""
    is_node = loaded.table and loaded.table.has_node_names and str(city) in loaded.names()
    if isinstance(city, str) or (is_node and city is not None):
        return city_called(str(city), loaded, last=last)
    try:
        return None if city is None else operator.index(city)
    except TypeError as error:
        raise InputError(f"start and end are names or 0-based numbers, not {city!r}") from error


def length_text(length: float, unit: str = "", digits: int = 10) -> str:
    """Format a tour's length with its unit; a float gets `digits` significant digits.

    An infinite length gives "over a missing link".
    """
    if length == np.inf:
        return "over a missing link"
    return f"{length if isinstance(length, int) else format(length, f'.{digits}g')} {unit}".rstrip()


def quality_text(length: float, lower_bound: float | None, is_proved: bool = False) -> str:
    """Return what a lower bound says of a length, in plain words. The share is rounded up."""
    if is_proved:
        return "proved shortest"
    if not lower_bound or length == np.inf:
        return "no lower bound was found"
    excess = Context(2, ROUND_CEILING).create_decimal(100 * (length - lower_bound) / lower_bound)
    return f"at most {excess.normalize():f}% longer than the shortest"


def route_text(stops: list[str], is_path: bool, arrow: str = "->") -> str:
    """Format a route as "A -> B -> C -> A", without the return to A if it is an open path.

    A long route is shortened to its first four and last two stops.
    """
    stops = stops if is_path else [*stops, stops[0]]
    shown = stops if len(stops) <= SHORT_ROUTE + 1 else [*stops[:4], "...", *stops[-2:]]
    return "".join(c if c.isprintable() else " " for c in f" {arrow} ".join(shown))


def missing_links(loaded: Loaded, tour: Ints, path: bool) -> str | None:
    """Return a phrase that names the first missing link that `tour` uses and counts the others.

    A missing link has infinite length. Return None if the tour, or open `path`, uses none.
    """
    problem = loaded.problem
    lacking = np.flatnonzero(problem.legs(tour, path) == np.inf)
    if not len(lacking):
        return None
    names, more = loaded.names(), len(lacking) - 1
    start, end = names[tour[lacking[0]]], names[tour[(lacking[0] + 1) % len(tour)]]
    first = f"the missing link from {start} to {end}"
    return f"{first}, and {more:,} more" if more else first


def require_links(loaded: Loaded, solution: Solution) -> None:
    """Raise NoTourError, with a cause or advice, if a solution uses a link that is missing."""
    if not (lacking := missing_links(loaded, solution.tour, solution.path)):
        return
    kind, cause = "path" if solution.path else "tour", _stuck_city(loaded, solution.path)
    if cause or solution.lower_bound == np.inf:
        verdict = f"there is no {kind} over the given links, {cause or 'as an exact search proved'}"
    else:
        verdict = (
            f"found no {kind} over the given links, though there may be one: --mode fast with "
            "--bound 600 looks for that long, and may prove that there is none"
        )
    raise NoTourError(
        f"{verdict}. The best attempt needs {lacking}. To let it pass through a city more than "
        "once, give the lengths of the shortest ways between all cities"
    )


def _stuck_city(loaded: Loaded, path: bool) -> str | None:
    """Return a clause that names a city with too few links for any tour to exist, or None."""
    problem = loaded.problem
    linked = problem.data < np.inf
    np.fill_diagonal(linked, False)
    leaving, arriving = linked.sum(axis=1), linked.sum(axis=0)
    needed = 1 if problem.links.directed or len(problem) == 2 else 2
    for counts, way in ((leaving, "from"), (arriving, "to")):
        stuck = np.flatnonzero(counts < needed)
        if len(stuck) > (needed if path else 0):
            how_many = "no link leads" if counts[stuck[0]] == 0 else "only one link leads"
            return f"since {how_many} {way} {loaded.names()[stuck[0]]}"
    return None
