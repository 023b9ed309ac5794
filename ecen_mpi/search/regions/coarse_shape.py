"""The coarse shape of a large tour, from one stage of EAX on a thinned instance.

No region can change the order of distant clusters, or an edge that crosses its border. A tour that
follows a good tour of the thinned instance has the clusters in a good order, and few such edges.
"""

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.search.construct.greedy import greedy_tour
from ecen_mpi.search.construct.thinning import expand, representatives, thinned
from ecen_mpi.search.eax.stages import Stages
from ecen_mpi.search.eax.start_tours import StartTours
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.steps import Step
from ecen_mpi.support.arrays import Indices


class CoarseShape:
    """The `stages` of a step on the thinned sites of `whole`. Constructing it is collective."""

    def __init__(
        self, machine: Machine, whole: SearchProblem, step: Step, key: int, check: bool
    ) -> None:
        self._whole, self._key, self._ratio = whole, key, step.ratio
        part, self._sites = machine.from_root(lambda: thinned(whole, self._ratio, key))
        data = part.search_data(machine, Stop())
        assert data is not None
        self.stages = Stages(machine, data, StartTours(machine, part, data, key), key, check)
        first = machine.from_root(lambda: greedy_tour(part, key))
        self.stages.begin(step.tours, first.astype(np.uint32))

    def expand_into(self, tour: Indices) -> None:
        """Fill `tour` with all sites, in the order of the best tour of the thinned ones."""
        chosen = representatives(self._whole, self._ratio, self._key)
        expand(self._whole.space, chosen, self._sites[self.stages.incumbent], tour)
