"""Large arrays of which a host has one copy, in MPI's shared-memory windows.

The lowest rank of each host is its leader, and only leaders pass such arrays between hosts:

      host A                  host B
    0   1   2               3   4   5       ranks, which read the window, and fill their blocks
    [ window ] <== 0, 3 ==> [ window ]      leaders

Where shared memory is short or refused, every rank has a copy and leads a "host" of its own. The
libraries unlink a window's file once it is mapped, so a killed job leaves nothing behind.
"""

import io
import itertools
import math
import pickle
import sys
import warnings
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5
from numpy.typing import DTypeLike

from ecen_mpi.parallel import pages
from ecen_mpi.support.arrays import Array, Ints

LEAST_BYTES = pages.LEAST_WINDOW_BYTES
_BYTES_AT_ONCE = 32 << 20


class Hosts(NamedTuple):
    """The ranks grouped by host, with a communicator within this host and one between hosts."""

    mine: MPI.Intracomm  # the ranks on this host
    leaders: MPI.Intracomm  # the lowest rank of each host; COMM_NULL on the other ranks
    of_rank: list[int]  # each rank's host, as the rank of its leader among the leaders


class HostArray(NamedTuple):
    """A large array, and the shared-memory window that holds it, if there is one."""

    array: Array
    window: MPI.Win | None  # None for a private copy


class Windows:
    """Allocates and fills large arrays in MPI shared-memory windows, one copy per host.

    All methods but `index_of` and `owns_copy` are collective. The arrays are valid until `close`.
    """

    def __init__(self, comm: MPI.Intracomm, *, warns: bool = True) -> None:
        self._comm, self._warns = comm, warns
        self._all: list[HostArray] = []
        self._unfilled: dict[int, int] = {}  # the bytes of each window that takes no memory yet
        self._is_refused = False  # whether MPI has failed to allocate a window

    @cached_property
    def _hosts(self) -> Hosts:
        """The communicators within and between hosts. The first use makes them, collectively."""
        mine = MPI.Intracomm(self._comm.Split_type(MPI.COMM_TYPE_SHARED, self._comm.rank))
        leaders = self._comm.Split(MPI.UNDEFINED if mine.rank else 0, self._comm.rank)
        host = mine.bcast(None if mine.rank else leaders.rank)
        return Hosts(mine, MPI.Intracomm(leaders), self._comm.allgather(host))

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        """Return an uninitialised array that the ranks of a host share. Collective.

        Each rank gets a private array instead if it is small, or if there is no shared memory.
        """
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if size < LEAST_BYTES:
            return np.empty(shape, dtype)
        if (window := self._open(size)) is None:
            array = np.empty(shape, dtype)
        else:
            memory: Any = window.Shared_query(0)[0]
            array = np.ndarray(shape, dtype, memory)
        self._all.append(HostArray(array, window))
        return array

    def _open(self, size: int) -> MPI.Win | None:
        """Return a new shared-memory window of `size` bytes per host. Collective.

        Return None if no two ranks share a host or, with one warning, if any host lacks the room or
        its MPI refuses.
        """
        comm, hosts = self._comm, self._hosts
        if len(set(hosts.of_rank)) == comm.size or self._is_refused:
            return None
        needed = sum(self._unfilled.values()) + size
        if not comm.allreduce(needed <= pages.free_shared_memory(), MPI.LAND):
            advice = "; in a container, raise --shm-size"
            self._warn(f"{pages.SHARED_FOLDER} has no room for {size >> 20:,} MiB more", advice)
            return None
        window, failure = None, ""
        try:
            window = MPI.Win.Allocate_shared(0 if hosts.mine.rank else size, comm=hosts.mine)
            window.Shared_query(0)
        except (MPI.Exception, NotImplementedError) as error:
            failure = str(error).partition("\n")[0] or type(error).__name__
        failure = max(comm.allgather(failure))
        if window is not None and not failure:
            self._unfilled[id(window)] = size
            window.Fence()
            return window
        if hosts.mine.allreduce(window is not None, MPI.LAND) and window is not None:
            window.Free()  # this is collective, so a window that some ranks lack must stay
        self._is_refused = True
        self._warn(f"MPI gives no shared memory ({failure})")
        return None

    def _warn(self, cause: str, advice: str = "") -> None:
        """Warn, once and on rank 0, that arrays are not shared."""
        if self._warns and self._comm.rank == 0:
            warnings.warn(f"{cause}, so each rank keeps its own copy{advice}", stacklevel=1)
        self._warns = False

    def _find(self, array: Array) -> int | None:
        """Return the index of this very array among the large arrays allocated here, or None."""
        return next((n for n, stored in enumerate(self._all) if stored.array is array), None)

    def allgather_in_place(self, array: Array, sizes: Ints) -> bool:
        """Complete a shared array on every host, after each rank r has filled its sizes[r] rows.

        Return True, or return False and do nothing if the array is not in a window. Collective.
        """
        if (window := self._window_of(array)) is None:
            return False
        window.Fence()
        if self._hosts.mine.rank == 0:
            blocks = zip(self._hosts.of_rank, sizes.tolist(), strict=True)
            start = 0
            for host, run in itertools.groupby(blocks, key=lambda block: block[0]):
                stop = start + sum(size for _, size in run)
                for piece in _pieces(array[start:stop]):
                    self._hosts.leaders.Bcast(piece, host)
                start = stop
        window.Fence()
        self._unfilled.pop(id(window), None)
        return True

    def _window_of(self, array: Array) -> MPI.Win | None:
        number = self._find(array)
        return None if number is None else self._all[number].window

    def owns_copy(self, array: Array) -> bool:
        """Return whether this rank has an array to itself, or leads the host that shares it."""
        return self._window_of(array) is None or self._hosts.mine.rank == 0

    def synchronise(self, array: Array) -> None:
        """Wait for the host's other ranks, and see their writes, if the array is in a window."""
        if (window := self._window_of(array)) is not None:
            window.Fence()

    def share(self, value: Any, *, wipe_source: bool) -> Any:
        """Return rank 0's value on every rank, with its large arrays in shared memory. Collective.

        Arrays that were allocated here are not copied again. `wipe_source` destroys rank 0's
        originals of the others as they are copied.
        """
        new = _Pickler(file := io.BytesIO(), self)
        if self._comm.rank == 0:
            new.dump(value)
        forms = [(array.shape, array.dtype) for array in new.arrays]
        pickled, forms = pkl5.Intracomm(self._comm).bcast((file.getvalue(), forms))
        for (shape, dtype), source in itertools.zip_longest(forms, new.arrays):
            self.allocate(shape, dtype)
            self._fill(self._all[-1], source, wipe_source)
        return _Unpickler(pickled, self._all).load()

    def _fill(self, stored: HostArray, source: Array | None, wipe_source: bool) -> None:
        """Copy rank 0's `source`, which is None elsewhere, into `stored` on every host. Collective.

        `wipe_source` destroys the source piece by piece, so it and its copy are never both whole.
        """
        carriers = self._comm if stored.window is None else self._hosts.leaders
        originals = () if source is None else _pieces(np.ascontiguousarray(source))
        for piece, original in itertools.zip_longest(_pieces(stored.array), originals):
            if original is not None:
                piece[:] = original
                if wipe_source:
                    pages.wipe(original)
            if carriers != MPI.COMM_NULL:
                carriers.Bcast(piece)
        if stored.window is not None:
            stored.window.Fence()
            del self._unfilled[id(stored.window)]

    def index_of(self, array: Array) -> tuple[int | None, int]:
        """Return the array's index among those allocated here, or None, and the next free index."""
        return self._find(array), len(self._all)

    def free_unused(self) -> None:
        """Free the large arrays that no rank refers to any more, nor to a view of. Collective."""

        def references(stored: HostArray) -> int:
            return sys.getrefcount(stored.array)

        ours_alone = references(HostArray(np.empty(0), None))
        is_used = np.array([references(stored) > ours_alone for stored in self._all], np.int32)
        self._comm.Allreduce(MPI.IN_PLACE, is_used, MPI.MAX)
        for n in np.flatnonzero(is_used == 0).tolist():
            window, self._all[n] = self._all[n].window, HostArray(np.empty(0), None)
            if window is not None:
                self._unfilled.pop(id(window), None)
                window.Free()

    def close(self) -> None:
        """Free all windows and host communicators. Shared arrays become invalid. Collective."""
        for _, window in self._all:
            if window is not None:
                window.Free()
        self._all.clear()
        if "_hosts" in vars(self):
            self._hosts.mine.free()
            self._hosts.leaders.free()


class _Unpickler(pickle.Unpickler):
    """Puts the large arrays back into a value that `_Pickler` has pickled."""

    def __init__(self, pickled: bytes, arrays: list[HostArray]) -> None:
        super().__init__(io.BytesIO(pickled))
        self._arrays = arrays

    def persistent_load(self, index: int) -> Array:
        return self._arrays[index].array


class _Pickler(pickle.Pickler):
    """Keeps large arrays out of a pickle, and lists those not yet in shared memory in `arrays`."""

    def __init__(self, file: io.BytesIO, windows: Windows) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._windows = windows
        self.arrays: list[Array] = []

    def persistent_id(self, value: Any) -> int | None:
        """Return the index that a large array has, or will have, among the shared arrays.

        An array that is not yet shared is added to `arrays`. Any other value gives None, so that it
        is pickled as usual.
        """
        if type(value) is not np.ndarray or value.nbytes < LEAST_BYTES:
            return None
        known, first_new = self._windows.index_of(value)
        if known is not None:
            return known
        if not any(array is value for array in self.arrays):
            self.arrays.append(value)
        return first_new + [array is value for array in self.arrays].index(True)


def _pieces(array: Array) -> list[Array]:
    """Return a contiguous array's bytes as consecutive views of at most 32 MiB each."""
    flat = array.reshape(-1).view(np.uint8)
    return [flat[n : n + _BYTES_AT_ONCE] for n in range(0, len(flat), _BYTES_AT_ONCE)]
