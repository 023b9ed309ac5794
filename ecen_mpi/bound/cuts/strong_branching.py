"""Choose the set to branch on, by trying both sides of each candidate for a few simplex iterations.

A tour crosses the border of a set twice, or at least four times. The candidates are the two ends of
an edge with x near one half, for which that means to take the edge or to leave it, and two clusters
that such edges join. A branch changes the solution mostly near its set, so the scores from higher
up in the tree still tell which to try.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import islice

import numpy as np

from ecen_mpi.bound.cuts.contraction import CLUSTER_COUNTS, contraction_of, links_of
from ecen_mpi.bound.cuts.pricing import Spend
from ecen_mpi.bound.cuts.relaxation import Decision, Relaxation
from ecen_mpi.bound.cuts.sets import Cut, pair_cut, slacks_of, table_of
from ecen_mpi.bound.cuts.shrinking import EPSILON, Support, support_of
from ecen_mpi.support.arrays import IntTable

Scores = Mapping[Cut, float]  # per set that has been tried: the product of its two gains
TryOut = Callable[[list[Cut], int], dict[Cut, float]]  # scores sets, by so many iterations

_MOST_NEW, _MOST_NEW_AT_THE_ROOT, _MOST_KNOWN = 10, 40, 4  # candidates that are tried
_PAIRS_PER_SCALE = 2  # of clusters, that are tried as well
_NODES_PER_TRIED = 30  # since a small LP usually has a small tree
_FIRST_ITERATIONS, _FINAL_ITERATIONS, _FINALISTS = 30, 200, 3
_MOST_NODES_WITHOUT_FINALS = 200
_LEAST_GAIN = 1e-4  # of the room, so that a gain on one side alone still counts
_LEAST_BALANCE = 0.5  # of a known set; 1 if its border has 3, and 0 if it has 2 or 4


def choose_set(lp: Relaxation, known: Scores, try_out: TryOut) -> tuple[Cut | None, Scores]:
    """Return the subtour cut of the set to branch on in a solved LP, and the scores so far.

    The cut is None if only one tour is left.
    """
    if lp.is_whole:  # a tour, whose cost is too near the cutoff for the duals to tell
        free = ((lp.x > 0.5) & ~np.isin(lp.edges.names, lp.space.required)).nonzero()[0]
        pairs = (pair_cut(lp.edges.tails[e], lp.edges.heads[e]) for e in free)
        return next((cut for cut in pairs if cut not in lp.decided), None), known
    scores = try_out(_candidates(lp, known), _FIRST_ITERATIONS)
    finalists = sorted(scores, key=scores.__getitem__, reverse=True)[:_FINALISTS]
    if lp.nodes > _MOST_NODES_WITHOUT_FINALS:
        scores |= try_out(finalists, _FINAL_ITERATIONS)
    return max(scores, key=scores.__getitem__), {**known, **scores}


def scores_in(
    lp: Relaxation, room: int, spend: Spend, cuts: list[Cut], iterations: int
) -> dict[Cut, float]:
    """Try both sides of each cut's branch, until one closes both, and return their scores.

    `room` is the gain that would end a branch. The LP is left changed.
    """
    lp.add_cuts([cut for cut in cuts if cut not in lp.cuts])
    lp.simplex.expect_short_runs()
    lp.solve(spend)
    state, base, scores = lp.simplex.checkpoint(), lp.objective, {}
    for cut in cuts:
        gains = []
        for is_twice in (False, True):
            lp.decide(Decision(cut, is_twice))
            spend(lp.simplex.run(iterations))
            gains.append(min(max(lp.objective - base, _LEAST_GAIN * room), float(room)))
            lp.undecide(cut)
            lp.simplex.restore(state)
        scores[cut] = gains[0] * gains[1]
        if min(gains) == float(room):
            break
    return scores


def _candidates(lp: Relaxation, known: Scores) -> list[Cut]:
    """Return the sets that did best when they were last tried, and some that are new."""
    most = 1 + lp.nodes // _NODES_PER_TRIED + len(lp.decided)
    most_new = min(most, _MOST_NEW if known else _MOST_NEW_AT_THE_ROOT)
    support = support_of(lp.edges, lp.x)
    new = islice((cut for cut in _promising_pairs(support) if cut not in known), most_new)
    candidates = [*_best_balanced(support, known)[: min(most, _MOST_KNOWN)], *new]
    if lp.nodes > _MOST_NODES_WITHOUT_FINALS:
        candidates += _pairs_of_clusters(support, links_of(lp.edges))
    first = next(_promising_pairs(support))
    return [cut for cut in dict.fromkeys(candidates) if cut not in lp.decided] or [first]


def _promising_pairs(support: Support) -> Iterator[Cut]:
    """Yield the ends of each fractional edge, first of those that are long and near one half."""
    x = support.x
    fractional = (x < 1 - EPSILON).nonzero()[0]
    promise = (x * (1 - x) * np.sqrt(np.sqrt(support.costs + 1.0)))[fractional]
    for e in fractional[(-promise).argsort(kind="stable")].tolist():
        yield pair_cut(support.tails[e], support.heads[e])


def _pairs_of_clusters(support: Support, links: IntTable) -> Iterator[Cut]:
    """Yield the most promising unions of two clusters, at each scale."""
    for count in CLUSTER_COUNTS:
        if contraction := contraction_of(support, links, count):
            pairs = islice(_promising_pairs(contraction.support), _PAIRS_PER_SCALE)
            yield from map(contraction.lifted, pairs)


def _best_balanced(support: Support, merits: Scores) -> list[Cut]:
    """Return those of some sets whose border has about 3, the most promising first."""
    cuts = list(merits)
    slacks = slacks_of(table_of(cuts), support.adjacency, support.x)
    balance = slacks * (2 - slacks)
    ranked = (-balance * np.fromiter(merits.values(), float)).argsort(kind="stable")
    return [cuts[c] for c in ranked[balance[ranked] > _LEAST_BALANCE].tolist()]
