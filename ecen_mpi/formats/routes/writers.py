"""Writers of tours: as TSPLIB, as the input's rows in tour order, or as a route on a map."""

import csv
import io
from pathlib import Path
from typing import Any, BinaryIO

from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.routes.endings import is_foreign, warn_of_ending
from ecen_mpi.formats.routes.stops import stops_as_text, stops_with_types
from ecen_mpi.formats.routes.tours import PATH_COMMENT
from ecen_mpi.formats.text import numbers
from ecen_mpi.problem.solution import Solution
from ecen_mpi.support.errors import require
from ecen_mpi.support.files import replacing

_MAPS = {".geojson": "GeoJSON", ".json": "GeoJSON", ".gpx": "GPX", ".kml": "KML", ".kmz": "KMZ"}
_CITIES_AT_ONCE = 2**16
_XLSX_ROWS, _XLSX_COLUMNS = 2**20, 2**14


def require_suitable(path: Path, loaded: Loaded) -> None:
    """Raise InputError if the suffix of `path` names a format that this tour cannot be written in.

    This is meant to run before the solve.
    """
    suffix, (problem, table) = path.suffix.lower(), loaded
    if format_ := _MAPS.get(suffix):
        keeps_crs = format_ == "GeoJSON" and table and table.crs
        require(
            keeps_crs or problem.degrees is not None,
            f"{path}: {format_} needs latitudes and longitudes; write .tour or .csv, or use --json",
        )
    fits = len(problem) < _XLSX_ROWS and (not table or len(table.titles) + 2 <= _XLSX_COLUMNS)
    require(
        suffix != ".xlsx" or fits,
        f"{path}: a sheet holds {_XLSX_ROWS:,} rows of {_XLSX_COLUMNS:,} columns; write .csv",
    )
    require(
        not is_foreign(path),
        f"{path}: a tour is written as .tour, .csv, .tsv, .xlsx, .geojson, .gpx, .kml or .kmz, "
        "and drawn by --plot",
    )
    warn_of_ending(path, "a TSPLIB tour", ".tour", ".csv", ".tsv", ".xlsx", *_MAPS)


def write_tour(path: Path, loaded: Loaded, solution: Solution) -> None:
    """Write the solution's tour to `path`, in the format that the suffix names.

    .csv, .tsv and .xlsx give the input's rows in tour order; .geojson, .json, .gpx, .kml and .kmz
    give a route on a map; any other suffix gives a TSPLIB tour.
    """
    suffix = path.suffix.lower()
    with replacing(path) as file:
        if suffix in _MAPS:
            file.write(_map_of(loaded, solution, _MAPS[suffix]))
        elif suffix in (".csv", ".tsv"):
            file.write(_rows(loaded, solution, tabs=suffix == ".tsv").encode(errors="replace"))
        elif suffix == ".xlsx":
            from ecen_mpi.formats.tables.workbook_writer import workbook_of

            file.write(workbook_of(stops_with_types(loaded, solution)))
        else:
            _write_tsplib(file, loaded, solution)


def _map_of(loaded: Loaded, solution: Solution, format_: str) -> bytes:
    from ecen_mpi.formats.maps import geojson, gpx, kml, places

    route = places.Route(loaded, solution, keeps_crs=format_ == "GeoJSON")
    if format_ == "KMZ":
        return kml.zipped(route)
    text = {"GeoJSON": geojson, "GPX": gpx, "KML": kml}[format_].text_of(route)
    return text.encode(errors="replace")


def _write_tsplib(file: BinaryIO, loaded: Loaded, solution: Solution) -> None:
    """Write a TSPLIB tour file, a block of cities at a time."""
    problem, comment = loaded.problem, f"COMMENT : Length = {solution.length}"
    lines = [
        f"NAME : {' '.join(problem.name.split())}.tour",
        f"{comment}, {PATH_COMMENT}" if solution.path else comment,
        "TYPE : TOUR",
        f"DIMENSION : {len(problem)}",
        "TOUR_SECTION",
    ]
    file.write("\n".join([*lines, ""]).encode(errors="replace"))
    for first in range(0, len(problem), _CITIES_AT_ONCE):
        block = problem.numbers[solution.tour[first : first + _CITIES_AT_ONCE]]
        file.write("\n".join([*map(str, block.tolist()), ""]).encode())
    file.write(b"-1\nEOF\n")


def formula_escaped(cell: Any) -> Any:
    """Return `cell`, with an apostrophe in front if a spreadsheet would run it as a formula."""
    has_sign = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + cell if has_sign and not numbers.is_number(cell) else cell


def _rows(loaded: Loaded, solution: Solution, *, tabs: bool) -> str:
    """Return the tour as CSV text, or TSV if `tabs`, with one row per city in tour order.

    The input's decimal commas and semicolons are kept.
    """
    titles, stops = stops_as_text(loaded, solution)
    table, text = loaded.table, io.StringIO()
    commas = table is not None and table.decimal == ","
    semicolons = commas or (table is not None and table.delimiter == ";")
    separator = ";" if semicolons else ","
    writer = csv.writer(text, delimiter="\t" if tabs else separator, lineterminator="\n")
    writer.writerow(map(formula_escaped, titles))
    for *cells, leg in stops:
        leg = "" if leg is None else str(leg)
        writer.writerow([*map(formula_escaped, cells), leg.replace(".", ",") if commas else leg])
    written = text.getvalue()
    return written if written.isascii() else "\ufeff" + written  # the mark tells Excel it is UTF-8
