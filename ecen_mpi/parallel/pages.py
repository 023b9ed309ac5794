"""Measure the free shared memory, and return an array's pages of memory to the system."""

import ctypes
import mmap
import shutil
import sys

from ecen_mpi.support.arrays import Array
from ecen_mpi.support.system import c_function

SHARED_FOLDER = "/dev/shm"  # where MPI libraries keep the memory of their windows
LEAST_WINDOW_BYTES = 4 << 20  # a smaller array is not worth a window
_MPIS_OWN = 32 << 20  # bytes that are left for the library's queues


def free_shared_memory() -> int:
    """Return how many bytes of /dev/shm new MPI windows may take. Writing more is a bus error."""
    try:
        return shutil.disk_usage(SHARED_FOLDER).free - _MPIS_OWN
    except OSError:  # other systems keep windows elsewhere, and refuse one that does not fit
        return sys.maxsize


def wipe(array: Array) -> None:
    """Destroy a contiguous array's contents, by returning its whole pages to the system.

    Where the system cannot take them, the array is left as it is.
    """
    start = -(-array.ctypes.data // mmap.PAGESIZE) * mmap.PAGESIZE
    size = (array.ctypes.data + array.nbytes - start) // mmap.PAGESIZE * mmap.PAGESIZE
    if size > 0 and hasattr(mmap, "MADV_DONTNEED") and (advise := c_function("madvise")):
        advise(ctypes.c_void_p(start), ctypes.c_size_t(size), mmap.MADV_DONTNEED)


def trim_heap() -> None:
    """Give the heap's free pages back to the system, where the C library can (malloc_trim)."""
    if trim := c_function("malloc_trim"):
        trim(0)
