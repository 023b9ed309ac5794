"""The band, CEN's ring of nodes, divided into one contiguous arc per rank."""

import numpy as np

from ecen_mpi.cen.hull import convex_hull
from ecen_mpi.cen.nodes import FREE, NODE, Arc, positions_of
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.partition import block_bounds
from ecen_mpi.support.arrays import FloatTable, Ints
from ecen_mpi.support.errors import invariant


class Band:
    """The elastic net's ring of nodes, of which each rank holds one contiguous arc.

    It starts as the convex hull of `plane`, with a node pinned on each corner (steps 1 and 2 of the
    thesis). Construction is collective.
    """

    def __init__(self, machine: Machine, plane: FloatTable) -> None:
        self.machine = machine
        self.hull = convex_hull(plane)
        start, stop = machine.block(len(self.hull))
        corners = self.hull[start:stop]
        self.store = np.zeros(len(corners) + 2, NODE)  # the arc, and room for it to grow
        self.owned = len(corners)
        self.nodes["x"], self.nodes["y"] = plane[corners].T
        self.nodes["serial"] = self.nodes["city"] = corners
        self.rebalance()

    @property
    def arc(self) -> Arc:
        """Return a view of this rank's nodes with a halo, a copy of the next node, at each end."""
        return self.store[: self.owned + 2]

    @property
    def nodes(self) -> Arc:
        """Return a view of the nodes that this rank owns, without the halos."""
        return self.store[1 : self.owned + 1]

    def rebalance(self, room: int = 0, wanted: Ints | None = None) -> None:
        """Redistribute the ring's nodes into equal arcs, or at the bounds `wanted`. Collective.

        Each rank's new array has space for `room` more nodes.
        """
        machine = self.machine
        self.note_size()
        held = np.append(0, machine.allgather_int(self.owned).cumsum())
        self.total = int(held[-1])
        wanted = block_bounds(self.total, machine.size) if wanted is None else wanted
        leaving, self._rows = self.nodes, np.empty((0, 0), np.uint8)  # frees an older store
        self.owned = int(wanted[machine.rank + 1] - wanted[machine.rank])
        self.store = np.zeros(self.owned + 2 + room, NODE)
        machine.migrate(leaving, held, wanted, self.nodes)
        self._rows = self.store.view(np.uint8).reshape(len(self.store), -1)
        self._ring = min(machine.size, self.total)  # the ranks past these have no nodes
        self.exchange_halos()

    def exchange_halos(self) -> None:
        """Refresh the copies of the neighbouring ranks' end nodes around this arc. Collective."""
        self.machine.exchange_halos(self._rows[: self.owned + 2], self._ring)

    def note_size(self) -> None:
        """Update the profile's counter of the most nodes that this rank has owned."""
        work = self.machine.counters.work
        work["nodes_owned"] = max(work["nodes_owned"], self.owned)

    def read_out(self) -> Ints:
        """Return the cities that have a node pinned on them, in ring order (step 6).

        Collective. The ranks of a host share a large result, so it must not be written to.
        """
        self.note_size()
        machine, cities = self.machine, self.nodes["city"][self.nodes["city"] != FREE]
        sizes = machine.allgather_int(len(cities))
        tour = machine.shared_array((int(sizes.sum()),), np.int64)
        tour[sizes[: machine.rank].sum() :][: len(cities)] = cities
        machine.allgather_in_place(tour, sizes)
        return tour

    def show(self, callbacks: Callbacks, done: float) -> None:
        """Report the fraction `done`, and the ring's nodes if a callback wants them. Collective."""
        callbacks.progress("CEN", done, None)
        if callbacks.band:
            arcs = self.machine.allgather_objects(positions_of(self.nodes))
            owners = np.repeat(np.arange(len(arcs)), [len(arc) for arc in arcs])
            callbacks.band(np.concatenate(arcs), owners, done)

    def check(self) -> None:
        """Check that the arcs form one ring of `total` nodes and no halo is stale. Collective."""
        ends = self.arc[[0, 1, -2, -1]].tolist() if self.owned else []
        reports = self.machine.allgather_objects((self.owned, ends))
        invariant(sum(owned for owned, _ in reports) == self.total, "the band lost or gained nodes")
        ring = [ends for owned, ends in reports if owned]
        invariant(len(ring) == self._ring, "the ring of arcs is not closed")
        for rank, (halo, first, _, _) in enumerate(ring):
            _, _, last, halo_after = ring[rank - 1]
            invariant(halo == last and halo_after == first, f"a stale halo next to rank {rank}")
