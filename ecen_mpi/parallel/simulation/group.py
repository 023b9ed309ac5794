"""The ranks of one simulated communicator, and what each call does to their data and clocks.

The last rank to reach a collective call moves the data for all, off every clock. The call then ends
for all at the latest arrival, plus what `costs.py` gives. Three calls wait for less, as in MPI: a
short broadcast only for its root, an exchange of halos for the two neighbours, and a fence for the
ranks of the same host.
"""

import itertools
import pickle
from collections import defaultdict
from functools import cached_property
from heapq import heappush
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ecen_mpi.parallel.network import Network
from ecen_mpi.parallel.pages import LEAST_WINDOW_BYTES
from ecen_mpi.parallel.simulation.core import WARM_UP_SECONDS
from ecen_mpi.parallel.simulation.costs import CallCosts
from ecen_mpi.parallel.simulation.turns import Call, Rank, Turns
from ecen_mpi.support.arrays import Array, Ints
from ecen_mpi.support.errors import DivergenceError

_EAGER_BYTES = 8192  # so much is sent without waiting for the receiver
_INTEGER_BYTES, _BID_BYTES = 8, 12

Pickled = tuple[bytes, list[pickle.PickleBuffer]]  # a value, and its arrays that are not copied


def _bytes(array: Array) -> Array:
    return array.reshape(-1).view(np.uint8)


def _latest_arrival(members: list[Rank]) -> float:
    """Return when the last of some ranks reached a call, had the machine been idle.

    Another process slows the one rank whose turn follows it, and all would wait for that one. So
    such a rank is the last only by what its warming up cannot explain.
    """
    latest = max([member.time for member in members])
    latest_warm = max([member.time for member in members if not member.was_cold], default=latest)
    return max(latest_warm, latest - WARM_UP_SECONDS)


def _combine(operation: np.ufunc, buffers: list[Array]) -> None:
    first, *others = buffers
    for buffer in others:
        operation(first, buffer, out=first)
    for buffer in others:
        buffer[...] = first


class Group:
    """The ranks of one communicator, and the collective calls that are completed for all of them.

    Each such method takes the members' arguments in rank order, and returns their common outcome.
    """

    def __init__(self, turns: Turns, members: list[Rank], network: Network) -> None:
        self.turns, self.members, self._network = turns, members, network
        self.size = len(members)
        self.costs = self._costs_among(members)
        self.hosts = [network.host_of(member.number) for member in members]
        self._by_host: dict[int, list[Rank]] = defaultdict(list)
        for host, member in zip(self.hosts, members, strict=True):
            self._by_host[host].append(member)
        # Per member, the data sent to it: a heap of (arrival, serial, data).
        self.inboxes: list[list[tuple[float, int, bytes]]] = [[] for _ in members]
        self.idle_since: dict[int, float] = {}  # for the members that wait for data
        self._sending_until = [0.0] * self.size
        self._latest: dict[tuple[int, int], float] = defaultdict(float)  # arrival, by the two ends
        self._serials = itertools.count()
        self.arguments: list[Any] = [None] * self.size
        self.arrivals: dict[Call, int] = defaultdict(int)  # how many have reached each call

    def _costs_among(self, members: list[Rank]) -> CallCosts:
        return CallCosts(self._network, [member.number for member in members])

    @cached_property
    def _between_hosts(self) -> CallCosts:
        """The costs among the lowest ranks of the hosts, which pass shared arrays on."""
        return self._costs_among([members[0] for members in self._by_host.values()])

    @cached_property
    def _fence_seconds(self) -> dict[int, float]:
        return {host: self._costs_among(own).allreduce(0) for host, own in self._by_host.items()}

    def _is_in_a_window(self, size: int) -> bool:
        """Return whether real hosts would keep a shared array of `size` bytes in a window."""
        has_shared_hosts = self._network.ranks_per_host and len(self._by_host) < self.size
        return bool(has_shared_hosts) and size >= LEAST_WINDOW_BYTES

    def _release(self, seconds: float, members: list[Rank] | None = None) -> None:
        """End a call for all, or for these `members`, so many seconds after the last has come."""
        members = members or self.members
        end = _latest_arrival(members) + seconds
        for member in members:
            member.leave_call(end, seconds)

    def _release_broadcast(self, size: int) -> None:
        """End a broadcast. If it is short, a rank that comes late holds up no other."""
        awaited = self.members if size > _EAGER_BYTES else self.members[:1]
        end = max([member.time for member in awaited]) + self.costs.broadcast(size)
        for member in self.members:
            member.time = max(member.time, end)

    def _allgather_of_integers(self) -> float:
        return self.costs.allgather(_INTEGER_BYTES * self.size, _INTEGER_BYTES)

    def fence(self, _: object = None) -> None:
        for host, members in self._by_host.items():
            self._release(self._fence_seconds[host], members)

    def broadcast(self, buffers: list[Array]) -> None:
        for buffer in buffers[1:]:
            buffer[...] = buffers[0]
        self._release_broadcast(buffers[0].nbytes)

    def allreduce(self, operation: np.ufunc, buffers: list[Array]) -> None:
        _combine(operation, buffers)
        self._release(self.costs.allreduce(buffers[0].nbytes))

    def send(self, data: bytes, sender: int, receiver: int) -> None:
        """Send data, to arrive after any that was sent before. This call is not collective.

        Much of it goes to another host by rendezvous: its bytes leave once the receiver has
        answered, and the sender has called MPI again.
        """
        rank = self.members[sender]
        if len(data) <= _EAGER_BYTES or self.hosts[sender] == self.hosts[receiver]:
            self._deliver(data, sender, receiver, rank.time)
            return
        answered = rank.time + 2 * self.costs.message(sender, receiver, 0)
        rank.unsent = lambda: self._deliver(data, sender, receiver, max(answered, rank.time))

    def _deliver(self, data: bytes, sender: int, receiver: int, departure: float) -> None:
        """Put data into an inbox. A sender's bytes leave one after another, whoever gets them."""
        latency = self.costs.message(sender, receiver, 0)
        departure = max(departure, self._sending_until[sender])
        arrival = departure + self.costs.message(sender, receiver, len(data))
        self._sending_until[sender] = arrival - latency
        arrival = self._latest[sender, receiver] = max(arrival, self._latest[sender, receiver])
        heappush(self.inboxes[receiver], (arrival, next(self._serials), data))
        if receiver in self.idle_since:
            self.turns.wake(self.members[receiver], max(arrival, self.idle_since[receiver]))

    def minloc(self, pairs: list[tuple[float, int]]) -> tuple[float, int]:
        self._release(self.costs.allreduce(_BID_BYTES))
        return min(pairs)

    def minloc_each(self, bids: list[Array]) -> None:
        values, tags = (np.array([own[name] for own in bids]) for name in bids[0].dtype.names or ())
        least = values.min(axis=0)
        tag = np.where(values == least, tags, np.iinfo(tags.dtype).max).min(axis=0)
        winners = _bytes(np.rec.fromarrays((least, tag), bids[0].dtype))
        for own in bids:
            _bytes(own)[:] = winners
        self._release(self.costs.allreduce(winners.nbytes))

    def exchange_halos(self, arcs: list[tuple[Array, int]]) -> None:
        ring, times = arcs[0][1], [member.time for member in self.members]
        were_cold = [member.was_cold for member in self.members]
        for rank, (padded, _) in enumerate(arcs[:ring]):
            before, after = (rank - 1) % ring, (rank + 1) % ring
            padded[0], padded[-1] = arcs[before][0][-2], arcs[after][0][1]
            if ring > 1:
                cost = self.costs.message(before, rank, padded.strides[0])
                cost += self.costs.message(after, rank, padded.strides[0])
                self.members[rank].time = max(times[before], times[rank], times[after]) + cost
                self.members[rank].was_cold |= were_cold[before] or were_cold[after]

    def allgather_int(self, numbers: list[int]) -> Ints:
        self._release(self._allgather_of_integers())
        return np.array(numbers, np.int64)

    def allgather_in_place(self, parts: list[tuple[Array, Ints]]) -> None:
        whole, sizes = parts[0]
        block_bytes = sizes * (whole.strides[0] if len(whole) else 0)
        bounds = np.append(0, block_bytes.cumsum()).tolist()
        copies = {id(array): _bytes(array) for array, _ in parts}  # a host's ranks may share one
        first = copies.pop(id(whole))
        for (array, _), start, stop in zip(parts, bounds, bounds[1:], strict=False):
            if array is not whole:
                first[start:stop] = copies[id(array)][start:stop]
        for copy in copies.values():
            copy[: bounds[-1]] = first[: bounds[-1]]

        is_shared = 1 + len(copies) < self.size
        if is_shared and self._is_in_a_window(whole.nbytes):  # each host broadcasts its blocks
            self.fence()
            by_host = np.bincount(self.hosts, block_bytes)[list(self._by_host)]
            self._release(sum(map(self._between_hosts.broadcast, by_host.tolist())))
            self.fence()
        else:
            self._release(self.costs.allgather(bounds[-1], int(block_bytes.min())))

    def migrate(self, parts: list[tuple[Array, Ints, Array, Ints]]) -> None:
        rows, leaving, into, arriving = zip(*parts, strict=True)
        counts, row = np.array(leaving), into[0].itemsize * int(np.prod(into[0].shape[1:]))
        if len(odd := np.argwhere(counts != np.array(arriving).T)):
            sender, receiver = (self.members[n].number for n in odd[0])
            raise DivergenceError(f"rank {sender} sends other rows than rank {receiver} expects")
        sources, targets = list(map(_bytes, rows)), list(map(_bytes, into))
        sent, received = [0] * self.size, [0] * self.size
        for i, j in np.argwhere(counts).tolist():
            size = row * int(counts[i, j])
            targets[j][received[j] : received[j] + size] = sources[i][sent[i] : sent[i] + size]
            sent[i], received[j] = sent[i] + size, received[j] + size
        self._release(self.costs.alltoall(row * counts))

    def share(self, values: list[Pickled]) -> Pickled:
        """Return the root's value. Its large arrays are sent once to each host."""
        pickled, buffers = values[0]
        sizes = [buffer.raw().nbytes for buffer in buffers]
        in_windows = list(filter(self._is_in_a_window, sizes))
        self._release_broadcast(len(pickled) + sum(sizes) - sum(in_windows))
        for size in in_windows:
            self._release(self._between_hosts.broadcast(size))
            self.fence()
        return values[0]

    def gather(self, pickles: list[bytes]) -> list[bytes]:
        sizes = list(map(len, pickles))  # which the ranks must exchange first
        self._release(self._allgather_of_integers() + self.costs.allgather(sum(sizes), min(sizes)))
        return pickles

    def allocate(self, forms: list[tuple[tuple[int, ...], DTypeLike]]) -> dict[int, Array]:
        """Return a new array for each host."""
        self._release(self.costs.allreduce(0))
        return {host: np.empty(*forms[0]) for host in self._by_host}

    def split(self, colours: list[int]) -> dict[int, "Group"]:
        members = defaultdict(list)
        for member, colour in zip(self.members, colours, strict=True):
            members[colour].append(member)
        self._release(self._allgather_of_integers())
        return {c: Group(self.turns, ranks, self._network) for c, ranks in members.items()}
