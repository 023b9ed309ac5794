"""One round of separation: look for violated cuts of each kind, and choose the best."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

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
from ecen_mpi.bound.cuts.shrinking import EPSILON, Dominoes, Support, dominoes_of, subtour_cuts
from ecen_mpi.bound.cuts.tightening import tightened
from ecen_mpi.jit.kernels import kernel
from ecen_mpi.numerics.streams import shuffled
from ecen_mpi.support.arrays import Flags, Ints

_LEAST_VIOLATION = 0.02
_MERGINGS, _TRIALS = 2, 4
_NODES_PER_CUT = 20  # of one round
_CANDIDATES_PER_CUT = 4
_MOST_OVERLAP = 0.5


class Pool:
    """Cuts that have been useful somewhere, each once, in the order in which they came."""

    def __init__(self) -> None:
        self.cuts: dict[Cut, None] = {}
        self._table: CutTable | None = None

    def add(self, cuts: Sequence[Cut]) -> None:
        self.cuts.update(dict.fromkeys(cuts))
        self._table = None

    def violated(self, support: Support) -> list[Cut]:
        """Return the cuts that a solution violates."""
        self._table = self._table or table_of(list(self.cuts))
        slacks = slacks_of(self._table, support.adjacency, support.x)
        return list(compress(self.cuts, slacks < -_LEAST_VIOLATION))


def violated_cuts(support: Support, in_lp: Sequence[Cut], pool: Pool, key: int) -> list[Cut]:
    """Return cuts that a solution violates. Another random `key` may give others."""
    nodes = len(support.adjacency.lowest)
    most = 8 + nodes // _NODES_PER_CUT
    mergings = [dominoes_of(support, shuffled(key + n, nodes)) for n in range(_MERGINGS)]
    found = parity_cuts(support, _joined(mergings), key, _TRIALS, _CANDIDATES_PER_CUT * most)
    found += tightened(in_lp, support)
    if pool.cuts:
        found += pool.violated(support)
    return subtour_cuts(support) + _best_of(list(dict.fromkeys(found)), support, most)


def _joined(parts: Sequence[Dominoes]) -> Dominoes:
    """Return the dominoes of all parts."""
    runs, offset = [], 0
    for part in parts:
        runs.append(part.runs + np.array([offset, 0, offset, 0]))
        offset += len(part.members)
    members = np.concatenate([part.members for part in parts])
    return Dominoes(members, np.concatenate(runs), np.concatenate([part.slack for part in parts]))


def _best_of(cuts: list[Cut], support: Support, most: int) -> list[Cut]:
    """Return at most `most` cuts that are much violated for their size, and unlike each other."""
    table = table_of(cuts)
    slacks = slacks_of(table, support.adjacency, support.x)
    merit = slacks / np.sqrt(np.diff(table.starts))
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
