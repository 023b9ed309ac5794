"""One round of cutting: look for violated cuts of each kind, and add them to the LP."""

from ecen_mpi.bound.cuts.domino_cuts import LEAST_VIOLATION
from ecen_mpi.bound.cuts.parity import parity_cuts
from ecen_mpi.bound.cuts.relaxation import Relaxation
from ecen_mpi.bound.cuts.rows import Rows, subtour_rows
from ecen_mpi.bound.cuts.shrinking import support_of, violated_sets
from ecen_mpi.numerics.streams import CUTS, round_key

_TRIALS = 4  # of the search for parity cuts, until there is any cut
_MOST = 8


def add_violated_cuts(relaxation: Relaxation, nodes: int, number: int) -> int:
    """Add cuts that the LP's solution violates in round `number`, and return how many."""
    point, most = relaxation.point, 4 + nodes // 8
    support = support_of(nodes, point.tails, point.heads, point.x)
    subtours = subtour_rows(violated_sets(support), nodes, point.tails, point.heads)
    for trial in range(_TRIALS):
        parity = parity_cuts(point, support, round_key(number, CUTS, trial), most)
        if len((cuts := Rows.joined([subtours, parity])).least):
            break
    recalled = relaxation.review_cuts(5 * LEAST_VIOLATION, most // 2)
    relaxation.add_cuts(cuts, recalled)
    return len(recalled) + len(cuts.least)
