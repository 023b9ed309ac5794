"""Exchanging several cycles at once, where one alone leaves subtours that are dear to join.

All cycles together turn the band into its partner, so some other cycle can join any subtour to the
rest: one that cuts edges both inside and outside it. A union grows by the best of those, judged by
its gain less a penalty for each subtour that is then left.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.nii.bands.cycles import Cycles, size_of
from ecen_mpi.nii.bands.loom import Loom, cut_beside, cut_up, piece_at, rejoin
from ecen_mpi.nii.bands.subtours import Subtours, find_subtours, mend, new_subtours, smallest_of
from ecen_mpi.nii.tour.costs import price
from ecen_mpi.nii.tour.ring import MAX_CUTS
from ecen_mpi.nii.tour.trial import undo
from ecen_mpi.support.arrays import Ints
from ecen_mpi.support.jit import cold_helper, helper

_MOST_CYCLES = 3  # in a union
_WORST = -(2**62)


class Union(NamedTuple):
    """Cycles that are exchanged together, and what is known of all cycles to choose them by."""

    members: Ints
    subtours: Subtours
    gain: Ints  # of each cycle, before any mending
    cuts: Ints  # the positions that any cycle cuts, ascending
    cycle_at: Ints  # by position
    inside: Ints  # for each cycle, its cuts in the subtour at hand; 0 between uses
    joiners: Ints


def new_union(cities: int) -> Union:
    members = np.zeros(_MOST_CYCLES, np.int64)
    return Union(members, new_subtours(), *np.zeros((5, cities + 1), np.int64))


@helper
def survey(loom: Loom, cycles: Cycles, count: int, union: Union) -> int:
    """Note the gains and cuts of `count` cycles. Returns how many cuts there are."""
    cuts = 0
    for cycle in range(count):
        ports = cycles.ports[cycles.bounds[cycle] : cycles.bounds[cycle + 1]]
        gain = 0
        for n in range(0, len(ports), 2):
            union.cuts[cuts] = cut_beside(loom.ring, ports[n])
            union.cycle_at[union.cuts[cuts]] = cycle
            cuts += 1
            if n < 2 * MAX_CUTS:  # a longer cycle is never exchanged, and its sum might not fit
                gain += loom.edges.cost[ports[n]]
                gain -= price(loom.costs, ports[n - 1] >> 1, ports[n] >> 1)
        union.gain[cycle] = gain
    return cuts


@cold_helper
def _exchange(loom: Loom, cycles: Cycles, members: Ints) -> int:
    """Exchange these cycles, and no others, in the frozen band. Returns the number of pieces."""
    undo(loom.edges, loom.journal, 0)
    cuts = 0
    for cycle in members:
        ports = cycles.ports[cycles.bounds[cycle] : cycles.bounds[cycle + 1]]
        for n in range(0, len(ports), 2):
            loom.pieces.cuts[cuts] = cut_beside(loom.ring, ports[n])
            rejoin(loom.edges, loom.journal, loom.costs, ports[n - 1], ports[n])
            cuts += 1
    loom.work[0] += 16 * cuts
    return cut_up(loom.ring, loom.pieces, cuts)


@cold_helper
def try_union(loom: Loom, cycles: Cycles, union: Union, size: int, slack: int) -> int:
    """Exchange the first `size` members and mend the tour, in the journal. Returns the gain."""
    gain = 0
    for n in range(size):
        gain += union.gain[union.members[n]]
    if size == 0 or gain + slack <= 0:
        return 0
    return mend(loom, union.subtours, _exchange(loom, cycles, union.members[:size]), gain, slack)


@helper
def _find_joiners(cycles: Cycles, union: Union, cuts: Ints, starts: Ints, subtour: int) -> int:
    """List the cycles that cut edges both in a subtour and outside it. Returns how many."""
    found = 0
    for j in range(len(starts)):
        if union.subtours.of_piece[j] == subtour:
            stop = starts[j + 1 if j + 1 < len(starts) else 0]
            n = piece_at(cuts, len(cuts), starts[j]) + 1 - len(cuts)  # so that it can wrap round
            while cuts[n] != stop:
                cycle = union.cycle_at[cuts[n]]
                union.joiners[found] = cycle
                found += union.inside[cycle] == 0
                union.inside[cycle] += 1
                n += 1
    kept = 0
    for n in range(found):
        cycle = union.joiners[n]
        union.joiners[kept] = cycle
        kept += union.inside[cycle] < size_of(cycles, cycle)
        union.inside[cycle] = 0
    return kept


@cold_helper
def unite(loom: Loom, cycles: Cycles, union: Union, cuts: int, penalty: int) -> int:
    """Add cycles to the union's first member. Returns the size at which it looked best, or 0."""
    members, gain = union.members, union.gain[union.members[0]]
    best_score, best_size = _WORST, 0
    for size in range(1, _MOST_CYCLES):
        pieces = _exchange(loom, cycles, members[:size])
        count = find_subtours(loom.edges, loom.pieces, pieces, union.subtours)
        if count == 1:
            break
        smallest = smallest_of(union.subtours, count)
        starts = loom.pieces.cuts[:pieces]
        joiners = _find_joiners(cycles, union, union.cuts[:cuts], starts, smallest)
        top, added = _WORST, -1
        for cycle in union.joiners[:joiners]:
            score = gain + union.gain[cycle]
            if score - penalty > top and pieces + size_of(cycles, cycle) <= MAX_CUTS:
                members[size] = cycle
                more = _exchange(loom, cycles, members[: size + 1])
                score -= penalty * find_subtours(loom.edges, loom.pieces, more, union.subtours)
                if score > top:
                    top, added = score, cycle
        if added < 0:
            break
        members[size] = added
        gain += union.gain[added]
        if top > best_score:
            best_score, best_size = top, size + 1
    return best_size
