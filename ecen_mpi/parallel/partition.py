"""Ways to divide items among ranks."""

from functools import lru_cache

import numpy as np

from ecen_mpi.support.arrays import Ints


def block_bounds(count: int, ranks: int) -> Ints:
    """Return the bounds that split `count` items into even, contiguous blocks, one per rank.

    Rank r has items bounds[r] to bounds[r + 1]. Only the last ranks can be left without items.
    """
    each, extra = divmod(count, ranks)
    rank = np.arange(ranks + 1)
    return rank * each + np.minimum(rank, extra)


def group_sizes(ranks: int, tasks: int) -> Ints:
    """Return the sizes of the groups that ranks form: one per task, but at most one per rank."""
    return np.diff(block_bounds(ranks, min(ranks, tasks)))


def should_regroup(ranks: int, busy_groups: list[int]) -> bool:
    """Return whether the smallest of these group sizes would grow if the groups had all ranks."""
    return bool(busy_groups) and ranks // len(busy_groups) > min(busy_groups)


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


def round_robin(rank: int, count: int, ranks: int) -> Ints:
    """Return a rank's items of range(count) when rank i % ranks owns item i.

    Adding items changes no earlier item's owner.
    """
    return np.arange(rank, count, ranks)


def by_owner(items: Ints, ranks: int) -> tuple[Ints, Ints]:
    """Return the stable order that sorts `items` by owner, and the number that each rank owns.

    Rank i % ranks owns item i.
    """
    owners = items % ranks
    return np.argsort(owners, kind="stable"), np.bincount(owners, minlength=ranks)


@lru_cache(maxsize=4)
def gather_layout(first: int, count: int, ranks: int) -> tuple[Ints, Ints]:
    """Return each item's position in a gather by rank, and the number of items per rank.

    The items are the `count` numbers from `first` on, and rank i % ranks owns item i.
    """
    order, sizes = by_owner(first + np.arange(count), ranks)
    return np.argsort(order), sizes
