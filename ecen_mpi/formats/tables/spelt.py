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
_LONGEST_NAME = len("E101")  # that looks like an angle, as a road's does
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
        groups = [[c, *more] if all(parts) else [c] for c, more in zip(degrees, parts, strict=True)]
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
        if groups := self._beside_hemispheres():
            return Spelling(self._layout, ANGLE, groups)
        angles = [c for c, kind in enumerate(self._kinds) if kind == ANGLE]
        groups = [[c] for c in angles if self._is_plainly_angles(c)]
        advice = "choose two, as in --columns 2,3"
        require(len(groups) <= 2, f"more than two columns hold angles; {advice}")
        return Spelling(self._layout, ANGLE, groups, is_guess=True) if len(groups) == 2 else None

    def _beside_hemispheres(self) -> list[list[int]] | None:
        """Return the columns of two angles that stand before, or after, their hemispheres."""
        if any(len(letters) != 1 for letters in self._letters.values()):
            return None
        (north,), (east,) = self._letters.values()
        parts, readings = abs(north - east) - 1, []
        if not 1 <= parts <= 3:  # degrees, minutes and seconds
            return None
        for shift in (-parts, 1):
            groups = [[*range(c + shift, c + shift + parts), c] for c in (north, east)]
            if all(self._holds_values(c) for group in groups for c in group[:-1]):
                readings.append(groups)
        cause = "the hemispheres may belong to the columns before or after them"
        require(len(readings) <= 1, f"{cause}; title those lat and lon")
        return readings[0] if readings else None

    def _holds_values(self, column: int) -> bool:
        """Return whether there is such a column, with angles, or numbers such as 30 or 30'."""
        if not 0 <= column < len(self._cells):
            return False
        unmarked = [cell.rstrip(_MARKS) for cell in self._cells[column]]
        return self._kinds[column] == ANGLE or usual_kind(unmarked) == NUMBER

    def _is_plainly_angles(self, column: int) -> bool:
        """Return whether a column holds angles, and not times of day or names such as N1."""
        for cell in self._cells[column]:
            if angle := angle_in(cell):
                is_no_name = len(cell) > _LONGEST_NAME or angle.degrees % 1
                if angle.is_marked or (angle.axis and is_no_name):
                    return True
        return False


def _are_mostly(cells: list[str], words: set[str]) -> bool:
    return 2 * sum(cell.upper() in words for cell in cells) > len(cells)
