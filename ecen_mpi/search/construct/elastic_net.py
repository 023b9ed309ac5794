"""A start tour by the Convex-Elastic Net (CEN)."""

from collections.abc import Callable

import numpy as np

from ecen_mpi.cen.fast import grow_on_one_rank
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.problem.fixed_edges import impose
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.tour.costs import NO_DEPOT
from ecen_mpi.support.arrays import Ints


def cen_tour(problem: SearchProblem, key: int, pause: Callable[[], None] = lambda: None) -> Ints:
    """Return a tour with the fixed edges, which CEN builds in an order drawn from `key`.

    `pause` is called after each wave.
    """
    tour = grow_on_one_rank(problem.plane, key, Callbacks(progress=lambda *_: pause()))
    if problem.costs.depot != NO_DEPOT:
        tour = np.append(tour, problem.costs.depot)
    return impose(tour, problem.fixed_edges)
