"""Parsing of latitudes and longitudes written with a hemisphere, or with minutes and seconds.

51°30'15"N    N 51° 30.25'    51 30 15 N    51:30:15N    51d30m15s    051.504N    513015N
"""

import re
from typing import NamedTuple

HEMISPHERES = {"N": ("lat", 1), "S": ("lat", -1), "E": ("lon", 1), "W": ("lon", -1)}
_LONGEST, _LONGEST_RECORD = 80, 2000  # characters, which bound the work on a cell of prose
_LOOKALIKES = {"°": "º˚", "'": "\u2032\u2019\u2018\u00b4`", '"': "\u2033\u201d\u201c"}
_LOOKALIKES |= {"-": "\u2212\u2013", " ": "\u00a0\u202f\t"}
_PLAIN = {ord(odd): usual for usual, odds in _LOOKALIKES.items() for odd in odds}
_NUMBER = r"[0-9]+(?:[.,][0-9]+)?(?:[eE][-+][0-9]{1,2})?"
_HEMISPHERE = r"north|south|east|west|[nsewo]"
# Other spellings of the three marks. A bare s means seconds only after an m of the same case.
_RESPELLINGS = (
    (rf"(?<=\d)(?:m( *{_NUMBER})s|M( *{_NUMBER})S)(?![Oo])", "'\\1\\2\""),
    (r"(?i)(?<=\d) *d(?:eg(?:rees?)?)?", "°"),
    (r"(?i)(?<=\d) *m(?:in(?:utes?)?)?", "'"),
    (r"(?i)(?<=\d) *(?:sec(?:onds?)?|'')", '"'),
    (r"""([°'"])(\.[0-9]+)""", r"\2\1"),
)
_ANGLE = rf"""(?ix) (?P<before>{_HEMISPHERE})? \s* (?P<sign>[-+])? \s* (?P<degrees>{_NUMBER})
    (?: (?: \s*[°:]\s* | \s+ | - ) (?P<minutes>{_NUMBER})
        (?: (?: \s*[':]\s* | \s+ | - ) (?P<seconds>{_NUMBER}) \s* "? | \s* '? )
      | \s* °? )
    \s* (?P<after>{_HEMISPHERE})?"""
_DECIMAL = r"[-+]?[0-9]+(?:\.[0-9]+)?"
_KEYED = [
    rf"""(?i)\b(?:{key})["']?\s*[:=]\s*["']?({_DECIMAL}(?:e[-+]?[0-9]+)?)["']?\s*[,;}})]"""
    for key in ("lat|latitude", "lon|lng|long|longitude")
]


class Angle(NamedTuple):
    """An angle in signed decimal degrees, and what its spelling says about it."""

    degrees: float
    axis: str | None = None  # "lat" or "lon", if it had a hemisphere
    is_marked: bool = False  # whether it had a degree sign


def parse_angle(text: str) -> Angle:
    """Parse an angle, in which south and west are negative. Raise ValueError with the cause."""
    shown = repr(text.strip()[:40])
    if not (match := _matched(text)):
        raise ValueError(f"{shown} is not an angle" if text.strip() else "a value is missing")
    letter = (match["before"] or match["after"] or "")[:1].upper()
    if letter == "O":
        raise ValueError(f"{shown} needs E or W, as O is east in some languages and west in others")
    axis, sign = HEMISPHERES.get(letter, (None, -1 if match["sign"] == "-" else 1))
    if match["sign"] == "-" and sign > 0:
        raise ValueError(f"{shown} has a minus sign and the opposite hemisphere")
    parts = [
        part.replace(",", ".") for part in match.group("degrees", "minutes", "seconds") if part
    ]
    if axis and len(parts) == 1:
        parts = _unpacked(parts[0], 2 if axis == "lat" else 3)
    values = list(map(float, parts))
    if any(value % 1 for value in values[:-1]) or max(values[1:], default=0) > 60:
        raise ValueError(f"{shown} is not an angle in degrees, minutes and seconds")
    return Angle(sign * sum(value / 60**n for n, value in enumerate(values)), axis, "°" in match[0])


def _matched(text: str) -> re.Match[str] | None:
    """Return the match of a whole text with the pattern of angles, or None."""
    if len(text.strip()) > _LONGEST:
        return None
    plain = text.strip().translate(_PLAIN)
    if not (match := re.fullmatch(_ANGLE, plain)):
        for spelling, mark in _RESPELLINGS:
            plain = re.sub(spelling, mark, plain)
        match = re.fullmatch(_ANGLE, plain)
    return None if match and match["before"] and match["after"] else match


def _unpacked(number: str, width: int) -> list[str]:
    """Split the packed forms DDMM.m and DDMMSS.s, whose degrees have `width` digits, into parts."""
    digits = 0 if "e" in number.lower() else len(number.partition(".")[0])
    if digits == width + 2:
        return [number[:width], number[width:]]
    if digits == width + 4:
        return [number[:width], number[width : width + 2], number[width + 2 :]]
    return [number]


def is_spelt_as_angle(text: str) -> bool:
    """Return whether a text is an angle, or would be but for its values or its hemisphere."""
    return _matched(text) is not None


def angle_in(text: str) -> Angle | None:
    """Return the angle that a text spells, or None if it spells none."""
    try:
        return parse_angle(text)
    except ValueError:
        return None


def is_pair(text: str) -> bool:
    """Return whether a text is plainly two coordinates, and not two numbers with decimal commas."""
    try:
        parse_pair(text)
    except ValueError:
        return False
    return bool(re.search(r"(?i)\.[0-9]+ *[,;] *[-+]?[0-9]+\.|[(\[{°nsew]", text))


def parse_pair(text: str) -> tuple[Angle, Angle]:
    """Parse two angles in one text, such as "50.9, 6.8" or "51°30'N 0°21'W", in their order.

    A record with keys, such as {'lat': 50.9, 'lng': 6.8}, gives the latitude first. Raise
    ValueError unless the text can be split in exactly one way.
    """
    if text.rstrip().endswith(("}", ")")):
        keyed = [re.findall(pattern, text[:_LONGEST_RECORD]) for pattern in _KEYED]
        if list(map(len, keyed)) == [1, 1]:
            return Angle(float(keyed[0][0]), "lat"), Angle(float(keyed[1][0]), "lon")
    inner = text.strip().strip("()[]").strip()
    if plain := re.fullmatch(rf"({_DECIMAL}) *[,;] *({_DECIMAL})", inner):
        return Angle(float(plain[1])), Angle(float(plain[2]))
    pairs = set()
    for gap in re.finditer(r"\s*[,;/]\s*|\s+", inner[: 2 * _LONGEST]):
        first, second = angle_in(inner[: gap.start()]), angle_in(inner[gap.end() :])
        if first and second:
            axes = {first.axis, second.axis}
            if axes == {"lat", "lon"} or (axes == {None} and first.is_marked and second.is_marked):
                pairs.add((first, second))
    if len(pairs) != 1:
        cause = f"{inner[:60]!r} is not a pair of coordinates"
        raise ValueError(cause if inner else "a value is missing")
    return pairs.pop()
