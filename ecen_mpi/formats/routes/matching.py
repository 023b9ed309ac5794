"""Matching of the stops of a saved route with an instance's, by their ids, names and positions.

The instance may have been sorted or edited since the route was saved, so the row numbers in the
route count only where nothing else tells stops apart.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ecen_mpi.formats.labels import loose_form, normal_form, some_of
from ecen_mpi.formats.loaded import LEG_TITLE, ROW_TITLE, Loaded
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.tables.columns import role_of, with_role
from ecen_mpi.formats.text import numbers
from ecen_mpi.support.arrays import FloatTable, Ints

_DIGITS = 9  # of the largest coordinate, in which two positions must agree
_OFF_THE_HALVES = 0.123  # is added before rounding, so that no written decimal is a tie
# Per kind of key, its value for each stop of the route and for each city, or None for a blank.
_Keys = dict[str, tuple[Sequence[Hashable], Sequence[Hashable]]]


class SavedRoute(NamedTuple):
    """What a file says of the stops of a route, in visiting order."""

    columns: dict[str, list[str]]  # the cells under each title
    points: FloatTable | None = None  # a map's x and y; on the globe, longitude and latitude
    is_path: bool = False


def route_of_labels(labels: list[str], loaded: Loaded) -> SavedRoute:
    """Return the route for a bare list of names or ids, which may end on its first stop again."""
    table, title, names = loaded.table, "id", loaded.names()
    if table and table.labels:
        column = max(table.labels[::-1], key=lambda c: len(set(table.column(c)) & set(labels)))
        title, names = table.titles[column], table.column(column)
    comes_home = len(labels) > 1 and labels[0] == labels[-1]
    if comes_home and labels.count(labels[0]) > names.count(labels[0]):
        labels = labels[:-1]
    return SavedRoute({title: labels})


def matched(origin: Origin, route: SavedRoute, loaded: Loaded, *, is_complete: bool) -> Ints:
    """Return the cities that a saved route visits, in its order.

    If the route `is_complete`, a stop that it or the instance lacks raises InputError. Otherwise
    that, like any other difference, gives a warning and a note in the problem.
    """
    keys, names = _keys_of(route, loaded), loaded.names()
    count = len(next(iter(route.columns.values()), ()))
    rows = [_row_in(cell) for cell in route.columns.get(ROW_TITLE, [""] * count)]
    city_of, doubts = _paired(keys, rows, len(names))
    if not city_of and not {"name", "id"} & set(keys) and any(row is not None for row in rows):
        is_labelled = bool(keys) or not set(route.columns) <= {ROW_TITLE, LEG_TITLE, "id"}
        city_of = _paired({"row": (rows, range(len(names)))}, rows, len(names))[0]
        doubts = {"matched by row number, as nothing else agrees": sorted(city_of)}
        doubts = doubts if is_labelled else {}
    labels = _labels_of(keys, count)
    if not city_of:
        raise origin.error(
            f"none of its stops ({some_of(labels)}) has the id, name or position of one of the "
            f"instance's ({some_of(names)})"
        )
    for doubt, stops in doubts.items():
        _tell(origin, loaded, f"{doubt}: {some_of([names[city_of[stop]] for stop in stops])}")
    cities = np.array([city_of[stop] for stop in sorted(city_of)], np.int64)
    lost = [label for stop, label in enumerate(labels) if stop not in city_of]
    new = [names[city] for city in np.setdiff1d(np.arange(len(names)), cities).tolist()]
    if is_complete and (lost or new):
        causes = [f"the instance lacks {some_of(lost)}, or the route repeats that"] if lost else []
        causes += [f"the route lacks {some_of(new)}"] if new else []
        raise origin.error(f"{'; '.join(causes)}. --initial-tour would fit it to the instance")
    if lost:
        _tell(origin, loaded, f"dropped, as the instance has no such stop left: {some_of(lost)}")
    if new:
        _tell(origin, loaded, f"new, and inserted where they cost least: {some_of(new)}")
    return cities


def _tell(origin: Origin, loaded: Loaded, text: str) -> None:
    origin.warn(text)
    loaded.problem.notes.append(f"{origin.name}: {text}")


def _row_in(cell: str) -> int | None:
    """Return the 0-based row for a cell with a row number from 1, or None if it has none."""
    return int(cell) - 1 if cell.strip().isdecimal() and len(cell) < 12 else None


def _paired(
    keys: _Keys, rows: list[int | None], cities: int
) -> tuple[dict[int, int], dict[str, list[int]]]:
    """Return the city of each stop that has one, and the stops to which each doubt applies.

    Stops are paired on all keys, and those that are left on ever fewer. An id alone does not
    outweigh both another name and another position.
    """
    groups = [g for size in range(len(keys), 0, -1) for g in itertools.combinations(keys, size)]
    groups = [group for group in groups if group != ("id",) or len(keys) < 3]
    city_of: dict[int, int] = {}
    doubts: dict[str, list[int]] = defaultdict(list)
    stops, free = sorted(range(len(rows)), key=lambda stop: rows[stop] or 0), list(range(cities))
    for group in groups:
        waiting = defaultdict(list)
        for city in reversed(free):
            waiting[tuple(keys[kind][1][city] for kind in group)].append(city)
        for stop in stops:
            key = tuple(keys[kind][0][stop] for kind in group)
            if not (alike := waiting.get(key)) or key.count(None) == len(key):
                continue
            if len(alike) > 1 and "position" not in group:
                doubts["matched in the order of the rows, as a name is repeated"].append(stop)
            city_of[stop] = city = alike.pop()
            if odd := [k for k, (ours, its) in keys.items() if ours[stop] not in (None, its[city])]:
                doubts[f"matched by {group[0]}, but with another {' and '.join(odd)}"].append(stop)
        taken = set(city_of.values())
        stops = [stop for stop in stops if stop not in city_of]
        free = [city for city in free if city not in taken]
    return city_of, doubts


def _keys_of(route: SavedRoute, loaded: Loaded) -> _Keys:
    """Return the keys that both the route and the instance have, the most telling one first."""
    (problem, table), titles, cells = loaded, list(route.columns), list(route.columns.values())
    own: dict[str, tuple[str, list[str]]] = {}  # the instance's title and cells
    for c in table.labels if table else ():
        assert table
        own["id" if role_of(table.titles[c]) == "id" else "name"] = table.titles[c], table.column(c)
    if not own and (not (table and table.axes) or titles == ["id"]):
        own["id"] = "id", list(map(str, problem.numbers.tolist()))
    keys: _Keys = {}
    for kind, (title, theirs) in own.items():
        found = [titles.index(title)] if title in titles else with_role(titles, kind)
        if not found and len(own) == 1 and table:  # as under "column_1", or as a GPX name
            known = set(_plain(theirs)) - {None}
            found = [c for c, t in enumerate(titles) if t not in (ROW_TITLE, LEG_TITLE)]
            found = [c for c in found if 2 * len(known & set(_plain(cells[c]))) > len(cells[c])]
        if found:
            ours = _plain(cells[found[0]])
            if kind == "name" and route.points is not None and None not in ours:
                theirs = loaded.names()  # a map shows the id or number of a stop without a name
            keys[kind] = _as_spelt(ours, _plain(theirs)), _plain(theirs)
    if positions := _positions(route, loaded):
        keys["position"] = positions
    return {kind: keys[kind] for kind in ("name", "position", "id") if kind in keys}


def _plain(cells: list[str]) -> list[str | None]:
    """Return labels without the apostrophe that guards a formula, and None for a blank one."""
    return [" ".join(normal_form(cell).lstrip(" '").split()) or None for cell in cells]


def _as_spelt(ours: list[str | None], theirs: list[str | None]) -> list[str | None]:
    """Return the route's labels, spelt as the instance's where only their loose forms agree."""
    known = {None, *theirs}
    spelt = {loose_form(label): label for label in theirs if label}
    return [x if x in known else spelt.get(loose_form(str(x)), x) for x in ours]


def _positions(route: SavedRoute, loaded: Loaded) -> tuple[list[Hashable], list[Hashable]] | None:
    """Return the positions of the route's stops and of the cities, in a form that can be equal."""
    (problem, table), titles = loaded, list(route.columns)
    degrees, plane = problem.degrees, problem.display if problem.kind.is_matrix else problem.data
    if route.points is not None:
        if table and table.crs and np.abs(route.points).max() > 360:  # GeoJSON keeps a projection
            from ecen_mpi.formats.maps.places import given_positions

            return _rounded(route.points, given_positions(table))
        theirs = plane if degrees is None else degrees[:, ::-1]
        if theirs is None:
            return None
        return _rounded(route.points, theirs[:, :2], on_globe=degrees is not None)
    if table and table.axes and {table.titles[c] for c in table.axes} <= set(titles):
        saved = [route.columns[table.titles[c]] for c in table.axes]
        current = list(map(table.column, table.axes))
        theirs = _numbers_in(current, table.decimal)
        if np.isnan(theirs).any():  # they are spelt as text
            return _as_texts(saved), _as_texts(current)
        return _rounded(_numbers_in(saved, table.decimal), theirs)
    theirs = problem.coordinates if degrees is None or not table else degrees
    roles = ("lat", "lon") if degrees is not None else ("x", "y", "z")
    found = [c for role in roles for c in with_role(titles, role)[:1]]
    if theirs is None or len(found) != theirs.shape[1]:
        return None
    return _rounded(_numbers_in([route.columns[titles[c]] for c in found], "."), theirs)


def _as_texts(columns: list[list[str]]) -> list[Hashable]:
    return list(zip(*map(_plain, columns), strict=True))


def _numbers_in(columns: list[list[str]], decimal: str) -> FloatTable:
    """Return columns of text as rows of numbers, with NaN for any other cell."""
    return np.column_stack([numbers.parse_leniently(cells, decimal) for cells in columns])


def _rounded(
    ours: FloatTable, theirs: FloatTable, *, on_globe: bool = False
) -> tuple[list[Hashable], list[Hashable]]:
    """Return two tables of coordinates as tuples of their first digits, and None for NaN."""
    unit = 10.0 ** (math.ceil(math.log10(np.abs(theirs).max() or 1.0)) - _DIGITS)

    def keys(points: FloatTable) -> list[Hashable]:
        steps = np.rint(points / unit + _OFF_THE_HALVES)
        steps = steps % round(360 / unit) if on_globe else steps
        return [None if math.isnan(sum(row)) else tuple(row) for row in steps.tolist()]

    return keys(ours), keys(theirs)


def _labels_of(keys: _Keys, count: int) -> list[str]:
    """Return a label for each stop of the route: its name, or its id, or its place in the route."""
    labels = keys.get("name", keys.get("id", ([None] * count,)))[0]
    return [str(label or f"its stop {n}") for n, label in enumerate(labels, 1)]
