"""The transport that sends messages over MPI, through mpi4py."""

import math
import os
import struct
import sys
import time
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5
from numpy.typing import DTypeLike

from ecen_mpi.parallel.transport import Alone, Transport
from ecen_mpi.parallel.windows import Windows
from ecen_mpi.support.arrays import Array, Ints

_FORWARD, _BACKWARD, _FAILED, _DATA = range(4)  # message tags
_VALUE_AND_TAG = struct.Struct("di")  # MPI_DOUBLE_INT
# A rank that waits for data looks without a break at first, and then leaves its core to others.
_SPIN_SECONDS, _NAP_SECONDS = 0.0005, 0.0001
# Without single-copy transfers, a long message moves in fragments, and only within MPI's calls,
# about one for each. So a look tests a request once per fragment, for under a millisecond.
_FRAGMENT_BYTES, _MOST_TESTS = 4096, 512
_CLAIM_SECONDS = 0.5  # how long a failed rank listens for the failure of a lower one
_PATIENCE_SECONDS = 5.0  # how long it then waits for that rank to abort the job


def _blocks(rows: Array, sizes: Ints) -> Any:
    """Return an mpi4py buffer specification for consecutive blocks of sizes[r] rows each.

    The blocks are counted in 4-byte words, so that the counts fit a C int.
    """
    words = sizes * (rows.itemsize * math.prod(rows.shape[1:]) // 4)
    return [rows.reshape(-1).view(np.uint32), words.tolist(), MPI.UINT32_T]


class _Transfer(NamedTuple):
    """Data that is on its way to or from another rank."""

    request: MPI.Request
    peer: int
    data: bytes | bytearray


class OverMPI:
    """A transport that sends `Machine`'s messages over a duplicate of an MPI communicator."""

    def __init__(self, comm: MPI.Intracomm, *, is_part: bool = False) -> None:
        self._comm = comm.Dup()  # our messages cannot meet the caller's
        self.rank, self.size = comm.Get_rank(), comm.Get_size()
        self._windows = Windows(self._comm, warns=not is_part)
        self._pair = bytearray(16)
        self._pair_message: Any = [self._pair, 1, MPI.DOUBLE_INT]
        self._status = MPI.Status()
        self._sending: list[_Transfer] = []
        self._arriving: list[_Transfer] = []

    def broadcast(self, buffer: Array) -> None:
        self._comm.Bcast(buffer)

    def allreduce_min(self, buffer: Array) -> None:
        self._comm.Allreduce(MPI.IN_PLACE, buffer, MPI.MIN)

    def allreduce_sum(self, buffer: Array) -> None:
        self._comm.Allreduce(MPI.IN_PLACE, buffer, MPI.SUM)

    def send(self, data: bytes, rank: int) -> None:
        """Begin to send data, in words of 8 bytes so that 16 GiB fit the count."""
        request = self._comm.Isend([data, MPI.UINT64_T], rank, _DATA)
        if not request.Test():
            self._sending.append(_Transfer(request, rank, data))

    def receive(self, seconds: float) -> bytes | bytearray | None:
        """Return the next data that has arrived whole. A sender that is busy holds nothing up."""
        began = time.monotonic()
        while not (arrived := self._first_arrived()):
            self.make_progress()
            if arrived := self._first_arrived():
                break
            waited = time.monotonic() - began
            if waited >= seconds:
                return None
            if waited > _SPIN_SECONDS and not (self._sending or self._arriving):
                time.sleep(_NAP_SECONDS)
        return arrived.data

    def make_progress(self) -> None:
        """Begin to receive what has been sent, and move as much as the other ranks allow just now.

        MPICH can hang in a receive from any source, if hosts have several ranks, so this probes.
        """
        status = self._status
        # A probe may only make the progress that lets the next one succeed.
        while any(self._comm.Iprobe(tag=_DATA, status=status) for _ in range(2)):
            source, buffer = status.Get_source(), bytearray(8 * status.Get_count(MPI.UINT64_T))
            request = self._comm.Irecv([buffer, MPI.UINT64_T], source, _DATA)
            self._arriving.append(_Transfer(request, source, buffer))
        self._sending = [transfer for transfer in self._sending if not transfer.request.Test()]
        under_way = self._sending + [each for each in self._arriving if not each.request.Test()]
        fragments = sum(len(transfer.data) for transfer in under_way) // _FRAGMENT_BYTES
        for _ in range(min(fragments, _MOST_TESTS)):  # a test of one request moves all of them
            if under_way and under_way[-1].request.Test():
                under_way.pop()

    def finish_sending(self) -> None:
        MPI.Request.Waitall([transfer.request for transfer in self._sending])
        self._sending.clear()

    def expect_messages_in(self, circle: int | None) -> None:
        """Do nothing: only a simulation has a use for this."""

    def _first_arrived(self) -> _Transfer | None:
        """Remove and return a complete transfer that no earlier one of its sender is ahead of."""
        unfinished = set()
        for place, transfer in enumerate(self._arriving):
            if transfer.peer not in unfinished and transfer.request.Test():
                return self._arriving.pop(place)
            unfinished.add(transfer.peer)
        return None

    def minloc(self, value: float, tag: int) -> tuple[float, int]:
        _VALUE_AND_TAG.pack_into(self._pair, 0, value, tag)
        self._comm.Allreduce(MPI.IN_PLACE, self._pair_message, MPI.MINLOC)
        return _VALUE_AND_TAG.unpack_from(self._pair)

    def minloc_each(self, bids: Array) -> None:
        self._comm.Allreduce(
            MPI.IN_PLACE, [bids.view(np.uint8), len(bids), MPI.DOUBLE_INT], MPI.MINLOC
        )

    def exchange_halos(self, padded: Array, ring: int) -> None:
        """Fill rows 0 and -1 with the nearest inner rows of the neighbours among `ring` ranks."""
        if self.rank >= ring:
            return
        before, after = (self.rank - 1) % ring, (self.rank + 1) % ring
        self._comm.Sendrecv(padded[-2], after, _FORWARD, padded[0], before, _FORWARD)
        self._comm.Sendrecv(padded[1], before, _BACKWARD, padded[-1], after, _BACKWARD)

    def allgather_int(self, mine: int) -> Ints:
        sizes = np.full(self.size, mine, np.int64)
        self._comm.Allgather(MPI.IN_PLACE, sizes)
        return sizes

    def allgather_in_place(self, whole: Array, sizes: Ints) -> None:
        if not self._windows.allgather_in_place(whole, sizes):
            self._comm.Allgatherv(MPI.IN_PLACE, _blocks(whole, sizes))

    def migrate(self, rows: Array, leaving: Ints, into: Array, arriving: Ints) -> None:
        """Send leaving[r] rows to each rank r, and receive arriving[r] rows from it in `into`."""
        self._comm.Alltoallv(_blocks(rows, leaving), _blocks(into, arriving))

    def share(self, value: Any) -> Any:
        """Return rank 0's value on every rank, by broadcasting its pickle."""
        return pkl5.Intracomm(self._comm).bcast(value)  # pkl5 has no 2 GiB limit

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        """Return an uninitialised array, in memory that a host's ranks share if it is large."""
        return self._windows.allocate(shape, dtype)

    def share_per_host(self, value: Any, wipe_source: bool) -> Any:
        """Return rank 0's value on every rank, with one copy per host of each large array.

        `wipe_source` destroys rank 0's original arrays as they are copied.
        """
        return self._windows.share(value, wipe_source=wipe_source) if self.size > 1 else value

    def allgather_objects(self, value: Any) -> list[Any]:
        return self._comm.allgather(value)

    def gather_objects(self, value: Any) -> list[Any]:
        return pkl5.Intracomm(self._comm).gather(value) or []

    def owns_copy(self, array: Array) -> bool:
        return self._windows.owns_copy(array)

    def synchronise(self, array: Array) -> None:
        self._windows.synchronise(array)

    def free_unused(self) -> None:
        self._windows.free_unused()

    def split(self, group: int) -> Transport:
        """Return a transport among the ranks that pass the same `group`. Collective."""
        part = MPI.Intracomm(self._comm.Split(group, self.rank))
        transport = OverMPI(part, is_part=True) if part.size > 1 else Alone()
        part.Free()
        return transport

    def abort(self, message: str, status: int) -> None:
        """Print `message` and end all ranks with exit `status`; on a single rank, do nothing.

        If several ranks fail at once, only the lowest prints its message.
        """
        if self.size == 1:
            return
        claims = [self._comm.Isend(b"", rank, _FAILED) for rank in range(self.rank + 1, self.size)]
        deadline = time.monotonic() + _CLAIM_SECONDS
        while time.monotonic() < deadline:
            MPI.Request.Testall(claims)
            if self._comm.Iprobe(tag=_FAILED):
                time.sleep(_PATIENCE_SECONDS)
            time.sleep(0.01)
        print(message, file=sys.stderr, flush=True)
        time.sleep(0.2)  # the launcher must pass the message on before it kills us
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # the library would add its own
        MPI.COMM_WORLD.Abort(status)
        os._exit(status)  # the standard promises only a best attempt

    def close(self) -> None:
        """Free the communicator and the shared memory, whose arrays become invalid. Collective."""
        self._windows.close()
        self._comm.Free()
