"""A reader of the tables of travel times and distances that routing servers return as JSON.

OSRM (table) and openrouteservice (matrix) give `durations` and `distances` as lists of rows, with
`sources` and `destinations`. Valhalla (sources_to_targets) gives such lists too, or else rows of
objects with a `time` and a `distance`. GraphHopper (matrix) gives `times`, `distances` and
`weights`. In all of them, null stands for a missing link. `google.py` converts Google's tables.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ecen_mpi.formats.costs import google
from ecen_mpi.formats.costs.google import IN_TRAFFIC
from ecen_mpi.formats.loaded import Loaded, Table, table_of_names
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.suspects import free_stops, listed_stops
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.validation import CellError, require_size, typed
from ecen_mpi.support.arrays import FloatTable
from ecen_mpi.support.errors import require

_KINDS = (IN_TRAFFIC, "durations", "times", "distances", "weights")  # the default first
_CELL_KEYS = {"durations": "time", "distances": "distance"}  # Valhalla's
_OTHER_NAMES = {"duration": "durations", "time": "durations", "times": "durations"}
_OTHER_NAMES |= {"distance": "distances", "distancemeters": "distances", "weight": "weights"}
_FAR_FROM_A_ROAD = 1000  # metres
_NEXT_TO_NOTHING = 1 / 20  # of the median cost, as the way from a stop to its own road is
_SAMPLE_ROWS = 100  # from which that median is taken
_UNITS = {"m": "m", "km": "km", "kilometers": "km", "mi": "mi", "miles": "mi"}
_MALFORMED = (AttributeError, LookupError, OverflowError, TypeError, ValueError)
_NO_TABLE = "this is not a table as OSRM, openrouteservice, Valhalla, GraphHopper or Google give it"
_ALL_TO_ALL = "ask the server for the table from all stops to all stops, in one order"


def is_answer(value: Any) -> bool:
    """Return whether a parsed JSON value is a routing server's table, or its report of an error."""
    if not isinstance(value, Mapping):
        return google.is_route_matrix(value)
    value = _unwrapped(value)
    firsts = [rows[0] for rows in map(value.get, _KINDS) if type(rows) is list and rows]
    is_table = bool(firsts) and not isinstance(firsts[0], int | float | str)
    is_other = "sources_to_targets" in value or google.is_distance_matrix(value)
    return is_table or is_other or _failure_in(value) is not None


def _unwrapped(answer: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the `solution` of one of GraphHopper's batch jobs, and any other answer as it is."""
    is_job = "status" in answer and isinstance(answer.get("solution"), Mapping)
    return answer["solution"] if is_job else answer


def names_a_kind(columns: Sequence[str | int]) -> bool:
    """Return whether --columns chooses among a routing server's kinds of cost."""
    return len(columns) == 1 and str(columns[0]).strip().lower() in (*_KINDS, *_OTHER_NAMES)


def _failure_in(answer: Mapping[str, Any]) -> str | None:
    """Return the message of a server's report of an error, or None if the answer is not one."""
    error, code = answer.get("error"), answer.get("code")
    if isinstance(error, dict | str):
        return str(error.get("message", error) if isinstance(error, dict) else error)
    if "hints" in answer and "message" in answer:
        return str(answer["message"])
    return f"{code}: {answer['message']}" if isinstance(code, str) and "message" in answer else None


def read(origin: Origin, given: Any, request: Request) -> Loaded:
    """Convert a server's answer to a loaded matrix instance, which knows where its stops lie."""
    with origin.explaining(_MALFORMED, _NO_TABLE), origin.blamed():
        is_sound = request.metric in (None, "matrix") or not isinstance(given, Mapping)
        require(is_sound, "this is a table of costs; give no --metric")
        answer, tables = _converted(given)
        kind = _chosen(list(tables), request)
        matrix = _matrix_of(tables[kind], request)
        table, degrees = _stops_of(answer, matrix)
        unit = {"distances": _distance_unit(answer), "weights": ""}.get(kind, "s")
        far = _far_from_roads(answer)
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
    if not isinstance(given, Mapping):  # the stops go by Google's indices
        problem.numbers = np.arange(len(problem))
        table = table_of_names(list(map(str, range(len(problem)))), "id")
    loaded = Loaded(problem, table)
    if estimated := answer.get("fallback_speed_cells"):
        problem.notes.append(
            f"the server estimated these pairs, as it was asked: {estimated!s:.60}"
        )
    if not request.as_it_stands:
        _refuse_lost_stops(origin, loaded, far)
    return loaded


def _refuse_lost_stops(origin: Origin, loaded: Loaded, far: dict[int, float]) -> None:
    """Refuse stops that the server has moved `far`, or that have only zeros in a row or column.

    The zeros are meant if all stops may be one place. The first stop may have either, which is the
    usual way to ask for a free way back.
    """
    advice = "correct or remove the stop, or give --metric matrix for the table as it stands"
    if far:
        moved = f"to a road up to {max(far.values()) / 1000:,.1f} km away"
        raise origin.error(f"the server moved {listed_stops(loaded, list(far))} {moved}; {advice}")
    leaves, arrives = free_stops(loaded.problem.data)
    is_unreached = np.append(leaves[0] & arrives[0], (leaves | arrives)[1:])
    if is_unreached.any() and not is_unreached.all():
        stops = listed_stops(loaded, np.flatnonzero(is_unreached).tolist())
        cause = f"only zeros lead from or to {stops}, as for a stop that was not reached"
        raise origin.error(f"{cause}; {advice}")


def _converted(given: Any) -> tuple[Mapping[str, Any], dict[str, Any]]:
    """Return any server's answer in the common form, and its tables with the default one first."""
    if not isinstance(given, Mapping):
        tables = _tables_of(google.cells_of_route_matrix(given))
        return {}, dict(sorted(tables.items()))  # the distances first
    answer = _unwrapped(given)
    failure = _failure_in(answer)
    require(not failure, f"this is a server's error, not a table: {str(failure)[:200]}")
    if google.is_distance_matrix(answer):
        answer = google.from_distance_matrix(answer)
    found = answer.get("sources_to_targets", answer)
    if isinstance(found, Mapping):
        return answer, {kind: found[kind] for kind in _KINDS if found.get(kind)}
    return answer, _tables_of([c for row in found for c in (row if type(row) is list else [row])])


def _far_from_roads(answer: Mapping[str, Any]) -> dict[int, float]:
    """Return the metres by which the server has moved each stop, where that is far."""
    stops = _waypoints(answer.get("sources") or answer.get("destinations"))
    moved = (stop.get("distance") or stop.get("snapped_distance") or 0 for stop in stops)
    return {n: metres for n, metres in enumerate(moved) if metres > _FAR_FROM_A_ROAD}


def _tables_of(cells: list[dict[str, Any]]) -> dict[str, Any]:
    """Return tables as lists of rows, by their kinds, from one cell for each pair of stops."""
    pairs = {(cell["from_index"], cell["to_index"]): cell for cell in cells}
    require(len(pairs) == len(cells), f"pairs of stops repeat, as in joined answers; {_ALL_TO_ALL}")
    sources, targets = (1 + max(indices) for indices in zip(*pairs, strict=True))
    require_size(max(sources, targets), matrix=True)
    for stop in range(min(sources, targets)):
        pairs.setdefault((stop, stop), {"time": 0, "distance": 0})
    require(len(pairs) == sources * targets, f"some pairs of stops are not listed; {_ALL_TO_ALL}")
    return {
        kind: [[pairs[i, j][key] for j in range(targets)] for i in range(sources)]
        for kind, key in _CELL_KEYS.items()
        if key in cells[0]
    }


def _chosen(kinds: list[str], request: Request) -> str:
    """Return which of an answer's kinds of cost the user chose, or else the first."""
    is_from_to_cost = len(request.columns) == 3
    columns = request.columns[2:] if is_from_to_cost else request.columns
    wanted = ",".join(map(str, columns)).strip().lower() or kinds[0]
    meaning = _OTHER_NAMES.get(wanted, wanted)
    wanted = next((kind for kind in kinds if _OTHER_NAMES.get(kind, kind) == meaning), meaning)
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


def _stops_of(answer: Mapping[str, Any], matrix: FloatTable) -> tuple[Table, FloatTable | None]:
    """Return a table of the stops' names and places, and their degrees if all have a place.

    Raise InputError if the sources are not the destinations.
    """
    sources = _waypoints(answer.get("sources"))
    targets = _waypoints(answer.get("destinations") or answer.get("targets"))
    places, other_places = ([_place_of(stop) for stop in stops] for stops in (sources, targets))
    addresses = [[stop.get("address") for stop in stops] for stops in (sources, targets)]
    is_same = not (sources and targets) or (places, addresses[0]) == (other_places, addresses[1])
    require(is_same, f"the sources are not the destinations; {_ALL_TO_ALL}")
    require(
        (sources and targets and None not in places) or _has_no_way_to_itself(matrix),
        f"the sources are not the destinations, as the diagonal is not 0; {_ALL_TO_ALL}",
    )
    count = len(matrix)
    stops, places = sources or targets or [{}] * count, places or other_places or [None]
    require(len(stops) == count, f"the table has {count:,} rows, but {len(stops):,} stops")
    rows, degrees = [[str(stop.get("name") or "")] for stop in stops], None
    table = Table(["name"], labels=[0], has_street_names=True)
    if None not in places:
        degrees = np.array(places, np.float64)
        require((np.abs(degrees) <= (90, 360)).all(), "a stop's location is not in degrees")
        table.titles += ["latitude", "longitude"]
        rows = [[*row, *map(typed, place)] for row, place in zip(rows, degrees, strict=True)]
    table.extend(rows)
    return table, degrees


def _has_no_way_to_itself(matrix: FloatTable) -> bool:
    """Return whether the diagonal is one placeholder, or is next to nothing beside other costs."""
    diagonal, some = (x[np.isfinite(x)] for x in (np.diagonal(matrix), matrix[:_SAMPLE_ROWS]))
    is_placeholder = len(set(diagonal.tolist())) <= 1
    return is_placeholder or bool(diagonal.max() <= _NEXT_TO_NOTHING * np.median(some))


def _waypoints(listed: Any) -> list[dict[str, Any]]:
    """Return a server's sources or destinations as a flat list, with {} in place of null."""
    is_nested = listed and type(listed[0]) is list  # as older Valhallas have it
    stops = listed[0] if is_nested else listed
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
