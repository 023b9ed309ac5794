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
from ecen_mpi.nii.bands.subtours import mend
from ecen_mpi.nii.bands.unions import Union, exchange, new_union, survey, unite
from ecen_mpi.nii.chains.neighbours import Neighbours
from ecen_mpi.nii.tour.costs import Costs
from ecen_mpi.nii.tour.ring import MAX_CUTS
from ecen_mpi.nii.tour.trial import undo
from ecen_mpi.support.arrays import Indices, IntTable
from ecen_mpi.support.jit import helper, kernel
from ecen_mpi.support.streams import branch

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
    quota: float  # the part of the candidates that may be applied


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
def _mean_edge(loom: Loom, cycles: Cycles, cycle: int) -> int:
    total = 0
    for n in range(cycles.bounds[cycle], cycles.bounds[cycle + 1], 2):
        total += loom.edges.cost[cycles.ports[n]]
    return total // size_of(cycles, cycle)


@helper
def _try_union(bench: Bench, size: int, slack: int) -> int:
    """Exchange the union's first `size` members and mend the tour. Returns the gain."""
    members, gain = bench.union.members[:size], 0
    for cycle in members:
        gain += bench.union.gain[cycle]
    if size == 0 or gain + slack <= 0:
        return 0
    pieces = exchange(bench.loom, bench.cycles, members)
    return mend(bench.loom, bench.union.subtours, pieces, gain, slack)


@helper
def _try_cycle(bench: Bench, cycle: int, cuts: int, unions: bool) -> int:
    """Leave a move around this cycle in the journal, if one gains. Returns its gain."""
    knobs = bench.loom.knobs
    edge = _mean_edge(bench.loom, bench.cycles, cycle)
    bench.union.members[0] = cycle
    gain = _try_union(bench, 1, int(edge * knobs.slack))
    if gain > 0 or not unions or bench.union.gain[cycle] <= -edge * knobs.centre:
        return gain
    size = unite(bench.loom, bench.cycles, bench.union, cuts, int(edge * knobs.lam))
    return _try_union(bench, size, int(edge * knobs.slack))


@helper
def _score(bench: Bench, census: Census, pair: Pair, cycles: int) -> int:
    """Returns how many candidates the cycles yield."""
    loom, candidates, count = bench.loom, bench.candidates, 0
    cuts = survey(loom, bench.cycles, cycles, bench.union)
    loom.work[0] += 16 * cuts
    if pair.unions:
        sort_cuts(bench.union.cuts, cuts)
    for cycle in range(cycles):
        if size_of(bench.cycles, cycle) <= MAX_CUTS and has_room(candidates, count):
            candidates.gain[count] = _try_cycle(bench, cycle, cuts, pair.unions)
            if candidates.gain[count] > 0:
                write_down(loom, census, candidates, count, branch(branch(pair.key, _RACE), cycle))
                count += 1
            undo(loom.edges, loom.journal, 0)
    return count


@kernel
def cross(bench: Bench, census: Census, pair: Pair) -> Crossed:
    loom = bench.loom
    loom.work[0] = 3 * len(pair.band)
    freeze(loom, pair.band, bench.fixed_edges)
    cycles = find_cycles(
        loom.edges, pair.partner, bench.walk, branch(pair.key, _WALK), bench.cycles
    )
    count = _score(bench, census, pair, cycles)
    if count == 0:
        return Crossed(cycles, 0, Drawn(0.0, 0, 0))
    most = math.ceil(pair.quota * count)
    return Crossed(
        cycles, count, draw(loom, bench.candidates, count, most, pair.band, bench.changes)
    )
