"""Conversion of Google's two tables of travel times to the form that `routing.py` reads.

The Distance Matrix API gives `rows` of `elements`, each with a `status`, a `duration` and a
`distance`. The Routes API gives a flat list of elements, in which a field that is 0 is left out.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ecen_mpi.problem.validation import require_size
from ecen_mpi.support.errors import require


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
    fields = {"durations": "duration", "distances": "distance"}
    table: dict[str, Any] = {
        kind: [[e[key]["value"] if e["status"] == "OK" else None for e in row] for row in rows]
        for kind, key in fields.items()
    }
    for side, key in (("sources", "originaddresses"), ("destinations", "destinationaddresses")):
        table[side] = [{"name": name, "address": name} for name in answer.get(key, ())]
    return table


def from_route_matrix(elements: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the tables of an answer of the Routes API, with the default one first."""
    plain = [{_plain(key): value for key, value in element.items()} for element in elements]
    pairs = [(e.get("originindex", 0), e.get("destinationindex", 0)) for e in plain]
    require(min(map(min, pairs)) >= 0, "an element has a negative index")
    sources, targets = (1 + max(indices) for indices in zip(*pairs, strict=True))
    require_size(max(sources, targets), matrix=True)
    table = {}
    for kind, key in (("distances", "distancemeters"), ("durations", "duration")):
        if any(key in element for element in plain):
            table[kind] = rows = [list[Any]([None]) * targets for _ in range(sources)]
            for (i, j), element in zip(pairs, plain, strict=True):
                rows[i][j] = _number(element.get(key, 0)) if _has_route(element) else None
    return table


def _has_route(element: Mapping[str, Any]) -> bool:
    has_failed = (element.get("status") or {}).get("code")
    has_cost = "duration" in element or "distancemeters" in element
    return not has_failed and element.get("condition", has_cost) in ("ROUTE_EXISTS", 1)


def _number(cost: Any) -> Any:
    """Return a number as it is, and a duration such as "868s" or "3.5s" as its seconds."""
    seconds = re.fullmatch(r"(\d+(?:\.\d+)?)s?", cost) if isinstance(cost, str) else None
    return float(seconds[1]) if seconds else cost
