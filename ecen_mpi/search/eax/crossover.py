"""The EAX crossover of one pair: parent A takes edges from parent B, and becomes the child.

Each AB-cycle is scored against the unchanged parent A, alone or in an E-set with others. Those that
shorten it are the candidates, and a roulette draw applies many of them.
"""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.numerics.streams import branch
from ecen_mpi.search.eax.ab_cycles import (
    ABCycles,
    Walk,
    find_ab_cycles,
    new_ab_cycles,
    new_walk,
    size_of,
)
from ecen_mpi.search.eax.candidates import (
    Candidates,
    Drawn,
    FrozenFrequencies,
    draw,
    has_room,
    new_candidates,
    record_candidate,
)
from ecen_mpi.search.eax.child import Child, copy_cities, load_parent, new_child, sort_cuts, undo
from ecen_mpi.search.eax.e_sets import ESet, grow_e_set, index_cycles, new_e_set, try_e_set
from ecen_mpi.search.lin_kernighan.neighbours import Neighbours
from ecen_mpi.search.tour.costs import Costs
from ecen_mpi.search.tour.ring import MAX_CUTS
from ecen_mpi.support.arrays import Indices, Ints, IntTable

# The share of the candidates that is applied: at first, and once larger E-sets are tried.
_QUOTA, _LATE_QUOTA = 0.25, 0.5
_WALK, _RACE = range(2)  # a pair's random streams: for the AB-cycles, and for the draw


class CrossoverWorkspace(NamedTuple):
    """All the scratch arrays that a rank needs for EAX crossovers, reused from pair to pair."""

    child: Child  # parent A, with the edges exchanged so far
    walk: Walk  # for finding the AB-cycles
    cycles: ABCycles  # those of the current pair
    e_set: ESet  # the AB-cycles that are being tried together
    candidates: Candidates  # the improving moves found so far
    fixed_edges: IntTable  # pairs of cities that must stay adjacent
    changes: IntTable  # receives the changes to the edge frequencies, as rows (edge, +1 or -1)
    cycle_work: Ints  # receives the work that scoring each AB-cycle took


class Pair(NamedTuple):
    """The two parents of one crossover, and its settings."""

    tour: Indices  # parent A
    partner: Indices  # parent B, which is overwritten by the child
    key: int  # the seed of this pair's random numbers
    e_sets: bool  # whether to try E-sets of several AB-cycles
    # The AB-cycles to score. With a step above 1, other ranks score the rest, and there is no draw.
    first: int = 0
    step: int = 1


class Crossed(NamedTuple):
    """The outcome of one crossover."""

    cycles: int  # the number of AB-cycles found
    candidates: int  # the number of improving moves that they gave
    drawn: Drawn  # the gain and the number of the moves that were applied
    scoring: int  # the part of the work that went into scoring AB-cycles


def new_crossover_workspace(
    costs: Costs, near: Neighbours, fixed_edges: IntTable
) -> CrossoverWorkspace:
    cities = len(near.city)
    candidates = new_candidates(cities)
    child = new_child(costs, near, most_cuts=len(candidates.ends) // 2)
    changes = np.zeros((2 * cities, 2), np.int64)
    cycles, e_set = new_ab_cycles(cities), new_e_set(near)
    parts = child, new_walk(cities), cycles, e_set, candidates, fixed_edges, changes
    return CrossoverWorkspace(*parts, np.zeros(cities, np.int64))


@helper
def draw_child(workspace: CrossoverWorkspace, pair: Pair, count: int) -> Drawn:
    """Apply a quota of the first `count` candidates to parent A, and write out the child."""
    if count == 0:
        copy_cities(pair.tour, pair.partner, False)
        return Drawn(0.0, 0, 0)
    most = math.ceil(count * (_LATE_QUOTA if pair.e_sets else _QUOTA))
    return draw(workspace.child, workspace.candidates, count, most, pair.partner, workspace.changes)


@kernel
def cross(workspace: CrossoverWorkspace, frequencies: FrozenFrequencies, pair: Pair) -> Crossed:
    """Cross two parent tours by EAX, and overwrite parent B, `pair.partner`, with the child.

    The child is never longer than parent A. Moves that lose little of the entropy of `frequencies`
    are favoured. `workspace.changes` receives the changes to the edge frequencies, and
    `workspace.child.work` the work done.
    """
    child, cycles, e_set, candidates = (
        workspace.child,
        workspace.cycles,
        workspace.e_set,
        workspace.candidates,
    )
    load_parent(child, pair.tour, workspace.fixed_edges)
    found = find_ab_cycles(child, pair.partner, workspace.walk, branch(pair.key, _WALK), cycles)
    cuts = index_cycles(child, cycles, found, e_set)
    if pair.e_sets:
        sort_cuts(e_set.cuts, cuts)
    child.work[0] = setup = 2 * len(pair.tour) + 10 * cuts

    count = 0
    for cycle in range(pair.first, found, pair.step):
        if not has_room(candidates, count):
            break
        before, workspace.cycle_work[cycle] = child.work[0], 0
        # By the time of E-sets, joins seldom gain enough to pay for an AB-cycle that does not.
        if size_of(cycles, cycle) > MAX_CUTS or (pair.e_sets and e_set.gain[cycle] <= 0):
            continue
        # Roughly what joining two subtours may cost or gain.
        join_cost = e_set.mean_edge[cycle] // 2
        e_set.members[0] = cycle
        gain = try_e_set(child, cycles, e_set, 1, join_cost)
        if gain <= 0 and pair.e_sets:
            size = grow_e_set(child, cycles, e_set, cuts, join_cost)
            gain = try_e_set(child, cycles, e_set, size, join_cost)
        if gain > 0:
            candidates.cycle[count], candidates.gain[count] = cycle, gain
            record_candidate(
                child, frequencies, candidates, count, branch(branch(pair.key, _RACE), cycle)
            )
            count += 1
        undo(child)
        workspace.cycle_work[cycle] = child.work[0] - before

    scoring = child.work[0] - setup
    return Crossed(found, count, draw_child(workspace, pair, count * (pair.step == 1)), scoring)
