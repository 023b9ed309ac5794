"""Detection of a table's columns: the coordinates, the ids, the names and any rules."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecen_mpi.support.arrays import Floats
from ecen_mpi.support.errors import InputError, did_you_mean, require

_WORDS = {
    "x": "x easting",
    "y": "y northing",
    "z": "z",
    "lat": "lat latitude latitud latitudine breite breitengrad",
    "lon": "lon lng long longitude longitud longitudine lange laenge langengrad laengengrad",
    "id": "id cityid nodeid index idx no nr num number",
    "name": "name label city node stop place town site point location",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_FILLERS = "coord coords coordinate coordinates pos position decimal dd deg degrees m km mm wgs 84"
_TEXTS = "name title label description desc text address url term code id"  # that may be "long"
_RANGE = re.compile(r"([0-9]{1,9})-([0-9]{1,9})")
_ITEMS = "gene probe entrez strain taxon otu sample patient subject customer client item address"
_ID_ENDINGS = ("id", "ids", "code", "key", "name")
# The rules of vehicle routing, matched with the start of a title's words, which end in a blank.
_RULES = re.compile(
    "demand|capacity|ready time|due (date|time|by)|time ?window|tw |earliest|latest|deadline"
    "|window (start|end)|(open|clos)(e|es|s|ing)? (time|hour|at)|(opens|closes) $"
    "|(must )?(visit |come |be |go |not )?(after|before) |preced|predecessor|successor|depends on"
    "|service (time|min|dur|sec|s |h |$)|(dwell|stop|visit|stay|unload(ing)?) (time|min|dur)"
    "|vehicle|driver|truck|van "
)
_UNKEPT = "not used, as one tour has no order, service times, vehicles, capacities or time windows"
_UNITS = r"[kcm]?m|ft|mi|px|deg(rees)?|\u00b0|[km]?g|t|lbs?|m?l|pcs|pallets|s|sec|min|h|%|text"
_UNIT = re.compile(rf"[(\[].*[)\]]|{_UNITS}|units?|-|", re.IGNORECASE)
HOW = "choose with --columns, by name or by number from 1, as in --columns 2,3"


class Choice(NamedTuple):
    """The 0-based columns that hold coordinates, and whether they are latitude and longitude."""

    axes: list[int]  # in the order x, y, z or latitude, longitude
    on_globe: bool


def words_of(title: str, *, in_brackets: bool = False) -> list[str]:
    """Return the words of a title in lower case, without those from a bracket on unless asked."""
    plain = unicodedata.normalize("NFKD", title[:80]).encode("ascii", "ignore").decode()
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=GPS)(?=L)", " ", plain).lower()
    plain = plain if in_brackets else re.sub(r"[(\[].*", "", plain)
    return re.findall(r"[a-z]+|[0-9]+", re.sub(r"\b([xyz])(?=coord|pos)", r"\1 ", plain))


def role_of(title: str) -> str | None:
    """Return what a column's title says it holds: "x", "y", "z", "lat", "lon", "id" or "name".

    Variants such as "Latitude (deg)" and "x_coord" are understood. An unknown title gives None.
    """
    words = [word for word in words_of(title) if word not in _FILLERS.split()]
    if "long" in words and not set(words).isdisjoint(_TEXTS.split()):
        return None
    roles = [_ROLES.get(word) for word in words]
    if on_globe := {"lat", "lon"}.intersection(roles):
        return on_globe.pop() if len(on_globe) == 1 else None
    if len(roles) == 1 or (len(roles) == 2 and roles[0] == "name"):  # as in "city_id"
        return roles[-1]
    return None


def is_label_title(title: str) -> bool:
    """Return whether a title is one for the names or ids of the rows, such as "GeneID"."""
    words = words_of(title)
    is_item = bool(words) and all(word in _ITEMS.split() or word in _ID_ENDINGS for word in words)
    return role_of(title) in ("id", "name") or is_item or "".join(words[-1:]) in _ID_ENDINGS


def names_axes(cells: Sequence[str]) -> bool:
    """Return whether a row has titles of at least two different coordinates, such as x and y."""
    return len({role_of(cell) for cell in cells} - {None, "id", "name"}) >= 2


def are_units(cells: Sequence[str]) -> bool:
    """Return whether a row holds only units, such as "(km)" or "min", dashes and blanks."""
    return all(_UNIT.fullmatch(cell.strip()) for cell in cells)


def with_role(header: Sequence[str] | None, role: str) -> list[int]:
    """Return the indices of the columns whose titles mean `role`, such as "lat" or "name"."""
    return [c for c, title in enumerate(header or ()) if role_of(title) == role]


def chosen(columns: Sequence[str | int], header: Sequence[str] | None, width: int) -> Choice:
    """Return the coordinate columns that the user gave by title or number from 1.

    Columns titled longitude and latitude are put in the order latitude, longitude.
    """
    axes = numbered(columns, header, width)
    roles = [role_of(header[c]) if header else None for c in axes]
    if roles == ["lon", "lat"]:
        return Choice(axes[::-1], True)
    return Choice(axes, roles == ["lat", "lon"])


def numbered(columns: Sequence[str | int], header: Sequence[str] | None, width: int) -> list[int]:
    """Return the 0-based indices of columns given by title, 1-based number, or range as in 2-9."""
    titles, axes = [title.casefold() for title in header or ()], []
    for column in (str(column).strip() for column in columns):
        if column.casefold() in titles and not column.isdecimal():
            require(titles.count(column.casefold()) == 1, f"two columns are {column!r}; {HOW}")
            axes.append(titles.index(column.casefold()))
        elif column.isdecimal() and 1 <= int(column[:9]) <= width:
            axes.append(int(column) - 1)
        elif (ends := _RANGE.fullmatch(column)) and 1 <= int(ends[1]) <= int(ends[2]) <= width:
            axes += range(int(ends[1]) - 1, int(ends[2]))
        else:
            known = ", ".join(header[:20]) if header else f"1 to {width}"
            hint = did_you_mean(column, header or ())
            raise InputError(f"there is no column {column!r}{hint}; the columns are {known}")
    require(len(set(axes)) == len(axes), "--columns takes different columns")
    return axes


def named(header: Sequence[str] | None, *, are_needed: bool) -> Choice | None:
    """Return the columns whose titles say x, y (and z) or latitude, longitude, or else None.

    Raise InputError if the titles are ambiguous or, if such columns `are_needed`, name only one of
    latitude and longitude.
    """
    found = {role: with_role(header, role) for role in ("x", "y", "z", "lat", "lon")}
    plane, globe = found["x"] and found["y"], found["lat"] and found["lon"]
    require(not (plane and globe), f"there are both x, y and latitude, longitude; {HOW}")
    if not (plane or globe):
        is_half = are_needed and (found["lat"] or found["lon"])
        require(not is_half, f"there is only one of latitude and longitude; {HOW}")
        return None
    roles = ("lat", "lon") if globe else ("x", "y", "z")
    for role in roles:
        require(len(found[role]) <= 1, f"more than one column holds {role}; {HOW}")
    return Choice([c for role in roles for c in found[role]], bool(globe))


def are_consecutive(cells: list[str]) -> bool:
    """Return whether the cells read 0, 1, 2, ... or 1, 2, 3, ..., in that order."""
    return any(cells == [str(n) for n in range(first, first + len(cells))] for first in (0, 1))


def counts_rows(values: Floats) -> bool:
    """Return whether the values are 0, 1, 2, ... or 1, 2, 3, ..., in any order."""
    ascending = np.sort(values)
    return any(np.array_equal(ascending, first + np.arange(len(values))) for first in (0, 1))


def notes_on_rules(titles: list[str]) -> list[str]:
    """Return a note that names the titles which speak of routing rules, if there are any."""
    rules = [title for title in titles if _RULES.match(" ".join(words_of(title)) + " ")]
    return [f"{_UNKEPT}: {', '.join(rules)}"] if rules else []
