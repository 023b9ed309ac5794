"""The interface between the solver and either mode's improvement phase."""

import zlib
from collections.abc import Callable
from typing import Protocol

from ecen_mpi.control.stop import Stop
from ecen_mpi.support.arrays import Array, Ints

_SAMPLE = 4096  # the most cities of a tour that its digest covers
Report = Callable[[], None]  # records the search as it stands


class Rounds(Protocol):
    """An improvement of a tour in rounds, which depend on the instance and the seed alone.

    Its state does not depend on how work is divided, so any number of ranks can resume it.
    """

    @property
    def done(self) -> int:
        """The work spent so far, in the same units as the budget."""

    @property
    def underway(self) -> float:
        """An estimate of the work that is begun but not yet in `done`, for the progress display."""

    @property
    def least_budget(self) -> int:
        """The smallest work budget with which a run gets as far as this search has."""

    @property
    def activity(self) -> str:
        """What the search is doing, in a few words for the progress display."""

    @property
    def length(self) -> float:
        """The length of the best tour, as tracked from move to move."""

    def advance(self, budget: float, stop: Stop, report: Report) -> bool:
        """Do one round of the search, and return True. Collective.

        A round that rank 0 leads has many parts, and it calls `report` between them. Returns False
        if the run is to end before the round does: the ranks agree to stop, or the next part is not
        worth starting within `budget`, the limit on the total work.
        """

    def close(self) -> None:
        """End any work that is underway, once the last checkpoint is saved. Collective."""

    def tour(self) -> Ints:
        """Return the best tour so far, at least on rank 0."""

    def digest(self) -> int:
        """Return a checksum of the state, which is equal on all ranks unless they have diverged."""

    def state(self) -> dict[str, Array]:
        """Return the named arrays from which the search can resume exactly, on rank 0.

        Collective, except within `report`.
        """


class Search(Rounds, Protocol):
    """The improvement phase of a run, in either mode."""

    noise: float | None  # on thesis mode's scores, as a share of d_max

    def restore(self, state: dict[str, Array]) -> None:
        """Resume the search from the named arrays that its `state` method gave. Collective."""


def digest_of(tour: Array, *numbers: float) -> int:
    """Return a CRC-32 checksum of a tour and some numbers, by which ranks compare their states.

    A large tour is only sampled: a move shifts most of it, and changes its length as well.
    """
    sample = tour[:: 1 + len(tour) // _SAMPLE].tobytes()
    return zlib.crc32(sample, zlib.crc32(repr(numbers).encode()))


class NoSearch:
    """A stand-in for a search, which holds a tour and never improves it."""

    done = least_budget = underway = 0
    activity = ""
    noise: float | None = None

    def __init__(self, tour: Ints, length: float) -> None:
        self._tour, self.length = tour, length

    def advance(self, budget: float, stop: Stop, report: Report) -> bool:
        return False

    def close(self) -> None:
        """Do nothing, since no work is underway."""

    def tour(self) -> Ints:
        return self._tour

    def digest(self) -> int:
        return digest_of(self._tour)

    def state(self) -> dict[str, Array]:
        return {}

    def restore(self, state: dict[str, Array]) -> None:
        """Do nothing, since this stand-in has no state to restore."""
