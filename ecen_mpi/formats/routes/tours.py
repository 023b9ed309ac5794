"""Readers of saved routes: TSPLIB, a bare list of stops, and the other formats that we write."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ecen_mpi.formats.loaded import LEG_TITLE, ROW_TITLE, Loaded, Table
from ecen_mpi.formats.routes.matching import SavedRoute, matched, route_of_labels
from ecen_mpi.formats.tables.columns import names_axes, role_of
from ecen_mpi.formats.tables.sheet import Sheet, sheet_of
from ecen_mpi.formats.text.keywords import KeywordFile, Section, first_repeat, is_tsplib
from ecen_mpi.formats.text.source import Source
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.validation import checked_tour
from ecen_mpi.support.arrays import Ints

if TYPE_CHECKING:
    from ecen_mpi.formats.maps.places import Places
    from ecen_mpi.formats.text.archives import Archive

PATH_COMMENT = "open path"
_MALFORMED = (LookupError, OverflowError, TypeError, ValueError)
_SAVED_DIGITS = 1e-9  # the share by which a saved length may be off


class StoredTour(NamedTuple):
    """A tour read from a file: its 0-based cities in order, and whether it is an open path."""

    cities: Ints
    is_path: bool = False


def read_tour(
    path: str | Path,
    problem: Problem,
    table: Table | None = None,
    *,
    is_complete: bool = True,
    content: bytes = b"",
) -> StoredTour:
    """Read a tour of an instance from a file, whose format is detected from its content.

    Raise InputError unless it visits each city exactly once. If it need not be complete, a file
    that names its stops may have others and lack some, and the cities that it shares are returned.
    `content` stands in for the file's bytes.
    """
    source, loaded = Source(path, content=content), Loaded(problem, table)
    route = _read(source, loaded)
    if isinstance(route, StoredTour):
        return route
    return StoredTour(matched(source, route, loaded, is_complete=is_complete), route.is_path)


def _read(source: Source, loaded: Loaded) -> StoredTour | SavedRoute:
    """Return a file's cities if it has only their numbers, and else what it says of its stops."""
    if source.is_zip:
        from ecen_mpi.formats.text.archives import Archive

        archive = Archive(source)
        if archive.is_workbook:
            return _read_workbook(archive, loaded)
    elif source.opening().startswith("{"):
        return _read_json(source, loaded)
    if source.is_zip or source.is_xml:
        from ecen_mpi.formats.maps.kml import read_kml_or_gpx

        return _of_places(source, read_kml_or_gpx(source))
    head = source.head()
    if not head.partition("\n")[0].rstrip().endswith(LEG_TITLE) and is_tsplib(head):
        return _read_tsplib(source, loaded)
    if route := _of_sheet(sheet_of(source, is_list=True), loaded):
        return route
    text = "".join(source.blocks())
    labels = _labels_in(text, loaded)
    if labels and _are_labels(source, labels, loaded):
        return route_of_labels(labels, loaded)
    return StoredTour(_read_list(Section(source, "the tour", 1, [(1, text)]), loaded.problem))


def _labels_in(text: str, loaded: Loaded) -> list[str]:
    """Split a bare list of stops at arrows or lines, or else at the separator of its one line."""
    if not (loaded.table and loaded.table.labels):
        return []
    lines = re.split(r"\s*(?:->|\u2192|\n)\s*", text.strip())
    labels = lines if len(lines) > 1 else re.split(max("\t;, ", key=lambda s: s in text), lines[0])
    return [label for label in (label.strip().strip('"') for label in labels) if label]


def _are_labels(source: Source, labels: list[str], loaded: Loaded) -> bool:
    """Return whether a bare list holds names or ids, and not the cities' numbers in tour files."""
    assert loaded.table
    if not all(re.fullmatch(r"[-\d\s,;.]+|EOF", label) for label in labels):
        return True
    rows = list(map(str, loaded.problem.numbers.tolist()))
    ids = max(map(loaded.table.column, loaded.table.labels), key=lambda c: len({*c} & {*labels}))
    if set(ids) == set(rows) == set(labels) and ids != rows:
        raise source.error("its numbers may be ids or rows; put 'id' or 'input_row' above them")
    are_rows = set(labels) - {"-1", "0", "EOF"} <= set(rows) and len(labels) >= len(rows)
    return not are_rows and ids != rows and 2 * len(set(ids) & set(labels)) > len(labels)


def _read_tsplib(source: Source, loaded: Loaded) -> StoredTour:
    file, problem = KeywordFile(source), loaded.problem
    if file.word("TYPE") not in ("", "TOUR"):
        raise source.error(f"TYPE is {file.word('TYPE')}, not TOUR", file.lines["TYPE"])
    if file.word("DIMENSION") not in ("", str(len(problem))):
        cause = (
            f"DIMENSION is {file.word('DIMENSION')}, but the instance has {len(problem)} cities. "
            "Only a route that names its stops, such as a .csv, can be fitted to other stops"
        )
        raise source.error(cause, file.lines["DIMENSION"])
    file.read_on()
    if "TOUR_SECTION" not in file.sections:
        raise source.error("TOUR_SECTION is missing")
    comment = file.values.get("COMMENT", "")
    cities = _read_list(file.sections["TOUR_SECTION"], problem)
    tour = StoredTour(cities, comment.endswith(PATH_COMMENT))
    if saved := re.match(r"Length = (\d+(\.\d+)?(e[-+]\d+)?)", comment):
        _warn_if_changed(source, loaded, tour, float(saved[1]))
    return tour


def _warn_if_changed(source: Source, loaded: Loaded, tour: StoredTour, saved: float) -> None:
    """Warn if a tour of row numbers no longer has the length with which it was saved."""
    length = loaded.problem.length(*tour)
    if not math.isclose(length, saved, rel_tol=_SAVED_DIGITS):
        source.warn(
            f"it was saved with the length {saved:.10g}, and now has {length:.10g}. It knows its "
            "stops only by number, so if their rows have changed, use a .csv of the route"
        )


def _read_list(section: Section, problem: Problem) -> Ints:
    """Parse a list of city ids as a tour, and return its 0-based cities.

    The list may end in -1, repeat its first city at the end, count from 0, or begin with the number
    of cities as Concorde's does. An unknown, repeated or missing city raises InputError.
    """
    ids, numbers, count = section.whole_numbers(section.values()), problem.numbers, len(problem)
    if (ids == -1).any():
        ids = ids[: (ids == -1).argmax()]
    if len(ids) == count + 1 and ids[0] == ids[-1] and 0 not in ids[1:-1]:
        ids = ids[:-1]  # the first city is repeated at the end
    elif len(ids) == count + 1 and ids[0] == count and 0 in ids:
        ids = ids[1:]  # Concorde writes the count, and then cities from 0
    if len(ids) and ids.min() == 0 and ids.max() == count - 1 and 0 not in numbers:
        numbers = np.arange(count)
    cities = section.cities_numbered(ids, numbers)
    if (repeat := first_repeat(ids)) is not None:
        raise section.source.error(f"city {ids[repeat]} is visited twice", section.line_of(repeat))
    if len(ids) < count:
        missing = numbers[np.setdiff1d(np.arange(count), cities)[0]]
        cause = f"the tour has {len(ids):,} of the {count:,} cities: city {missing} is missing"
        raise section.source.error(cause, section.line_of(len(ids)))
    return cities


def _of_sheet(sheet: Sheet, loaded: Loaded) -> SavedRoute | None:
    """Return the route in a table with a stop per row, or None unless it begins with titles.

    An open path has no leg's length on its last row. A row that was added by hand has none either,
    but then it also lacks the row number.
    """
    top = next((n for n, row in enumerate(sheet.sample) if ROW_TITLE in row.cells), 0)
    titles = [cell.strip().lstrip("'") for cell in sheet.sample[top].cells] if sheet.sample else []
    known = {ROW_TITLE, *(loaded.table.titles if loaded.table else ())}
    names_labels = {"id", "name"} & set(map(role_of, titles))
    is_titled = known & set(titles) or names_axes(titles) or names_labels
    if not is_titled or len(sheet.sample) < top + 2:
        return None
    if ROW_TITLE not in titles and set(titles) & set(loaded.names()):
        return None
    rows = [cells + [""] * len(titles) for _, cells in sheet.rows_from(sheet.sample[top + 1].line)]
    columns = {title: [row[c] for row in rows] for c, title in reversed([*enumerate(titles)])}
    ends = zip(columns.get(ROW_TITLE, ()), columns.get(LEG_TITLE, ()), strict=False)
    is_path = any(row.strip() and not leg.strip() for row, leg in ends)
    return SavedRoute(dict(reversed(columns.items())), None, is_path)


def _read_workbook(archive: "Archive", loaded: Loaded) -> SavedRoute:
    """Return the route on the first sheet that has one."""
    from ecen_mpi.formats.tables.workbooks import Workbook

    book = Workbook(archive)
    for name in book.names:
        if (route := _of_sheet(book.sheet(name), loaded)) and LEG_TITLE in route.columns:
            return route
    raise archive.source.error("this workbook holds no tour that ecen-mpi wrote")


def _of_places(source: Source, places: "Places") -> SavedRoute:
    """Return the route of a map file that ecen-mpi wrote."""
    if ROW_TITLE not in places.texts:
        raise source.error(f"it holds no tour that ecen-mpi wrote, with an {ROW_TITLE} per stop")
    return SavedRoute(places.columns(), places.positions()[:, :2], bool(places.is_path))


def _read_json(source: Source, loaded: Loaded) -> StoredTour | SavedRoute:
    """Read a GeoJSON route or a `--json` result that ecen-mpi wrote."""
    with source.explaining(_MALFORMED, "this JSON holds no tour that ecen-mpi wrote"):
        (stored,) = source.json_values()
        if "features" in stored:
            from ecen_mpi.formats.maps import geojson

            is_path = bool(stored["features"][0]["properties"]["path"])
            return _of_places(source, geojson.read(source, [stored]))._replace(is_path=is_path)
        cities, saved = stored["tour"], float(stored.get("length", "nan"))
    with source.blamed():
        tour = StoredTour(checked_tour(cities, len(loaded.problem)), bool(stored.get("path")))
    if saved >= 0:
        _warn_if_changed(source, loaded, tour, saved)
    return tour
