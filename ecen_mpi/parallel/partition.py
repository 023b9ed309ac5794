"""Ways to divide items among ranks."""

import numpy as np

from ecen_mpi.support.arrays import Ints


def block_bounds(count: int, ranks: int) -> Ints:
    """Return the bounds that split `count` items into even, contiguous blocks, one per rank.

    Rank r has items bounds[r] to bounds[r + 1]. Only the last ranks can be left without items.
    """
    each, extra = divmod(count, ranks)
    rank = np.arange(ranks + 1)
    return rank * each + np.minimum(rank, extra)


def chunk_size(count: int, ranks: int) -> int:
    """Return how many consecutive items a rank gets at a time in the block-cyclic distribution.

    The size, from 1 to 16, is large enough for the cache and small enough to balance the load.
    """
    return max(1, min(16, count // (32 * ranks)))


def block_cyclic(rank: int, count: int, ranks: int) -> Ints:
    """Return a rank's items of range(count) when small chunks go round the ranks in turn."""
    chunk = chunk_size(count, ranks)
    items = (np.arange(rank * chunk, count, ranks * chunk)[:, None] + np.arange(chunk)).ravel()
    return items[items < count]


def left_over(count: int, reached: Ints) -> Ints:
    """Return the items of range(count) that are not yet done, in ascending order.

    Each rank r has done the first reached[r] items of its block-cyclic share.
    """
    ranks = len(reached)
    chunk = chunk_size(count, ranks)
    items = np.arange(reached.min() // chunk * chunk * ranks, count)
    turn, rank = np.divmod(items // chunk, ranks)
    return items[turn * chunk + items % chunk >= reached[rank]]
