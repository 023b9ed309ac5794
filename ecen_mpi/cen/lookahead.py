"""CEN as published, but with a window of several cities per message. The tour is the same.

Presenting a city changes only the two segments at one node, so most later cities keep their bid:
their nearest segment.

    broadcast   the cities of the window
                each rank scans its arc for those that have no valid bid
    minloc      the nearest segment of each city
                its owner works out what the presentation would do, on a copy of three nodes
    allreduce   those outcomes
                all ranks go through the window in order. An outcome invalidates the later bids that
                it may change, and the round ends at the first of those. Owners write to their arcs
    halo exchange

Valid bids are kept for the next round, so a city is seldom scanned twice.
"""

import math

import numpy as np

from ecen_mpi.cen.lookahead_kernels import (
    BID,
    CAUGHT,
    OUTCOME_SIZE,
    OWNER,
    Window,
    bid,
    commit,
    foresee,
)
from ecen_mpi.cen.nodes import NODE
from ecen_mpi.cen.thesis import GROWTH, Net
from ecen_mpi.cen.thesis_kernels import Forces
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.jit.kernels import unchecked
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.speeds import RankSpeeds
from ecen_mpi.problem.options import ThesisParameters
from ecen_mpi.support.arrays import FloatTable, Ints

_WIDEST = 512


class WindowedNet(Net):
    """The thesis's elastic net, trained on a window of cities per message, with the same result.

    `widest` limits the window. About √nodes cities pass before one changes a later one's result.
    """

    def __init__(
        self,
        machine: Machine,
        plane: FloatTable,
        seed: int,
        parameters: ThesisParameters,
        callbacks: Callbacks,
        widest: int | None,
    ) -> None:
        self._widest = min(widest or _WIDEST, _WIDEST)
        self._speeds = RankSpeeds(machine, leeway=0.2)
        self._scanned_before, self._seconds = 0, 0.0  # as of the last evening out of the arcs
        super().__init__(machine, plane, seed, parameters, callbacks)

    def rebalance(self) -> None:
        """Redistribute the ring's nodes so that a faster core gets a longer arc. Collective.

        This is done seldom, since it invalidates the bids of the whole window.
        """
        # A trace names each node's owner, which must be the same as without a window.
        if self.callbacks.trace:
            super().rebalance()
            return
        self.room = 1 + max(self.band.total, len(self.plane)) // GROWTH
        wanted = self._speeds.bounds(
            self.band.total, self.scanned - self._scanned_before, self._seconds
        )
        self.band.rebalance(self.room, wanted)
        self._scanned_before, self._seconds = self.scanned, 0.0

    def turns_between_votes(self) -> int:
        """Return how many cities to present between stop votes: enough for wide windows."""
        return max(super().turns_between_votes(), min(4096, len(self.plane) // 8))

    def present_all(self, cities: Ints, forces: Forces) -> None:
        """Train the net on `cities` in order, a window of them at a time. Collective."""
        window = Window(
            np.column_stack((cities, self.plane[cities])),
            np.empty(len(cities), BID),
            np.empty((len(cities), OUTCOME_SIZE)),
            np.zeros(len(cities), np.int64),
            np.ones(len(cities), np.bool_),
            np.zeros(4, NODE),
            np.empty(self._widest, np.int64),
        )
        first = stop = 0
        while first < len(cities):
            # Evening the arcs out, or deleting a node, would invalidate every bid.
            room = min(self.room, 2 * len(self.plane) - self.band.total)
            width = min(room, self._widest, 1 + math.isqrt(self.band.total))
            stop = min(len(cities), max(stop, first + width))
            if stop <= first:
                self.present(int(cities[first]), forces)
                first += 1
            else:
                first = self._round(window, first, stop, forces)

    def _round(self, window: Window, first: int, stop: int, forces: Forces) -> int:
        """Present the window's cities from row `first`, until `stop` or a bid that has gone stale.

        Collective. Returns the row of the first city that is still to be presented.
        """
        machine, band = self.machine, self.band
        machine.broadcast(window.cities[first:stop])
        began = machine.now()
        self.scanned += unchecked(bid)(band.store, band.owned, window, first, stop)
        self._seconds += machine.now() - began
        machine.minloc_each(window.bids[first:stop])
        unchecked(foresee)(band.store, window, first, stop, forces, machine.rank)
        machine.allreduce_min(window.outcomes[first:stop])

        serial = self.next_serial
        done, created, mine = unchecked(commit)(band.store, band.owned, window, first, stop, serial)
        band.owned += mine
        band.total += created
        self.next_serial += created
        self.room -= created
        band.exchange_halos()

        if self.callbacks.trace:
            self._trace(window, range(first, done), serial)
        self.end_turn()
        return done

    def _trace(self, window: Window, turns: range, next_serial: int) -> None:
        """Emit a trace event for each of the window's rows `turns`, which were just presented."""
        for turn in turns:
            winner, creates = divmod(int(window.bids[turn]["tag"]), 2)
            winner, next_serial = next_serial if creates else winner, next_serial + creates
            caught, owner = window.outcomes[turn, [CAUGHT, OWNER]].astype(int).tolist()
            self.report(int(window.cities[turn, 0]), winner, owner, creates, caught, None)
