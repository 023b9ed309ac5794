"""A reader of tables with one edge per row: from, to and cost."""

import array
import re

import numpy as np

from ecen_mpi.formats.costs.links import Edges, problem_of_edges
from ecen_mpi.formats.labels import normal_form
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import EDGE_LISTS, Request
from ecen_mpi.formats.tables import columns
from ecen_mpi.formats.tables.decimals import decimal_mark, numbers_in
from ecen_mpi.formats.tables.layout import Layout
from ecen_mpi.formats.tables.sheet import Sheet, trimmed, usual_width
from ecen_mpi.formats.text import numbers
from ecen_mpi.problem.validation import require_size
from ecen_mpi.support.errors import require

_THING = "(?:id|name|node|city|stop|place|point|vertex|location|index)?"
_STARTS = "from|source|src|origin|orig|start|tail|input|von|u|i|node1|city1|nodea|citya"
_ENDS = "to|target|dst|dest|destination|end|head|nach|v|j|node2|city2|nodeb|cityb"
_START, _END = (re.compile(f"{_THING}(?:{words}){_THING}") for words in (_STARTS, _ENDS))
_COST = re.compile("km|.*(cost|weight|dist|length|time|duration|price|kosten|entfern|miles|min).*")
_ONE_WAY = re.compile("(is)?(oneway(street)?|(uni)?direct(ed|ional)|einbahn.*)")
_TWO_WAY = re.compile("(is)?(twoway|bothways|(bi|un)direct(ed|ion|ional)|symmetric|reversible)")
_DIRECTION = re.compile(f"{_ONE_WAY.pattern}|{_TWO_WAY.pattern}|dir(ection)?|reverse(?!d$).*")
_YES, _NO = ("yes", "y", "true", "1", "x", "ja"), ("no", "n", "false", "0", "", "nein")
_REVERSE = ("reverse", "reversed", "rev", "back", "backward")
_MOST_HEADINGS = 12  # rows of captions and titles
_HOW = "choose from, to and cost with --columns, as in --columns 1,2,4"


def _titled(pattern: re.Pattern[str], titles: list[str]) -> list[int]:
    """Return the indices of the titles that match `pattern`, ignoring case and punctuation."""
    plain = (re.sub(r"[^a-z0-9]", "", title[:80].lower()) for title in titles)
    return [c for c, title in enumerate(plain) if pattern.fullmatch(title)]


def _names_ends(cells: list[str]) -> bool:
    """Return whether a row has titles for both ends of an edge, such as "from" and "to"."""
    return bool(_titled(_START, cells) and _titled(_END, cells))


def edge_layout(sheet: Sheet, request: Request) -> Layout | None:
    """Return the layout of a sheet that is a list of edges, or None if it is not one.

    It is one if the user says so, if it has titles such as "from" and "to", or if it has two
    columns of overlapping names and then one of numbers.
    """
    rows, is_certain = sheet.sample, request.metric in EDGE_LISTS
    if not is_certain and request.metric not in (None, "matrix"):
        return None
    titled = [n for n, row in enumerate(rows[:-1][:_MOST_HEADINGS]) if _names_ends(row.cells)]
    titled = [n for n in titled if not any(map(numbers.is_number, rows[n].cells))]
    if titled or sheet.has_header:
        first = titled[0] + 1 if titled else 1
    else:
        costed = (n for n, row in enumerate(rows) if any(map(numbers.is_number, row.cells[2:])))
        first = next(costed, len(rows))
    if first >= len(rows):
        return None
    usual = usual_width([row.cells for row in rows[first:]])
    above = trimmed(rows[first - 1].cells) if first else []
    header = above if titled or len(above) >= usual else []
    width = len(header) or usual
    layout = Layout(sheet, header or None, width, [], rows[first].line)
    cells = list(map(layout.sampled, range(width)))
    layout.numeric = [2 * sum(map(numbers.is_number, column)) > len(column) for column in cells]
    if is_certain:
        return layout
    if request.columns:
        with sheet.origin.blamed():
            chosen = columns.numbered(request.columns, layout.header, width) if titled else []
        return layout if len(chosen) == 3 and _names_ends([header[c] for c in chosen[:2]]) else None
    if any(columns.names_axes(row.cells) for row in rows[:first]):
        return None
    is_by_name = layout.numeric == [False, False, True] and bool(set(cells[0]) & set(cells[1]))
    is_bare_pair = titled and width == 2 and header[0].lower() in ("u", "i")
    return layout if (titled and not is_bare_pair) or is_by_name else None


def read_edges(layout: Layout, request: Request) -> Loaded:
    """Read a table with one edge (from, to, cost) per row as a loaded matrix instance."""
    sheet, origin = layout.sheet, layout.sheet.origin
    with origin.blamed():
        start, end, cost = _columns_of(layout, request)
    back = _reverse_columns(layout.titles()).get(cost)
    used = [cost] if back is None else [cost, back]
    decimal = request.decimal or decimal_mark(sheet, layout.cells_in(used))
    number_of: dict[str, int] = {}
    ends, costs, all_lines = array.array("q"), array.array("d"), array.array("q")
    for lines, rows in layout.chunks():
        names = [row[c].strip() for row in rows for c in (start, end)]
        if "" in names:
            raise origin.error("an edge lacks one of its cities", lines[names.index("") // 2])
        ends.extend(number_of.setdefault(name, len(number_of)) for name in names)
        with origin.blamed(lines):
            require_size(len(number_of), matrix=True)
            costs.frombytes(numbers_in(rows, used, decimal, with_gaps=True).tobytes())
        all_lines.extend(lines)
    edges = Edges(list(number_of), np.reshape(ends, (-1, 2)), np.asarray(costs), all_lines)
    titles, reading = layout.titles(), request.metric
    directions, notes = [c for c in _titled(_DIRECTION, titles) if c not in used], []
    if back is not None:
        edges, reading = _both_ways(edges), "one-way"
        notes.append(f"the costs back are those of {titles[back]}; a negative one is no link")
    elif directions and reading not in ("one-way", "two-way"):
        edges, reading = edges._replace(two_way=_are_two_way(layout, directions[0])), "one-way"
        notes.append(f"the directions are those of column {titles[directions[0]]}")
        used.append(directions[0])
    if others := [title for c, title in enumerate(titles) if c not in (start, end, *used)]:
        notes.append(f"the costs are those of {titles[cost]}; left out: {', '.join(others)}")
    if not request.as_it_stands:
        _refuse_letter_case(origin, edges.names)
    problem, table = problem_of_edges(origin, edges, reading)
    assert table
    table.decimal, table.delimiter = decimal, sheet.delimiter
    problem.notes += notes
    return Loaded(problem, table)


def _are_two_way(layout: Layout, column: int) -> list[bool]:
    """Return whether each edge goes both ways, by a column such as "oneway" or "direction"."""
    title = layout.titles()[column]
    meanings = {"oneway": False, "forward": False, "twoway": True, "both": True}
    for pattern, is_two_way in ((_ONE_WAY, False), (_TWO_WAY, True)):
        if _titled(pattern, [title]):
            meanings |= dict.fromkeys(_YES, is_two_way) | dict.fromkeys(_NO, not is_two_way)
    answers = []
    for line, cells in layout.sheet.rows_from(layout.first_line):
        cell = "".join(cells[column : column + 1]).strip()
        word = re.sub(r"(?<=[a-z])[- _]|\.0$", "", cell.lower())
        if word not in meanings:
            raise layout.sheet.origin.error(
                f"{cell!r} in column {title} is no direction; write one-way or two-way, "
                "or for all edges alike, give --metric one-way or --metric two-way",
                line,
            )
        answers.append(meanings[word])
    return answers


def _refuse_letter_case(origin: Origin, names: list[str]) -> None:
    """Refuse two names that differ only in letter case, since they may be one city or two."""
    seen: dict[str, str] = {}
    for name in map(normal_form, names):
        other = seen.setdefault(name.casefold(), name)
        if other != name:
            raise origin.error(
                f"{other!r} and {name!r} differ only in letter case; if they are one stop, "
                "spell them alike, and if they are two, give --metric edges"
            )


def _reverse_columns(titles: list[str]) -> dict[int, int]:
    """Map each column such as "cost" to that of the way back, such as "reverse_cost"."""
    words = [columns.words_of(title) for title in titles]
    pairs = {}
    for back, title in enumerate(words):
        forth = [word for word in title if word not in _REVERSE]
        if forth and forth != title and forth in words:
            pairs[words.index(forth)] = back
    return pairs


def _both_ways(edges: Edges) -> Edges:
    """Return one-way edges for edges with two costs each, forth and back, as pgRouting has them.

    A negative or blank cost is no link. Of several edges between two cities, the cheapest counts.
    """
    ends = np.column_stack((edges.ends, edges.ends[:, ::-1])).reshape(-1, 2)
    order = np.flatnonzero(edges.costs >= 0)
    order = order[np.argsort(edges.costs[order], kind="stable")]
    kept = order[np.unique(ends[order] @ (len(edges.names), 1), return_index=True)[1]]
    return Edges(edges.names, ends[kept], edges.costs[kept], np.repeat(edges.lines, 2)[kept])


def _columns_of(layout: Layout, request: Request) -> list[int]:
    """Return the 0-based columns [from, to, cost] of an edge table, as requested or inferred.

    Raise InputError if the choice is ambiguous.
    """
    header = layout.header or []
    if request.columns:
        chosen = columns.numbered(request.columns, layout.header, layout.width)
        require(len(chosen) == 3, f"an edge has three columns; {_HOW}")
        return chosen
    if _names_ends(header):
        ends = [_titled(_START, header)[0], _titled(_END, header)[0]]
    else:
        require(layout.width <= 3, f"no title says which columns make the edges; {_HOW}")
        ends = [0, 1]
    taken = {*ends, *columns.with_role(header, "id"), *_reverse_columns(header).values()}
    taken.update(c for pattern in (_START, _END, _DIRECTION) for c in _titled(pattern, header))
    numeric = [c for c, is_numeric in enumerate(layout.numeric) if is_numeric]
    others = [c for c in numeric if c not in taken and (not header or header[c])]
    costs = [c for c in _titled(_COST, header) if c in others] or others
    require(costs, "these edges have no column of costs")
    titles = layout.titles()
    costs.sort(key=lambda c: "total" not in titles[c].lower())
    choices = (f"--columns {ends[0] + 1},{ends[1] + 1},{c + 1} for {titles[c]}" for c in costs)
    require(len(costs) == 1, f"several columns could be the cost; give {', or '.join(choices)}")
    return [*ends, costs[0]]
