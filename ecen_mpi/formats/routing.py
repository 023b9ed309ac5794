"""A reader of the tables of travel times and distances that routing servers return as JSON.

OSRM (table) and openrouteservice (matrix) give `durations` and `distances` as lists of rows, with
`sources` and `destinations`. Valhalla (sources_to_targets) gives such lists too, or else rows of
objects with a `time` and a `distance`. In all of them, null stands for a missing link.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ecen_mpi.formats.loaded import Loaded, Table
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.validation import CellError, require_size, typed
from ecen_mpi.support.arrays import FloatTable
from ecen_mpi.support.errors import InputError, require

_COSTS = {"durations": "time", "distances": "distance"}  # with Valhalla's keys; the default first
_OTHER_NAMES = {"duration": "durations", "time": "durations", "distance": "distances"}
_UNITS = {"m": "m", "km": "km", "kilometers": "km", "mi": "mi", "miles": "mi"}
_ALL_TO_ALL = "ask the server for the table from all stops to all stops, in one order"


def is_answer(value: Any) -> bool:
    """Return whether a parsed JSON value is a routing server's table, or its report of an error."""
    if not isinstance(value, Mapping):
        return False
    has_rows = (type(rows := value.get(key)) is list and rows[:1] != [] for key in _COSTS)
    is_table = any(has_rows) and not isinstance(_first_of(value), int | float)
    return is_table or "sources_to_targets" in value or _failure_in(value) is not None


def _first_of(answer: Mapping[str, Any]) -> Any:
    """Return the first row of an answer's durations or distances."""
    return next(rows[0] for key in _COSTS if type(rows := answer.get(key)) is list and rows)


def _failure_in(answer: Mapping[str, Any]) -> str | None:
    """Return the message of a server's report of an error, or None if the answer is not one."""
    error, code = answer.get("error"), answer.get("code")
    if isinstance(error, dict | str):
        return str(error.get("message", error) if isinstance(error, dict) else error)
    return f"{code}: {answer['message']}" if isinstance(code, str) and "message" in answer else None


def read(origin: Origin, answer: Mapping[str, Any], request: Request) -> Loaded:
    """Convert a server's answer to a loaded matrix instance, which knows where its stops lie."""
    with origin.blamed():
        failure = _failure_in(answer)
        require(not failure, f"this is a server's error, not a table: {str(failure)[:200]}")
        require(request.metric in (None, "matrix"), "this is a table of costs; give no --metric")
        try:
            tables = _tables_in(answer)
            kind = _chosen(list(tables), request)
            matrix = _matrix_of(tables[kind], request)
            table, degrees = _stops_of(answer, len(matrix))
            unit = "s" if kind == "durations" else _distance_unit(answer)
        except InputError:
            raise
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError):
            raise InputError(
                "this is not a table as OSRM, openrouteservice or Valhalla give it"
            ) from None
    others = [other for other in tables if other != kind]
    try:
        problem = Problem(matrix, "matrix", name=origin.stem, literal=True)
    except CellError as error:
        names = [name or str(n) for n, name in enumerate(table.column(0), 1)]
        raise origin.error(
            f"the {kind} hold {typed(matrix[error.row, error.column])} from {names[error.row]} to "
            f"{names[error.column]}, which is negative; correct it, or write null for no link"
            + "".join(f", or give --columns {other}" for other in others)
        ) from None
    problem.unit, problem.located = unit, degrees
    choice = f"for the {others[0]}, give --columns {others[0]}" if others else "it has no others"
    problem.notes.insert(0, f"the costs are the table's {kind}; {choice}")
    if estimated := answer.get("fallback_speed_cells"):
        origin.warn(
            f"the server found no road for some pairs, and estimated them: {estimated!s:.60}"
        )
    return Loaded(problem, table)


def _tables_in(answer: Mapping[str, Any]) -> dict[str, Any]:
    """Return an answer's tables as lists of rows, under "durations" and "distances"."""
    found = answer.get("sources_to_targets", answer)
    if isinstance(found, Mapping):
        return {kind: found[kind] for kind in _COSTS if found.get(kind)}
    cells = [cell for row in found for cell in (row if type(row) is list else [row])]
    sources, targets = (1 + max(cell[key] for cell in cells) for key in ("from_index", "to_index"))
    pairs = {(cell["from_index"], cell["to_index"]): cell for cell in cells}
    require(len(cells) == sources * targets, f"some pairs of stops are not listed; {_ALL_TO_ALL}")
    return {
        kind: [[pairs[i, j][key] for j in range(targets)] for i in range(sources)]
        for kind, key in _COSTS.items()
        if key in cells[0]
    }


def _chosen(kinds: list[str], request: Request) -> str:
    """Return which of an answer's kinds of cost the user chose, or else the first."""
    wanted = ",".join(map(str, request.columns)).strip().lower() or kinds[0]
    wanted = _OTHER_NAMES.get(wanted, wanted)
    choices = " or ".join(f"--columns {kind}" for kind in kinds)
    require(wanted in kinds, f"the table has no {wanted}; give {choices}")
    return wanted


def _matrix_of(rows: list[list[Any]], request: Request) -> FloatTable:
    """Return rows of numbers and None as a square matrix with NaN for None."""
    require_size(len(rows), matrix=True)
    request.admit(len(rows), True)
    for row in rows:
        shape = f"{len(rows):,} sources and {len(row):,} destinations"
        require(len(row) == len(rows), f"the table has {shape}; {_ALL_TO_ALL}")
        require(set(map(type, row)) <= {int, float, type(None)}, "a cost is no number, nor null")
    return np.array(rows, np.float64)


def _stops_of(answer: Mapping[str, Any], count: int) -> tuple[Table, FloatTable | None]:
    """Return a table of the stops' names and places, and their degrees if all have a place.

    Raise InputError if the sources are not the destinations.
    """
    sources = _waypoints(answer.get("sources"))
    targets = _waypoints(answer.get("destinations") or answer.get("targets"))
    places, other_places = ([_place_of(stop) for stop in stops] for stops in (sources, targets))
    is_same = not (places and other_places) or places == other_places
    require(is_same, f"the sources are not the destinations; {_ALL_TO_ALL}")
    stops, places = sources or targets or [{}] * count, places or other_places or [None]
    require(len(stops) == count, f"the table has {count:,} rows, but {len(stops):,} stops")
    rows, degrees = [[str(stop.get("name") or "")] for stop in stops], None
    table = Table(["name"], labels=[0])
    if None not in places:
        degrees = np.array(places, np.float64)
        require((np.abs(degrees) <= (90, 360)).all(), "a stop's location is not in degrees")
        table.titles += ["latitude", "longitude"]
        rows = [[*row, *map(typed, place)] for row, place in zip(rows, degrees, strict=True)]
    table.extend(rows)
    return table, degrees


def _waypoints(listed: Any) -> list[dict[str, Any]]:
    """Return a server's sources or destinations as a flat list, with {} in place of null."""
    stops = (
        listed[0] if listed and type(listed[0]) is list else listed
    )  # as older Valhallas have it
    return [stop or {} for stop in stops or ()]


def _place_of(stop: dict[str, Any]) -> tuple[float, float] | None:
    """Return a waypoint's latitude and longitude, or None if it has none."""
    if "location" in stop:
        return stop["location"][1], stop["location"][0]
    return (stop["lat"], stop["lon"]) if "lat" in stop else None


def _distance_unit(answer: Mapping[str, Any]) -> str:
    """Return the unit of an answer's distances, which are in metres unless it says otherwise."""
    default = "km" if "sources_to_targets" in answer else "m"
    named = answer.get("units") or answer.get("metadata", {}).get("query", {}).get("units")
    return _UNITS.get(named or default, "")
