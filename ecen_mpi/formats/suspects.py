"""Warnings about instances that are valid, but probably not what the user meant."""

import numpy as np

from ecen_mpi.formats.labels import normal_form, some_of
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.origin import Origin

_MOST_NAMES = 200_000  # that are compared
_SAMPLED_ROWS, _SAMPLED_ZEROS = 256, 8  # of a matrix, and of each such row
_FAR_DEGREES = 2.0  # the nearest land to 0, 0 is five degrees away
_FAR_EXTENTS = 5.0


def warn_of_suspects(origin: Origin, loaded: Loaded) -> Loaded:
    """Warn of stops that lie at 0, 0 far from the rest, and of names that differ only in case.

    Also warn if the names were read in a guessed encoding. Return `loaded` as it is.
    """
    _warn_of_the_origin(origin, loaded)
    if table := loaded.table:
        if origin.guessed_code_page and not all(map(str.isascii, [*table.titles, *table.chunks])):
            origin.warn(
                "the text is not UTF-8, and was read as Windows-1252; if names look wrong, give "
                "--encoding, such as cp1250 for Central European or cp1251 for Cyrillic letters"
            )
        if table.labels and len(loaded.problem) <= _MOST_NAMES:
            _warn_of_letter_case(origin, table.column(table.labels[-1]))
    return loaded


def _warn_of_the_origin(origin: Origin, loaded: Loaded) -> None:
    """Warn of stops at exactly 0, 0 far from the rest, which is how exports write "unknown"."""
    problem = loaded.problem
    points = problem.located if problem.coordinates is None else problem.coordinates[:, :2]
    if points is None or not (at_zero := (points[:, 0] == 0) & (points[:, 1] == 0)).any():
        return
    rest = points[~at_zero]
    nearest = np.abs(rest).max(axis=1).min(initial=np.inf)
    if problem.degrees is not None:
        is_far = nearest > _FAR_DEGREES and len(points) > 1
    else:
        is_far = len(rest) > 2 and nearest > _FAR_EXTENTS * np.ptp(rest, axis=0).max() > 0
    if is_far:
        stops = listed_stops(loaded, np.flatnonzero(at_zero).tolist())
        origin.warn(
            f"at exactly 0, 0, far from the other stops: {stops}. "
            "If that stands for an unknown place, correct it or remove the stop"
        )


def _warn_of_letter_case(origin: Origin, names: list[str]) -> None:
    """Warn of the first two names that differ only in letter case."""
    seen: dict[str, str] = {}
    for name in map(normal_form, names):
        if (other := seen.setdefault(name.casefold(), name)) != name:
            origin.warn(
                f"{other!r} and {name!r} differ only in letter case, and are two stops; "
                "if they are one, spell them alike"
            )
            return


def warn_of_free_stops(origin: Origin, loaded: Loaded) -> None:
    """Warn of stops with only zeros in their row or column, as exports write "not reached".

    The first stop may have one of the two, which is the usual way to ask for a free way back.
    """
    matrix, count = loaded.problem.data, len(loaded.problem)
    near = [(np.arange(count) + step) % count for step in (1, -1)]
    free = []
    for lines in (matrix, matrix.T):
        likely = np.flatnonzero(np.all([lines[np.arange(count), n] == 0 for n in near], axis=0))
        free.append({i for i in likely.tolist() if not np.delete(lines[i], i).any()})
    stops = sorted(((free[0] | free[1]) - {0}) | (free[0] & free[1]))
    if count > 3 and 0 < len(stops) < count - 1:
        origin.warn(
            f"only zeros lead from or to {listed_stops(loaded, stops)}, so those links are free. "
            "If that stands for a stop that could not be reached, correct it or remove the stop"
        )


def listed_stops(loaded: Loaded, cities: list[int]) -> str:
    """Return the names of some cities for a message. An array's are its rows, from 0."""
    names = loaded.names() if loaded.table else [f"row {c}" for c in range(max(cities) + 1)]
    return some_of([f"stop {names[c]}" if names[c].isdecimal() else names[c] for c in cities])


def warn_of_zeros(origin: Origin, loaded: Loaded) -> None:
    """Warn if a matrix seems to have 0 where there is no link, as an adjacency matrix has.

    It does if two stops with a zero between them are at very different distances from a third. A
    row or column of nothing but zeros has a warning of its own.
    """
    problem = loaded.problem
    if problem.points is not None:
        return
    warn_of_free_stops(origin, loaded)
    matrix, count = problem.data, len(problem)
    for i in range(0, count, 1 + count // _SAMPLED_ROWS):
        for j in np.flatnonzero(matrix[i] == 0)[:_SAMPLED_ZEROS].tolist():
            if i == j or not (np.delete(matrix[i], i).any() and np.delete(matrix[:, j], j).any()):
                continue
            mine, theirs = np.delete(matrix[[i, j]], [i, j], axis=1)
            both = (mine < np.inf) & (theirs < np.inf)
            gap = np.abs(mine[both] - theirs[both]).max(initial=0)
            if (
                theirs.any()
                and gap > max(mine[both].max(initial=0), theirs[both].max(initial=0)) / 3
            ):
                names = loaded.names()
                pair = f"{names[i]} to {names[j]}" if loaded.table else f"row {i} to column {j}"
                origin.warn(
                    f"a distance of 0, as from {pair}, is a free link; "
                    "if it stands for no link, write inf there"
                )
                return
