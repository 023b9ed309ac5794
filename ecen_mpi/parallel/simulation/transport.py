"""The transport of one simulated rank, which meets the others in the calls of their `Group`."""

import math
import pickle
from collections.abc import Callable
from functools import partial
from heapq import heappop
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ecen_mpi.parallel.simulation.group import Group
from ecen_mpi.parallel.simulation.turns import Call
from ecen_mpi.parallel.transport import Alone, Transport
from ecen_mpi.support.arrays import Array, Ints

_LEAST_SHARED_BYTES = 1 << 16  # a smaller array is copied for each rank


class Simulated:
    """The transport of one simulated rank in a group."""

    def __init__(self, group: Group, rank: int) -> None:
        self.rank, self.size = rank, group.size
        self._group, self._me = group, group.members[rank]

    def _enter(self) -> None:
        """Read this rank's clock, and stop it."""
        self._me.now()
        self._me.stop_clock()

    def _meet_untimed(self, call: Call, complete: Callable[[list[Any]], Any], argument: Any) -> Any:
        """Do as `_meet` does, for a call around which the caller does not read the clock."""
        self._enter()
        outcome = self._meet(call, complete, argument)
        self._me.start_clock()
        return outcome

    def _meet(self, call: Call, complete: Callable[[list[Any]], Any], argument: Any) -> Any:
        """Wait until all ranks have made the same call, and return its outcome.

        `Machine` reads the clock just before and after a counted message. The clock stands still
        between those readings, so the call costs the network's time, and none of the simulation's.
        """
        me = self._me
        me.stop_clock()
        group, me.call = self._group, call
        group.arguments[self.rank] = argument
        group.arrivals[call] += 1
        if group.arrivals[call] < self.size:
            group.turns.wait(me)
        else:
            arguments, group.arguments = group.arguments, [None] * self.size
            group.arrivals.clear()
            outcome = complete(arguments)
            del arguments
            for member in group.members:
                member.outcome = outcome
            group.turns.ready += [member for member in group.members if member is not me]
        outcome, me.outcome = me.outcome, None
        return outcome

    def broadcast(self, buffer: Array) -> None:
        self._meet(("broadcast", buffer.nbytes), self._group.broadcast, buffer)

    def allreduce_min(self, buffer: Array) -> None:
        self._meet(("min", buffer.nbytes), partial(self._group.allreduce, np.minimum), buffer)

    def allreduce_sum(self, buffer: Array) -> None:
        self._meet(("sum", buffer.nbytes), partial(self._group.allreduce, np.add), buffer)

    def send(self, data: bytes, rank: int) -> None:
        self._enter()
        self._group.send(data, self.rank, rank)
        self._me.start_clock()

    def receive(self, seconds: float) -> bytes | None:
        """Return the next data, once no other rank can send any that would arrive sooner."""
        group, me, inbox = self._group, self._me, self._group.inboxes[self.rank]
        self._enter()
        group.idle_since[self.rank] = now = me.time
        me.time = min(now + seconds, max(now, inbox[0][0] if inbox else math.inf))
        me.is_idle = seconds > 0 and me.time == now + seconds
        group.turns.wait_for_earlier_ranks(me)
        del group.idle_since[self.rank]
        me.start_clock()
        return heappop(inbox)[-1] if inbox and inbox[0][0] <= me.time else None

    def make_progress(self) -> None:
        self._enter()
        self._me.start_clock()

    finish_sending = make_progress

    def expect_messages_in(self, circle: int | None) -> None:
        self._me.circle = circle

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
        return pickle.loads(self._meet_untimed(("share", None), self._group.share, mine)[0])

    def share_per_host(self, value: Any, wipe_source: bool) -> Any:
        """Return rank 0's value on every rank, with views of its large arrays."""
        large: list[pickle.PickleBuffer] = []

        def is_copied(buffer: pickle.PickleBuffer) -> bool:
            if is_large := buffer.raw().nbytes >= _LEAST_SHARED_BYTES:
                large.append(buffer)
            return not is_large

        mine = pickle.dumps(value, pickle.HIGHEST_PROTOCOL, buffer_callback=is_copied), large
        pickled, buffers = self._meet_untimed(("share_per_host", None), self._group.share, mine)
        return pickle.loads(pickled, buffers=buffers)

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        by_host = self._meet_untimed(("allocate", None), self._group.allocate, (shape, dtype))
        return by_host[self._group.hosts[self.rank]]

    def allgather_objects(self, value: Any) -> list[Any]:
        pickles = self._meet_untimed(
            ("allgather_objects", None), self._group.gather, pickle.dumps(value)
        )
        return list(map(pickle.loads, pickles))

    def gather_objects(self, value: Any) -> list[Any]:
        pickles = self._meet_untimed(
            ("gather_objects", None), self._group.gather, pickle.dumps(value)
        )
        return [] if self.rank else list(map(pickle.loads, pickles))

    def owns_copy(self, array: Array) -> bool:
        hosts = self._group.hosts
        return self.rank == hosts.index(hosts[self.rank])

    def synchronise(self, array: Array) -> None:
        self._meet(("synchronise", None), self._group.fence, None)

    def free_unused(self) -> None:
        """Do nothing: Python frees an array once no rank refers to it."""

    def split(self, group: int) -> Transport:
        part: Group = self._meet_untimed(("split", None), self._group.split, group)[group]
        return Simulated(part, part.members.index(self._me)) if part.size > 1 else Alone()

    def abort(self, message: str, status: int) -> None:
        """Do nothing: the caller's exception ends all ranks, when it reaches `Turns`."""

    def close(self) -> None:
        """Do nothing: there is no communicator or window to free."""
