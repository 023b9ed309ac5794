"""Kernels that find the near pairs of a window of iterations, and make its draws in order.

An iteration's turn is its row in the window. The row lists the cities that are within reach of
their partners in that iteration, which are all that can be on its wheel.
"""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import cold_helper, helper, kernel
from ecen_mpi.nii.reach import (
    Points,
    Sketch,
    are_near,
    are_within_radius,
    measure_radius,
    renew_reach,
)
from ecen_mpi.nii.tour import AFTER, BEFORE, neighbour
from ecen_mpi.nii.wheel import (
    NO_MOVE,
    Wheel,
    apply,
    exchange,
    finishing_time,
    is_two_opt,
    keeps_cycle,
    noise_of,
    partner_of,
    relocation,
    spin,
)
from ecen_mpi.numerics.streams import branch
from ecen_mpi.support.arrays import Flags, IndexTable, Indices, Ints

# A row has the number of its cities, the number of those that are marked, and then the cities, of
# which the marked ones come first. If they are too many for the row, it has only their number.
LISTED, _MARKED, HEADER = range(3)
BLOCK = 512  # cities whose partners are drawn at once, in a loop that vectorises
_WORD = 64  # bits
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023  # of a double, whose exponent gives a lone bit's place


class DrawWindow(NamedTuple):
    """The near pairs of some iterations, and the cities whose edges have changed since."""

    rows: IndexTable  # one per iteration
    keys: Ints  # the random key of each iteration
    is_changed: Flags  # for each city, whether a move of this window has changed its edges
    changed: Indices  # those cities
    changed_count: Ints  # one number: how many they are
    partners: Indices  # scratch, for a block of cities or a row
    points: Points  # scratch, for a block of cities
    found: Indices  # scratch, for all cities


@helper
def _bit(is_set: bool, place: int) -> np.uint64:
    """Return a word whose bit at `place` is set or not, and whose other bits are 0."""
    return np.uint64(is_set) << np.uint64(place)


@helper
def _append_set_bits(word: np.uint64, base: int, found: Indices, count: int) -> int:
    """Append base + n to found[:count] for each bit n that is set, and return the new count.

    Tests that gather their answers in a word vectorise, unlike those that branch or append.
    """
    while word:
        rest = word & (word - np.uint64(1))
        exponent = (np.float64(word ^ rest).view(np.int64) >> _MANTISSA_BITS) - _EXPONENT_BIAS
        found[np.uint64(count)] = base + exponent
        word, count = rest, count + 1
    return count


@helper
def _find_near_pairs(sketch: Sketch, window: DrawWindow, key: int) -> int:
    """Write to `window.found` the cities that are near their partners, and return their number."""
    cities, count = len(sketch.points), 0
    for start in range(0, cities, BLOCK):
        block = sketch.points[start : start + BLOCK]
        for n in range(len(block)):
            window.partners[n] = partner_of(key, start + n, cities)
        for n in range(len(block)):
            window.points[n] = sketch.points[window.partners[n]]
        for base in range(0, len(block), _WORD):
            near = np.uint64(0)
            for n in range(min(_WORD, len(block) - base)):
                near |= _bit(are_near(block, base + n, window.points, base + n), n)
            count = _append_set_bits(near, start + base, window.found, count)
    return count


@helper
def _least_exchange(wheel: Wheel, city: int, other: int) -> float:
    """Return the lesser `exchange` of a city's two sides, but for one on which `other` lies."""
    least = math.inf
    for side in (BEFORE, AFTER):
        change = exchange(wheel, city, side, other)
        if neighbour(wheel.tour, city, side) != other:
            least = min(least, change)
    return least


@helper
def _least_delta(wheel: Wheel, iteration: int, a: int, b: int) -> float:
    """Return the least `delta` of two cities, whichever way the tour passes through each.

    A reversal changes that direction for many cities, and the edges of four.
    """
    at_a = _least_exchange(wheel, a, b)
    at_b = _least_exchange(wheel, b, a) if is_two_opt(iteration) else relocation(wheel, b, a)
    are_adjacent = b in (neighbour(wheel.tour, a, BEFORE), neighbour(wheel.tour, a, AFTER))
    return min(at_a + at_b, 0.0) if are_adjacent else at_a + at_b


@helper
def _mark(wheel: Wheel, sketch: Sketch, iteration: int, key: int, cities: Indices) -> int:
    """Move to the front the cities whose candidates may gain while their edges stay the same.

    Returns how many they are.
    """
    marked = 0
    for n in range(len(cities)):
        city = int(cities[n])
        partner = partner_of(key, city, len(sketch.points))
        if are_within_radius(sketch, city, partner):
            least = _least_delta(wheel, iteration, city, partner)
            if least + noise_of(wheel, key, city) < 0.0:
                cities[n], cities[marked] = cities[marked], city
                marked += 1
    return marked


@kernel
def survey(
    wheel: Wheel, sketch: Sketch, window: DrawWindow, first: int, start: int, stop: int
) -> None:
    """Begin a window whose first iteration is `first`, and fill in its rows [start, stop)."""
    for city in window.changed[: window.changed_count[0]]:
        window.is_changed[city] = False
        renew_reach(sketch, int(city))
    window.changed_count[0] = 0
    for turn in range(len(window.rows)):
        window.keys[turn] = branch(wheel.key, first + turn)

    for turn in range(start, stop):
        row, key = window.rows[turn], window.keys[turn]
        row[LISTED] = count = _find_near_pairs(sketch, window, key)
        if HEADER + count <= len(row):
            row[_MARKED] = _mark(wheel, sketch, first + turn, key, window.found[:count])
            for n in range(count):
                row[HEADER + n] = window.found[n]


@helper
def _select(sketch: Sketch, window: DrawWindow, turn: int) -> int:
    """Write to `window.found` the cities of a row that must be scored, and return their number.

    Those are the marked ones, and any whose own edges, or whose partner's, have changed.
    """
    row, key, cities = window.rows[turn], window.keys[turn], len(sketch.points)
    listed, marked = row[HEADER : HEADER + int(row[LISTED])], int(row[_MARKED])
    for n in range(len(listed)):
        window.partners[n] = partner_of(key, int(listed[n]), cities)
    count = marked
    for n in range(marked):
        window.found[n] = listed[n]
    for n in range(marked, len(listed)):
        a, b = listed[np.uint64(n)], window.partners[np.uint64(n)]
        is_changed = window.is_changed[a] | window.is_changed[b]
        if is_changed and are_within_radius(sketch, int(a), int(b)):
            window.found[np.uint64(count)] = a
            count += 1
    return count


@helper
def _draw(wheel: Wheel, sketch: Sketch, window: DrawWindow, iteration: int, turn: int) -> int:
    """Return the city whose candidate `spin` would draw from all, or NO_MOVE."""
    if HEADER + int(window.rows[turn, LISTED]) > window.rows.shape[1]:
        return spin(wheel, iteration, 0, len(sketch.points))[1]
    earliest, winner = math.inf, NO_MOVE
    for city in window.found[: _select(sketch, window, turn)]:
        time = finishing_time(wheel, iteration, int(city))
        if time < earliest or (time == earliest and int(city) < winner):
            earliest, winner = time, int(city)
    return winner


@helper
def _enlist(window: DrawWindow, turn: int, city: int) -> None:
    """Add a city to a row, or only count it if the row is full."""
    column = HEADER + int(window.rows[turn, LISTED])
    window.rows[turn, LISTED] += 1
    if column < window.rows.shape[1]:
        window.rows[turn, column] = city


@helper
def _enlist_if_paired(window: DrawWindow, later: int, city: int, partner: int) -> None:
    """Add `city` to each row from `later` on in which it has that partner."""
    keys, cities, times = window.keys[later : len(window.rows)], len(window.is_changed), 0
    for n in range(len(keys)):  # there is seldom one, and a count without branches vectorises
        times += int(partner_of(keys[n], city, cities) == partner)
    if times == 0:
        return
    for n in range(len(keys)):
        if partner_of(keys[n], city, cities) == partner:
            _enlist(window, later + n, city)


@cold_helper
def _extend_reach(sketch: Sketch, window: DrawWindow, later: int, city: int) -> None:
    """Renew a reach that has been outgrown, and add its new near pairs to the rows from `later`."""
    points, old_and_new, count = sketch.points, window.points, 0
    old_and_new[0] = points[city]
    renew_reach(sketch, city)
    old_and_new[1] = points[city]
    for base in range(0, len(points), _WORD):
        newly_near = np.uint64(0)
        for n in range(min(_WORD, len(points) - base)):
            was_near = are_near(old_and_new, 0, points, base + n)
            newly_near |= _bit(are_near(old_and_new, 1, points, base + n) != was_near, n)
        count = _append_set_bits(newly_near, base, window.found, count)
    for other in window.found[:count]:
        _enlist_if_paired(window, later, int(other), city)
    for turn in range(later, len(window.rows)):
        partner = partner_of(window.keys[turn], city, len(points))
        if are_near(old_and_new, 1, points, partner) != are_near(old_and_new, 0, points, partner):
            _enlist(window, turn, city)


@cold_helper
def _note_change(wheel: Wheel, sketch: Sketch, window: DrawWindow, turn: int, city: int) -> None:
    """Note that the move of row `turn` has changed a city's edges."""
    if not window.is_changed[city]:
        window.is_changed[city] = True
        window.changed[window.changed_count[0]] = city
        window.changed_count[0] += 1
    measure_radius(wheel, sketch, city)
    if sketch.radii[city] > sketch.points[city]["reach"]:
        _extend_reach(sketch, window, turn + 1, city)


@helper
def _make_move(
    wheel: Wheel, sketch: Sketch, window: DrawWindow, iteration: int, turn: int, a: int
) -> tuple[int, int, float]:
    """Do as `apply` does for the candidate of city `a`, and note whose edges that changes."""
    tour, b = wheel.tour, partner_of(window.keys[turn], a, len(sketch.points))
    before_a, after_b = neighbour(tour, a, BEFORE), neighbour(tour, b, AFTER)
    before_b, changes_edges = neighbour(tour, b, BEFORE), not keeps_cycle(tour, iteration, a, b)
    move = apply(wheel, iteration, a)
    if changes_edges:
        for city in (a, b, before_a, after_b):
            _note_change(wheel, sketch, window, turn, city)
        if not is_two_opt(iteration):
            _note_change(wheel, sketch, window, turn, before_b)
    return move


@kernel
def replay(
    wheel: Wheel, sketch: Sketch, window: DrawWindow, first: int, start: int, stop: int
) -> tuple[int, int, int, float]:
    """Make the draws and the moves of the rows [start, stop), in order.

    Returns the last draw's city, its move's positions i and k, and its change in length.
    """
    city, i, k, change = NO_MOVE, NO_MOVE, NO_MOVE, 0.0
    for turn in range(start, stop):
        city = _draw(wheel, sketch, window, first + turn, turn)
        if city == NO_MOVE:
            i, k, change = NO_MOVE, NO_MOVE, 0.0
        else:
            i, k, change = _make_move(wheel, sketch, window, first + turn, turn, city)
    return city, i, k, change
