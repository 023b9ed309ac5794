"""Choose the edge to branch on, by trying both of its values for a few simplex iterations.

An edge that has been tried is later judged by the gains that it gave, its pseudo-costs
(T. Achterberg, T. Koch and A. Martin, Operations Research Letters 33(1), 2005).
"""

from collections.abc import Generator

import numpy as np

from ecen_mpi.bound.cuts.relaxation import Relaxation
from ecen_mpi.bound.cuts.shrinking import EPSILON

_MOST_TRIED = 12  # edges per choice
_ROWS_PER_TRIED = 30  # at first, since a small LP usually has a small tree
_ITERATIONS = 40


class StrongBranching:
    """Chooses the edge to branch on, by trying both branches in the LP and by pseudo-costs.

    The pseudo-costs are kept by edge index, so no edge may be added to the relaxation or dropped
    from it after this object is made.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, self._choices = relaxation, 0
        # Per edge, for setting it to 0 and to 1: the gain per unit of change, or NaN if untried.
        self._rates = np.full((len(relaxation.x), 2), np.nan)

    def choose(self, room: int) -> Generator[int, None, int | None]:
        """Return a free edge to branch on in the solved LP, and yield the work on the way.

        `room` is the gain that would end a branch. Returns None if only one tour is left.
        """
        relaxation, lp = self._relaxation, self._relaxation.lp
        x = relaxation.x
        edges = np.flatnonzero((x > EPSILON) & (x < 1 - EPSILON))
        if len(edges) == 0:  # a tour, whose cost is too near the cutoff for the duals to tell
            return next(iter(np.flatnonzero((x > 0.5) & ~relaxation.lower).tolist()), None)
        changes, rates = np.column_stack((x[edges], 1 - x[edges])), self._rates[edges]
        known = self._rates[~np.isnan(self._rates)]
        usual = 2 * np.median(known) + 1 if len(known) else 1.0
        expected = (np.where(np.isnan(rates), usual, rates) * changes).prod(axis=1)
        most = min(_MOST_TRIED, 1 + lp.equations // _ROWS_PER_TRIED + self._choices // 3)
        self._choices += 1
        tried = np.argsort(-expected, kind="stable")[:most]

        basis, base, gains = lp.simplex.basis(), lp.objective, np.zeros((len(tried), 2))
        for n, edge in enumerate(edges[tried]):
            column = relaxation.column[edge : edge + 1]
            for value in (np.zeros(1), np.ones(1)):
                lp.simplex.limit(column, value, value)
                yield lp.simplex.run(_ITERATIONS)
                gains[n, int(value[0])] = min(max(lp.objective - base, room / 1e4), room)
                lp.simplex.restore(basis)
            lp.simplex.limit(column, np.zeros(1), np.ones(1))
            self._rates[edge] = gains[n] / changes[tried[n]]
        return int(edges[tried[gains.prod(axis=1).argmax()]])
