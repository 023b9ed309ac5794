"""CEN as published, but with a window of several cities per message. The tour is the same.

Presenting a city changes only the two segments at one node, so most later cities keep their bid:
their nearest segment.

    broadcast   the cities of many rounds
  and in each round
                each rank scans its arc for the window's cities that have no valid bid
    minloc      the nearest segment of each city
                its owner works out what the presentation would do, on a copy of three nodes
    allreduce   those outcomes
                all ranks go through the window in order. An outcome invalidates the later bids that
                it may change, and the round ends at the first of those. Owners write to their arcs
    halo exchange, if an end of any arc has changed

Valid bids are kept for the next round, so a city is seldom scanned twice.
"""

import math

import numpy as np

from ecen_mpi.cen.lookahead_kernels import (
    AT_END,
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
from ecen_mpi.problem.options import Options
from ecen_mpi.support.arrays import FloatTable, Ints

_WIDEST = 512  # cities, since each outcome is compared with every later bid of its window
_LEEWAY = 0.2  # by which a rank's arc may differ from an even share
_MOST_BETWEEN_VOTES, _VOTES_PER_EPOCH = 4096, 8  # several whole windows, yet a prompt stop
_LEAST_ROOM = 128  # new nodes, whose scans take about as long as evening out the arcs
_SMALL_GROWTH = 16  # as GROWTH, for the few cities that would have less room than that


class WindowedNet(Net):
    """The thesis's elastic net, trained on a window of cities per message, with the same result.

    About √nodes cities pass before one changes a later one's result, so that is the window's width.
    """

    def __init__(
        self, machine: Machine, plane: FloatTable, options: Options, callbacks: Callbacks
    ) -> None:
        self._widest = min(options.window or _WIDEST, _WIDEST)
        # A trace names each node's owner, which must be the same as without a window.
        self._keeps_owners = bool(callbacks.trace)
        self._bid, self._foresee = unchecked(bid), unchecked(foresee)
        self._commit = unchecked(commit)
        self._speeds = RankSpeeds(machine, _LEEWAY)
        self._scanned_before, self._seconds = 0, 0.0  # as of the last evening out of the arcs
        super().__init__(machine, plane, options, callbacks)

    def rebalance(self) -> None:
        """Redistribute the ring's nodes so that a faster core gets a longer arc. Collective."""
        if self._keeps_owners:
            super().rebalance()
            return
        cities = len(self.plane)
        self.room = 1 + max(cities // GROWTH, min(_LEAST_ROOM, cities // _SMALL_GROWTH))
        wanted = self._speeds.bounds(
            self.band.total, self.scanned - self._scanned_before, self._seconds
        )
        self.band.rebalance(self.room + self._widest, wanted)  # a round may overdraw the room
        self._scanned_before, self._seconds = self.scanned, 0.0

    def take_stock(self) -> None:
        """List the waiting cities. The arcs stay as they are, since most epochs are short."""
        if self._keeps_owners or self.epoch == 0:
            self.rebalance()
        self.list_waiting()

    def turns_between_votes(self) -> int:
        """Return how many cities to present between stop votes: enough for wide windows."""
        wanted = min(_MOST_BETWEEN_VOTES, len(self.plane) // _VOTES_PER_EPOCH)
        return max(super().turns_between_votes(), wanted)

    def present_all(self, cities: Ints, forces: Forces) -> None:
        """Train the net on `cities` in order, a window of them at a time. Collective."""
        window = Window(
            cities=np.column_stack((cities, self.plane[cities])),
            bids=np.empty(len(cities), BID),
            outcomes=np.empty((len(cities), OUTCOME_SIZE)),
            segments=np.zeros(len(cities), np.int64),
            unsure=np.ones(len(cities), np.bool_),
            scratch=np.zeros(4, NODE),
            places=np.empty(self._widest, np.int64),
            block=self.block,
            stretches=np.empty((len(cities), 2), np.int64),
        )
        self.machine.broadcast(window.cities)
        first = stop = 0
        while first < len(cities):
            stop = min(len(cities), max(stop, first + self._width()))
            if stop <= first:
                self.present(int(cities[first]), forces)
                first += 1
                continue
            first = self._round(window, first, stop, forces)
            is_rebalanced = self.room <= 0
            self.end_turn()
            if is_rebalanced:
                self._locate_bids(window, slice(first, stop))

    def _width(self) -> int:
        """Return how many cities may be in the window. None may have to delete a node."""
        width = min(self._widest, 1 + math.isqrt(self.band.total))
        width = min(width, 2 * len(self.plane) - self.band.total)
        return min(width, self.room) if self._keeps_owners else width

    def _round(self, window: Window, first: int, stop: int, forces: Forces) -> int:
        """Present the window's cities from row `first`, until `stop` or a bid that has gone stale.

        Collective. Returns the row of the first city that is still to be presented.
        """
        machine, band, serial = self.machine, self.band, self.next_serial
        pending = band.store, band.owned, window, first, stop
        began = machine.now()
        self.scanned += self._bid(*pending)
        self._seconds += machine.now() - began
        machine.minloc_each(window.bids[first:stop])
        self._foresee(*pending, forces, machine.rank)
        machine.allreduce_min(window.outcomes[first:stop])

        done, created, mine, is_at_end = self._commit(*pending, serial)
        band.owned += mine
        band.total += created
        self.next_serial += created
        self.room -= created
        if is_at_end:
            band.exchange_halos()
        if self.callbacks.trace:
            self._trace(window, range(first, done), serial)
        return done

    def _locate_bids(self, window: Window, rows: slice) -> None:
        """Find the winning segments of some rows again, after nodes have moved between ranks."""
        index_of = np.zeros(self.next_serial, np.int64)
        index_of[self.band.nodes["serial"]] = np.arange(1, self.band.owned + 1)
        window.segments[rows] = index_of[window.bids[rows]["tag"] >> 1]
        window.outcomes[rows, AT_END] = True

    def _trace(self, window: Window, turns: range, next_serial: int) -> None:
        """Emit a trace event for each of the window's rows `turns`, which were just presented."""
        for turn in turns:
            winner, creates = divmod(int(window.bids[turn]["tag"]), 2)
            if creates:
                winner, next_serial = next_serial, next_serial + 1
            caught, owner = window.outcomes[turn, [CAUGHT, OWNER]].astype(int).tolist()
            self.report(int(window.cities[turn, 0]), winner, owner, creates, caught, None)
