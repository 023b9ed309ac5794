"""Insertion into a short list of fixed size that is kept in ascending order, for kernels."""

from ecen_mpi.jit.kernels import helper
from ecen_mpi.support.arrays import Array


@helper
def keep_if_less(items: Array, keys: Array, item: int, key: float) -> None:
    """Insert `item` in the order of `keys`, after any equal key, and drop the last entry.

    Nothing changes unless `key` is less than the last key.
    """
    n = len(keys) - 1
    if key < keys[n]:
        while n > 0 and key < keys[n - 1]:
            items[n], keys[n] = items[n - 1], keys[n - 1]
            n -= 1
        items[n], keys[n] = item, key
