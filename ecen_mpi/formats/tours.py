"""Readers of tour files: TSPLIB, a bare list of cities, and the other formats that we write."""

import csv
import io
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ecen_mpi.formats.keywords import KeywordFile, Section, is_tsplib
from ecen_mpi.formats.loaded import LEG_TITLE, ROW_TITLE
from ecen_mpi.formats.source import Source
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.validation import checked_tour
from ecen_mpi.support.arrays import Ints
from ecen_mpi.support.errors import InputError

if TYPE_CHECKING:
    from ecen_mpi.formats.maps.places import Places

PATH_COMMENT = "open path"


class StoredTour(NamedTuple):
    """A tour read from a file: its 0-based cities in order, and whether it is an open path."""

    cities: Ints
    is_path: bool = False


def read_tour(path: str | Path, problem: Problem) -> StoredTour:
    """Read a tour of `problem` from a file, whose format is detected from its content.

    Raise InputError unless the tour visits each city exactly once.
    """
    source = Source(path)
    if source.is_zip:
        return _read_archive(source, problem)
    if source.opening().startswith("{"):
        return _read_json(source, problem)
    if source.is_xml:
        from ecen_mpi.formats.maps.xml_files import read_xml

        return _of_places(source, read_xml(source), problem)
    head = source.head()
    if head.partition("\n")[0].rstrip().endswith(LEG_TITLE):
        return _read_rows(source, problem)
    if not is_tsplib(head):
        section = Section(source, "the tour", 1, [(1, "".join(source.blocks()))])
        return StoredTour(_read_list(section, problem))
    file = KeywordFile(source)
    if file.word("TYPE") not in ("", "TOUR"):
        raise source.error(f"TYPE is {file.word('TYPE')}, not TOUR", file.lines["TYPE"])
    if file.word("DIMENSION") not in ("", str(len(problem))):
        cause = f"DIMENSION is {file.word('DIMENSION')}, but the instance has {len(problem)} cities"
        raise source.error(cause, file.lines["DIMENSION"])
    file.read_on()
    if "TOUR_SECTION" not in file.sections:
        raise source.error("TOUR_SECTION is missing")
    is_path = file.values.get("COMMENT", "").endswith(PATH_COMMENT)
    return StoredTour(_read_list(file.sections["TOUR_SECTION"], problem), is_path)


def first_repeat(values: Ints) -> int | None:
    """Return the index of the first value that equals an earlier one, or None if all differ."""
    if np.diff(np.sort(values)).all():  # many times quicker than the stable sort
        return None
    order = np.argsort(values, kind="stable")
    repeats = order[1:][np.diff(values[order]) == 0]
    return int(repeats.min())


def cities_numbered(section: Section, ids: Ints, numbers: Ints) -> Ints:
    """Convert the city ids read from a file's section to 0-based city indices.

    `numbers` holds each city's id. An unknown id raises InputError with its line in `section`.
    """
    if (np.diff(numbers) == 1).all():
        cities = (ids - numbers[0]).clip(0, len(numbers) - 1)
    else:
        order = np.argsort(numbers)
        cities = order[np.searchsorted(numbers[order], ids).clip(max=len(order) - 1)]
    if (unknown := numbers[cities] != ids).any():
        index = int(unknown.argmax())
        raise section.source.error(f"the instance has no city {ids[index]}", section.line_of(index))
    return cities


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
    cities = cities_numbered(section, ids, numbers)
    if (repeat := first_repeat(ids)) is not None:
        raise section.source.error(f"city {ids[repeat]} is visited twice", section.line_of(repeat))
    if len(ids) < count:
        missing = numbers[np.setdiff1d(np.arange(count), cities)[0]]
        cause = f"the tour has {len(ids):,} of the {count:,} cities: city {missing} is missing"
        raise section.source.error(cause, section.line_of(len(ids)))
    return cities


def _checked(source: Source, cities: Any, problem: Problem) -> Ints:
    """Return 0-based `cities` as an array. Raise InputError unless they form a valid tour."""
    try:
        return checked_tour(cities, len(problem))
    except InputError as error:
        raise source.error(f"{error} (counting from 0)") from None


def _read_rows(source: Source, problem: Problem) -> StoredTour:
    """Read a tour from a CSV or TSV file that ecen-mpi wrote.

    The last two columns are the 1-based input row and the leg's length. An empty last leg marks an
    open path.
    """
    text = "".join(source.blocks())
    delimiter = text.partition("\n")[0].rstrip().removesuffix(LEG_TITLE)[-1:]
    try:
        rows = [row for row in csv.reader(io.StringIO(text), delimiter=delimiter) if row][1:]
        cities = [int(row[-2]) - 1 for row in rows]
    except (csv.Error, IndexError, TypeError, ValueError) as error:
        raise source.error(f"column {ROW_TITLE} must hold a row number on every line") from error
    return StoredTour(_checked(source, cities, problem), rows[-1][-1] == "")


def _read_archive(source: Source, problem: Problem) -> StoredTour:
    """Read a tour from a workbook or KMZ file that ecen-mpi wrote."""
    from ecen_mpi.formats.archives import Archive
    from ecen_mpi.formats.maps import kml

    archive = Archive(source)
    if not archive.is_workbook:
        return _of_places(source, kml.read_zipped(archive), problem)
    from ecen_mpi.formats.tables.workbooks import Workbook

    book = Workbook(archive)
    for name in book.names:
        header, *rows = [cells for _, cells in book.sheet(name).read()] or [[]]
        if rows and ROW_TITLE in header and LEG_TITLE in header:
            column = header.index(ROW_TITLE)
            cities = _cities_in(source, [row[column] for row in rows], problem)
            return StoredTour(cities, rows[-1][header.index(LEG_TITLE)] == "")
    raise source.error("this workbook holds no tour that ecen-mpi wrote")


def _of_places(source: Source, places: "Places", problem: Problem) -> StoredTour:
    """Return the tour of a GPX or KML route that ecen-mpi wrote, whose points carry their rows."""
    cities = _cities_in(source, places.texts.get(ROW_TITLE, []), problem)
    return StoredTour(cities, bool(places.is_path))


def _cities_in(source: Source, rows: list[str], problem: Problem) -> Ints:
    """Convert the text of each stop's 1-based input row to a tour."""
    if not rows or not all(row.isdecimal() and len(row) < 10 for row in rows):
        raise source.error(f"it holds no tour that ecen-mpi wrote, with an {ROW_TITLE} per stop")
    return _checked(source, [int(row) - 1 for row in rows], problem)


def _read_json(source: Source, problem: Problem) -> StoredTour:
    """Read a tour from a GeoJSON route or a `--json` result that ecen-mpi wrote."""
    try:
        stored = json.loads("".join(source.blocks()))
        if "features" in stored:
            line, *stops = (feature["properties"] for feature in stored["features"])
            cities, is_path = [stop[ROW_TITLE] - 1 for stop in stops], line["path"]
        else:
            cities, is_path = stored["tour"], stored.get("path", False)
    except json.JSONDecodeError as error:
        raise source.error(f"the JSON is damaged: {error.msg}", error.lineno) from error
    except (KeyError, RecursionError, TypeError, ValueError) as error:
        raise source.error("this JSON holds no tour that ecen-mpi wrote") from error
    return StoredTour(_checked(source, cities, problem), bool(is_path))
