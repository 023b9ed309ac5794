"""Ways to divide items among ranks, and models of the busiest rank's share of the work."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ecen_mpi.support.arrays import Array, Ints

# Given a rank count, the busiest rank's fraction of a piece of work, from 1/ranks to 1.
LoadModel = Callable[[int], float]

FIRST_PHASE = 0.85  # the fraction of the expected time before unfinished items are divided again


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


def round_robin_load(work: Array) -> LoadModel:
    """Return a function from a rank count to the busiest rank's fraction of the total work.

    Item i costs work[i], and belongs to rank i % ranks.
    """
    return lambda ranks: (
        float(np.bincount(np.arange(len(work)) % ranks, work).max() / work.sum())
        if work.any()
        else 1.0
    )


def team_load(work: Array, shared: Array) -> LoadModel:
    """Return a function from a rank count to the busiest rank's fraction of the total work.

    Item i costs work[i], and belongs to rank i % ranks. With k times as many ranks as items, k
    ranks divide the part shared[i] of it.
    """

    def busiest(ranks: int) -> float:
        if ranks < 2 * len(work) or not work.any():
            return round_robin_load(work)(ranks)
        return float((work - shared + shared / (ranks // len(work))).max() / work.sum())

    return busiest


def block_load(count: int) -> LoadModel:
    """Return a function from a rank count to the busiest rank's fraction of the total work.

    The work is `count` items of equal cost, split into even blocks.
    """
    return lambda ranks: -(-count // ranks) / count if count else 1.0


def two_phase_load(work: Array) -> LoadModel:
    """Return a function from a rank count to the critical path's fraction of the total work.

    Item i costs work[i]. Ranks work on block-cyclic shares for FIRST_PHASE of the expected time,
    and the items that are left are then divided again.
    """

    def busiest(ranks: int) -> float:
        shares = [work[block_cyclic(rank, len(work), ranks)] for rank in range(ranks)]
        until = FIRST_PHASE * work.sum() / ranks
        reached = np.array([np.count_nonzero(own.cumsum() - own < until) for own in shares])
        first = max(own[:count].sum() for own, count in zip(shares, reached, strict=True))
        rest = work[left_over(len(work), reached)]
        second = max(rest[block_cyclic(rank, len(rest), ranks)].sum() for rank in range(ranks))
        return float((first + second) / work.sum()) if work.any() else 1.0

    return busiest


def bisection_load(levels: int) -> LoadModel:
    """Return a function from a rank count to the busiest rank's fraction of the total work.

    The work is a recursive bisection whose `levels` levels cost the same. A rank splits only the
    cells that reach into its own block of items.
    """

    def busiest(ranks: int) -> float:
        straddles = ranks & (ranks - 1) != 0  # then its block reaches into one more cell
        parts = [min(1.0, max(1 / ranks, 0.5**n) + straddles * 0.5**n) for n in range(levels)]
        return sum(parts) / levels if levels else 1.0

    return busiest
