"""E-sets: several AB-cycles applied at once, where one alone leaves subtours dear to join.

All AB-cycles together turn parent A into parent B, so some other AB-cycle can join any subtour to
the rest: one that cuts edges both inside and outside it. An E-set grows by the best of those,
judged by its gain less a penalty for each subtour that is then left.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import cold_helper, helper
from ecen_mpi.search.eax.ab_cycles import ABCycles, size_of
from ecen_mpi.search.eax.child import (
    Child,
    cost_between,
    cut_beside,
    piece_at,
    relink,
    split_into_pieces,
    undo,
)
from ecen_mpi.search.eax.subtours import (
    Subtours,
    find_subtours,
    join_subtours,
    new_subtours,
    smallest_of,
)
from ecen_mpi.search.lin_kernighan.neighbours import Neighbours
from ecen_mpi.search.tour.ring import MAX_CUTS
from ecen_mpi.support.arrays import Ints

_MOST_CYCLES = 3  # in an E-set
_MOST_CUTS = 64  # in an E-set of several AB-cycles. Larger ones cost much, and seldom gain
_WORST = -(2**62)


class ESet(NamedTuple):
    """An E-set (AB-cycles that are applied together), and the tables for choosing its members."""

    members: Ints  # the indices of its AB-cycles
    subtours: Subtours  # those that applying the members leaves
    gain: Ints  # per AB-cycle: the cost that it saves, before subtours are joined
    mean_edge: Ints  # per AB-cycle: the mean cost of the edges that it removes
    cuts: Ints  # the positions in parent A that any AB-cycle cuts; sorted before an E-set grows
    cycle_at: Ints  # per position in parent A that is cut: the AB-cycle that cuts there
    inside: Ints  # per AB-cycle: how many of its cuts are in the subtour at hand; 0 between uses
    joiners: Ints  # the AB-cycles that cut both inside and outside that subtour


def new_e_set(near: Neighbours) -> ESet:
    members = np.zeros(_MOST_CYCLES, np.int64)
    return ESet(members, new_subtours(near), *np.zeros((6, len(near.city) + 1), np.int64))


@helper
def index_cycles(child: Child, cycles: ABCycles, count: int, e_set: ESet) -> int:
    """Record in `e_set` the gain and the cut positions of each of `count` AB-cycles.

    Returns the total number of cuts, which is that of the edges that only parent A has.
    """
    cuts = 0
    for cycle in range(count):
        ports = cycles.ports[cycles.bounds[cycle] : cycles.bounds[cycle + 1]]
        removed = added = 0
        for n in range(0, len(ports), 2):
            e_set.cuts[cuts] = cut_beside(child, ports[n])
            e_set.cycle_at[e_set.cuts[cuts]] = cycle
            if len(ports) <= 2 * MAX_CUTS:  # a longer one is never exchanged, and might overflow
                cycles.added[cuts] = cost_between(child, ports[n - 1], ports[n])
                removed, added = removed + child.cost[ports[n]], added + cycles.added[cuts]
            cuts += 1
        e_set.gain[cycle], e_set.mean_edge[cycle] = removed - added, 2 * removed // len(ports)
    return cuts


@cold_helper
def _exchange(child: Child, cycles: ABCycles, members: Ints) -> int:
    """Reset the child to parent A and apply the AB-cycles `members`. Returns how many pieces."""
    undo(child)
    cuts = 0
    for cycle in members:
        ports = cycles.ports[cycles.bounds[cycle] : cycles.bounds[cycle + 1]]
        for n in range(0, len(ports), 2):
            child.pieces.cuts[cuts] = cut_beside(child, ports[n])
            relink(child, ports[n - 1], ports[n], cycles.added[(cycles.bounds[cycle] + n) >> 1])
            cuts += 1
    child.work[0] += 16 * cuts
    return split_into_pieces(child, cuts)


@cold_helper
def try_e_set(child: Child, cycles: ABCycles, e_set: ESet, size: int, slack: int) -> int:
    """Apply an E-set's first `size` AB-cycles to parent A, join the subtours and return the gain.

    Gives up and returns 0 once the loss reaches `slack`. The changes stay in the child, for the
    caller to record or undo.
    """
    gain = 0
    for n in range(size):
        gain += e_set.gain[e_set.members[n]]
    if size == 0 or gain + slack <= 0:
        return 0
    return join_subtours(
        child, e_set.subtours, _exchange(child, cycles, e_set.members[:size]), gain, slack
    )


@helper
def _find_joiners(cycles: ABCycles, e_set: ESet, cuts: Ints, starts: Ints, subtour: int) -> int:
    """List in `e_set.joiners` the AB-cycles that cut edges both inside and outside a subtour.

    Returns how many there are. `cuts` are the positions that any AB-cycle cuts, and `starts` those
    at which the child's pieces begin, both ascending.
    """
    found = 0
    for j in range(len(starts)):
        if e_set.subtours.of_piece[j] == subtour:
            stop = starts[j + 1 if j + 1 < len(starts) else 0]
            n = piece_at(cuts, len(cuts), starts[j]) + 1 - len(cuts)  # so that it can wrap round
            while cuts[n] != stop:
                cycle = e_set.cycle_at[cuts[n]]
                e_set.joiners[found] = cycle
                found += e_set.inside[cycle] == 0
                e_set.inside[cycle] += 1
                n += 1
    kept = 0
    for n in range(found):
        cycle = e_set.joiners[n]
        e_set.joiners[kept] = cycle
        kept += e_set.inside[cycle] < size_of(cycles, cycle)
        e_set.inside[cycle] = 0
    return kept


@cold_helper
def grow_e_set(child: Child, cycles: ABCycles, e_set: ESet, cuts: int, penalty: int) -> int:
    """Grow an E-set greedily from its first AB-cycle, and return the size that scored best.

    Each step adds to `e_set.members` the AB-cycle, of those that join the smallest subtour to
    another, that gives the highest gain less `penalty` per subtour left. `cuts` is the number of
    entries in `e_set.cuts`. The child is left with trial changes.
    Returns 0 if no AB-cycle could be added.
    """
    members, gain = e_set.members, e_set.gain[e_set.members[0]]
    best_score, best_size = _WORST, 0
    if size_of(cycles, members[0]) >= _MOST_CUTS:
        return 0
    for size in range(1, _MOST_CYCLES):
        pieces = _exchange(child, cycles, members[:size])
        count = find_subtours(child, pieces, e_set.subtours)
        if count == 1:
            break
        smallest = smallest_of(e_set.subtours, count)
        starts = child.pieces.cuts[:pieces]
        joiners = _find_joiners(cycles, e_set, e_set.cuts[:cuts], starts, smallest)
        top, added = _WORST, -1
        for cycle in e_set.joiners[:joiners]:
            score = gain + e_set.gain[cycle]
            if score - penalty > top and pieces + size_of(cycles, cycle) <= _MOST_CUTS:
                members[size] = cycle
                more = _exchange(child, cycles, members[: size + 1])
                score -= penalty * find_subtours(child, more, e_set.subtours)
                if score > top:
                    top, added = score, cycle
        if added < 0:
            break
        members[size] = added
        gain += e_set.gain[added]
        if top > best_score:
            best_score, best_size = top, size + 1
    return best_size
