"""Recognition of the cells that spell coordinates as text: points in WKT, angles and pairs."""

import re
from collections import Counter
from collections.abc import Sequence

from ecen_mpi.formats.text import angles, well_known
from ecen_mpi.formats.text.numbers import is_number

NUMBER, ANGLE, PAIR, GEOMETRY, TEXT = "number", "angle", "pair", "geometry", "text"
_COORDINATES = {NUMBER: 1, ANGLE: 1, PAIR: 2, GEOMETRY: 2, TEXT: 0}
FIRST_CELLS = 40  # of a row or column, by which its kind is judged


def kind_of(cell: str) -> str:
    """Return what a cell holds: a NUMBER, an ANGLE, a PAIR of either, a GEOMETRY, or else TEXT."""
    if is_number(cell):
        return NUMBER
    if not re.search(r"[0-9]|EMPTY", cell):
        return TEXT
    if well_known.is_geometry(cell):
        return GEOMETRY
    if angles.is_pair(cell):
        return PAIR
    return ANGLE if angles.is_spelt_as_angle(cell) else TEXT


def coordinates_in(cell: str) -> int:
    """Return how many coordinates a cell holds, as a number or as text: 0, 1 or 2."""
    return _COORDINATES[kind_of(cell)]


def usual_kind(cells: Sequence[str]) -> str:
    """Return the kind of most of a column's first cells that are not blank.

    Numbers among angles count as angles.
    """
    kinds = Counter(map(kind_of, [cell for cell in cells if cell.strip()][:FIRST_CELLS]))
    if kinds[ANGLE]:
        kinds[ANGLE] += kinds.pop(NUMBER, 0)
    kind, count = kinds.most_common(1)[0] if kinds else (TEXT, 0)
    return kind if 2 * count > kinds.total() else TEXT
