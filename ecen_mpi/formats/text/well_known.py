"""Parsing of points in the OGC's well-known text and binary (WKT and WKB), also with an SRID."""

import math
import re
import struct
from typing import NamedTuple

_KINDS = "Point LineString Polygon MultiPoint MultiLineString MultiPolygon GeometryCollection"
_KIND_OF = dict(enumerate(_KINDS.split(), 1))
_SRID = r"(?i)\s*(?:SRID\s*=\s*([0-9]{1,9})\s*;\s*)?"
_GEOMETRY = rf"{_SRID}({_KINDS.replace(' ', '|')})\s*(Z?M?)\s*(\(\s*[-+.(0-9A-Z].*|EMPTY\s*)$"
_HEXADECIMAL = r"(?i)\s*(?:\\x|0x)?((?:01[0-9a-f]{4}00[0-9a-f]0|00[0-9a-f]000)[0-9a-f]{32,})\s*"
_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_POSITION = rf"({_NUMBER})\s+({_NUMBER})(?:\s+({_NUMBER}))?(?:\s+({_NUMBER}))?"
_HAS_Z, _HAS_M, _HAS_SRID = 1 << 31, 1 << 30, 1 << 29  # PostGIS's flags; ISO adds thousands

Position = tuple[float, float, float]  # x, y, z; without a height, z is NaN


class Geometry(NamedTuple):
    """A geometry's type, its positions if it is a Point or MultiPoint, and its SRID or 0."""

    kind: str
    positions: list[Position]
    srid: int = 0

    def only_position(self) -> Position:
        """Return the position of a single point. Raise ValueError for any other geometry."""
        if len(self.positions) == 1:
            return self.positions[0]
        if self.positions:
            raise ValueError(f"the {self.kind} has {len(self.positions):,} points, not one")
        is_empty = self.kind.endswith("Point")
        raise ValueError("the point is empty" if is_empty else f"a {self.kind} is not a point")


def is_geometry(text: str) -> bool:
    """Return whether a text begins like WKT, or is WKB in hexadecimal digits."""
    return bool(re.match(_GEOMETRY, text[:200]) or re.fullmatch(_HEXADECIMAL, text[:200]))


def parse_text(text: str) -> Geometry:
    """Parse WKT, EWKT, or WKB in hexadecimal digits. Raise ValueError with the cause."""
    malformed = f"{text.strip()[:60]!r} is not a point in WKT"
    if not (match := re.match(_GEOMETRY, text, re.DOTALL)):
        if (digits := re.fullmatch(_HEXADECIMAL, text)) and len(digits[1]) % 2 == 0:
            return parse_binary(bytes.fromhex(digits[1]))
        raise ValueError(malformed if text.strip() else "a value is missing")
    srid, body = int(match[1] or 0), match[4].strip()
    kind = next(kind for kind in _KIND_OF.values() if kind.upper() == match[2].upper())
    if not kind.endswith("Point") or body.upper() == "EMPTY":
        return Geometry(kind, [], srid)
    if not body.endswith(")"):
        raise ValueError(malformed)
    positions = []
    for part in map(str.strip, body[1:-1].split(",") if kind == "MultiPoint" else [body[1:-1]]):
        is_bracketed = kind == "MultiPoint" and part[:1] + part[-1:] == "()"
        if not (numbers := re.fullmatch(_POSITION, part[1:-1].strip() if is_bracketed else part)):
            raise ValueError(malformed)
        height = numbers[3] if match[3].upper() != "M" else None
        positions.append((float(numbers[1]), float(numbers[2]), float(height or "nan")))
    return Geometry(kind, positions, srid)


def parse_binary(data: bytes) -> Geometry:
    """Parse WKB, in the form of ISO or of PostGIS. Raise ValueError if it is damaged."""
    try:
        return _geometry_at(data, 0)[0]
    except (IndexError, struct.error):
        raise ValueError("the geometry is damaged or truncated") from None


def _geometry_at(data: bytes, at: int, *, is_member: bool = False) -> tuple[Geometry, int]:
    """Return the WKB geometry that begins at byte `at`, and for points, the byte after it."""
    order, srid = "><"[data[at]], 0
    (code,), at = struct.unpack_from(order + "I", data, at + 1), at + 5
    if code & _HAS_SRID:
        (srid,), at = struct.unpack_from(order + "I", data, at), at + 4
    thousands, number = divmod(code & 0xFFFF, 1000)
    kind, positions = _KIND_OF.get(number, "curve or surface"), []
    if kind == "Point":
        has_z = bool(code & _HAS_Z or thousands in (1, 3))
        count = 2 + has_z + bool(code & _HAS_M or thousands in (2, 3))
        x, y, *more = struct.unpack_from(f"{order}{count}d", data, at)
        positions = [] if math.isnan(x) else [(x, y, more[0] if has_z else math.nan)]
        at += 8 * count
    elif kind == "MultiPoint" and not is_member:
        (count,), at = struct.unpack_from(order + "I", data, at), at + 4
        for _ in range(count):
            member, at = _geometry_at(data, at, is_member=True)
            positions += member.positions
    return Geometry(kind, positions, srid), at
