"""An instance from two inputs: one lists the stops, and the other gives the costs between them."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ecen_mpi.formats.costs import routing
from ecen_mpi.formats.instances import load
from ecen_mpi.formats.labels import normal_form, some_of
from ecen_mpi.formats.loaded import Loaded, Table
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import EDGE_LISTS, admit_any, request_of
from ecen_mpi.formats.suspects import listed_stops
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.validation import require_size, typed
from ecen_mpi.support.arrays import Ints
from ecen_mpi.support.errors import InputError, require

_NEAR_DEGREES = 0.01  # about a kilometre


class CostFile(NamedTuple):
    """The file of costs, and which of its columns and sheets hold them."""

    name: str | None
    columns: Sequence[str | int] | str | None = None
    sheet: str | int | None = None


def load_with_costs(
    name: str, costs: CostFile, *, admit: Callable[[int, bool], None] = admit_any, **options: Any
) -> Loaded:
    """Load the stops of the input `name` with the costs of another. `options` are those of `load`.

    The options are for the stops, but for a reading of edges and a routing server's kind of cost.
    """
    if (file := costs.name) is None:
        raise InputError("--matrix-columns and --matrix-sheet need --matrix FILE")
    request, metric = request_of(options.get("metric"), options.get("columns")), "matrix"
    if request.metric in (*EDGE_LISTS, "matrix"):
        metric, options["metric"] = str(request.metric), None
    if routing.names_a_kind(request.columns) and not costs.columns:
        costs, options["columns"] = costs._replace(columns=request.columns), None
    stops = load(name, **options, needs_positions=False)
    shared = options.get("decimal"), options.get("encoding")
    try:
        given = load(file, metric, costs.columns, *shared, costs.sheet, admit=admit)
    except InputError as error:
        if type(error) is not InputError:
            raise
        raise InputError(_for_the_matrix(str(error))) from None
    return paired(stops, given, Origin(file))


def _for_the_matrix(advice: str) -> str:
    """Return a message about the file of costs, with the options that apply to that file."""
    return re.sub("--(columns|sheet)", r"--matrix-\1", advice)


def paired(stops: Loaded, costs: Loaded, origin: Origin) -> Loaded:
    """Return an instance with the names, columns and places of `stops`, and the given `costs`.

    `origin` names the costs in messages. A stop that one side lacks raises InputError.
    """
    places, given = stops.problem, costs.problem
    with origin.blamed():
        require(given.kind.is_matrix, "it holds places, but costs between stops are wanted")
        require_size(len(places), matrix=True)
    rows, note = _rows_by_label(stops, costs, origin) or _rows_by_order(stops, costs, origin)
    matrix = given.data
    if not np.array_equal(rows, np.arange(len(given))):
        matrix = matrix[np.ix_(rows, rows)]
        matrix[rows[:, None] == rows] = 0.0
    problem = Problem(matrix, "matrix", name=places.name, literal=given.links.directed)
    fixed = (
        np.argsort(rows)[given.fixed_edges] if len(rows) == len(given) else given.fixed_edges[:0]
    )
    problem.fix(np.concatenate((places.fixed_edges, fixed)))
    problem.numbers, problem.unit = places.numbers, given.unit
    problem.notes = [*places.notes, note, *map(_for_the_matrix, given.notes)]
    if places.coordinates is not None and (not stops.table or stops.table.axes):
        problem.located = places.degrees
        problem.display = places.data[:, :2] if places.degrees is None else None
    elif given.located is not None:
        problem.located = given.located[rows]
    return Loaded(problem, stops.table or _table_of(places))


def _table_of(places: Problem) -> Table | None:
    """Return a table of the ids and coordinates of cities that came without one."""
    if places.coordinates is None:
        return None
    axes = ["latitude", "longitude"] if places.kind.on_globe else ["x", "y", "z"]
    width = places.data.shape[1]
    table = Table(["id", *axes[:width]], list(range(1, width + 1)), [0])
    rows = zip(places.numbers.tolist(), places.data.tolist(), strict=True)
    table.extend([[str(number), *map(typed, point)] for number, point in rows])
    return table


def _columns_of(loaded: Loaded, *, others: bool = False) -> list[list[str]]:
    """Return an input's columns of labels or, with `others`, its remaining columns of text."""
    if not (table := loaded.table):
        return []
    rest = [c for c in range(len(table.titles)) if c not in table.labels + table.axes]
    columns = (table.column(c) for c in (rest if others else table.labels[::-1]))
    return [[" ".join(normal_form(cell).split()) for cell in cells] for cells in columns]


def _rows_by_label(stops: Loaded, costs: Loaded, origin: Origin) -> tuple[Ints, str] | None:
    """Return each stop's row among the costs and a note, or None if their labels do not tell."""
    theirs = [labels for labels in _columns_of(costs) if any(labels)]
    pairs = [(ours, labels) for ours in _columns_of(stops) for labels in theirs]
    others = [(ours, labels) for ours in _columns_of(stops, others=True) for labels in theirs]
    for form in (str, str.casefold):
        for ours, labels in pairs + [pair for pair in others if not _only_count(pair[1])]:
            rows = _rows_of(list(map(form, ours)), list(map(form, labels)))
            if rows is not None:
                return rows, f"the costs are those of {origin.name}, matched by label"
    if costs.problem.located is not None:  # a routing server's names are those of streets
        return None
    for ours, labels in pairs:
        here, there = (Counter(map(str.casefold, side)) for side in (ours, labels))
        if (here & there).keys() - {""} and not (_only_count(labels) and len(ours) == len(labels)):
            lacking = [label for label in ours if label.casefold() not in there]
            surplus = [
                label for label in labels if there[label.casefold()] > here[label.casefold()]
            ]
            causes = [f"it has no costs for {some_of(lacking)}"] * bool(lacking)
            causes += [f"the instance lacks {some_of(surplus)}"] * bool(surplus)
            raise origin.error("; ".join(causes) or "its labels are repeated, unlike the stops'")
    return None


def _only_count(labels: list[str]) -> bool:
    """Return whether labels are 0, 1, 2, ... or 1, 2, 3, ..., in that order."""
    return any(labels == [str(n + first) for n in range(len(labels))] for first in (0, 1))


def _rows_of(ours: list[str], labels: list[str]) -> Ints | None:
    """Return the row among `labels` for each of `ours`, or None unless both have the same labels.

    Stops with one label share its only row, or else take its rows in order.
    """
    rows_called, wanted = defaultdict(list), Counter(ours)
    for row, label in reversed([*enumerate(labels)]):
        rows_called[label].append(row)
    if wanted.keys() != rows_called.keys() or "" in wanted:
        return None
    if any(len(rows_called[label]) not in (1, count) for label, count in wanted.items()):
        return None
    choices = (rows_called[label] for label in ours)
    return np.array([rows.pop() if len(rows) > 1 else rows[0] for rows in choices])


def _rows_by_order(stops: Loaded, costs: Loaded, origin: Origin) -> tuple[Ints, str]:
    """Return the rows 0, 1, 2, ... and a note. Warn if labels or places speak against that."""
    count, size = len(stops.problem), len(costs.problem)
    if count != size:
        longer, other = (stops, "it") if count > size else (costs, "the instance")
        left = listed_stops(longer, list(range(min(count, size), max(count, size))))
        raise origin.error(
            f"it has {size:,} stops and the instance {count:,}, and no label is in both; "
            f"taken in order, {other} lacks {left}"
        )
    note = f"the costs are those of {origin.name}, matched by order, as no labels agree"
    here, there = stops.problem.degrees, costs.problem.located
    if here is not None and there is not None:
        apart = np.abs((here - there + 180) % 360 - 180).max(axis=1)
        if far := np.flatnonzero(apart > _NEAR_DEGREES).tolist():
            origin.warn(
                f"it was matched by order, but has other places for {listed_stops(stops, far)}; "
                "if the stops were sorted since, ask the server again"
            )
    has_names = any(any(labels) and not _only_count(labels) for labels in _columns_of(costs))
    if there is None and has_names and _columns_of(stops):
        origin.warn("none of its labels is a stop's, so it was matched by order")
    return np.arange(count), note
