"""The time that collective calls take on a network, by the algorithms that MPICH chooses.

An algorithm is a series of steps, in each of which some ranks send to one partner each. A step
lasts as long as its slowest message, and the messages that leave a host share its link.

The algorithms and their thresholds are in MPICH's `maint/tuning/coll/mpir/generic.json` and its
MPIR_CVAR_*_MSG_SIZE defaults. Open MPI's `coll_tuned_decision_fixed.c` also has trees for short
messages, and rings or pipelines for long ones, at thresholds of its own.
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ecen_mpi.parallel.network import Network, hops
from ecen_mpi.support.arrays import Array

_SHORT_ALLREDUCE = 2048  # bytes, up to which each step carries the whole buffer
_SHORT_BROADCAST, _LEAST_RANKS_TO_SCATTER = 12_288, 8
_LONG_ALLGATHER, _LONG_ALLGATHER_BY_BRUCK = 524_288, 81_920  # bytes in all, from which it is a ring


class _Step(NamedTuple):
    """The links that one step's messages use."""

    has_local: bool  # whether any of them stays inside a host
    leaving: int  # the most of them that leave one host


class CallCosts:
    """The seconds of each kind of call among some of a network's ranks."""

    def __init__(self, network: Network, ranks: Iterable[int]) -> None:
        self._local, self._remote = network.local, network.remote
        self._links = [network.link_of(rank) for rank in ranks]
        self._size = size = len(self._links)
        self._is_power_of_two = size.bit_count() == 1
        self._distances = [1 << step for step in range(hops(size))]
        self._exchanges = [self._step(self._exchange_at(d)) for d in self._distances]
        self._tree = [
            self._step((rank, rank + d) for rank in range(0, size - d, 2 * d))
            for d in self._distances
        ]
        self._ring = self._step((rank, (rank + 1) % size) for rank in range(size))

    def _exchange_at(self, distance: int) -> list[tuple[int, int]]:
        """Return the senders and receivers in a step of recursive doubling, or else of Bruck's."""
        if self._is_power_of_two:
            return [(rank, rank ^ distance) for rank in range(self._size)]
        return [(rank, (rank + distance) % self._size) for rank in range(self._size)]

    def _step(self, pairs: Iterable[tuple[int, int]]) -> _Step:
        links = [(self._links[sender], self._links[receiver]) for sender, receiver in pairs]
        leaving = Counter(source for source, target in links if source != target)
        return _Step(leaving.total() < len(links), max(leaving.values(), default=0))

    def _seconds(self, step: _Step, size: float) -> float:
        """Return the time of a step whose messages have `size` bytes each."""
        inside = self._local.seconds(size) if step.has_local else 0.0
        outside = self._remote.seconds(step.leaving * size) if step.leaving else 0.0
        return max(inside, outside)

    def message(self, sender: int, receiver: int, size: float) -> float:
        """Return the time of one message that has its link to itself."""
        is_local = self._links[sender] == self._links[receiver]
        return (self._local if is_local else self._remote).seconds(size)

    def allreduce(self, size: float) -> float:
        """Return the time of recursive doubling or, if long, of a reduce-scatter and allgather."""
        if size <= _SHORT_ALLREDUCE:
            return sum(self._seconds(step, size) for step in self._exchanges)
        halvings = zip(self._exchanges, self._distances, strict=True)
        return 2 * sum(self._seconds(step, size / (2 * distance)) for step, distance in halvings)

    def allgather(self, total: float, least: float) -> float:
        """Return the time of recursive doubling or Bruck's algorithm or, if long, of a ring.

        The blocks have `total` bytes. The rank with the `least` has to receive all the rest.
        """
        others = self._size - 1
        block = (total - least) / max(1, others)
        if total >= (_LONG_ALLGATHER if self._is_power_of_two else _LONG_ALLGATHER_BY_BRUCK):
            return others * self._seconds(self._ring, block)
        return sum(
            self._seconds(step, block * min(distance, self._size - distance))
            for step, distance in zip(self._exchanges, self._distances, strict=True)
        )

    def broadcast(self, size: float) -> float:
        """Return the time of a binomial tree or, if long, of a scatter and an allgather."""
        if size <= _SHORT_BROADCAST or self._size < _LEAST_RANKS_TO_SCATTER:
            return sum(self._seconds(step, size) for step in self._tree)
        block = size / self._size
        scatter = sum(
            self._seconds(step, block * min(distance, self._size - distance))
            for step, distance in zip(self._tree, self._distances, strict=True)
        )
        return scatter + self.allgather(size, block)

    def alltoall(self, sizes: Array) -> float:
        """Return the time in which each rank i sends sizes[i, j] bytes to each j, all at once."""
        senders, receivers = np.nonzero(sizes)
        amounts, links = sizes[senders, receivers], np.array(self._links)
        is_remote = links[senders] != links[receivers]
        is_local = ~is_remote & (senders != receivers)
        seconds = 0.0
        for ends in (senders, receivers):
            if is_local.any():
                busiest_rank = np.bincount(ends[is_local], amounts[is_local]).max()
                seconds = max(seconds, self._local.seconds(float(busiest_rank)))
            if is_remote.any():
                busiest_link = np.bincount(links[ends[is_remote]], amounts[is_remote]).max()
                seconds = max(seconds, self._remote.seconds(float(busiest_link)))
        return seconds
