"""Find violated star inequalities, by giving combs several handles.

A comb charges the slack of a tooth to its one handle. If the tooth is a path, the handle can cross
it at several places. Then r such handles pay for that slack only as often as one place is used:

    the borders of the handles  +  the sum of weight * (border of tooth - 2)  >=  r (p + 1)

for an odd number p of disjoint teeth (G. Cornuéjols, J. Fonlupt and D. Naddef, Mathematical
Programming 33, 1985; B. Fleischmann, the same, 40, 1988). A tooth is stored as often as its weight.

Each tooth is planned by itself. The handle's border is moved through it one node at a time, in both
directions, and the tooth may grow by the nodes that are passed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.sets import (
    Cut,
    CutTable,
    empty_table,
    first_set,
    is_star,
    label_set,
    set_after,
    table_of,
    write_set,
)
from ecen_mpi.bound.cuts.shrinking import EPSILON, Support
from ecen_mpi.jit.kernels import cold_helper, helper, kernel
from ecen_mpi.support.arrays import Floats, FloatTable, Ints, IntTable, ShortInts

_MOST_HANDLES, _MOST_TEETH = 6, 31
_MOST_STEPS = 8  # of the border, in one direction
_MOST_TOOTH_SLACK = 1.9
_LEAST_VIOLATION = 0.01
_NO_TOOTH = -1
_NEVER = 1e9
_OUTWARDS, _INWARDS = range(2)  # the directions, which equal the labels of the nodes that they pass


class StarComb(NamedTuple):
    """The comb that is being made a star."""

    handle: Ints  # per node: 1 if it is in the handle
    tooth: Ints  # per node: its tooth, or _NO_TOOTH
    members: Ints  # the nodes of the teeth, by tooth
    starts: Ints  # per tooth: where its nodes begin; and then the end


class StarPlans(NamedTuple):
    """The ways in which the handles can cross each tooth. Row 2t + d is for its direction d."""

    passed: IntTable  # the nodes that the border passes, in order
    steps: Ints  # how many those are
    changes: FloatTable  # of the border, after so many steps; for the latest tooth, by direction
    costs: Floats  # per number of handles: the least that the latest tooth adds to the slack
    choices: IntTable  # per number of handles: its growth in both directions, and its weight
    places: IntTable  # per tooth and handle: its steps outwards, or less those inwards
    weights: Ints  # per tooth
    ranked: Ints  # scratch, for places
    near: Ints  # scratch, for nodes
    totals: Floats  # per number of handles: the star's slack


def star_cuts(cuts: Sequence[Cut], support: Support) -> list[Cut]:
    """Return a star that is likely to be violated for each of those cuts that lead to one."""
    nodes, rows = len(support.adjacency.lowest), 2 * _MOST_TEETH
    handle, members = np.zeros((2, nodes), np.int64)
    comb = StarComb(handle, np.full(nodes, _NO_TOOTH), members, np.zeros(rows, np.int64))
    plans = StarPlans(
        passed=np.zeros((rows, _MOST_STEPS), np.int64),
        steps=np.zeros(rows, np.int64),
        changes=np.zeros((2, _MOST_STEPS + 1)),
        costs=np.zeros(_MOST_HANDLES + 1),
        choices=np.zeros((_MOST_HANDLES + 1, 3), np.int64),
        places=np.zeros((_MOST_TEETH, _MOST_HANDLES), np.int64),
        weights=np.zeros(_MOST_TEETH, np.int64),
        ranked=np.zeros(2 * _MOST_STEPS + 1, np.int64),
        near=np.zeros(nodes + len(support.adjacency.others), np.int64),
        totals=np.zeros(_MOST_HANDLES + 1),
    )
    out = empty_table(len(cuts), nodes)
    return out.cuts(find_stars(table_of(cuts), support, comb, plans, out))


@helper
def _is_same_set(words: ShortInts, at: int, other: int) -> bool:
    for k in range(set_after(words, at) - at):  # noqa: SIM110
        if words[at + k] != words[other + k]:
            return False
    return True


@cold_helper
def _load_comb(cuts: CutTable, c: int, comb: StarComb) -> int:
    """Load a cut's middle handle and its teeth. Counts those, or returns 0 if it is no comb."""
    words, at, end = cuts.words, first_set(cuts, c), cuts.starts[c + 1]
    has_weights = is_star(cuts, c)
    handles = -int(words[cuts.starts[c]]) if has_weights else 1
    if set_after(words, at) == end:
        return 0
    comb.handle[:], comb.tooth[:] = 0, _NO_TOOTH
    for number in range(handles):
        if number == handles // 2:
            label_set(words, at, comb.handle, 1)
        at = set_after(words, at)
    teeth = size = 0
    while at < end:
        if teeth == _MOST_TEETH:
            return 0
        inside, first = 0, at
        for _ in range(1 if has_weights else 2):
            for run in range(at + 1, set_after(words, at), 2):
                for node in range(words[run], words[run + 1]):
                    if comb.tooth[node] != _NO_TOOTH:
                        return 0
                    comb.tooth[node], comb.members[size], size = teeth, node, size + 1
                    inside += comb.handle[node]
            at = set_after(words, at)
        while has_weights and at < end and _is_same_set(words, first, at):
            at = set_after(words, at)
        if inside in (0, size - comb.starts[teeth]):
            return 0
        teeth += 1
        comb.starts[teeth] = size
    return teeth


@helper
def _towards(support: Support, node: int, labels: Ints, label: int) -> float:
    """Return the sum of x from a node to those with a label."""
    adjacency, total = support.adjacency, 0.0
    for entry in range(adjacency.starts[node], adjacency.starts[node + 1]):
        if labels[adjacency.others[entry]] == label:
            total += support.x[adjacency.edges[entry]]
    return total


@cold_helper
def _walk(support: Support, comb: StarComb, plans: StarPlans, tooth: int, direction: int) -> None:
    """Move the border through a tooth and beyond, past the cheapest node each time."""
    adjacency, handle, near = support.adjacency, comb.handle, plans.near
    passed, changes = plans.passed[2 * tooth + direction], plans.changes[direction]
    count = steps = 0
    for node in comb.members[comb.starts[tooth] : comb.starts[tooth + 1]]:
        if handle[node] == direction and _towards(support, node, handle, 1 - direction) > 0:
            near[count], count = node, count + 1
    while steps < _MOST_STEPS:
        best, most = -1, 0.0
        for node in near[:count]:
            if handle[node] == direction and comb.tooth[node] in (tooth, _NO_TOOTH):
                pull = _towards(support, node, handle, 1 - direction)
                if pull > most + EPSILON:
                    best, most = node, pull
        if best < 0:
            break
        handle[best], passed[steps] = 1 - direction, best
        changes[steps + 1] = changes[steps] + 2.0 - 2.0 * most
        steps += 1
        for other in adjacency.others[adjacency.starts[best] : adjacency.starts[best + 1]]:
            near[count], count = other, count + 1
    for node in passed[:steps]:
        handle[node] = direction
    plans.steps[2 * tooth + direction] = steps


@helper
def _change_at(plans: StarPlans, place: int) -> float:
    return plans.changes[_OUTWARDS, place] if place >= 0 else plans.changes[_INWARDS, -place]


@cold_helper
def _rank_places(plans: StarPlans, first: int, last: int) -> int:
    """List the places from `first` to `last` with the cheapest first, and count them."""
    for count, place in enumerate(range(first, last + 1)):
        k = count
        while k > 0 and _change_at(plans, place) < _change_at(plans, plans.ranked[k - 1]):
            plans.ranked[k], k = plans.ranked[k - 1], k - 1
        plans.ranked[k] = place
    return last + 1 - first


@cold_helper
def _offer(plans: StarPlans, slack: float, growth: tuple[int, int], reach: tuple[int, int]) -> None:
    """Keep a grown tooth for each number of handles for which it is the best so far.

    It has this `slack`, and the handles may cross it from place -reach[1] to place reach[0].
    """
    places = _rank_places(plans, -reach[1], reach[0])
    for weight in range(1, _MOST_HANDLES + 1):
        cost, handles = weight * slack, 0
        for place in plans.ranked[: min(places, _MOST_HANDLES)]:
            change = _change_at(plans, place)
            for _ in range(min(weight, _MOST_HANDLES - handles)):
                cost, handles = cost + change, handles + 1
                if cost < plans.costs[handles] - EPSILON:
                    plans.costs[handles], choice = cost, plans.choices[handles]
                    choice[0], choice[1], choice[2] = growth[0], growth[1], weight


@helper
def _growth(support: Support, comb: StarComb, tooth: int, passed: Ints, step: int) -> float:
    """Return what a tooth's border gains if it takes in passed[step], which may be past the end."""
    if step == len(passed):
        return _NEVER
    if comb.tooth[passed[step]] == tooth:
        return 0.0
    return 2.0 - 2.0 * _towards(support, passed[step], comb.tooth, tooth)


@helper
def _release(comb: StarComb, passed: Ints, bits: int) -> None:
    """Take out of their tooth the passed nodes whose bits are set."""
    for k in range(len(passed)):
        if bits >> k & 1:
            comb.tooth[passed[k]] = _NO_TOOTH


@cold_helper
def _plan_tooth(support: Support, comb: StarComb, plans: StarPlans, tooth: int) -> tuple[int, int]:
    """Set the costs and choices of a tooth. Counts its nodes outside and in the handle."""
    _walk(support, comb, plans, tooth, _OUTWARDS)
    _walk(support, comb, plans, tooth, _INWARDS)
    members, slack, inside = comb.members[comb.starts[tooth] : comb.starts[tooth + 1]], -2.0, 0
    for node in members:
        slack += 2.0 - _towards(support, node, comb.tooth, tooth)
        inside += comb.handle[node]
    outwards = plans.passed[2 * tooth, : plans.steps[2 * tooth]]
    inwards = plans.passed[2 * tooth + 1, : plans.steps[2 * tooth + 1]]
    plans.costs[:], outside = _NEVER, len(members) - inside
    new_out = 0  # a bit for each node that has been added
    for a in range(len(outwards) + 1):
        step_out = _growth(support, comb, tooth, outwards, a)
        if step_out > EPSILON:  # or else a larger tooth is as good
            grown, within, new_in = slack, inside, 0
            for b in range(len(inwards) + 1):
                step_in = _growth(support, comb, tooth, inwards, b)
                if step_in > EPSILON and grown < _MOST_TOOTH_SLACK:
                    reach = min(a, outside - 1), min(b, within - 1)
                    _offer(plans, max(grown, 0.0), (a, b), reach)
                if b < len(inwards) and comb.tooth[inwards[b]] == _NO_TOOTH:
                    comb.tooth[inwards[b]], new_in = tooth, new_in | 1 << b
                    grown, within = grown + step_in, within + 1
            _release(comb, inwards, new_in)
        if a < len(outwards) and comb.tooth[outwards[a]] == _NO_TOOTH:
            comb.tooth[outwards[a]], new_out = tooth, new_out | 1 << a
            slack, outside = slack + step_out, outside + 1
    _release(comb, outwards, new_out)
    return len(members) - inside, inside


@cold_helper
def _settle_tooth(support: Support, comb: StarComb, plans: StarPlans, tooth: int, r: int) -> bool:
    """Grow a tooth for `r` handles, and set its weight and places. Returns whether that can be."""
    outside, inside = _plan_tooth(support, comb, plans, tooth)
    if plans.costs[r] == _NEVER:
        return False
    a, b, weight = plans.choices[r]
    for node in plans.passed[2 * tooth, :a]:
        outside += int(comb.tooth[node] == _NO_TOOTH)
        comb.tooth[node] = tooth
    for node in plans.passed[2 * tooth + 1, :b]:
        inside += int(comb.tooth[node] == _NO_TOOTH)
        comb.tooth[node] = tooth
    _rank_places(plans, -min(b, inside - 1), min(a, outside - 1))
    plans.weights[tooth], places = weight, plans.places[tooth]
    for handle in range(r):  # in ascending order, so that the handles are nested
        k, place = handle, plans.ranked[handle // weight]
        while k > 0 and place < places[k - 1]:
            places[k], k = places[k - 1], k - 1
        places[k] = place
    return True


@cold_helper
def _move_border(comb: StarComb, plans: StarPlans, teeth: int, handle: int) -> None:
    """Turn the comb's handle into one of the star's, or back."""
    for tooth in range(teeth):
        place = plans.places[tooth, handle]
        for node in plans.passed[2 * tooth + int(place < 0), : abs(place)]:
            comb.handle[node] ^= 1


@cold_helper
def _write_star(comb: StarComb, plans: StarPlans, teeth: int, r: int, words: ShortInts) -> int:
    """Write a settled star with `r` handles to the start of `words`, and return its length."""
    at, least, span = 2, r * (teeth + 1), (0, len(comb.handle))
    for handle in range(r):
        _move_border(comb, plans, teeth, handle)
        at = write_set(comb.handle, 1, span, words, at)
        _move_border(comb, plans, teeth, handle)
    for tooth in range(teeth):
        first, at = at, write_set(comb.tooth, tooth, span, words, at)
        size, least = at - first, least + 2 * plans.weights[tooth]
        for _ in range((plans.weights[tooth] - 1) * size):
            words[at], at = words[at - size], at + 1
    words[0], words[1] = -r, least
    return at


@kernel
def find_stars(
    cuts: CutTable, support: Support, comb: StarComb, plans: StarPlans, out: CutTable
) -> int:
    """Write the stars that the cuts lead to while there is room, and count them."""
    count, totals = 0, plans.totals
    for c in range(len(cuts.starts) - 1):
        teeth = _load_comb(cuts, c, comb)
        room = _MOST_HANDLES * (3 * len(comb.handle) + teeth + 2) + 2
        if teeth == 0 or out.starts[count] + room > len(out.words):
            continue
        border = 0.0
        for e in range(len(support.x)):
            if comb.handle[support.tails[e]] != comb.handle[support.heads[e]]:
                border += support.x[e]
        if border > teeth + 1 - _LEAST_VIOLATION:
            continue
        for r in range(len(totals)):
            totals[r] = r * (border - teeth - 1)
        for tooth in range(teeth):
            _plan_tooth(support, comb, plans, tooth)
            for r in range(len(totals)):
                totals[r] += plans.costs[r]
        best = 2
        for r in range(3, len(totals)):
            if totals[r] / r < totals[best] / best - EPSILON:
                best = r
        is_violated = totals[best] < min(-_LEAST_VIOLATION, best * totals[1] - EPSILON)
        for tooth in range(teeth):
            is_violated = is_violated and _settle_tooth(support, comb, plans, tooth, best)
        if is_violated:
            size = _write_star(comb, plans, teeth, best, out.words[out.starts[count] :])
            out.starts[count + 1], count = out.starts[count] + size, count + 1
    return count
