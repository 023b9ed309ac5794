"""The transport among simulated ranks, which copies their buffers and sets their clocks.

The last rank to reach a call moves the data for all, off every clock. A call then ends for all at
the latest arrival, plus ⌈log₂ P⌉ latencies, plus the most bytes that a rank receives over the
bandwidth. Two calls wait for less, as in MPI: a broadcast only for its root, and an exchange of
halos only for the two neighbours. A non-blocking call also needs a test by the rank for each of its
hops, since MPI makes progress only when it is called.
"""

import itertools
import math
import pickle
from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from heapq import heappop, heappush
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ecen_mpi.parallel.network import Network, hops
from ecen_mpi.parallel.simulation.scheduler import Call, Rank, Scheduler
from ecen_mpi.parallel.transport import Alone, Request, Transport
from ecen_mpi.support.arrays import Array, Ints
from ecen_mpi.support.errors import DivergenceError

_EAGER_BYTES = 8192  # a root sends so much without waiting for the receivers
_LEAST_SHARED_BYTES = 1 << 16  # a smaller array is copied for each rank


def _bytes(array: Array) -> Array:
    return array.reshape(-1).view(np.uint8)


class Group:
    """The ranks of one communicator, and the collective calls that are completed for all of them.

    Each such method takes the members' arguments in rank order, and returns their common outcome.
    """

    def __init__(self, scheduler: Scheduler, members: list[Rank], network: Network) -> None:
        self.scheduler, self.members, self._network = scheduler, members, network
        self.notices: list[float] = []  # the times at which they arrive
        # Per member, the values sent to it: a heap of (arrival, serial, sender, pickle).
        self.inboxes: list[list[tuple[float, int, int, bytes]]] = [[] for _ in members]
        self.idle_since: dict[int, float] = {}  # for the members that wait for a value
        self._latest: dict[tuple[int, int], float] = {}  # arrival, by sender and receiver
        self._serials = itertools.count()
        self.size, self._hops = len(members), hops(len(members))
        self.arguments: list[Any] = [None] * self.size
        self.arrivals: dict[Call, int] = defaultdict(int)  # how many have reached each call

    def _release(self, size: float) -> None:
        """End a call at the same time for all, after `size` bytes have reached the busiest."""
        end = max([member.time for member in self.members]) + self._network.seconds(
            self._hops, size
        )
        for member in self.members:
            member.time = end

    def _release_after_root(self, size: int) -> None:
        """End a broadcast. If it is short, a rank that comes late holds up no other."""
        awaited = self.members if size > _EAGER_BYTES else self.members[:1]
        end = max([member.time for member in awaited]) + self._network.seconds(self._hops, size)
        for member in self.members:
            member.time = max(member.time, end)

    def barrier(self, _: list[None]) -> None:
        self._release(0)

    def broadcast(self, buffers: list[Array]) -> None:
        for buffer in buffers[1:]:
            buffer[...] = buffers[0]
        self._release_after_root(buffers[0].nbytes)

    def allreduce(self, combine: np.ufunc, buffers: list[Array]) -> None:
        first, *others = buffers
        for buffer in others:
            combine(first, buffer, out=first)
        for buffer in others:
            buffer[...] = first
        self._release(2 * first.nbytes * (1 - 1 / self.size))  # a scatter, and then a gather

    def start_sum(self, buffers: list[Array]) -> float:
        """Do as `allreduce` does, and return the time of the latest arrival."""
        latest = max(member.time for member in self.members)
        self.allreduce(np.add, buffers)
        return latest

    def notify(self, time: float) -> None:
        """Send a notice at the given time. This call is not collective."""
        insort(self.notices, time + self._network.latency)

    def send(self, pickled: bytes, sender: int, receiver: int, time: float) -> None:
        """Send a value at the given time, to arrive after earlier ones. This is not collective."""
        arrival = time + self._network.seconds(1, len(pickled))
        arrival = max(arrival, self._latest.get((sender, receiver), 0.0))
        self._latest[sender, receiver] = arrival
        heappush(self.inboxes[receiver], (arrival, next(self._serials), sender, pickled))
        if receiver in self.idle_since:
            self.scheduler.wake(self.members[receiver], max(arrival, self.idle_since[receiver]))

    def minloc(self, pairs: list[tuple[float, int]]) -> tuple[float, int]:
        self._release(12)
        return min(pairs)

    def minloc_each(self, bids: list[Array]) -> None:
        values, tags = (np.array([own[name] for own in bids]) for name in bids[0].dtype.names or ())
        least = values.min(axis=0)
        tag = np.where(values == least, tags, np.iinfo(tags.dtype).max).min(axis=0)
        winners = _bytes(np.rec.fromarrays((least, tag), bids[0].dtype))
        for own in bids:
            _bytes(own)[:] = winners
        self._release(2 * winners.nbytes * (1 - 1 / self.size))

    def exchange_halos(self, arcs: list[tuple[Array, int]]) -> None:
        ring, times = arcs[0][1], [member.time for member in self.members]
        for rank, (padded, _) in enumerate(arcs[:ring]):
            before, after = (rank - 1) % ring, (rank + 1) % ring
            padded[0], padded[-1] = arcs[before][0][-2], arcs[after][0][1]
            cost = self._network.seconds(2, 2 * padded.strides[0]) * (ring > 1)
            self.members[rank].time = max(times[before], times[rank], times[after]) + cost

    def allgather_int(self, numbers: list[int]) -> Ints:
        self._release(8 * (self.size - 1))
        return np.array(numbers, np.int64)

    def allgather_in_place(self, parts: list[tuple[Array, Ints]]) -> None:
        (whole, sizes), *others = parts
        row = whole.strides[0] if len(whole) else 0
        bounds = (np.append(0, sizes.cumsum()) * row).tolist()
        if others[0][0] is not whole:  # or it is shared, and complete already
            first, *copies = (_bytes(array) for array, _ in parts)
            for copy, start, stop in zip(copies, bounds[1:], bounds[2:], strict=False):
                first[start:stop] = copy[start:stop]
            for copy in copies:
                copy[: bounds[-1]] = first[: bounds[-1]]
        self._release(bounds[-1] - row * int(sizes.min()))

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
        self._release(int((np.maximum(sent, received) - row * counts.diagonal()).max()))

    def share(self, pickles: list[tuple[bytes, list[Any]]]) -> tuple[bytes, list[Any]]:
        pickled, buffers = pickles[0]
        self._release_after_root(len(pickled) + sum(buffer.raw().nbytes for buffer in buffers))
        return pickles[0]

    def gather(self, pickles: list[bytes]) -> list[bytes]:
        self._release(sum(map(len, pickles)) - min(map(len, pickles)))
        return pickles

    def allocate(self, forms: list[tuple[tuple[int, ...], DTypeLike]]) -> Array:
        self._release(0)
        return np.empty(*forms[0])

    def split(self, colours: list[int]) -> dict[int, "Group"]:
        members = defaultdict(list)
        for member, colour in zip(self.members, colours, strict=True):
            members[colour].append(member)
        self._release(8 * self.size)
        return {c: Group(self.scheduler, ranks, self._network) for c, ranks in members.items()}


class _Request:
    """A non-blocking call on one rank. All ranks have made it by `latest`, and it ends at `end`."""

    def __init__(self, rank: Rank, latest: float, end: float, tests: int) -> None:
        self._rank, self._latest, self._end, self._tests = rank, latest, end, tests

    def Test(self) -> bool:
        now = self._rank.now()
        self._tests -= now >= self._latest
        return now >= self._end and self._tests <= 0

    def Wait(self) -> None:
        self._rank.time = max(self._rank.now(), self._end)
        self._rank.start_clock()


class Simulated:
    """The transport of one simulated rank in a group. All ranks count as being on one host."""

    def __init__(self, group: Group, rank: int) -> None:
        self.rank, self.size = rank, group.size
        self._group, self._me = group, group.members[rank]

    def _meet(self, call: Call, complete: Callable[[list[Any]], Any], argument: Any) -> Any:
        """Stop this rank's clock until all have made the same call, and return its outcome."""
        me = self._me
        me.time = me.now()
        group, me.call = self._group, call
        group.arguments[self.rank] = argument
        group.arrivals[call] += 1
        if group.arrivals[call] < self.size:
            group.scheduler.wait()
        else:
            arguments, group.arguments = group.arguments, [None] * self.size
            group.arrivals.clear()
            outcome = complete(arguments)
            del arguments
            for member in group.members:
                member.outcome = outcome
            group.scheduler.ready += [member for member in group.members if member is not me]
        outcome, me.outcome = me.outcome, None
        me.start_clock()
        return outcome

    def broadcast(self, buffer: Array) -> None:
        self._meet(("broadcast", buffer.nbytes), self._group.broadcast, buffer)

    def allreduce_min(self, buffer: Array) -> None:
        self._meet(("min", buffer.nbytes), partial(self._group.allreduce, np.minimum), buffer)

    def allreduce_sum(self, buffer: Array) -> None:
        self._meet(("sum", buffer.nbytes), partial(self._group.allreduce, np.add), buffer)

    def start_sum(self, buffer: Array) -> Request:
        """Learn when the sum will be there, and then go on from the time of this call."""
        me, began = self._me, self._me.now()
        latest = self._meet(("start_sum", buffer.nbytes), self._group.start_sum, buffer)
        end, me.time = me.time, began
        me.start_clock()
        return _Request(me, latest, end, hops(self.size))

    def notify(self) -> None:
        self._group.notify(self._me.now())

    def count_notices(self, least: int) -> int:
        me, times = self._me, self._group.notices
        me.time = me.now()
        self._group.scheduler.wait_for_earlier_ranks(me)
        me.time = max(me.time, times[least - 1] if least else 0.0)
        me.start_clock()
        return bisect_right(times, me.time)

    def send(self, value: Any, rank: int) -> None:
        pickled, me = pickle.dumps(value, pickle.HIGHEST_PROTOCOL), self._me
        me.time = me.now()
        self._group.send(pickled, self.rank, rank, me.time)
        me.start_clock()

    def receive(self, seconds: float) -> tuple[int, Any] | None:
        group, me, inbox = self._group, self._me, self._group.inboxes[self.rank]
        group.idle_since[self.rank] = now = me.now()
        me.time = min(now + seconds, max(now, inbox[0][0] if inbox else math.inf))
        group.scheduler.wait_for_earlier_ranks(me)
        del group.idle_since[self.rank]
        me.start_clock()
        if not inbox or inbox[0][0] > me.time:
            return None
        *_, sender, pickled = heappop(inbox)
        return sender, pickle.loads(pickled)

    def minloc(self, value: float, tag: int) -> tuple[float, int]:
        return self._meet(("minloc", None), self._group.minloc, (value, tag))

    def minloc_each(self, bids: Array) -> None:
        self._meet(("minloc_each", bids.nbytes), self._group.minloc_each, bids)

    def exchange_halos(self, padded: Array, ring: int) -> None:
        self._meet(("halos", None), self._group.exchange_halos, (padded, ring))

    def allgather_int(self, mine: int) -> Ints:
        return self._meet(("allgather_int", None), self._group.allgather_int, mine).copy()

    def allgather_in_place(self, whole: Array, sizes: Ints) -> None:
        self._meet(("allgather", whole.nbytes), self._group.allgather_in_place, (whole, sizes))

    def migrate(self, rows: Array, leaving: Ints, into: Array, arriving: Ints) -> None:
        self._meet(("migrate", None), self._group.migrate, (rows, leaving, into, arriving))

    def share(self, value: Any) -> Any:
        mine = pickle.dumps(value, pickle.HIGHEST_PROTOCOL), ()
        return pickle.loads(self._meet(("share", None), self._group.share, mine)[0])

    def share_per_host(self, value: Any, wipe_source: bool) -> Any:
        """Return rank 0's value on every rank, with views of its large arrays."""
        large: list[pickle.PickleBuffer] = []

        def is_copied(buffer: pickle.PickleBuffer) -> bool:
            if is_large := buffer.raw().nbytes >= _LEAST_SHARED_BYTES:
                large.append(buffer)
            return not is_large

        mine = pickle.dumps(value, pickle.HIGHEST_PROTOCOL, buffer_callback=is_copied), large
        pickled, buffers = self._meet(("share_per_host", None), self._group.share, mine)
        return pickle.loads(pickled, buffers=buffers)

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        return self._meet(("allocate", None), self._group.allocate, (shape, dtype))

    def allgather_objects(self, value: Any) -> list[Any]:
        pickles = self._meet(("allgather_objects", None), self._group.gather, pickle.dumps(value))
        return list(map(pickle.loads, pickles))

    def gather_objects(self, value: Any) -> list[Any]:
        pickles = self._meet(("gather_objects", None), self._group.gather, pickle.dumps(value))
        return [] if self.rank else list(map(pickle.loads, pickles))

    def owns_copy(self, array: Array) -> bool:
        return self.rank == 0

    def synchronise(self, array: Array) -> None:
        self._meet(("synchronise", None), self._group.barrier, None)

    def free_unused(self) -> None:
        """Do nothing: Python frees an array once no rank refers to it."""

    def split(self, group: int) -> Transport:
        part: Group = self._meet(("split", None), self._group.split, group)[group]
        return Simulated(part, part.members.index(self._me)) if part.size > 1 else Alone()

    def abort(self, message: str, status: int) -> None:
        """Do nothing: the caller's exception ends all ranks, when it reaches the scheduler."""

    def close(self) -> None:
        """Do nothing: there is no communicator or window to free."""
