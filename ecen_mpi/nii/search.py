"""What the solver needs from either mode's NII."""

from typing import Protocol

from ecen_mpi.parallel.control import Stop
from ecen_mpi.support.arrays import Array, Ints


class Search(Protocol):
    """A sequence of rounds that depends on the instance and the seed alone.

    Every rank holds the whole state, so any rank count can take it up.
    """

    done: int  # the work so far
    least_budget: int  # the smallest budget with which a run gets this far

    @property
    def length(self) -> float:
        """The running length of the best tour."""

    def advance(self, budget: float, stop: Stop) -> bool:
        """Do a round. Returns False, with the state unchanged, if the ranks agree to stop."""

    def tour(self) -> Ints:
        """The best tour so far."""

    def state(self) -> dict[str, Array]:
        """All that `restore` needs to go on as if there had been no break."""

    def restore(self, state: dict[str, Array]) -> None: ...

    def check(self) -> None:
        """Assert that the tour is one cycle of the running length, the same on all ranks."""
