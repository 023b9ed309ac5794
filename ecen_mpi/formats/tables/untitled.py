"""The choice of a table's coordinates where neither its titles nor the user name them."""

import re

import numpy as np

from ecen_mpi.formats import suspects
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.tables.columns import HOW, counts_rows, is_label_title, words_of
from ecen_mpi.formats.tables.layout import Layout
from ecen_mpi.formats.text.numbers import is_gap, is_number
from ecen_mpi.problem import vectors
from ecen_mpi.support.arrays import Floats
from ecen_mpi.support.errors import InputError, require

_NEUTRAL_WORDS = r"col(umn)?|field|var|dim|coord\w*|unnamed|pos|rechts\w*|hoch\w*|east|north"
_NEUTRAL = re.compile(rf"(?i)\W*(.?|{_NEUTRAL_WORDS})[\W\d_]*")  # titles that coordinates may have
_NO_TITLES = ("", "Unnamed: 0")  # above the index of a pandas frame
_HUGE = 10  # times the values of other columns, as ids beside counts are
_FRACTION = re.compile(r"[.,]0*[1-9]|[eE]-")


def columns_of_numbers(layout: Layout) -> list[int]:
    """Return the columns of numbers, even with gaps, but for those titled as the rows' labels."""
    found = []
    for c, title in enumerate(layout.header or [""] * layout.width):
        cells = layout.sampled(c)
        has_gaps = any(map(is_number, cells)) and all(is_number(x) or is_gap(x) for x in cells)
        is_index = c == 0 and (layout.sheet.has_index or (layout.header and title in _NO_TITLES))
        is_whole = not any(map(_FRACTION.search, cells))
        is_id = words_of(title)[-1:] == ["id"] or (is_label_title(title) and is_whole)
        if (layout.numeric[c] or has_gaps) and not (is_index or (is_id and title != "NO")):
            found.append(c)
    return found


def guessed_axes(layout: Layout, values: dict[int, Floats], request: Request) -> list[int]:
    """Return the columns among `values` that are coordinates, or raise InputError if in doubt."""
    table, axes = np.column_stack([*values.values()] or [np.empty(0)]), list(values)
    if len(axes) > 2 and (ids := _column_of_ids(layout, values, request)) is not None:
        axes.remove(ids)
    require(len(axes) >= 2, f"found fewer than two columns of coordinates; {HOW}")
    if request.metric in vectors.METRICS:
        return axes
    if not request.metric and suspects.looks_like_edges(table):
        raise InputError(f"{suspects.EDGES_ADVICE}. If not, {HOW}")
    advice = f"{HOW}, or to use them all, {vectors.ADVICE}"
    if len(table) in (len(values), len(values) - 1):
        advice += "; for a square of distances, give --metric matrix"
    require(len(axes) <= 3, f"{len(axes)} columns of numbers could be coordinates; {advice}")
    if len(axes) == 3:
        require(not layout.header, f"no title says which columns are coordinates; {advice}")
        whole, first = [_is_whole(values[c]) for c in axes], values[axes[0]]
        may_be_ids = len(values) == 3 and whole[0] and len(np.unique(first)) > len(first) / 2
        require(not may_be_ids, f"column {axes[0] + 1} could hold x, or ids; {advice}")
        require(len(set(whole)) == 1, f"one of three columns may not be a coordinate; {advice}")
    elif layout.header and not request.metric:
        titles = [layout.header[c] for c in axes]
        is_pair = len({re.sub(r"(?i)[\dxy]", "", title) for title in titles}) == 1  # as PC1, PC2
        require(
            is_pair or all(map(_NEUTRAL.fullmatch, titles)),
            f"no title says that {' and '.join(titles)} are coordinates. For a plane, give "
            "--metric euclidean; for angles, --metric haversine --columns LATITUDE,LONGITUDE",
        )
    return axes


def _is_whole(column: Floats) -> bool:
    return bool((column == np.floor(column)).all())


def _column_of_ids(layout: Layout, values: dict[int, Floats], request: Request) -> int | None:
    """Return the column that holds ids though its title does not say so, or None.

    That is one which counts the rows, or a first one of distinct whole numbers that differs from
    the others both in its kind of number and by its title. If in one way, InputError is raised.
    """
    first, *others = values
    if any(layout.numeric[:first]):  # a titled column holds the ids
        return None
    for c in values if len(values) <= 4 else [first]:  # beside points in space, it may be any
        if counts_rows(values[c]):
            return c
    is_distinct = _is_whole(values[first]) and len(np.unique(values[first])) == len(values[first])
    if not is_distinct or request.metric not in vectors.METRICS:
        return None
    stems = [re.sub(r"\d.*", "", title) for title in layout.titles()]  # "s" for s1, s2, s3
    is_apart = len({stems[c] for c in others}) == 1 and stems[first] != stems[others[0]]
    is_huge = np.median(values[first]) > _HUGE * max(np.median(np.abs(values[c])) for c in others)
    is_alone_whole = not any(_is_whole(values[c]) for c in others)
    if is_apart and first == 0 and (is_huge or is_alone_whole):
        return first
    is_twofold = layout.titles()[first] == "NO"  # a number, or nitric oxide
    if is_twofold or sum([is_apart, first == 0, bool(is_huge), is_alone_whole]) >= 2:
        raise InputError(
            f"column {first + 1} may hold ids or values. If ids, title it id; "
            f"if values, give --columns {first + 1}-{others[-1] + 1}"
        )
    return None
