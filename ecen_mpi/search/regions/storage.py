"""The arrays of a search by regions that have an entry per site, and exist once per host."""

from collections.abc import Callable

import numpy as np

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.partition import block_bounds
from ecen_mpi.search.regions.partition import Division
from ecen_mpi.search.regions.paths import CutTour, cut_tour, read_out
from ecen_mpi.search.tour.costs import Costs, cost_of
from ecen_mpi.support.arrays import Array, Indices, Ints

_AT_ONCE = 2**16


class TourStorage:
    """The tour, which is whole between passes and cut into paths during one.

    One rank per host writes to the arrays, and `publish` lets the others see that. Every method is
    collective.
    """

    def __init__(self, machine: Machine, sites: int) -> None:
        self._machine = machine
        self._tours = machine.shared_array((2, sites), np.uint32)
        self._labels = machine.shared_array((sites,), np.int32)
        self.is_writer = machine.owns_copy(self._tours)  # whether this rank writes to the tours
        self.tour, self._paths = self._tours

    def publish(self) -> None:
        """Wait until all ranks have finished reading or writing the tours."""
        self._machine.synchronise(self._tours)

    def fill(self, write: Callable[[Indices], object]) -> None:
        """Replace the tour by what `write` puts into an array. Only the writers call it."""
        self.publish()
        if self.is_writer:
            write(self.tour)
        self.publish()

    def load(self, tour: Ints | Indices) -> None:
        """Replace the tour."""
        self.fill(lambda shared: np.copyto(shared, tour, casting="unsafe"))

    def cost(self, costs: Costs) -> int:
        """Return the exact cost of the whole tour. Each rank prices a block of its edges."""
        mine = cost_of(costs, self.tour, *self._machine.block(len(self.tour)))
        return sum(self._machine.allgather_pickled(mine))

    def cut(self, division: Division, depot: int, key: int, anchors: Indices | None) -> CutTour:
        """Cut the tour at the borders of the regions. Each rank labels a block of it.

        A site gets the region of its anchor, if it has one. A path's depot joins the region of one
        of its two neighbours, as `key` chooses, so that a free end of the path can move.
        """
        machine, tour = self._machine, self.tour
        start, stop = machine.block(len(tour))
        for first in range(start, stop, _AT_ONCE):
            sites = tour[first : min(first + _AT_ONCE, stop)].copy()
            at = np.flatnonzero(sites == np.int64(depot))  # NumPy 2.0 can crash on a plain -1
            sites[at] = tour[(first + at + (key & 2) - 1) % len(tour)]
            sites = sites if anchors is None else anchors[sites]
            self._labels[first : first + len(sites)] = division.regions_of(sites)
        machine.allgather_in_place(self._labels, np.diff(block_bounds(len(tour), machine.size)))
        labels, paths = self._labels, self._paths
        cut = cut_tour(tour, labels, division.regions, paths, writes_cities=self.is_writer)
        self.publish()
        return cut

    def uncut(self, cut: CutTour, key: int) -> None:
        """Make the paths the tour again, turned by `key` so that no edge is always cut."""
        self.fill(lambda tour: read_out(cut, key % len(tour), tour))

    def restored_cut(self, state: dict[str, Array]) -> CutTour:
        """Return the cut tour that a checkpoint holds, and make it the tour."""
        cities, *tables = (state[f"cut.{name}"] for name in CutTour._fields)
        self.fill(lambda _: np.copyto(self._paths, cities))
        cut = CutTour(self._paths, *(table.copy() for table in tables))
        self.uncut(cut, 0)
        return cut
