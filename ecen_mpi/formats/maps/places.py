"""Types and functions that the map formats share: the places read, and the route to be written."""

import array
import json
import math
import pickle
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecen_mpi.formats.crs import WGS84, Crs, problem_of_points
from ecen_mpi.formats.loaded import LEG_TITLE, ROW_TITLE, Loaded, Table
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request, metric_of_non_table
from ecen_mpi.formats.routes.stops import stops_with_types
from ecen_mpi.formats.tables.columns import notes_on_rules, role_of, with_role, words_of
from ecen_mpi.problem.solution import Solution
from ecen_mpi.problem.validation import typed
from ecen_mpi.support.arrays import FloatTable

MAX_TITLES = 200
NO_GEOMETRY = "without a geometry"
_LINES = ("LineString", "MultiLineString", "LinearRing", "Track")  # ways, and never stops
_ROWS_AT_ONCE = 10_000


@dataclass
class Places:
    """The points read from a map file or from geometry objects, with their properties."""

    unit: str  # such as "line" or "feature": what the numbers in `spots`, one per point, refer to
    crs: Crs | None = WGS84
    points: "array.array[float]" = field(default_factory=lambda: array.array("d"))  # x, y, z, ...
    spots: "array.array[int]" = field(default_factory=lambda: array.array("q"))  # for errors
    texts: dict[str, list[str]] = field(default_factory=dict)  # columns, without trailing blanks
    features: list[bytes] = field(default_factory=list)  # as in `Table`, if properties have types
    structured: set[str] = field(default_factory=set)  # the properties that hold objects or lists
    # The spots of what was no point, by its type:
    left_out: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    notes: list[str] = field(default_factory=list)
    is_path: bool | None = None  # None unless the file is a route that ecen-mpi wrote

    def __len__(self) -> int:
        return len(self.spots)

    def add(self, spot: int, position: Sequence[float], texts: dict[str, str]) -> None:
        """Append a point at x, y and perhaps z, with its properties `texts`.

        `spot` is its line or feature number. Once MAX_TITLES properties are known, new ones are
        dropped unless they hold names.
        """
        count = len(self.spots)
        self.points.extend((position[0], position[1], position[2] if position[2:] else math.nan))
        self.spots.append(spot)
        for title, text in texts.items():
            if title in self.texts or len(self.texts) < MAX_TITLES or role_of(title) == "name":
                column = self.texts.setdefault(title, [])
                if len(column) < count:
                    column += [""] * (count - len(column))
                column.append(text)

    def add_feature(
        self, spot: int, position: Sequence[float], properties: dict[str, Any], id_: Any = None
    ) -> None:
        """Append a point whose properties have types, and keep them for a GeoJSON tour."""
        texts = {}
        for title, value in properties.items():
            kind = type(value)
            texts[title] = value if kind is str else _as_text(value)
            if kind is dict or kind is list:
                self.structured.add(title)
                texts |= _names_inside(title, value)
        if id_ is not None:
            texts.setdefault("id", _as_text(id_))
        self.add(spot, position, texts)
        if self.is_path is not None:
            properties = {k: v for k, v in properties.items() if k not in (ROW_TITLE, LEG_TITLE)}
        self.features.append(pickle.dumps((id_, properties, position)))

    def positions(self) -> FloatTable:
        """Return a row of x, y and z per point."""
        return np.asarray(self.points).reshape(-1, 3)

    def columns(self) -> dict[str, list[str]]:
        """Return each property's texts, one per point."""
        return {t: cells + [""] * (len(self) - len(cells)) for t, cells in self.texts.items()}

    def drop_last(self) -> None:
        """Remove the last point."""
        del self.points[-3:], self.spots[-1]
        for column in self.texts.values():
            del column[len(self) :]


def given_positions(table: Table) -> FloatTable:
    """Return the x and y of a table's features, in their own CRS."""
    return np.array([pickle.loads(feature)[2][:2] for feature in table.features], np.float64)


def _as_text(value: Any) -> str:
    """Return a property's value as text: null as "", and a list, object or boolean as JSON."""
    if value is None:
        return ""
    return as_json(value) if type(value) in (bool, dict, list) else str(value)


def as_json(value: Any) -> str:
    """Return a value as JSON, with NumPy's scalars as numbers, and other foreign types as text."""
    return json.dumps(
        value,
        ensure_ascii=False,
        default=lambda x: x.item() if isinstance(x, np.generic) else str(x),
    )


def _names_inside(title: str, value: Any) -> dict[str, str]:
    """Return the names among the members of a property, under titles such as "location.name"."""
    members = value.items() if type(value) is dict else ()
    return {
        f"{title}.{key}": text
        for key, text in members
        if type(text) is str and str(key).lower().endswith("name")
    }


class Route:
    """A solved tour or open path on a map, ready to be written. Its lists are in tour order.

    `points` are longitudes and latitudes or, if it `keeps_crs`, the input's own x and y. Each of
    `stops` has a value for each of `titles`, of which the last two are the input row and the leg.
    """

    def __init__(self, loaded: Loaded, solution: Solution, *, keeps_crs: bool) -> None:
        (problem, table), names, order = loaded, loaded.names(), solution.tour.tolist()
        self.name, self.length, self.is_path = problem.name, solution.length, solution.path
        self.names = [names[city] for city in order]
        self.titles, self.stops = stops_with_types(loaded, solution)
        self.features = [table.features[c] for c in order] if table and table.features else []
        self.crs = table.crs if table else None  # unless it is WGS 84
        degrees = [] if problem.degrees is None else problem.degrees[order, ::-1].tolist()
        self.points: list[list[float]] = degrees
        if keeps_crs and table and table.crs:
            self.points = given_positions(table)[order].tolist()
        self.on_globe = self.points == degrees
        if self.on_globe:
            self.points = [[x if abs(x) <= 180 else (x + 180) % 360 - 180, y] for x, y in degrees]

    @property
    def line(self) -> list[list[float]]:
        """The points of the route's line, which for a round trip ends on its first point."""
        is_open = self.is_path and len(self.points) > 1
        return self.points if is_open else [*self.points, self.points[0]]


def loaded_of(source: Origin, places: Places, request: Request) -> Loaded:
    """Convert places to a loaded instance, whose table keeps their properties.

    Raise InputError if there are none, or, without a metric, if what is no point may be a stop.
    """
    origin, metric = source.counted_by(places.unit), metric_of_non_table(source.name, request)
    left_out = ", ".join(f"{len(spots):,} {kind}" for kind, spots in places.left_out.items())
    if not places:
        raise origin.error(f"it has no Point, only {left_out}" if left_out else "it has no Point")
    points = places.positions()
    problem = problem_of_points(origin, points, places.spots, places.crs, metric)
    problem.notes += places.notes + notes_on_rules(list(places.texts))
    if left_out:
        problem.notes.append(f"only points are places; left out: {left_out}")
    for kind, spots in places.left_out.items():
        if metric is None and kind not in _LINES:
            option = f"--metric {problem.metric_name}" if places.crs == WGS84 else "--metric"
            advice = f"make it a point or remove it, or give {option} to take the points alone"
            raise origin.error(f"this may be a stop, but is no point ({kind}); {advice}", spots[0])
    if problem.kind.on_globe:  # they may have been projected
        points = problem.data[:, ::-1]

    in_degrees = problem.kind.on_globe or places.crs == WGS84
    axes = {"latitude": 1, "longitude": 0} if in_degrees else {"x": 0, "y": 1}
    texts = {
        title: column
        for title, column in places.columns().items()
        if role_of(title) not in map(role_of, axes)
        and (places.is_path is None or title not in (ROW_TITLE, LEG_TITLE))
    }
    titles, columns = list(texts), list(texts.values())
    table = Table([*titles, *axes], [len(titles), len(titles) + 1], _labels(titles, places))
    table.features = places.features
    table.crs = (places.crs and places.crs.definition) or None
    for first in range(0, len(points), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        numbers = (map(typed, points[rows, axis].tolist()) for axis in axes.values())
        table.extend(list(zip(*(column[rows] for column in columns), *numbers, strict=True)))
    return Loaded(problem, table)


def _labels(titles: list[str], places: Places) -> list[int]:
    """Return the columns of the places' id and names, with the preferred one last."""
    plain = ["" if title in places.structured else title for title in titles]
    names = with_role(plain, "name") or [c for c, t in enumerate(plain) if t.lower() == "title"]
    nested = [c for c, t in enumerate(plain) if "." in t and words_of(t)[-1:] == ["name"]]
    nested.sort(key=lambda c: not plain[c].lower().endswith(".name"))
    return with_role(plain, "id")[:1] + (names or nested)[::-1]
