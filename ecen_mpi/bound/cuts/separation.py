"""One round of separation: look for violated cuts of each kind, and choose the best."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress

import numpy as np

from ecen_mpi.bound.cuts.contraction import CLUSTER_COUNTS, contraction_of
from ecen_mpi.bound.cuts.dominoes import dominoes_in, joined
from ecen_mpi.bound.cuts.nodes import adjacency_of
from ecen_mpi.bound.cuts.parity import parity_cuts
from ecen_mpi.bound.cuts.sets import (
    Cut,
    CutTable,
    CutTally,
    new_tally,
    slacks_of,
    table_of,
    tally_cut,
)
from ecen_mpi.bound.cuts.shrinking import EPSILON, Support, dominoes_of, subtour_cuts
from ecen_mpi.bound.cuts.stars import star_cuts
from ecen_mpi.bound.cuts.tightening import tightened
from ecen_mpi.jit.kernels import kernel
from ecen_mpi.numerics.streams import shuffled
from ecen_mpi.support.arrays import Flags, Ints, IntTable

_LEAST_VIOLATION = 0.02
_MERGINGS, _TRIALS = 3, 12  # in one round, for dominoes and for circuits of them
_LEAST_CUTS, _NODES_PER_CUT = 8, 20  # of one round; more would slow the LP for little gain
_CANDIDATES_PER_CUT = 8
_MOST_OVERLAP = 0.5
_MOST_IN_A_POOL = 10_000  # so that a search of it takes less time than an LP does
_ENOUGH_SUBTOURS = 3  # for a quick round
_QUICK_ATTEMPTS, _QUICK_TRIALS, _QUICK_CUTS = 4, 2, 20

# Returns cuts that a solution violates, given the LP's cuts. Another random key may give others.
Separator = Callable[[Support, Sequence[Cut], int], list[Cut]]
# Returns the values of some calls, which it may pickle and make on other ranks.
Share = Callable[[Sequence[Callable[[], list[Cut]]]], list[list[Cut]]]


def alone(calls: Sequence[Callable[[], list[Cut]]]) -> list[list[Cut]]:
    """A `Share` that makes all calls on this rank."""
    return [call() for call in calls]


class Pool:
    """The cuts that have lately been useful somewhere, each once, with the latest last."""

    def __init__(self) -> None:
        self.cuts: dict[Cut, None] = {}
        self._table: CutTable | None = None

    def add(self, cuts: Sequence[Cut]) -> None:
        """Put cuts at the end, and forget the oldest if there are too many."""
        for cut in cuts:
            self.cuts.pop(cut, None)
            self.cuts[cut] = None
        for cut in list(self.cuts)[:-_MOST_IN_A_POOL]:
            del self.cuts[cut]
        self._table = None

    def violated(self, support: Support) -> list[Cut]:
        """Return the cuts that a solution violates."""
        if not self.cuts:
            return []
        self._table = self._table or table_of(list(self.cuts))
        slacks = slacks_of(self._table, support.adjacency, support.x)
        return list(compress(self.cuts, slacks < -_LEAST_VIOLATION))


def only_subtours(support: Support, in_lp: Sequence[Cut], key: int) -> list[Cut]:
    """A `Separator` for subtour cuts."""
    return subtour_cuts(support)


def quick_cuts(support: Support, in_lp: Sequence[Cut], key: int) -> list[Cut]:
    """A `Separator` for a small LP, which is solved in less time than `all_cuts` takes."""
    cuts = subtour_cuts(support)
    if len(cuts) >= _ENOUGH_SUBTOURS:
        return cuts
    for attempt in range(key, key + _QUICK_ATTEMPTS):
        cuts += _quick_parity_cuts(support, attempt)
        if cuts:
            break
    return cuts


def _quick_parity_cuts(support: Support, key: int) -> list[Cut]:
    """Return the violated domino-parity cuts that one merging of the nodes gives."""
    dominoes = dominoes_of(support, shuffled(key, len(support.adjacency.lowest)))
    found = parity_cuts(support, dominoes, key, _QUICK_TRIALS, _QUICK_CUTS)
    slacks = slacks_of(table_of(found), support.adjacency, support.x)
    return list(compress(found, slacks < -_LEAST_VIOLATION))


def all_cuts(
    share: Share, pool: Pool, links: IntTable, support: Support, in_lp: Sequence[Cut], key: int
) -> list[Cut]:
    """Given the first three, a `Separator` for cuts of all kinds. `links_of` gives the links."""
    most = _LEAST_CUTS + len(support.adjacency.lowest) // _NODES_PER_CUT
    new, varied, subtours, among_clusters = share(
        [
            partial(_new_cuts, support, in_lp, key, most),
            partial(_varied_cuts, support, in_lp),
            partial(subtour_cuts, support),
            partial(_cuts_among_clusters, support, links, key),
        ]
    )
    found = dict.fromkeys([*new, *varied, *pool.violated(support)])
    return subtours + among_clusters + _best_of(list(found), support, most)


def _new_cuts(support: Support, in_lp: Sequence[Cut], key: int, most: int) -> list[Cut]:
    """Return tightened domino-parity cuts, and the stars that the best so many lead to."""
    nodes = len(support.adjacency.lowest)
    dominoes = [dominoes_of(support, shuffled(key + n, nodes)) for n in range(_MERGINGS)]
    dominoes.append(dominoes_in(in_lp, support))
    found = parity_cuts(support, joined(dominoes), key, _TRIALS, _CANDIDATES_PER_CUT * most)
    found = tightened(found, support)
    return found + star_cuts(found[:most], support)


def _varied_cuts(support: Support, in_lp: Sequence[Cut]) -> list[Cut]:
    """Return the cuts that those of the LP become by tightening, or as stars."""
    return tightened(in_lp, support) + star_cuts(in_lp, support)


def _cuts_among_clusters(support: Support, links: IntTable, key: int) -> list[Cut]:
    """Return a few domino-parity cuts of the contracted solution, at a scale that `key` draws."""
    contraction = contraction_of(support, links, CLUSTER_COUNTS[key % len(CLUSTER_COUNTS)])
    if contraction is None:
        return []
    found = _quick_parity_cuts(contraction.support, key)
    return [contraction.lifted(cut) for cut in found[:_LEAST_CUTS]]


def _best_of(cuts: list[Cut], support: Support, most: int) -> list[Cut]:
    """Return at most `most` cuts that are much violated for their size, and unlike each other.

    Those that are tight at the tour come first: if it is the shortest, a proof needs no others.
    """
    table, nodes = table_of(cuts), np.arange(len(support.adjacency.lowest))
    slacks = slacks_of(table, support.adjacency, support.x)
    tour = adjacency_of(len(nodes), nodes, (nodes + 1) % len(nodes))
    at_tour = slacks_of(table, tour, np.ones(len(nodes)))
    merit = slacks / np.sqrt(np.diff(table.starts)) / (1 + at_tour)
    ranked = merit.argsort(kind="stable")
    ranked = ranked[slacks[ranked] < -_LEAST_VIOLATION]
    is_taken, tally = np.zeros(len(support.x), bool), new_tally(support.adjacency)
    count = keep_unlike(table, support, tally, is_taken, _MOST_OVERLAP, ranked)
    return [cuts[c] for c in ranked[: min(count, most)].tolist()]


@kernel
def keep_unlike(
    cuts: CutTable, support: Support, tally: CutTally, is_taken: Flags, overlap: float, ranked: Ints
) -> int:
    """Move to the front of `ranked` the cuts that are unlike those before, and count them.

    Those have at most the share `overlap` of their fractional edges in earlier ones.
    """
    count = 0
    for c in ranked:
        listed = tally.listed[: tally_cut(cuts, c, support.adjacency, tally)[0]]
        fractional = taken = 0
        for e in listed:
            tally.values[e] = tally.visits[e] = 0
            if support.x[e] < 1 - EPSILON:
                fractional, taken = fractional + 1, taken + int(is_taken[e])
        if taken <= overlap * fractional:
            ranked[count], count = c, count + 1
            for e in listed:
                is_taken[e] = True
    return count
