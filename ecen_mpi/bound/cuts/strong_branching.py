"""Choose the set to branch on, by trying both sides of each candidate for a few simplex iterations.

A tour crosses the border of a set twice, or at least four times. The candidates are sets whose
border has about 3 in the LP's solution: the two ends of an edge with x near one half, and larger
ones (J.-M. Clochard and D. Naddef, IPCO 1993).
"""

import numpy as np

from ecen_mpi.bound.cuts.pricing import Spend
from ecen_mpi.bound.cuts.relaxation import Decision, Relaxation
from ecen_mpi.bound.cuts.sets import Cut, pair_cut
from ecen_mpi.bound.cuts.shrinking import EPSILON

_MOST_TRIED = 12
_NODES_PER_TRIED = 30  # since a small LP usually has a small tree
_ITERATIONS = 40


def choose_set(lp: Relaxation, room: int, spend: Spend) -> Cut | None:
    """Return the subtour cut of the set to branch on in a solved LP, which it leaves changed.

    `room` is the gain that would end a branch. Returns None if only one tour is left.
    """
    most = min(_MOST_TRIED, 1 + lp.nodes // _NODES_PER_TRIED + len(lp.decided))
    candidates = _candidates(lp, most)
    if len(candidates) <= 1:
        return next(iter(candidates), None)
    lp.add_cuts([cut for cut in candidates if cut not in lp.cuts])
    lp.solve(spend)
    state, base, gains = lp.simplex.checkpoint(), lp.objective, np.zeros((len(candidates), 2))
    for n, cut in enumerate(candidates):
        for is_twice in (False, True):
            lp.decide(Decision(cut, is_twice))
            spend(lp.simplex.run(_ITERATIONS))
            gains[n, int(is_twice)] = min(max(lp.objective - base, room / 1e4), room)
            lp.undecide(cut)
            lp.simplex.restore(state)
    return candidates[int(gains.prod(axis=1).argmax())]


def _candidates(lp: Relaxation, most: int) -> list[Cut]:
    edges, x = lp.edges, lp.x
    fractional = ((x > EPSILON) & (x < 1 - EPSILON)).nonzero()[0]
    if len(fractional) == 0:  # a tour, whose cost is too near the cutoff for the duals to tell
        free = ((x > 0.5) & ~np.isin(edges.names, lp.space.required)).nonzero()[0]
        pairs = (pair_cut(edges.tails[e], edges.heads[e]) for e in free)
        return [cut for cut in pairs if cut not in lp.decided][:1]
    merit = x[fractional] * (1 - x[fractional])
    best = fractional[(-merit).argsort(kind="stable")[:most]]
    return [pair_cut(edges.tails[e], edges.heads[e]) for e in best]
