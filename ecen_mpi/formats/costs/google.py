"""Conversion of Google's two tables of travel times to the form that `routing.py` reads.

The Distance Matrix API gives `rows` of `elements`, each with a `status`, a `duration` and a
`distance`. The Routes API gives a flat list of elements, in which a field that is 0 is left out.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import Any

from ecen_mpi.problem.validation import require_size
from ecen_mpi.support.errors import InputError, require

ALL_TO_ALL = "ask the server for the table from all stops to all stops, in one order"
IN_TRAFFIC = "duration_in_traffic"


def is_distance_matrix(value: Mapping[str, Any]) -> bool:
    """Return whether a JSON object is an answer of the Distance Matrix API."""
    keys = set(map(_plain, value))
    return "rows" in keys and not keys.isdisjoint(("originaddresses", "status"))


def is_route_matrix(value: Any) -> bool:
    """Return whether a JSON value is an answer of the Routes API's computeRouteMatrix."""
    if not (isinstance(value, list | tuple) and value and isinstance(value[-1], Mapping)):
        return False
    keys = {
        _plain(key) for row in (*value[:3], value[-1]) if isinstance(row, Mapping) for key in row
    }
    if keys == {"error"}:
        return True
    has_cost = not keys.isdisjoint(("distancemeters", "condition")) or any(
        str(row.get("duration")).endswith("s") for row in value[:3] if isinstance(row, Mapping)
    )
    return has_cost and not keys.isdisjoint(("originindex", "destinationindex"))


def _plain(key: Any) -> str:
    """Return a key in a form that is the same for origin_index and originIndex."""
    return str(key).replace("_", "").lower()


def from_distance_matrix(answer: Mapping[str, Any]) -> dict[str, Any]:
    """Return the tables and the stops of an answer of the Distance Matrix API."""
    answer = {_plain(key): value for key, value in answer.items()}
    status = answer.get("status", "OK")
    failure = f"{status}: {answer.get('errormessage', 'no message')}"
    require(status == "OK", f"this is a server's error, not a table: {failure[:200]}")
    rows = [row["elements"] for row in answer["rows"]]
    for i, row in enumerate(rows):
        for j, element in enumerate(row):
            if element["status"] not in ("OK", "ZERO_RESULTS"):
                raise _failure(i + 1, j + 1, element["status"])
    fields = {"durations": "duration", "distances": "distance"}
    if any(IN_TRAFFIC in element for row in rows for element in row):
        fields[IN_TRAFFIC] = IN_TRAFFIC
    table: dict[str, Any] = {
        kind: [[_value(element, key) for element in row] for row in rows]
        for kind, key in fields.items()
    }
    for side, key in (("sources", "originaddresses"), ("destinations", "destinationaddresses")):
        table[side] = [{"name": name, "address": name} for name in answer.get(key, ())]
    return table


def _value(element: Mapping[str, Any], key: str) -> Any:
    """Return a cost, or None for no route. Where the traffic is unknown, the duration serves."""
    key = "duration" if key == IN_TRAFFIC and key not in element else key
    return element[key]["value"] if element["status"] == "OK" else None


def _failure(source: int, target: int, cause: Any) -> InputError:
    return InputError(
        f"the server failed from stop {source} to stop {target} ({cause!s:.200}), "
        "which is no missing road; ask it again"
    )


def from_route_matrix(elements: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the tables of an answer of the Routes API, with the default one first."""
    plain = [{_plain(key): value for key, value in element.items()} for element in elements]
    pairs = [(e.get("originindex", 0), e.get("destinationindex", 0)) for e in plain]
    for element, pair in zip(plain, pairs, strict=True):
        if error := element.get("error"):
            raise InputError(f"the answer ends in a server's error; ask it again: {error!s:.200}")
        if (status := element.get("status")) and status.get("code"):
            raise _failure(*pair, status.get("message", status))
    require(min(map(min, pairs)) >= 0, "an element has a negative index")
    sources, targets = (1 + max(indices) for indices in zip(*pairs, strict=True))
    require_size(max(sources, targets), matrix=True)
    listed = set(pairs)
    require(len(listed) == len(pairs), f"pairs of stops repeat, as in joined answers; {ALL_TO_ALL}")
    is_whole = sources != targets or listed.issuperset(permutations(range(sources), 2))
    require(is_whole, f"some pairs of stops are not listed; {ALL_TO_ALL}")
    table = {}
    for kind, key in (("distances", "distancemeters"), ("durations", "duration")):
        if any(key in element for element in plain):
            table[kind] = rows = [list[Any]([None]) * targets for _ in range(sources)]
            for (i, j), element in zip(pairs, plain, strict=True):
                rows[i][j] = _number(element.get(key, 0)) if _has_route(element) else None
    return table


def _has_route(element: Mapping[str, Any]) -> bool:
    has_cost = "duration" in element or "distancemeters" in element
    return element.get("condition", has_cost) in ("ROUTE_EXISTS", 1)


def _number(cost: Any) -> Any:
    """Return a number as it is, and a duration such as "868s" or "3.5s" as its seconds."""
    seconds = re.fullmatch(r"(\d+(?:\.\d+)?)s?", cost) if isinstance(cost, str) else None
    return float(seconds[1]) if seconds else cost
