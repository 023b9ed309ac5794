"""The interface that carries `Machine`'s messages, and its version for one process without MPI."""

from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from ecen_mpi.support.arrays import Array, Ints

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

Communicator: TypeAlias = "Intracomm"  # named without importing mpi4py, which would start MPI


class Transport(Protocol):
    """The calls among ranks on which `Machine` is built, without timing or counting.

    `OverMPI` makes them over MPI, `Simulated` among simulated ranks, and `Alone` in one process.
    `Machine` describes the messages.
    """

    rank: int
    size: int

    def broadcast(self, buffer: Array) -> None: ...
    def allreduce_min(self, buffer: Array) -> None: ...
    def allreduce_sum(self, buffer: Array) -> None: ...

    def send(self, data: bytes, rank: int) -> None:
        """Begin to send whole words of 8 bytes to one rank, and return at once (MPI_Isend)."""

    def receive(self, seconds: float) -> bytes | bytearray | None:
        """Return the next data that any rank has sent, or None after waiting so many seconds."""

    def make_progress(self) -> None:
        """Let the data that is under way move on, which it does only within calls of MPI."""

    def finish_sending(self) -> None:
        """Wait until all that this rank has sent is on its way."""

    def expect_messages_in(self, circle: int | None) -> None:
        """Say that this rank now talks mainly to those that name the same circle, if any."""

    def minloc(self, value: float, tag: int) -> tuple[float, int]: ...
    def minloc_each(self, bids: Array) -> None: ...
    def exchange_halos(self, padded: Array, ring: int) -> None: ...
    def allgather_int(self, mine: int) -> Ints: ...
    def allgather_in_place(self, whole: Array, sizes: Ints) -> None: ...
    def migrate(self, rows: Array, leaving: Ints, into: Array, arriving: Ints) -> None: ...
    def share(self, value: Any) -> Any: ...
    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array: ...
    def share_per_host(self, value: Any, wipe_source: bool) -> Any: ...
    def allgather_objects(self, value: Any) -> list[Any]: ...
    def gather_objects(self, value: Any) -> list[Any]: ...
    def owns_copy(self, array: Array) -> bool: ...
    def synchronise(self, array: Array) -> None: ...
    def free_unused(self) -> None: ...
    def split(self, group: int) -> "Transport": ...
    def abort(self, message: str, status: int) -> None: ...
    def close(self) -> None: ...


class Alone:
    """The transport for a single process without MPI, in which it is rank 0 of 1."""

    rank = 0
    size = 1

    def broadcast(self, buffer: Array) -> None:
        """Do nothing: the only rank is the root, and has the data."""

    def allreduce_min(self, buffer: Array) -> None:
        """Do nothing: on one rank, each element is its own minimum."""

    def allreduce_sum(self, buffer: Array) -> None:
        """Do nothing: on one rank, each element is its own sum."""

    def send(self, data: bytes, rank: int) -> None:
        raise AssertionError("there is no other rank to send to")

    def receive(self, seconds: float) -> None:
        """Return no data, since there is no other rank to send any."""

    def make_progress(self) -> None:
        """Do nothing: no data is under way."""

    finish_sending = make_progress

    def expect_messages_in(self, circle: int | None) -> None:
        """Do nothing: only a simulation has a use for this."""

    def minloc(self, value: float, tag: int) -> tuple[float, int]:
        return value, tag

    def minloc_each(self, bids: Array) -> None:
        """Do nothing: on one rank, each (value, tag) record is already the least."""

    def exchange_halos(self, padded: Array, ring: int) -> None:
        """Copy the last inner row to row 0 and the first to row -1, as in a ring of one rank."""
        padded[0], padded[-1] = padded[-2], padded[1]

    def allgather_int(self, mine: int) -> Ints:
        return np.array([mine])

    def allgather_in_place(self, whole: Array, sizes: Ints) -> None:
        """Do nothing: the only rank's block is the whole array."""

    def migrate(self, rows: Array, leaving: Ints, into: Array, arriving: Ints) -> None:
        """Copy `rows` to `into`, since the only rank sends every row to itself."""
        into.view(np.uint8)[:] = rows.view(np.uint8)

    def share(self, value: Any) -> Any:
        return value

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        return np.empty(shape, dtype)

    def share_per_host(self, value: Any, wipe_source: bool) -> Any:
        return value

    def allgather_objects(self, value: Any) -> list[Any]:
        return [value]

    def gather_objects(self, value: Any) -> list[Any]:
        return [value]

    def owns_copy(self, array: Array) -> bool:
        return True

    def synchronise(self, array: Array) -> None:
        """Do nothing: no other rank reads the array."""

    def free_unused(self) -> None:
        """Do nothing: Python frees this process's arrays itself."""

    def split(self, group: int) -> Transport:
        return Alone()

    def abort(self, message: str, status: int) -> None:
        """Do nothing: no other rank is waiting, so the caller's exception can propagate."""

    def close(self) -> None:
        """Do nothing: there is no communicator or shared memory to free."""
