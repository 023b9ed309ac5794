"""Divide work in proportion to each rank's speed, where any division gives the same result."""

import numpy as np

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.partition import block_bounds
from ecen_mpi.support.arrays import Floats, Ints

_TIMED_SHARE = 1000  # items per rank; the time that fewer take says little of a core's speed


class RankSpeeds:
    """Tracks each rank's measured speed, to give faster ranks larger blocks of work.

    Every step waits for the slowest rank, so a share may differ from an even one by about the
    fraction `leeway`.
    """

    def __init__(self, machine: Machine, leeway: float = 0.7) -> None:
        self._machine, self._leeway = machine, leeway
        self._shares = np.ones(machine.size)

    def update(self, rates: Ints | Floats, weight: float = 0.3) -> None:
        """Take in each rank's latest work per second, which is 0 if it was idle, with a weight."""
        if timed := np.count_nonzero(rates):
            fair = np.where(rates, rates * (timed / rates.sum()), 1.0)
            fair = np.minimum(np.maximum(fair, 1 - self._leeway), 1 + self._leeway)
            self._shares += weight * (fair - self._shares)

    def update_some(self, rates: dict[int, float], weight: float) -> None:
        """Do as `update` does, with the rates of some ranks."""
        of_all = np.zeros(len(self._shares))
        of_all[list(rates)] = list(rates.values())
        self.update(of_all, weight)

    def shares_of(self, ranks: list[int]) -> Floats:
        """Return the shares of some work that these ranks should get, which add up to 1."""
        shares = self._shares[ranks]
        return shares / shares.sum()

    def counts(self, count: int) -> Ints:
        """Return how many of a few equal items each rank should get, so that all end soonest."""
        counts = (count * self._shares / self._shares.sum()).astype(np.int64)
        soonest = ((counts + 1) / self._shares).argsort(kind="stable")
        counts[soonest[: count - counts.sum()]] += 1
        return counts

    def bounds(self, count: int, scanned: int, seconds: float) -> Ints:
        """Return bounds that split `count` items into one block per rank, by speed. Collective.

        This rank has just processed `scanned` items in `seconds`, which updates its speed. Rank r
        gets items bounds[r] to bounds[r + 1]. The split is even if there are few items, or if a
        rank has not been timed.
        """
        rates = self._machine.allgather_int(rate_of(scanned, seconds))
        if count < _TIMED_SHARE * len(rates) or not rates.all():
            return block_bounds(count, len(rates))
        self.update(rates)
        ends = np.rint(count * self._shares.cumsum() / self._shares.sum())
        return np.append(0, ends).astype(np.int64)


def rate_of(work: int, seconds: float) -> int:
    """Return the work per second, as ranks report it to each other."""
    return int(work / seconds) if seconds > 0 else 0
