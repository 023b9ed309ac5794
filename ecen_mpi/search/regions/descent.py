"""A descent on the whole tour, before a search by regions.

A user's tour, or one into which fixed edges were forced, may have bad edges that are longer than a
region. No region could remove those, so Lin-Kernighan first descends on the whole tour.
"""

from collections.abc import Callable

import numpy as np

from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.stop import Stop
from ecen_mpi.search.lin_kernighan.search import IteratedLinKernighan
from ecen_mpi.search.plan.schedule import MOST_DESCENT_ROUNDS
from ecen_mpi.search.protocol import Search
from ecen_mpi.support.arrays import Array, Ints

MOST_SITES = 16_000_000  # the descent needs all neighbour lists, and the tour on every rank


class DescentFirst:
    """Runs `descent` to a local optimum, and then the search that `then` makes from its tour.

    It implements `Search`. The descent stands in for a good first tour, so like the elastic net
    (CEN) it is all but free: each round is charged one unit of work, and `then` gets their number.
    """

    def __init__(
        self,
        descent: IteratedLinKernighan,
        then: Callable[[Ints, int], Search],
        callbacks: Callbacks,
    ) -> None:
        self._then, self._callbacks, self._rounds = then, callbacks, 0
        self._current: IteratedLinKernighan | Search = descent

    @property
    def _later(self) -> Search | None:
        return None if isinstance(self._current, IteratedLinKernighan) else self._current

    @property
    def done(self) -> int:
        return self._later.done if self._later else self._rounds

    @property
    def underway(self) -> float:
        return self._later.underway if self._later else 0.0

    @property
    def least_budget(self) -> int:
        return self.done

    @property
    def activity(self) -> str:
        return self._later.activity if self._later else "NII, Lin-Kernighan"

    @property
    def length(self) -> float:
        return self._current.length

    def tour(self) -> Ints:
        return self._current.tour()

    def digest(self) -> int:
        return self._current.digest()

    def advance(self, budget: float, stop: Stop) -> bool:
        """Do a round of the descent or of the later search. Returns False if the run is to end."""
        if not isinstance(current := self._current, IteratedLinKernighan):
            return current.advance(budget, stop)
        if not current.advance(stop, kicks=False):
            return False
        self._rounds += 1
        if self._callbacks.trace:
            event = {"event": "descent", "round": self._rounds, "length": self.length}
            self._callbacks.trace(event)
        if current.is_at_local_optimum or self._rounds >= MOST_DESCENT_ROUNDS:
            self._current = self._then(current.tour(), self._rounds)
        return True

    def close(self) -> None:
        if self._later:
            self._later.close()

    def state(self) -> dict[str, Array]:
        """Return the named arrays from which the search can resume. Collective."""
        return self._current.state() | {"descent_rounds": np.array(self._rounds)}

    def restore(self, state: dict[str, Array]) -> None:
        """Resume the descent, or begin it on the best tour of a checkpoint in format 1 or 2."""
        self._rounds = int(state.get("descent_rounds", 0))
        self._current.restore(state)
