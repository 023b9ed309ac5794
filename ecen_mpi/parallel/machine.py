"""The ranks as the algorithm sees them: a rank, a size, and five kinds of counted message.

A lone process makes the calls too, so the counts of one rank are close to those of any number.
"""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from ecen_mpi.parallel import clock, partition
from ecen_mpi.parallel.counters import Counters
from ecen_mpi.parallel.hosts import as_ranges
from ecen_mpi.parallel.transport import Alone, Communicator, Transport
from ecen_mpi.support.arrays import Array, Ints
from ecen_mpi.support.errors import DivergenceError, InputError

Value = TypeVar("Value")


def _overlaps(bounds: Ints, start: int, stop: int) -> Ints:
    """Return how many items of range(start, stop) lie in each block bounds[r] to bounds[r + 1]."""
    inside = np.minimum(np.maximum(bounds, start), stop)
    return inside[1:] - inside[:-1]


class Machine:
    """MPI ranks, simulated ranks or one process, whose messages are timed and counted.

    Every method is collective, except `block`, `block_cyclic` and `owns_copy`. `now()` returns this
    rank's time in seconds.
    """

    def __init__(
        self, comm: "Communicator | None" = None, transport: Transport | None = None
    ) -> None:
        self.transport: Transport = transport or Alone()
        if comm is not None:
            from ecen_mpi.parallel.mpi import OverMPI

            self.transport = OverMPI(comm)
        self.rank, self.size = self.transport.rank, self.transport.size
        self.is_root, self.now = self.rank == 0, clock.current()
        self.is_simulated = clock.is_simulated()
        self.counters = Counters(self.transport.allreduce_min)
        self._tallies = self.counters.tallies

    @contextmanager
    def split(self, group: int) -> Iterator["Machine"]:
        """Yield a machine of the ranks with the same `group`, in rank order (MPI_Comm_split).

        Its counters are added to this machine's when the block ends.
        """
        machine = Machine(transport=self.transport.split(group))
        machine.counters.timeline_limit = self.counters.timeline_limit
        yield machine
        self.counters.absorb(machine.counters, with_messages=machine.size > 1)
        machine.transport.close()  # not after an error, since the other ranks may never come

    def block(self, count: int) -> tuple[int, int]:
        """Return the start and stop of this rank's block when `count` items are split evenly."""
        bounds = partition.block_bounds(count, self.size)
        return int(bounds[self.rank]), int(bounds[self.rank + 1])

    def block_cyclic(self, count: int) -> Ints:
        """Return this rank's items of range(count), in chunks that go round the ranks in turn.

        Spreading each rank's items over the whole range evens out their costs.
        """
        return partition.block_cyclic(self.rank, count, self.size)

    def broadcast(self, buffer: Array) -> None:
        """Overwrite `buffer` on every rank with rank 0's (MPI_Bcast)."""
        began = self.now()
        self.transport.broadcast(buffer)
        self._tallies["broadcast"].add(began, buffer.nbytes)

    def allreduce_min(self, buffer: Array) -> None:
        """Replace each element by its minimum over the ranks (MPI_Allreduce with MPI_MIN)."""
        began = self.now()
        self.transport.allreduce_min(buffer)
        self._tallies["reduction"].add(began, buffer.nbytes)

    def allreduce_sum(self, buffer: Array) -> None:
        """Replace each integer by its sum over the ranks (MPI_Allreduce with MPI_SUM)."""
        began = self.now()
        self.transport.allreduce_sum(buffer)
        self._tallies["reduction"].add(began, buffer.nbytes)

    def minloc(self, value: float, tag: int) -> tuple[float, int]:
        """Return the least (value, tag) pair of any rank (MPI_Allreduce with MPI_MINLOC)."""
        began = self.now()
        winner = self.transport.minloc(value, tag)
        self._tallies["reduction"].add(began, 12)
        return winner

    def minloc_each(self, bids: Array) -> None:
        """Replace each (value, tag) record by the least over the ranks.

        This is one MPI_Allreduce with MPI_MINLOC. `bids` holds aligned records of a float64 and an
        int32, laid out as MPI_DOUBLE_INT.
        """
        began = self.now()
        self.transport.minloc_each(bids)
        self._tallies["reduction"].add(began, bids.nbytes)

    def exchange_halos(self, padded: Array, ring: int) -> None:
        """Fill the first and last row of `padded` from the neighbouring ranks (two MPI_Sendrecv).

        The first `ring` ranks form a ring, and the others do nothing. Row 0 receives the previous
        rank's last inner row, and row -1 the next rank's first inner row.
        """
        began = self.now()
        self.transport.exchange_halos(padded, ring)
        self._tallies["halo"].add(began, 2 * padded.strides[0] if self.rank < ring else 0)

    def allgather_int(self, mine: int) -> Ints:
        """Return an array of one integer from each rank, in rank order (MPI_Allgather)."""
        began = self.now()
        sizes = self.transport.allgather_int(mine)
        self._tallies["gather"].add(began, 8)
        return sizes

    def barrier(self) -> None:
        """Wait until all ranks have come here (MPI_Barrier, sent as an `allreduce_sum`)."""
        self.allreduce_sum(np.zeros(1, np.int64))

    def broadcast_flag(self, flag: bool) -> bool:
        """Return rank 0's flag on every rank (MPI_Bcast, sent as an MPI_Allgather)."""
        return bool(self.allgather_int(flag)[0])

    def total(self, mine: int) -> int:
        """Return the sum of one integer from each rank (MPI_Allreduce, sent as MPI_Allgather)."""
        return int(self.allgather_int(mine).sum())

    def allgather(self, rows: Array, sizes: Ints | None = None) -> Array:
        """Return the rows of all ranks, joined in rank order (MPI_Allgatherv).

        Passing `sizes`, the number of rows on each rank, saves the MPI_Allgather that finds them.
        """
        sizes = self.allgather_int(len(rows)) if sizes is None else sizes
        counts = sizes.tolist()  # which add up sooner than an array does
        whole = np.empty((sum(counts), *rows.shape[1:]), rows.dtype)
        start = sum(counts[: self.rank])
        mine = whole[start : start + len(rows)]
        mine.view(np.uint8)[:] = np.ascontiguousarray(rows).view(np.uint8)  # records copy slowly
        self.allgather_in_place(whole, sizes)
        return whole

    def allgather_in_place(self, whole: Array, sizes: Ints | None = None) -> None:
        """Fill in the other ranks' blocks of rows of `whole` (MPI_Allgatherv with MPI_IN_PLACE).

        Each rank has filled its own block. `sizes` gives the rows per rank; the default is the even
        split of `block`. An array in shared memory is only broadcast between hosts.
        """
        if sizes is None:
            bounds = partition.block_bounds(len(whole), self.size)
            sizes = bounds[1:] - bounds[:-1]
        began = self.now()
        self.transport.allgather_in_place(whole, sizes)
        self._tallies["gather"].add(began, whole.nbytes)

    def shared_array(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        """Return an uninitialised array that a host's ranks share (MPI_Win_allocate_shared).

        Each rank fills its block of rows and then calls `allgather_in_place`. If the array is small
        or shared memory is short, each rank gets a private one, which is used in the same way.
        """
        return self.transport.allocate(shape, dtype)

    def owns_copy(self, array: Array) -> bool:
        """Return whether this rank is the lowest of those that share its copy of a `shared_array`.

        It sends no message. Where every host computes the contents itself, that rank writes them.
        """
        return self.transport.owns_copy(array)

    def synchronise(self, array: Array) -> None:
        """Order the reads and writes of a `shared_array` among a host's ranks (MPI_Win_fence)."""
        began = self.now()
        self.transport.synchronise(array)
        self._tallies["reduction"].add(began, 0)

    def free_unused(self) -> None:
        """Free the shared arrays to which no rank refers any more (MPI_Win_free)."""
        self.transport.free_unused()

    def require_agreement(self, digest: int, subject: str) -> None:
        """Raise DivergenceError on every rank unless all pass the same `digest` (MPI_Allreduce).

        `subject` names the state that the digest stands for, in the error's message.
        """
        extremes = np.array([digest, -digest])
        self.allreduce_min(extremes)
        if extremes[0] != -extremes[1]:
            digests = self.allgather_objects(digest)
            usual = max(digests, key=digests.count)
            odd = as_ranges([rank for rank, other in enumerate(digests) if other != usual])
            raise DivergenceError(
                f"the ranks have diverged: {odd} differ from the others in {subject}. No result "
                "can be trusted. `ecen-mpi doctor` compares the hosts; a checkpoint is still sound"
            )

    def migrate(self, rows: Array, held: Ints, wanted: Ints, into: Array) -> None:
        """Redistribute a sequence of rows among the ranks, keeping its order (MPI_Alltoallv).

        Rank r passes items held[r] to held[r + 1] as `rows`, and receives items wanted[r] to
        wanted[r + 1] in `into`.
        """
        rank = self.rank
        leaving = _overlaps(wanted, held[rank], held[rank + 1])
        arriving = _overlaps(held, wanted[rank], wanted[rank + 1])
        began = self.now()
        self.transport.migrate(rows, leaving, into, arriving)
        self._tallies["migration"].add(began, into.nbytes)

    def from_root(self, make: Callable[[], Value]) -> Value:
        """Call `make` on rank 0 alone, and return its value on every rank (MPI_Bcast).

        If `make` raises an InputError, every rank raises it. The value is pickled, so this is for
        use outside the inner loops.
        """
        return self._from_root(make, self.transport.share)

    def on_root(self, make: Callable[[], Value]) -> Value | None:
        """Call `make` on rank 0 alone, and return its value there, and None on other ranks.

        If `make` raises an InputError, every rank raises it (MPI_Bcast).
        """
        values: list[Value] = []
        self.from_root(lambda: values.append(make()))
        return values.pop() if values else None

    def shared_from_root(self, make: Callable[[], Value], *, wipe_source: bool) -> Value:
        """Call `make` on rank 0, and return its value on every rank with large arrays shared.

        A host has one copy of each large array (MPI_Win_allocate_shared and MPI_Bcast), which must
        not be written to and is valid until the machine closes. `wipe_source` destroys rank 0's
        originals as they are copied, to save memory. An InputError is raised on every rank.
        """
        return self._from_root(
            make, lambda value: self.transport.share_per_host(value, wipe_source)
        )

    def _from_root(self, make: Callable[[], Value], share: Callable[[Any], Any]) -> Value:
        """Call `make` on rank 0, pass on the outcome with `share`, and return or raise it.

        The outcome is the value that `make` returned, or the InputError that it raised.
        """
        outcome: Any = None
        if self.is_root:
            try:
                outcome = make()
            except InputError as error:
                outcome = error
        began = self.now()
        outcome = share(outcome)
        self._tallies["broadcast"].add(began, getattr(outcome, "nbytes", 0))
        if isinstance(outcome, InputError):
            raise outcome
        return outcome

    def allgather_pickled(self, value: Value) -> list[Value]:
        """Return one picklable value from each rank, as a counted message (MPI_Allgatherv)."""
        pickled = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        began = self.now()
        parts = self.transport.allgather_objects(pickled)
        self._tallies["gather"].add(began, sum(map(len, parts)))
        return list(map(pickle.loads, parts))

    def gather_objects(self, value: Value) -> list[Value]:
        """Return one picklable value from each rank on rank 0, and none elsewhere (MPI_Gatherv)."""
        return self.transport.gather_objects(value)

    def allgather_objects(self, value: Value) -> list[Value]:
        """Return a list of one picklable value from each rank, in rank order (MPI_Allgatherv).

        Reports use this call, so the message counters leave it out.
        """
        return self.transport.allgather_objects(value)
