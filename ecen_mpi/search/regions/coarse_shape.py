"""The coarse shape of a large tour, from one stage of EAX on a thinned instance.

No region can change the order of distant clusters, or an edge that crosses its border. A tour that
follows a good tour of the thinned instance has the clusters in a good order, and few such edges.
"""

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.tasks.session import Session
from ecen_mpi.problem.fixed_edges import impose
from ecen_mpi.search.construct.thinning import expand, thinned
from ecen_mpi.search.eax.context import EaxContext
from ecen_mpi.search.eax.stages import Stages
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.support.arrays import Array, Indices


class CoarseShape:
    """The `stages` of so many `tours` on the `chosen` sites of `whole`, and their `session`.

    Making it is collective.
    """

    def __init__(
        self,
        machine: Machine,
        whole: SearchProblem,
        chosen: Indices,
        tours: int,
        key: int,
        check: bool,
    ) -> None:
        self._whole, self._chosen = whole, chosen
        part, self._sites = machine.from_root(lambda: thinned(whole, chosen))
        data = part.search_data(machine, Stop())
        assert data is not None
        self.session = Session(machine, EaxContext(part, data, key))
        self.stages = Stages(self.session.scheduler, check)
        any_tour = impose(np.arange(len(self._sites)), part.fixed_edges)
        self.stages.begin(tours, any_tour.astype(np.uint32))

    def expanded(self) -> Indices:
        """Return a tour of all sites, in the order of the best tour of the thinned ones."""
        tour = np.empty_like(self._chosen)
        expand(self._whole.space, self._chosen, self._sites[self.stages.incumbent], tour)
        return tour

    def state(self) -> dict[str, Array]:
        return self.stages.state() | {"incumbent": self.stages.incumbent}
