"""Points in the OGC's well-known text and binary (WKT and WKB), which Shapely parses."""

import re
from collections.abc import Sequence

import numpy as np

from ecen_mpi.problem.validation import CellError
from ecen_mpi.support.arrays import Array, FloatTable

_SRID = r"\s*(?:SRID\s*=\s*(?P<srid>[0-9]{1,9})\s*;)?\s*"  # as PostGIS puts it in front
_KINDS = r"(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)"
_TEXT = rf"(?P<wkt>{_KINDS}\s*Z?M?\s*(?:\(\s*[-+.(0-9A-Z].*|EMPTY))"
_BINARY = r"(?:\\x|0x)?(?P<wkb>(?:010[1-7]0000|01[0-9A-F]{2}0[37B]00|00[0-9A-F]000)[0-9A-F]{34,})"
_GEOMETRY = re.compile(rf"{_SRID}(?:{_TEXT}|{_BINARY})\s*", re.IGNORECASE | re.DOTALL)


def is_geometry(text: str) -> bool:
    """Return whether a text begins like WKT, or is WKB in hexadecimal digits."""
    return bool(_GEOMETRY.fullmatch(text[:200]))


def parse_points(texts: Sequence[str]) -> FloatTable:
    """Return rows of x, y, z and the SRID or 0, for points in WKT, EWKT or hexadecimal WKB.

    Raise CellError for a text that is anything else.
    """
    import shapely

    parts = [match.groupdict() if (match := _GEOMETRY.fullmatch(text)) else {} for text in texts]
    from_text = shapely.from_wkt([part.get("wkt") for part in parts], on_invalid="ignore")
    from_binary = shapely.from_wkb([part.get("wkb") for part in parts], on_invalid="ignore")
    shapes = np.where(shapely.is_missing(from_text), from_binary, from_text)
    for row in np.flatnonzero(shapely.is_missing(shapes)).tolist():
        text = texts[row].strip()[:60]
        raise CellError(row, 0, f"{text!r} is not a point in WKT" if text else "a value is missing")
    srids = np.maximum([int(part["srid"] or 0) for part in parts], shapely.get_srid(shapes))
    return np.column_stack((positions_of(shapes), srids))


def positions_of(shapes: Array) -> FloatTable:
    """Return the x, y and z of Shapely's points, with NaN for no height.

    Raise CellError for a geometry that is not one point.
    """
    import shapely

    counts = shapely.get_num_coordinates(shapes)
    for row in np.flatnonzero(counts != 1).tolist():
        kind = shapes[row].geom_type
        if not kind.endswith("Point"):
            raise CellError(row, 0, f"a {kind} is not a point")
        if counts[row] == 0:
            raise CellError(row, 0, "the point is empty")
        raise CellError(row, 0, f"the {kind} has {counts[row]:,} points, not one")
    return shapely.get_coordinates(shapes, include_z=True)
