"""A reader of TSPLIB's TSP and ATSP instances (Reinelt, 1991), with LKH's GEOM metric."""

from collections.abc import Callable

import numpy as np

from ecen_mpi.formats.text.keywords import KeywordFile, Section, first_repeat
from ecen_mpi.formats.text.source import Source
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.graphs.matrices import LAST_DIGITS
from ecen_mpi.problem.metrics import TSPLIB_KINDS
from ecen_mpi.problem.validation import CellError, require_size, typed
from ecen_mpi.support.arrays import FloatTable, Ints

# The range of columns that row i of n lists. A triangle by columns is the other triangle by rows.
_LAYOUTS: dict[str, Callable[[int, int], tuple[int, int]]] = {
    "FULL_MATRIX": lambda i, n: (0, n),
    "UPPER_ROW": lambda i, n: (i + 1, n),
    "LOWER_ROW": lambda i, n: (0, i),
    "UPPER_DIAG_ROW": lambda i, n: (i, n),
    "LOWER_DIAG_ROW": lambda i, n: (0, i + 1),
    "UPPER_COL": lambda i, n: (0, i),
    "LOWER_COL": lambda i, n: (i + 1, n),
    "UPPER_DIAG_COL": lambda i, n: (0, i + 1),
    "LOWER_DIAG_COL": lambda i, n: (i, n),
}
_OTHER_PROBLEMS = {
    "CVRP": "a vehicle routing problem",
    "HCP": "a Hamiltonian cycle problem",
    "SOP": "a sequential ordering problem",
    "TOUR": "a tour",
}
_SECTIONS = ("NODE_COORD", "EDGE_WEIGHT", "DISPLAY_DATA", "FIXED_EDGES")
_KEYWORDS = "NAME TYPE COMMENT DIMENSION EDGE_WEIGHT_TYPE EDGE_WEIGHT_FORMAT"
_KEYWORDS += " NODE_COORD_TYPE DISPLAY_DATA_TYPE"
# Keywords of LKH, CVRPLIB and OPLib that change the problem, each with the value that does not.
_VARIANTS = dict.fromkeys(("SALESMEN", "VEHICLES", "SCALE"), "1") | dict.fromkeys(
    ("DISTANCE", "COST_LIMIT", "TMAX", "GTSP_SETS", "RISK_THRESHOLD"), "0"
)


def read_tsplib(source: Source, metric: str | None, admit: Callable[[int, bool], None]) -> Problem:
    """Read a TSPLIB instance. `metric`, if given, overrides the EDGE_WEIGHT_TYPE of coordinates.

    `admit(cities, is_matrix)` is called after the header, and may raise to refuse the size.
    """
    file = KeywordFile(source)
    cities, weights = _read_header(file)
    admit(cities, weights == "EXPLICIT")
    file.read_on()
    for section in file.sections.values():
        if section.name.removesuffix("_SECTION") not in _SECTIONS:
            raise source.error(f"{section.name} is not part of a plain TSP", section.line)
    _check_keywords(file, weights)
    name = file.values.get("NAME") or source.stem

    if weights == "EXPLICIT":
        if metric not in (None, "matrix"):
            raise source.error(f"--metric {metric} needs coordinates, but this is a matrix")
        problem = _read_matrix(file, cities, name)
        problem.display = _read_display(file, cities)
    else:
        section, (dimensions,) = _section(file, "NODE_COORD"), TSPLIB_KINDS[weights].dimensions
        ids, coordinates = _read_nodes(file, section, cities, dimensions)
        with source.blamed(lambda row: section.line_of(row * (dimensions + 1))):
            problem = Problem(coordinates, metric or weights, name=name)
        problem.numbers = ids
    if fixed := file.sections.get("FIXED_EDGES_SECTION"):
        _read_fixed_edges(fixed, problem)
    if not file.ends_cleanly:
        problem.notes.append("there is no EOF and no final line end; the file was taken as whole")
    return problem


def _read_header(file: KeywordFile) -> tuple[int, str]:
    """Check a TSPLIB header, and return its DIMENSION and its EDGE_WEIGHT_TYPE."""
    error, line = file.source.error, file.lines.get
    problem, weights = file.word("TYPE") or "TSP", file.word("EDGE_WEIGHT_TYPE")
    if problem not in ("TSP", "ATSP"):
        what = _OTHER_PROBLEMS.get(problem, "another kind of problem")
        raise error(f"TYPE {problem} is {what}; only TSP and ATSP files are solved", line("TYPE"))
    for keyword in ("DIMENSION", "EDGE_WEIGHT_TYPE"):
        if not file.word(keyword):
            raise error(f"{keyword} is missing before the data; is the file truncated?")
    if weights != "EXPLICIT" and weights not in TSPLIB_KINDS:
        cause = f"EDGE_WEIGHT_TYPE {weights} is none of {', '.join(TSPLIB_KINDS)}, EXPLICIT"
        raise error(cause, line("EDGE_WEIGHT_TYPE"))
    dimension = file.values["DIMENSION"]
    if not (dimension.isdecimal() and len(dimension) < 100):
        raise error(f"DIMENSION {dimension[:40]!r} is not a count of cities", line("DIMENSION"))
    with file.source.blamed(line=line("DIMENSION")):
        require_size(int(dimension), matrix=weights == "EXPLICIT")
    return int(dimension), weights


def _check_keywords(file: KeywordFile, weights: str) -> None:
    """Refuse a keyword that makes another problem of the file, and warn of any that is not used."""
    source = file.source
    for keyword, neutral in _VARIANTS.items():
        if file.word(keyword) not in ("", neutral):
            cause = f"{keyword} is not part of a plain TSP; for one tour of all cities, remove it"
            raise source.error(cause, file.lines[keyword])
    unused = [word for word in file.values if word not in (*_KEYWORDS.split(), *_VARIANTS)]
    if weights != "EXPLICIT" and "EDGE_WEIGHT_SECTION" in file.sections:
        unused.append("EDGE_WEIGHT_SECTION")
    if unused:
        left_out = ", ".join(unused)
        source.warn(f"this was solved as a plain TSP of type {weights}, without {left_out}")


def _section(file: KeywordFile, name: str) -> Section:
    """Return the section called `name` + "_SECTION", or raise InputError if the file lacks it."""
    if f"{name}_SECTION" not in file.sections:
        raise file.source.error(f"{name}_SECTION is missing; is the file truncated?")
    return file.sections[f"{name}_SECTION"]


def _require_count(file: KeywordFile, section: Section, found: int, wanted: int, per: int) -> None:
    """Raise InputError unless a section has the `wanted` count of numbers that DIMENSION implies.

    `per` is the count of numbers per city, for a message in cities, or 1 for a message in numbers.
    """
    if found != wanted:
        what = "numbers" if per == 1 else "cities"
        cause = "the file is truncated, or DIMENSION is wrong" if found < wanted else "it is wrong"
        raise file.source.error(
            f"{section.name} has {found // per:,} {what}, but DIMENSION {file.values['DIMENSION']} "
            f"on line {file.lines['DIMENSION']} calls for {wanted // per:,}: {cause}",
            section.line_of(wanted),
        )


def _read_nodes(
    file: KeywordFile, section: Section, cities: int, dimensions: int
) -> tuple[Ints, FloatTable]:
    """Parse a section with an id and coordinates per line, and return the ids and coordinates."""
    per_city = dimensions + 1
    if (table := section.plain_table(per_city)) is None:
        table = section.values()
        for line, width in section.widths():
            if width != per_city:
                cause = f"expected an id and {dimensions} coordinates, but found {width} numbers"
                if width < per_city:
                    cause += "; is the file truncated?"
                raise file.source.error(cause, line)
    _require_count(file, section, table.size, cities * per_city, per_city)
    table = table.reshape(cities, per_city)
    ids = section.whole_numbers(table[:, 0], per_city)
    if (repeat := first_repeat(ids)) is not None:
        raise file.source.error(f"id {ids[repeat]} is repeated", section.line_of(repeat * per_city))
    return ids, table[:, 1:]


def _read_matrix(file: KeywordFile, cities: int, name: str) -> Problem:
    """Return the problem whose distances are in the EDGE_WEIGHT_SECTION, in any TSPLIB layout.

    An asymmetric matrix is refused unless the file's TYPE is ATSP.
    """
    layout = file.word("EDGE_WEIGHT_FORMAT")
    if layout not in _LAYOUTS:
        cause = f"EXPLICIT needs an EDGE_WEIGHT_FORMAT, one of {', '.join(_LAYOUTS)}"
        raise file.source.error(cause, file.lines.get("EDGE_WEIGHT_FORMAT"))
    section = _section(file, "EDGE_WEIGHT")
    values, spans = section.values(), [_LAYOUTS[layout](i, cities) for i in range(cities)]
    offsets = np.cumsum([0] + [stop - start for start, stop in spans])
    _require_count(file, section, len(values), int(offsets[-1]), 1)
    if layout == "FULL_MATRIX":
        matrix = values.reshape(cities, cities)
    else:
        matrix = np.zeros((cities, cities))
        for i, (start, stop) in enumerate(spans):
            matrix[i, start:stop] = matrix[start:stop, i] = values[offsets[i] : offsets[i + 1]]
    try:
        is_atsp = file.word("TYPE") == "ATSP"
        problem = Problem(matrix, "matrix", name=name, literal=is_atsp)
        if problem.links.directed and not is_atsp:
            _refuse_asymmetry(problem.data)
        return problem
    except CellError as error:
        i, j = error.row, error.column
        i, j = (i, j) if spans[i][0] <= j < spans[i][1] else (j, i)
        index = int(offsets[i]) + j - spans[i][0]
        raise file.source.error(error.cause, section.line_of(index)) from None


def _refuse_asymmetry(matrix: FloatTable) -> None:
    """Raise CellError at the first entry that differs from its transpose by more than rounding."""
    for i, row in enumerate(matrix):
        alike = np.isclose(row[:i], matrix[:i, i], rtol=LAST_DIGITS, atol=0)
        if not alike.all():
            j = int(alike.argmin())
            cause = (
                f"the matrix is asymmetric: {typed(row[j])} from city {i + 1} to {j + 1}, but "
                f"{typed(matrix[j, i])} back. If that is meant, write TYPE: ATSP"
            )
            raise CellError(i, j, cause)


def _read_display(file: KeywordFile, cities: int) -> FloatTable | None:
    """Return the DISPLAY_DATA_SECTION's points for plotting, sorted by id, or None if absent."""
    section = file.sections.get("DISPLAY_DATA_SECTION")
    if section is None:
        return None
    ids, points = _read_nodes(file, section, cities, 2)
    order = np.argsort(ids)
    with file.source.blamed(lambda row: section.line_of(3 * int(order[row]))):
        return Problem(points[order]).data


def _read_fixed_edges(section: Section, problem: Problem) -> None:
    """Parse a FIXED_EDGES_SECTION, and set its pairs of cities as the fixed edges of `problem`."""
    ids = section.whole_numbers(section.values())
    ids = ids[:-1] if len(ids) and ids[-1] == -1 else ids
    if len(ids) % 2:
        raise section.source.error("a fixed edge lacks its second city", section.line_of(len(ids)))
    cities = section.cities_numbered(ids, problem.numbers)
    with section.source.blamed(line=section.line):
        problem.fix(cities.reshape(-1, 2))
