"""How items are divided among ranks, and what part of the work the busiest rank then has."""

from collections.abc import Callable

import numpy as np

from ecen_mpi.support.arrays import Array, Ints

# Given a rank count, the busiest rank's part of a piece of work, from 1/ranks to 1.
Busiest = Callable[[int], float]


def block_bounds(count: int, ranks: int) -> Ints:
    """Rank r has items bounds[r] to bounds[r + 1]. Only the last ranks can be left without."""
    each, extra = divmod(count, ranks)
    rank = np.arange(ranks + 1)
    return rank * each + np.minimum(rank, extra)


def hand_size(count: int, ranks: int) -> int:
    """Items are dealt like cards, a few at a time: enough for the cache, few enough to be fair."""
    return max(1, min(16, count // (32 * ranks)))


def dealt_to(rank: int, count: int, ranks: int) -> Ints:
    hand = hand_size(count, ranks)
    items = (np.arange(rank * hand, count, ranks * hand)[:, None] + np.arange(hand)).ravel()
    return items[items < count]


def in_blocks(count: int) -> Busiest:
    """For items of equal cost, in blocks."""
    return lambda ranks: -(-count // ranks) / count if count else 1.0


def by_owner(owners: Callable[[int], Ints], work: Array) -> Busiest:
    """For items of known cost, where `owners(ranks)` gives the rank of each."""
    return lambda ranks: np.bincount(owners(ranks), work).max() / work.sum() if work.any() else 1.0


def when_dealt(work: Array) -> Busiest:
    """For items of known cost, dealt by `dealt_to`."""
    count = len(work)
    return by_owner(lambda ranks: np.arange(count) // hand_size(count, ranks) % ranks, work)


def by_halving(levels: int) -> Busiest:
    """For a recursive split with equal work on each level, where a rank follows its own cells."""

    def busiest(ranks: int) -> float:
        straddles = ranks & (ranks - 1) != 0  # then its block reaches into one more cell
        parts = [min(1.0, max(1 / ranks, 0.5**n) + straddles * 0.5**n) for n in range(levels)]
        return sum(parts) / levels if levels else 1.0

    return busiest
