"""CEN as published: one city per broadcast, for which each rank scans its whole arc."""

import math
import struct

import numpy as np

from ecen_mpi.cen.band import Band
from ecen_mpi.cen.thesis_kernels import BLOCK, Forces, create, learn, least_winner, nearest
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.stop import Stop
from ecen_mpi.jit.kernels import unchecked
from ecen_mpi.numerics.streams import PRESENTATION, fill_uniform, round_key
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.options import Options
from ecen_mpi.support.arrays import FloatTable, Ints
from ecen_mpi.support.errors import invariant

GROWTH = 32  # arcs are evened out whenever the band has grown by one part in this many
_BETWEEN_VOTES = 256  # presentations at most, so that a run stops promptly
_FRAMES_PER_EPOCH = 4  # at least, in the first epoch: an animation gets one at each vote
_ACROSS_THE_SQUARE = 2.0  # a distance that no node needs to travel
_CITY = struct.Struct("3d")


class Net:
    """The Convex-Elastic Net as published: a ring of nodes that is trained until it is a tour.

    `plane` holds the cities in the unit square. The ring is divided among the ranks, so
    construction and training are collective.
    """

    def __init__(
        self, machine: Machine, plane: FloatTable, options: Options, callbacks: Callbacks
    ) -> None:
        self.machine, self.plane, self.callbacks = machine, plane, callbacks
        self.seed, self.parameters = options.seed, options.parameters
        self.band = Band(machine, plane)
        self.epoch, self.is_reporting = 0, bool(callbacks.trace)
        self._threshold = self.parameters.threshold
        self._idle_epochs = 0
        self.next_serial = len(plane)  # the hull's nodes have the numbers of their cities
        self._city = np.empty(3)  # the broadcast: number, x, y
        self.block = np.empty((2, BLOCK + 1))  # scratch for the scans
        self.nearest, self.create = unchecked(nearest), unchecked(create)
        self.learn = unchecked(learn)
        self.scanned = 0  # this rank's segments that cities have been projected on
        self.take_stock()

    def grow(self, stop: Stop) -> Ints | None:
        """Train the net until a node is pinned on every city (steps 3 to 6). Collective.

        Returns the tour, or None if the ranks agree to stop first.
        """
        while len(self.waiting):
            if not self.run_epoch(stop):
                return None
        self.band.show(self.callbacks, 1.0)
        self.machine.counters.work["segments_scanned"] += self.scanned
        return self.band.read_out()

    def take_stock(self) -> None:
        """Rebalance the arcs, and list the waiting cities. Collective."""
        self.rebalance()
        self.list_waiting()

    def list_waiting(self) -> None:
        """Set `waiting` to the cities with no node pinned on them. Collective."""
        caught = np.zeros(len(self.plane), bool)
        caught[self.band.read_out()] = True
        self.waiting = np.flatnonzero(~caught)

    def run_epoch(self, stop: Stop) -> bool:
        """Present to the net, once each and in random order, the cities that it has not caught.

        Collective. Returns False if the ranks agree to stop first.
        """
        forces, waiting = Forces(*self.schedule(), self._threshold), len(self.waiting)
        turns = np.empty(waiting)
        fill_uniform(round_key(self.seed, PRESENTATION, self.epoch), self.waiting, turns)
        order, step = self.waiting[np.argsort(turns, kind="stable")], self.turns_between_votes()
        for first in range(0, waiting, step):
            if stop.agreed(self.machine):
                return False
            self.band.show(self.callbacks, 1 - waiting / len(self.plane))
            self.present_all(order[first : first + step], forces)
        self.epoch += 1
        self.take_stock()
        self._idle_epochs = self._idle_epochs + 1 if len(self.waiting) == waiting else 0
        # At 2N nodes, cities can delete each other's nodes for ever. If a node could have crossed
        # the square since the last catch, widen the threshold so that CEN ends.
        if self._idle_epochs * forces.learning_rate * forces.attraction > _ACROSS_THE_SQUARE:
            self._threshold *= 2.0
        return True

    def schedule(self) -> tuple[float, float, float]:
        """Return this epoch's L, A and B, of which A decays (step 4)."""
        p = self.parameters
        return p.learning_rate, max(0.0, p.elasticity - self.epoch * p.decay), p.attraction

    def turns_between_votes(self) -> int:
        """Return how many cities to present between two of the ranks' votes on stopping."""
        return min(_BETWEEN_VOTES, 1 + len(self.plane) // _FRAMES_PER_EPOCH)

    def present_all(self, cities: Ints, forces: Forces) -> None:
        for city in cities.tolist():
            self.present(city, forces)

    def present(self, city: int, forces: Forces) -> None:
        """Run one training step: move the ring's nearest node towards `city`. Collective.

        A node is created first if the ring's nearest point is not a free node. If that makes more
        than 2N nodes, the free node that has won least is deleted.
        """
        machine, band = self.machine, self.band
        if machine.is_root:
            _CITY.pack_into(
                self._city.data, 0, city, self.plane.item(city, 0), self.plane.item(city, 1)
            )
        machine.broadcast(self._city)
        number, x, y = self._city.tolist()

        gap, my_tag, node = self.nearest(band.store, band.owned, self.block, x, y)
        self.scanned += band.owned
        _, tag = machine.minloc(gap, my_tag)
        is_mine = tag == my_tag
        serial, creates = divmod(tag, 2)
        deleted = None

        if creates:
            serial, self.next_serial = self.next_serial, self.next_serial + 1
            if is_mine:
                node = self.create(band.store, band.owned, node, (x, y), serial)
                band.owned += 1
            band.total += 1
            self.room -= 1
            if band.total > 2 * len(self.plane):
                deleted = self.delete_least_winner(spared=serial)
                node = self._index_of(serial)
                is_mine = node > 0
        caught = is_mine and self.learn(band.store, node, int(number), (x, y), forces)
        band.exchange_halos()

        if self.is_reporting:
            _, tag = machine.minloc(0.0 if is_mine else math.inf, 2 * machine.rank + int(caught))
            owner, has_caught = divmod(tag, 2)
            self.report(city, serial, owner, creates, has_caught, deleted)
        self.end_turn()

    def report(
        self, city: int, winner: int, owner: int, created: int, caught: int, deleted: int | None
    ) -> None:
        """Emit the trace event for one city's presentation. `winner` and `deleted` are serials."""
        assert self.callbacks.trace
        event = {"event": "presentation", "epoch": self.epoch, "city": city, "winner": winner}
        facts = {"created": bool(created), "moved": True, "caught": bool(caught)}
        self.callbacks.trace({**event, "owner": owner, **facts, "deleted": deleted})

    def end_turn(self) -> None:
        """Run any checks after a presentation, and rebalance if the arcs' spare room is used up."""
        if self.callbacks.check:
            self.band.check()
            invariant(self.band.total <= 2 * len(self.plane), "the band has more than 2N nodes")
        if self.room <= 0:
            self.rebalance()

    def delete_least_winner(self, spared: int) -> int:
        """Delete the free node with the fewest wins, except serial `spared`; return its serial."""
        band = self.band
        _, serial = self.machine.minloc(*least_winner(band.store, band.owned, spared))
        if node := self._index_of(serial):
            band.arc[node:-1] = band.arc[node + 1 :]
            band.owned -= 1
        band.total -= 1
        self.rebalance()  # an arc may now be empty
        return serial

    def _index_of(self, serial: int) -> int:
        """Return the index in this rank's arc of the node `serial`, or 0 if another rank has it."""
        found = np.flatnonzero(self.band.nodes["serial"] == serial)
        return int(found[0]) + 1 if len(found) else 0

    def rebalance(self) -> None:
        """Give the ranks equal arcs of the ring again, each with room to grow. Collective."""
        self.room = 1 + self.band.total // GROWTH
        self.band.rebalance(self.room)
