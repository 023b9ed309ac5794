"""Writing tours: as TSPLIB, as the user's own rows, or as GeoJSON."""

import csv
import io
import itertools
import json
import math
from pathlib import Path
from typing import Any

from ecen_mpi.formats.instances import Loaded
from ecen_mpi.formats.numbers import is_number
from ecen_mpi.formats.tours import LEG_TITLE, PATH_COMMENT, ROW_TITLE
from ecen_mpi.problem.metrics import decimal_degrees
from ecen_mpi.problem.solution import Solution
from ecen_mpi.support.errors import require
from ecen_mpi.support.files import write_text

GEOJSON_VERSION = 1
_GEOJSON, _ROWS = (".geojson", ".json"), (".csv", ".tsv")


def require_suitable(path: Path, loaded: Loaded) -> None:
    """Refuse, before the solve, a format that cannot hold this tour."""
    suffix = path.suffix.lower()
    require(
        suffix not in _GEOJSON or loaded.problem.kind.on_globe,
        f"{path}: GeoJSON needs latitudes and longitudes; write .tour or .csv, or use --json",
    )
    require(
        suffix not in (".gz", ".npy", ".png", ".xlsx"),
        f"{path}: a tour is written as .tour, .csv, .tsv or .geojson",
    )
    if suffix in _GEOJSON + _ROWS and loaded.table and loaded.table.layout.source.guessed_code_page:
        loaded.table.layout.source.warn("names were read as Windows-1252; if wrong, see --encoding")


def write_tour(path: Path, loaded: Loaded, solution: Solution) -> None:
    suffix = path.suffix.lower()
    if suffix in _GEOJSON:
        write_text(path, json.dumps(_geojson(loaded, solution), ensure_ascii=False) + "\n")
    elif suffix in _ROWS:
        write_text(path, _rows(loaded, solution, tabs=suffix == ".tsv"))
    else:
        write_text(path, _tsplib(loaded, solution))


def _tsplib(loaded: Loaded, solution: Solution) -> str:
    problem = loaded.problem
    lines = [
        f"NAME : {' '.join(problem.name.split())}.tour",
        f"COMMENT : Length = {solution.length}" + f", {PATH_COMMENT}" * solution.path,
        "TYPE : TOUR",
        f"DIMENSION : {len(problem)}",
        "TOUR_SECTION",
        *map(str, problem.numbers[solution.tour].tolist()),
    ]
    return "\n".join([*lines, "-1", "EOF", ""])


def _stops(loaded: Loaded, solution: Solution) -> tuple[list[str], list[list[Any]]]:
    """Titles, and for each stop the user's cells, its row number and the leg that leaves it."""
    problem, table = loaded
    rows: list[list[Any]]
    if table:
        titles, rows = table.titles(), table.rows()
    else:
        points = problem.coordinates
        axes = ["latitude", "longitude"] if problem.kind.on_globe else ["x", "y", "z"]
        titles = ["id"] if points is None else ["id", *axes[: points.shape[1]]]
        columns = [] if points is None else points.T.tolist()
        rows = list(map(list, zip(problem.numbers.tolist(), *columns, strict=True)))
    legs = problem.legs(solution.tour, solution.path).tolist()
    legs = list(map(int, legs)) if problem.whole else legs
    stops = itertools.zip_longest(solution.tour.tolist(), legs)
    own = [title + "_" * (title in (ROW_TITLE, LEG_TITLE)) for title in titles]
    return [*own, ROW_TITLE, LEG_TITLE], [[*rows[c][: len(own)], c + 1, leg] for c, leg in stops]


def _inert(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@") and not is_number(cell):
        return "'" + cell
    return cell


def _rows(loaded: Loaded, solution: Solution, *, tabs: bool) -> str:
    titles, stops = _stops(loaded, solution)
    table, text = loaded.table, io.StringIO()
    commas = table is not None and table.decimal == ","
    semicolons = commas or (table is not None and table.layout.delimiter == ";")
    writer = csv.writer(text, delimiter="\t" if tabs else ",;"[semicolons], lineterminator="\n")
    writer.writerow(map(_inert, titles))
    for *cells, leg in stops:
        leg = "" if leg is None else str(leg)
        writer.writerow([*map(_inert, cells), leg.replace(".", ",") if commas else leg])
    written = text.getvalue()
    return written if written.isascii() else "\ufeff" + written  # the mark tells Excel it is UTF-8


def _geojson(loaded: Loaded, solution: Solution) -> dict[str, Any]:
    problem = loaded.problem
    degrees = decimal_degrees(problem.kind, problem.data)[solution.tour].tolist()
    points = [[lon if abs(lon) <= 180 else (lon + 180) % 360 - 180, lat] for lat, lon in degrees]
    lines = _cut_at_date_line(points if solution.path and len(points) > 1 else [*points, points[0]])

    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    summary = {"name": problem.name, "length": solution.length, "path": solution.path}
    kind, route = ("LineString", lines[0]) if len(lines) == 1 else ("MultiLineString", lines)
    titles, stops = _stops(loaded, solution)
    features = [feature(kind, route, summary)] + [
        feature("Point", point, dict(zip(titles, stop, strict=True)))
        for point, stop in zip(points, stops, strict=True)
    ]
    return {"type": "FeatureCollection", "format_version": GEOJSON_VERSION, "features": features}


def _cut_at_date_line(points: list[list[float]]) -> list[list[list[float]]]:
    """RFC 7946, section 3.1.9: uncut, such a leg would be drawn the long way round."""
    lines = [[points[0]]]
    for (lon, lat), following in itertools.pairwise(points):
        if abs(following[0] - lon) > 180:
            edge = math.copysign(180.0, lon)
            width = following[0] + 2 * edge - lon
            crossing = lat + (following[1] - lat) * ((edge - lon) / width if width else 0.0)
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append(following)
    return lines
