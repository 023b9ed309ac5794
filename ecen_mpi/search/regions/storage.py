"""The arrays of a search by regions that have an entry per site, and exist once per host."""

from collections.abc import Callable

import numpy as np

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.partition import block_bounds
from ecen_mpi.search.regions.partition import Division, Surroundings
from ecen_mpi.search.regions.paths import CutTour, cut_tour, read_out
from ecen_mpi.search.tour.costs import Costs, cost_of, prices_of
from ecen_mpi.support.arrays import Array, Indices, Ints, IntTable

_AT_ONCE = 2**16


class TourStorage:
    """The working tour, whole between passes and cut into paths during one, and a spare tour.

    A tour of a thinned level uses the start of each array. One rank per host writes to them, and
    `publish` lets the others see that. Every method is collective.
    """

    def __init__(self, machine: Machine, sites: int) -> None:
        self._machine = machine
        self._tours = machine.shared_array((3, sites), np.uint32)
        self._labels = machine.shared_array((sites,), np.int32)
        self.is_writer = machine.owns_copy(self._tours)  # whether this rank writes to the tours
        self._whole, self._paths, self.spare = self._tours
        self.tour = self._whole

    def publish(self) -> None:
        """Wait until all ranks have finished reading or writing the tours."""
        self._machine.synchronise(self._tours)

    def write(self, target: Indices, make: Callable[[], Ints | Indices]) -> None:
        """Fill one of the shared tours with what `make` returns, which only the writers call."""
        self.publish()
        if self.is_writer:
            target[:] = make()
        self.publish()

    def load(self, size: int, make: Callable[[], Ints | Indices]) -> None:
        """Replace the working tour by one of `size` sites, which the writers get from `make`."""
        self.write(self._whole[:size], make)
        self.tour = self._whole[:size]

    def cost_of(self, costs: Costs, tour: Indices) -> int:
        """Return the exact cost of a shared tour. Each rank prices a block of its edges."""
        mine = cost_of(costs, tour, *self._machine.block(len(tour)))
        return sum(self._machine.allgather_pickled(mine))

    def longest_edges(self, costs: Costs, count: int) -> Ints:
        """Return the positions that the working tour's so many longest edges lead to."""
        start, stop = self._machine.block(len(self.tour))
        found = np.zeros((0, 2), np.int64)  # cost and position, longest first

        def longest(edges: IntTable) -> IntTable:
            return edges[np.argsort(-edges[:, 0], kind="stable")[:count]]

        for first in range(start, stop, _AT_ONCE):
            prices = prices_of(costs, self.tour, first, min(first + _AT_ONCE, stop))
            at = np.flatnonzero(prices > (found[-1, 0] if len(found) == count else -1))
            found = longest(np.vstack((found, np.column_stack((prices[at], first + at)))))
        return longest(self._machine.allgather(found))[:, 1]

    def cut(self, division: Division | Surroundings, depot: int, key: int) -> CutTour:
        """Cut the working tour at the borders of the regions. Each rank labels a block of it.

        A path's depot joins the region of one of its two neighbours, as `key` chooses, so that a
        free end of the path can move.
        """
        machine, tour = self._machine, self.tour
        start, stop = machine.block(len(tour))
        for first in range(start, stop, _AT_ONCE):
            sites = tour[first : min(first + _AT_ONCE, stop)].copy()
            at = np.flatnonzero(sites == depot)
            sites[at] = tour[(first + at + (key & 2) - 1) % len(tour)]
            self._labels[first : first + len(sites)] = division.regions_of(sites)
        machine.allgather_in_place(self._labels, np.diff(block_bounds(len(tour), machine.size)))
        labels, paths = self._labels[: len(tour)], self._paths[: len(tour)]
        cut = cut_tour(tour, labels, division.regions, paths, writes_cities=self.is_writer)
        self.publish()
        return cut

    def uncut(self, cut: CutTour, key: int) -> None:
        """Make the paths the working tour again, turned by `key` so that no edge is always cut."""
        self.publish()
        if self.is_writer:
            read_out(cut, key % len(self.tour), self.tour)
        self.publish()

    def restored_cut(self, state: dict[str, Array]) -> CutTour:
        """Return the cut tour that a checkpoint holds, and make it the working tour."""
        cities, *tables = (state[f"cut.{name}"] for name in CutTour._fields)
        self.write(self._paths[: len(cities)], lambda: cities)
        cut = CutTour(self._paths[: len(cities)], *(table.copy() for table in tables))
        self.tour = self._whole[: len(cities)]
        self.uncut(cut, 0)
        return cut
