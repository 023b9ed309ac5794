"""The dominoes of the cuts in the LP, from which `parity.py` can make new cuts.

Tightening has shaped them, so many are of kinds that merging nodes does not give.
"""

from collections.abc import Sequence

import numpy as np

from ecen_mpi.bound.cuts.sets import Cut, CutTable, is_star, set_after, table_of
from ecen_mpi.bound.cuts.shrinking import MOST_SLACK, Dominoes, Support
from ecen_mpi.jit.kernels import kernel
from ecen_mpi.support.arrays import Ints

_MEMBERS_PER_NODE = 100  # of all dominoes together
_LEAST_WORDS = 6  # of a domino


def dominoes_in(cuts: Sequence[Cut], support: Support) -> Dominoes:
    """Return the larger dominoes of some cuts, as far as they still have little slack."""
    table, nodes = table_of(cuts), len(support.adjacency.lowest)
    room = len(table.words) // _LEAST_WORDS + 1
    members, runs = np.empty(_MEMBERS_PER_NODE * nodes, np.int64), np.empty((room, 4), np.int64)
    found = Dominoes(members, runs, np.empty(room))
    count, size = list_dominoes(table, support, np.zeros(nodes, np.int64), found)
    return Dominoes(members[:size], runs[:count], found.slack[:count])


@kernel
def list_dominoes(cuts: CutTable, support: Support, labels: Ints, out: Dominoes) -> tuple[int, int]:
    """Write the larger dominoes of the cuts while there is room. Counts them and their members."""
    adjacency, words, count, size = support.adjacency, cuts.words, 0, 0
    for c in range(len(cuts.starts) - 1):
        if is_star(cuts, c):
            continue
        at = set_after(words, cuts.starts[c])
        while at < cuts.starts[c + 1] and size + len(labels) <= len(out.members):
            end = size
            for side in range(2):
                out.runs[count, 2 * side] = end
                for run in range(at + 1, set_after(words, at), 2):
                    for node in range(words[run], words[run + 1]):
                        out.members[end], labels[node], end = node, 1 + side, end + 1
                out.runs[count, 2 * side + 1] = end - out.runs[count, 2 * side]
                at = set_after(words, at)
            slack = -3.0
            for node in out.members[size:end]:
                for entry in range(adjacency.starts[node], adjacency.starts[node + 1]):
                    if labels[adjacency.others[entry]] < labels[node]:
                        slack += support.x[adjacency.edges[entry]]
            for node in out.members[size:end]:
                labels[node] = 0
            if end - size > 2 and slack < MOST_SLACK:
                out.slack[count], count, size = max(slack, 0.0), count + 1, end
    return count, size


def joined(parts: Sequence[Dominoes]) -> Dominoes:
    """Return the dominoes of all parts."""
    runs, offset = [], 0
    for part in parts:
        runs.append(part.runs + np.array([offset, 0, offset, 0]))
        offset += len(part.members)
    members = np.concatenate([part.members for part in parts])
    return Dominoes(members, np.concatenate(runs), np.concatenate([part.slack for part in parts]))
