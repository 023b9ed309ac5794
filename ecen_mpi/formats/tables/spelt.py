"""Detection of the columns of a table that spell positions as text, rather than as two numbers.

A position is one cell, with a geometry or a pair of coordinates; or it is two angles, each of which
may be spread over columns of degrees, minutes, seconds and hemisphere.
"""

import re
from typing import NamedTuple

from ecen_mpi.formats.request import Request
from ecen_mpi.formats.tables import columns
from ecen_mpi.formats.tables.cells import ANGLE, GEOMETRY, NUMBER, PAIR, coordinates_in, usual_kind
from ecen_mpi.formats.tables.layout import Layout, layout_of
from ecen_mpi.formats.tables.sheet import Sheet
from ecen_mpi.formats.text.angles import angle_in
from ecen_mpi.support.errors import InputError, require

_LETTERS = {"lat": {"N", "S", "NORTH", "SOUTH"}, "lon": {"E", "W", "O", "EAST", "WEST"}}
_DISTRICT = re.compile("(?i)district|zone|region|area|sector|territory|team|route")
_MARKS = "'\"\u2032\u2033"  # of minutes and seconds
_PART_WORDS = ({"m", "min", "mins", "minute", "minutes"}, {"s", "sec", "secs", "second", "seconds"})


class Spelling(NamedTuple):
    """How a table spells its positions."""

    layout: Layout
    kind: str  # GEOMETRY, PAIR or ANGLE
    groups: list[list[int]]  # the one column, or the columns of the latitude and of the longitude
    is_guess: bool = False  # whether nothing says which angle is the latitude

    @property
    def columns(self) -> list[int]:
        return sorted(c for group in self.groups for c in group)


def spelling_of(sheet: Sheet, request: Request) -> Spelling | None:
    """Return how a sheet spells its positions, or None if they are plain numbers or not there."""
    try:
        layout = layout_of(sheet, coordinates_in)
    except InputError:
        return None
    with sheet.origin.blamed():
        return _Columns(layout, request).spelling()


class _Columns:
    """What the titles and first cells of a table's columns say about its positions."""

    def __init__(self, layout: Layout, request: Request) -> None:
        self._layout, self._titles = layout, layout.header or [""] * layout.width
        self._cells = list(map(layout.sampled, range(layout.width)))
        self._request = request
        self._kinds = list(map(usual_kind, self._cells))
        self._roles = list(map(columns.role_of, self._titles))
        self._chosen = []
        if request.columns:
            self._chosen = columns.numbered(request.columns, layout.header, layout.width)
        # Per axis, the columns that hold its hemispheres.
        self._letters = {
            axis: [c for c, cells in enumerate(self._cells) if _are_mostly(cells, letters)]
            for axis, letters in _LETTERS.items()
        }

    def spelling(self) -> Spelling | None:
        """Return the spelling in the chosen columns, or else the titled ones, or else any."""
        chosen, kinds = self._chosen, self._kinds
        if len(chosen) == 1 and kinds[chosen[0]] in (GEOMETRY, PAIR):
            return Spelling(self._layout, kinds[chosen[0]], [chosen])
        if chosen:
            return self._angles_from(chosen) if len(chosen) == 2 else None
        for roles in (("lat", "lon"), ("y", "x")):
            found = [self._titled(role) for role in roles]
            if all(found):
                is_clear = all(len(each) == 1 for each in found)
                return self._angles_from([each[0] for each in found]) if is_clear else None
        return self._one_column(GEOMETRY) or self._untitled_angles() or self._one_column(PAIR)

    def _titled(self, role: str) -> list[int]:
        """Return the columns with this role, but not those of minutes, seconds or hemispheres."""
        found = [c for c, each in enumerate(self._roles) if each == role]
        found = [c for c in found if not any(c in letters for letters in self._letters.values())]
        return [c for c in found if not any(c in self._parts_after(other) for other in found)]

    def _parts_after(self, degrees: int) -> list[int]:
        """Return the columns of minutes and seconds that follow one of whole degrees."""
        parts: list[int] = []
        if all(cell.lstrip("+-").rstrip("°").isdecimal() for cell in self._cells[degrees]):
            for title, words in zip(self._titles[degrees + 1 :], _PART_WORDS, strict=False):
                if words.isdisjoint(columns.words_of(title, in_brackets=True)):
                    break
                parts.append(degrees + 1 + len(parts))
        return parts

    def _one_column(self, kind: str) -> Spelling | None:
        """Return the spelling by the only column of this kind, or None if there is none."""
        found = [c for c, each in enumerate(self._kinds) if each == kind]
        if kind == PAIR and self._kinds.count(NUMBER) >= 2:  # then "(1, 2)" is something else
            found = [c for c in found if any("." in x or "°" in x for x in self._cells[c])]
        options = " or ".join(f"--columns {c + 1}" for c in found)
        require(len(found) <= 1, f"more than one column holds positions; give {options}")
        return Spelling(self._layout, kind, [found]) if found else None

    def _angles_from(self, degrees: list[int]) -> Spelling | None:
        """Return the spelling of the angles that begin in two columns, or None if they are numbers.

        The first is the latitude, unless titles or hemispheres say otherwise.
        """
        if [self._roles[c] for c in degrees] in (["lon", "lat"], ["x", "y"]):
            degrees = degrees[::-1]
        is_titled = [self._roles[c] for c in degrees] in (["lat", "lon"], ["y", "x"])
        parts = list(map(self._parts_after, degrees))
        groups = [[c, *more * all(parts)] for c, more in zip(degrees, parts, strict=True)]
        for order in (groups,) if is_titled else (groups, groups[::-1]):
            if signed := self._with_hemispheres(order):
                return Spelling(self._layout, ANGLE, signed)
        if all(parts) or ANGLE in (self._kinds[c] for c in degrees):
            return Spelling(self._layout, ANGLE, groups, not is_titled)
        if is_titled and self._roles[degrees[0]] == "lat":
            self._check_hemispheres(degrees)
        return None

    def _with_hemispheres(self, groups: list[list[int]]) -> list[list[int]] | None:
        """Return the columns of the latitude and longitude with their hemispheres, or None.

        A column of such letters may as well name a district, so it must be titled as a hemisphere,
        or else each angle must have one beside it.
        """
        titled, beside = [], []
        for group, letters in zip(groups, self._letters.values(), strict=True):
            titled.append([c for c in letters if self._is_titled_as_hemisphere(c)][:1])
            beside.append([c for c in (group[-1] + 1, group[0] - 1) if c in letters][:1])
        either = [a or b for a, b in zip(titled, beside, strict=True)]
        found = either if all(either) else titled
        return [a + b for a, b in zip(groups, found, strict=True)] if any(found) else None

    def _is_titled_as_hemisphere(self, column: int) -> bool:
        words = columns.words_of(self._titles[column], in_brackets=True)
        is_named = "".join(words) in {"ns", "ew", "we", "northsouth", "eastwest"}
        is_named |= any(word.startswith("hem") for word in words)
        return is_named or self._roles[column] in ("lat", "lon")

    def _check_hemispheres(self, degrees: list[int]) -> None:
        """Refuse unsigned angles beside an unused column that says south or west.

        If a title says so of them all, the map is mirrored but the route is right, so only warn.
        """
        for c, axis, word in zip(degrees, _LETTERS, ("south", "west"), strict=True):
            if any(cell[0] == "-" for cell in self._cells[c]):
                continue
            title, letter = self._titles[c], word[0].upper()
            words = set(columns.words_of(title, in_brackets=True))
            if words & {word, word[0]} and not words & {"n", "e", "north", "east"}:
                cause = f"{title} was read as it stands; on a map, {word} needs a minus sign"
                self._layout.sheet.origin.warn(cause)
            for other, cells in enumerate(self._cells):
                is_likely = other in self._letters[axis] or self._is_titled_as_hemisphere(other)
                is_likely &= not _DISTRICT.search(self._titles[other])
                shown = (x.upper() for x in cells if len(x) <= 3 or x.lower() == word)
                require(
                    self._request.metric or not (is_likely and any(letter in x for x in shown)),
                    f"column {other + 1} may hold the hemisphere of {title}; give that letter a "
                    f"column titled {axis}_hemisphere, or if it does not, give --metric haversine",
                )

    def _untitled_angles(self) -> Spelling | None:
        """Return the spelling by two angles whose titles do not name them, or None."""
        is_value = [
            kind == ANGLE or usual_kind([cell.rstrip(_MARKS) for cell in cells]) == NUMBER
            for kind, cells in zip(self._kinds, self._cells, strict=True)
        ]
        if all(len(letters) == 1 for letters in self._letters.values()):
            (north,), (east,) = self._letters.values()
            count = abs(north - east) - 1
            readings = [
                [[*range(c + shift, c + shift + count), c] for c in (north, east)]
                for shift in (-count, 1) * (1 <= count <= 3)
            ]
            readings = [
                groups
                for groups in readings
                if all(0 <= c < len(is_value) and is_value[c] for g in groups for c in g[:-1])
            ]
            require(
                len(readings) <= 1,
                "the hemispheres may belong to the columns before or after them; "
                "title those lat and lon",
            )
            if readings:
                return Spelling(self._layout, ANGLE, readings[0])
        angles = [
            c for c, kind in enumerate(self._kinds) if kind == ANGLE and self._is_plainly_angles(c)
        ]
        require(
            len(angles) <= 2, "more than two columns hold angles; choose two, as in --columns 2,3"
        )
        return (
            Spelling(self._layout, ANGLE, [[c] for c in angles], True) if len(angles) == 2 else None
        )

    def _is_plainly_angles(self, column: int) -> bool:
        """Return whether a column holds angles, and not times of day or names such as N1."""
        for cell in self._cells[column]:
            if (angle := angle_in(cell)) and (
                angle.is_marked or (angle.axis and (len(cell) > 4 or angle.degrees % 1))
            ):
                return True
        return False


def _are_mostly(cells: list[str], words: set[str]) -> bool:
    return 2 * sum(cell.upper() in words for cell in cells) > len(cells)
