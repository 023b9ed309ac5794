"""Random numbers as pure functions of (seed, phase, round, item), so no rank has a state.

A key is a random 63-bit number. `branch` derives a key for each part of a job from the job's key,
and `uniform`, `below` and `race_time` turn a key into a random value.
"""

import numpy as np

from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.numerics.portable import log
from ecen_mpi.support.arrays import Floats, Ints

# The phases.
PRESENTATION, CANDIDATES, WAVES, PROPOSALS, START_TOURS, GENERATIONS = range(6)
PASSES, REGIONS, CUTS, THINNINGS = range(6, 10)

_ITEM_BITS = 24  # the low bits of a key in `shuffled`, which hold its item
_ANYWHERE = 2.0**38  # the most places that the other bits can count


@helper
def branch(key: int, index: int) -> int:
    """Return a new random 63-bit key: output `index` of SplitMix64 when seeded with `key`."""
    bits = np.uint64(key) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))


@helper
def uniform(key: int) -> float:
    """Convert a random 63-bit key to a uniform float strictly between 0 and 1."""
    return ((key >> 11) + 0.5) * 2.0**-52


@helper
def below(key: int, limit: int) -> int:
    """Convert a random 63-bit key to an integer from 0 to `limit` - 1, for a limit up to 2**26."""
    return ((key >> 26) * int(limit)) >> 37


@helper
def race_time(key: int, weight: float) -> float:
    """Convert a random 63-bit key to an exponentially distributed time with rate `weight`.

    Taking the least of such times is roulette-wheel selection: an item wins with a chance in
    proportion to its weight. A minimum, unlike a sum of floats, is the same however the items are
    divided among ranks. Sorting by time draws again and again without replacement.
    """
    return -log(uniform(key)) / weight


@kernel
def round_key(seed: int, phase: int, number: int) -> int:
    """Return the random key for round `number` of a phase, in a run with the given seed."""
    return branch(branch(branch(seed, 0), phase), number)


@kernel
def fill_uniform(key: int, items: Ints, numbers: Floats) -> None:
    """Write to numbers[i] a random float in (0, 1) that depends only on `key` and items[i]."""
    for i in range(len(items)):
        numbers[i] = uniform(branch(key, items[i]))


def shuffled(key: int, count: int, reach: float = _ANYWHERE) -> Ints:
    """Return range(count) in a random order set by `key`, with none moved over `reach` places."""
    numbers, jitter = np.arange(count), np.empty(count)
    fill_uniform(key, numbers, jitter)
    # With the number in the low bits no two keys tie, so that any sorting method gives one order.
    keys = (numbers + (reach * jitter).astype(np.int64)) << _ITEM_BITS | numbers
    return np.sort(keys) & (2**_ITEM_BITS - 1)
