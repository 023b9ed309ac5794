"""Find the subtours that applying AB-cycles leaves, and join them into one tour again.

The smallest subtour is joined to another by the cheapest 2-opt exchange between near neighbours:

    --a---a'--              --a   a'--
                 becomes      |   |
    --b---b'--              --b   b'--
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import cold_helper, helper
from ecen_mpi.search.eax.child import Child, cost_between, onward, piece_at, relink, wrapped
from ecen_mpi.search.lin_kernighan.neighbours import Neighbours
from ecen_mpi.search.tour.ring import MAX_CUTS
from ecen_mpi.support.arrays import Flags, IndexTable, Indices, Ints

_NEAREST = 4  # neighbours that are always tried. The others only are if they could pay
_SEARCHED = 1000  # the most cities of a subtour that are tried; they lie beside its cuts
_SMALL = 50  # cities: a smaller subtour also tries neighbours that are further than its edges
_NO_PORT = -1


class Subtours(NamedTuple):
    """The subtours that the pieces of a child tour form."""

    of_piece: Ints  # per piece: the index of its subtour
    cities: Ints  # per subtour: its number of cities
    is_outside: Flags  # per position: False only in the subtour that is being joined
    # The front of the neighbour lists again, since small tables miss the cache less often.
    nearest: IndexTable  # per city: its `_NEAREST` neighbours
    further: Ints  # per city: the cost of the edge to the next one
    border: Indices  # the positions in that subtour which may have a cheap join


class Join(NamedTuple):
    """A 2-opt exchange that merges two subtours: it links ports a and b, and their old partners."""

    cost: int  # what it adds to the child's cost
    a: int  # a port in the subtour that is being joined
    b: int  # a port in another subtour


def new_subtours(near: Neighbours) -> Subtours:
    cities, front = len(near.city), (near.city[:, :_NEAREST].copy(), near.cost[:, _NEAREST].copy())
    of_piece, sizes = np.zeros((2, MAX_CUTS + 1), np.int64)
    return Subtours(of_piece, sizes, np.ones(cities, bool), *front, np.zeros(cities + 1, np.uint32))


@cold_helper
def find_subtours(child: Child, count: int, subtours: Subtours) -> int:
    """Fill in `subtours` with the cycles that `count` linked pieces form, and return how many."""
    for j in range(count):
        subtours.of_piece[j] = -1
    cuts, found = child.pieces.cuts, 0
    for first in range(count):
        end, cities = 2 * first, 0
        while subtours.of_piece[end >> 1] < 0:
            subtours.of_piece[end >> 1] = found
            cities += cuts[(end >> 1) + 1] - cuts[end >> 1]
            end = onward(child, end)
        subtours.cities[found] = cities
        found += cities > 0
    return found


@helper
def smallest_of(subtours: Subtours, count: int) -> int:
    """Return the index of the subtour with the fewest cities, among the first `count`."""
    smallest = 0
    for subtour in range(count):
        if subtours.cities[subtour] < subtours.cities[smallest]:
            smallest = subtour
    return smallest


@helper
def _cheapest_between(child: Child, here: int, there: int, joined: int, best: Join) -> Join:
    """Return the cheapest of `best` and the four 2-opt joins that link two positions.

    `joined` is the cost of the edge between them. A join whose other new edge would have to be the
    shorter of the two is left to be found from that edge.
    """
    for choice in range(4):
        a, b = np.uint32(2 * here + (choice >> 1)), np.uint32(2 * there + (choice & 1))
        cost = joined - child.cost[a] - child.cost[b]
        if cost + joined < best.cost:
            cost += cost_between(child, child.link[a], child.link[b])
            if cost < best.cost:
                best = Join(cost, int(a), int(b))
    return best


@helper
def _longer_edge(child: Child, position: int) -> int:
    return max(child.cost[np.uint32(2 * position)], child.cost[np.uint32(2 * position + 1)])


@helper
def _list_border(
    child: Child, subtours: Subtours, span: tuple[int, int], slack: int, count: int
) -> int:
    """Add to the `count` positions in `subtours.border` those of a span that may have a join.

    They have a near neighbour outside, or an edge within `slack` of reaching further neighbours.
    The loop has no branch, so that its cache misses overlap. Returns the new count.
    """
    for position in range(span[0], span[1]):
        here = np.uint32(wrapped(child, position))
        city = child.city[here]
        is_border = subtours.further[city] < _longer_edge(child, int(here)) + slack
        for n in range(_NEAREST):
            is_border |= subtours.is_outside[child.position[subtours.nearest[city, n]]]
        subtours.border[np.uint32(count)] = here
        count += is_border
    child.work[0] += span[1] - span[0]
    return count


@helper
def _search_city(child: Child, is_outside: Flags, here: int, best: Join) -> Join:
    """Return the cheapest of `best` and the joins of a position with its outside neighbours."""
    near, city, longer = child.near, child.city[np.uint32(here)], _longer_edge(child, here)
    for n in range(near.city.shape[1]):
        there, joined = child.position[near.city[city, n]], near.cost[city, n]
        if n >= _NEAREST and joined - longer >= best.cost >> 1:
            break
        if is_outside[there] & (2 * joined - longer - _longer_edge(child, there) < best.cost):
            best = _cheapest_between(child, here, there, joined, best)
    return best


@helper
def _fill(flags: Flags, value: bool) -> None:
    for n in range(len(flags)):
        flags[n] = value


@cold_helper
def _mark(child: Child, subtours: Subtours, pieces: int, subtour: int, is_outside: bool) -> None:
    """Set `subtours.is_outside` at all positions of a subtour."""
    cuts = child.pieces.cuts
    for j in range(pieces):
        if subtours.of_piece[j] == subtour:
            _fill(subtours.is_outside[cuts[j] : cuts[j + 1]], is_outside)
    if subtours.of_piece[pieces - 1] == subtour:
        _fill(subtours.is_outside[: cuts[0]], is_outside)


@helper
def _cheapest_join(child: Child, subtours: Subtours, pieces: int, subtour: int, limit: int) -> Join:
    """Return the cheapest join of a subtour with another, if one costs less than `limit`."""
    cuts, best = child.pieces.cuts, Join(limit, _NO_PORT, _NO_PORT)
    _mark(child, subtours, pieces, subtour, False)
    own = 0
    for j in range(pieces):
        own += subtours.of_piece[j] == subtour
    reach = max(1, _SEARCHED // (2 * own))
    count, slack = 0, limit >> 1 if subtours.cities[subtour] < _SMALL else 0
    for j in range(pieces):
        if subtours.of_piece[j] == subtour:
            head = cuts[j], min(cuts[j] + reach, cuts[j + 1])
            for span in (head, (max(head[1], cuts[j + 1] - reach), cuts[j + 1])):
                count = _list_border(child, subtours, span, slack, count)
    for here in subtours.border[:count]:
        best = _search_city(child, subtours.is_outside, here, best)
    child.work[0] += 4 * count
    _mark(child, subtours, pieces, subtour, True)
    return best


@cold_helper
def join_subtours(child: Child, subtours: Subtours, pieces: int, gain: int, slack: int) -> int:
    """Join the child's subtours into one tour, and return `gain` less the cost of the joins.

    The smallest subtour goes first, by the cheapest 2-opt exchange. A join may gain too, so the
    search goes on while less than `slack` is lost; otherwise it gives up, and returns 0. `pieces`
    is the number of segments into which parent A is cut.
    """
    count = find_subtours(child, pieces, subtours)
    for _ in range(count - 1):
        smallest = smallest_of(subtours, count)
        cost, a, b = _cheapest_join(child, subtours, pieces, smallest, gain + slack)
        if a == _NO_PORT:
            return 0
        for one, other in ((a, b), (int(child.link[a]), int(child.link[b]))):
            relink(child, one, other, cost_between(child, one, other))
        gain -= cost

        other = subtours.of_piece[piece_at(child.pieces.cuts, pieces, b >> 1)]
        for j in range(pieces):
            if subtours.of_piece[j] == smallest:
                subtours.of_piece[j] = other
        subtours.cities[other] += subtours.cities[smallest]
        subtours.cities[smallest] = len(child.city)  # never the smallest again
        child.work[0] += pieces
    return gain
