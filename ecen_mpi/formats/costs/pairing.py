"""An instance from two inputs: one lists the stops, and the other gives the costs between them."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

from ecen_mpi.formats.costs import routing
from ecen_mpi.formats.labels import loose_form, normal_form, some_of
from ecen_mpi.formats.loaded import Loaded, Table
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import EDGE_LISTS, Request
from ecen_mpi.formats.routes.stops import rows_of_points
from ecen_mpi.formats.suspects import listed_stops
from ecen_mpi.formats.tables.columns import are_consecutive, with_role
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.validation import require_size, typed
from ecen_mpi.support.arrays import Ints
from ecen_mpi.support.errors import InputError, require

Reader = Callable[[Request], Loaded]
_NEAR_DEGREES = 0.01  # about a kilometre


def load_with_costs(
    read_stops: Reader, request: Request, read_costs: Reader, options: Request, name: str
) -> Loaded:
    """Return the stops of one input with the costs of another, which is called `name`.

    `options` chooses the columns and sheet of the costs. The metric of `request` goes to the input
    that it suits, and so do columns that name a routing server's kind of cost.
    """
    for_stops = request._replace(needs_positions=False)
    for_costs = request._replace(columns=options.columns, sheet=options.sheet)
    if request.metric in (*EDGE_LISTS, "matrix"):
        for_stops = for_stops._replace(metric=None)
    else:
        for_costs = for_costs._replace(metric=None).for_costs()
    if routing.names_a_kind(request.columns) and not options.columns:
        for_costs = for_costs._replace(columns=request.columns)
        for_stops = for_stops._replace(columns=())
    try:
        costs = read_costs(for_costs)
    except InputError as error:
        if type(error) is not InputError:
            raise
        raise InputError(_for_the_matrix(str(error))) from None
    labels = frozenset(loose_form(x) for column in _label_columns(costs) for x in column if x)
    stops = read_stops(for_stops._replace(labels=labels))
    return _paired(stops, costs, Origin(name), for_costs)


def _for_the_matrix(advice: str) -> str:
    """Return a message about the file of costs, with the options that apply to that file."""
    return re.sub("--(columns|sheet)", r"--matrix-\1", advice)


def _paired(stops: Loaded, costs: Loaded, origin: Origin, request: Request) -> Loaded:
    """Return an instance with the names, columns and places of `stops`, and the given `costs`.

    `origin` names the costs in messages. A stop that one side lacks raises InputError.
    """
    places, given = stops.problem, costs.problem
    with origin.blamed():
        require(given.kind.is_matrix, "it holds places, but costs between stops are wanted")
        require_size(len(places), matrix=True)
        rows, how = _rows_by_label(stops, costs) or _rows_by_order(stops, costs, request)
    note = f"the costs are those of {origin.name}, matched by {how}"
    matrix = given.data
    if not np.array_equal(rows, np.arange(len(given))):
        matrix = matrix[np.ix_(rows, rows)]
        matrix[rows[:, None] == rows] = 0.0
    problem = Problem(matrix, "matrix", name=places.name, literal=given.links.directed)
    fixed = [places.fixed_edges]
    if len(rows) == len(given):
        fixed.append(np.argsort(rows)[given.fixed_edges])
    problem.fix(np.concatenate(fixed))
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
    titles, rows = rows_of_points(places)
    table = Table(titles, axes=list(range(1, len(titles))), labels=[0])
    table.extend([list(map(typed, row)) for row in rows])
    return table


def _label_columns(loaded: Loaded) -> list[list[str]]:
    """Return an input's columns of labels that are not blank, with the preferred one first."""
    table = loaded.table
    return [cells for cells in map(table.column, table.labels[::-1]) if any(cells)] if table else []


def _rows_by_label(stops: Loaded, costs: Loaded) -> tuple[Ints, str] | None:
    """Return each stop's row among the costs and how it was found, or None if no column tells.

    Any column of the stops may hold the labels, and then names stops that have no other names.
    Raise InputError if two do, in different orders.
    """
    if not (table := stops.table):
        return None
    columns = dict.fromkeys([*table.labels[::-1], *range(len(table.titles))])
    for labels, form in itertools.product(_label_columns(costs), (normal_form, loose_form)):
        theirs = list(map(form, labels))
        tried = ((c, _rows_of(list(map(form, table.column(c))), theirs)) for c in columns)
        found = {c: rows for c, rows in tried if rows is not None}
        preferred = [c for c in found if table.titles[c].lower() in ("id", "name")] or list(found)
        require(
            len({tuple(found[c]) for c in preferred}) <= 1,
            f"its labels are in the columns {some_of([table.titles[c] for c in preferred])} of "
            "the stops, in different orders; title only the right one id",
        )
        if found:
            if not (all(map(str.isdecimal, theirs)) or with_role(table.titles, "name")):
                table.labels = list(dict.fromkeys([*table.labels, preferred[0]]))
            return found[preferred[0]], f"label, with column {table.titles[preferred[0]]}"
    return None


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


def _rows_by_order(stops: Loaded, costs: Loaded, request: Request) -> tuple[Ints, str]:
    """Return the rows 0, 1, 2, ... Raise InputError if labels or places speak against that."""
    count, size = len(stops.problem), len(costs.problem)
    doubt = _disagreement(stops, costs)
    if count != size:
        longer, other = (stops, "it") if count > size else (costs, "the instance")
        left = listed_stops(longer, list(range(min(count, size), max(count, size))))
        sizes = f"it has {size:,} stops and the instance {count:,}"
        raise InputError(doubt or f"{sizes}; taken in order, {other} lacks {left}")
    require(
        not doubt or request.as_it_stands,
        f"{doubt}. To match the two by the order of their rows, give --metric matrix",
    )
    return np.arange(count), "order, as no labels agree"


def _disagreement(stops: Loaded, costs: Loaded) -> str | None:
    """Return how the places or labels of two inputs differ, or None if they cannot be compared."""
    here, there, table = stops.problem.degrees, costs.problem.located, stops.table
    if here is not None and there is not None and len(here) == len(there):
        apart = np.abs((here - there + 180) % 360 - 180).max(axis=1)
        if far := np.flatnonzero(apart > _NEAR_DEGREES).tolist():
            return f"it has other places for {listed_stops(stops, far)}, as if they were sorted"
    if not (table and costs.table and _label_columns(costs)) or costs.table.has_street_names:
        return None
    labels = _label_columns(costs)[0]
    theirs = set(map(loose_form, labels))
    columns = [table.column(c) for c in range(len(table.titles)) if c not in table.axes]
    columns = _label_columns(stops) + [cells for cells in columns if len(set(cells)) == len(cells)]
    ours = max(columns, key=lambda cells: len(theirs & set(map(loose_form, cells))), default=[])
    known = set(map(loose_form, ours))
    is_shared = 2 * len(known & theirs) > len(theirs) and not are_consecutive(ours)
    if not ours or (are_consecutive(labels) and not is_shared):
        return None
    causes = []
    if lacking := [label for label in ours if loose_form(label) not in theirs]:
        causes.append(f"it has no costs for {some_of(lacking)}")
    if surplus := [label for label in labels if loose_form(label) not in known]:
        causes.append(f"the instance lacks {some_of(surplus)}")
    return "; ".join(causes) or "its labels are repeated, unlike the stops'"
