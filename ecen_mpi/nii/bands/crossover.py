"""One pair: a band takes edges from its partner.

Each cycle of the two is scored against the frozen band, alone or in a union with others. Those that
gain are the candidates, and a draw applies many of them.
"""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.nii.bands.candidates import (
    Candidates,
    Census,
    Drawn,
    draw,
    has_room,
    new_candidates,
    write_down,
)
from ecen_mpi.nii.bands.cycles import (
    Cycles,
    Walk,
    find_cycles,
    new_cycles,
    new_walk,
    size_of,
)
from ecen_mpi.nii.bands.loom import Loom, freeze, new_loom, sort_cuts
from ecen_mpi.nii.bands.unions import Union, new_union, survey, try_union, unite
from ecen_mpi.nii.chains.neighbours import Neighbours
from ecen_mpi.nii.tour.costs import Costs
from ecen_mpi.nii.tour.ring import MAX_CUTS
from ecen_mpi.nii.tour.trial import Edges, undo
from ecen_mpi.support.arrays import Indices, IntTable
from ecen_mpi.support.jit import helper, kernel
from ecen_mpi.support.streams import branch

# The part of the candidates that is applied. More is quicker, but ends on longer tours.
_QUOTA, _LATE_QUOTA = 0.25, 0.5
_WALK, _RACE = range(2)  # a pair's random numbers


class Bench(NamedTuple):
    """All the scratch that a rank needs to cross bands."""

    loom: Loom
    walk: Walk
    cycles: Cycles
    union: Union
    candidates: Candidates
    fixed_edges: IntTable
    changes: IntTable  # receives the changes to the counts of edges


class Pair(NamedTuple):
    band: Indices  # changed in place
    partner: Indices
    key: int
    unions: bool  # whether to try them
    allowance: int  # the loom's work after which no more cycles are scored


class Crossed(NamedTuple):
    cycles: int
    candidates: int
    drawn: Drawn


def new_bench(costs: Costs, near: Neighbours, fixed_edges: IntTable) -> Bench:
    cities = len(near.city)
    candidates = new_candidates(cities)
    loom = new_loom(costs, near, most_cuts=len(candidates.ends) // 2)
    changes = np.zeros((2 * cities, 2), np.int64)
    cycles, union = new_cycles(cities), new_union(cities)
    return Bench(loom, new_walk(cities), cycles, union, candidates, fixed_edges, changes)


@helper
def _mean_edge(edges: Edges, cycles: Cycles, cycle: int) -> int:
    total = 0
    for n in range(cycles.bounds[cycle], cycles.bounds[cycle + 1], 2):
        total += edges.cost[cycles.ports[n]]
    return total // size_of(cycles, cycle)


@kernel
def cross(bench: Bench, census: Census, pair: Pair) -> Crossed:
    loom, cycles, union, candidates = bench.loom, bench.cycles, bench.union, bench.candidates
    freeze(loom, pair.band, bench.fixed_edges)
    found = find_cycles(loom.edges, pair.partner, bench.walk, branch(pair.key, _WALK), cycles)
    cuts = survey(loom, cycles, found, union)
    if pair.unions:
        sort_cuts(union.cuts, cuts)
    loom.work[0] = 3 * len(pair.band) + 16 * cuts

    count = 0
    for cycle in range(found):
        if loom.work[0] > pair.allowance or not has_room(candidates, count):
            break
        if size_of(cycles, cycle) > MAX_CUTS:
            continue
        bridge = _mean_edge(loom.edges, cycles, cycle) // 2  # what one may cost or gain, roughly
        union.members[0] = cycle
        gain = try_union(loom, cycles, union, 1, bridge)
        if gain <= 0 and pair.unions and union.gain[cycle] > 0:
            size = unite(loom, cycles, union, cuts, bridge)
            gain = try_union(loom, cycles, union, size, bridge)
        if gain > 0:
            candidates.gain[count] = gain
            write_down(loom, census, candidates, count, branch(branch(pair.key, _RACE), cycle))
            count += 1
        undo(loom.edges, loom.journal, 0)

    if count == 0:
        return Crossed(found, 0, Drawn(0.0, 0, 0))
    most = math.ceil(count * (_LATE_QUOTA if pair.unions else _QUOTA))
    return Crossed(found, count, draw(loom, candidates, count, most, pair.band, bench.changes))
