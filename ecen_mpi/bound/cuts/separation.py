"""One round of cutting: look for violated cuts of each kind, and add the best to the LP."""

import numpy as np

from ecen_mpi.bound.cuts.parity import parity_cuts
from ecen_mpi.bound.cuts.relaxation import Relaxation
from ecen_mpi.bound.cuts.rows import Row, Rows, subtour_rows
from ecen_mpi.bound.cuts.shrinking import support_of, violated_sets
from ecen_mpi.numerics.streams import CUTS, round_key

_LEAST_VIOLATION = 0.02
_TRIALS = 4  # of the search for parity cuts, unless there are enough sooner


def add_violated_cuts(relaxation: Relaxation, nodes: int, number: int) -> int:
    """Add cuts that the LP's solution violates in round `number`, and return how many."""
    point, most = relaxation.point, 20 + nodes // 8
    relaxation.drop_idle_cuts()
    support = support_of(nodes, point.tails, point.heads, point.x)
    sets = violated_sets(support)
    added = relaxation.recall_cuts(5 * _LEAST_VIOLATION, most // 2)
    relaxation.add_cuts(subtour_rows(sets, nodes, point.tails, point.heads))
    added += len(sets)

    found: dict[tuple[bytes, int], Row] = {}
    for trial in range(_TRIALS):
        if added + len(found) >= most:
            break
        for cut in parity_cuts(point, support, round_key(number, CUTS, trial), most):
            found[cut.columns.tobytes(), cut.least] = cut
    cuts = Rows.of(found.values())
    violations = -cuts.slacks(point.x)
    violated = np.flatnonzero(violations > _LEAST_VIOLATION)
    depths = violations[violated] / np.sqrt(np.diff(cuts.starts)[violated] + 1)
    best = violated[np.argsort(-depths, kind="stable")[:most]]
    relaxation.add_cuts(cuts.take(best))
    return added + len(best)
