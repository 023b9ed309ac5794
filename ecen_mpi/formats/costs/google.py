"""Conversion of Google's two tables of travel times to the form that `routing.py` reads.

The Distance Matrix API gives `rows` of `elements`, each with a `status`, a `duration` and a
`distance`. The Routes API gives a flat list of elements, in which a field that is 0 is left out.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ecen_mpi.support.errors import require

IN_TRAFFIC = "duration_in_traffic"
_FAILED = (
    "the server failed from stop {} to stop {} ({!s:.200}), which is no missing road; ask again"
)


def is_distance_matrix(value: Mapping[str, Any]) -> bool:
    """Return whether a JSON object is an answer of the Distance Matrix API."""
    keys = _plain(value).keys()
    return "rows" in keys and not keys.isdisjoint(("originaddresses", "status"))


def is_route_matrix(value: Any) -> bool:
    """Return whether a JSON value is an answer of the Routes API's computeRouteMatrix."""
    if not (isinstance(value, list | tuple) and value and isinstance(value[-1], Mapping)):
        return False
    some = [_plain(row) for row in (*value[:3], value[-1]) if isinstance(row, Mapping)]
    keys = set().union(*some)
    has_seconds = any(str(row.get("duration")).endswith("s") for row in some)
    has_cost = has_seconds or not keys.isdisjoint(("distancemeters", "condition"))
    return keys == {"error"} or (
        has_cost and not keys.isdisjoint(("originindex", "destinationindex"))
    )


def _plain(members: Mapping[str, Any]) -> dict[str, Any]:
    """Return an object with keys that are the same for origin_index and originIndex."""
    return {str(key).replace("_", "").lower(): value for key, value in members.items()}


def from_distance_matrix(answer: Mapping[str, Any]) -> dict[str, Any]:
    """Return the tables and the stops of an answer of the Distance Matrix API."""
    answer = _plain(answer)
    status = answer.get("status", "OK")
    failure = f"{status}: {answer.get('errormessage', 'no message')}"
    require(status == "OK", f"this is a server's error, not a table: {failure[:200]}")
    rows = [row["elements"] for row in answer["rows"]]
    for i, row in enumerate(rows, 1):
        for j, status in enumerate((element["status"] for element in row), 1):
            require(status in ("OK", "ZERO_RESULTS"), _FAILED.format(i, j, status))
    fields = {"durations": "duration", "distances": "distance"}
    if any(IN_TRAFFIC in element for row in rows for element in row):
        fields[IN_TRAFFIC] = IN_TRAFFIC
    table: dict[str, Any] = {
        kind: [[_value(e, key) for e in row] for row in rows] for kind, key in fields.items()
    }
    for side, key in (("sources", "originaddresses"), ("destinations", "destinationaddresses")):
        table[side] = [{"name": name, "address": name} for name in answer.get(key, ())]
    return table


def _value(element: Mapping[str, Any], key: str) -> Any:
    """Return a cost, or None for no route. Where the traffic is unknown, the duration serves."""
    key = "duration" if key == IN_TRAFFIC and key not in element else key
    return element[key]["value"] if element["status"] == "OK" else None


def cells_of_route_matrix(elements: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Return the elements of an answer of the Routes API as Valhalla's cells."""
    plain, cells = list(map(_plain, elements)), []
    fields = {"distancemeters": "distance", "duration": "time"}
    fields = {key: name for key, name in fields.items() if any(key in e for e in plain)}
    for element in plain:
        error, status = element.get("error"), element.get("status") or {}
        require(not error, f"the answer ends in a server's error; ask again: {error!s:.200}")
        i, j = element.get("originindex", 0), element.get("destinationindex", 0)
        require(not status.get("code"), _FAILED.format(i, j, status.get("message", status)))
        has_cost = not fields.keys().isdisjoint(element)
        has_route = element.get("condition", has_cost) in ("ROUTE_EXISTS", 1)
        cell = {"from_index": i, "to_index": j}
        for key, name in fields.items():  # a duration is such as "868s"
            cell[name] = float(str(element.get(key, 0)).removesuffix("s")) if has_route else None
        cells.append(cell)
    return cells
