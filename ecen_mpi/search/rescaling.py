"""A search that restarts from its best tour whenever that tour calls for another cost transform.

This happens when the tour sheds links that dwarfed the others. On ordinary input it never does.
"""

import math
from collections.abc import Callable

from ecen_mpi.checkpoint.keys import numbers_by_name, numbers_in
from ecen_mpi.control.stop import Stop
from ecen_mpi.search.cost_transform import CostTransform, transform_for
from ecen_mpi.search.protocol import Report, Search
from ecen_mpi.support.arrays import Array, Floats, Ints

_RESTART_FACTOR = 256  # the knee or the ceiling must change by more than this factor


class RescalingSearch:
    """A wrapper that restarts a search from its best tour when the scale of that tour changes.

    `search` runs under `transform`, a map from distances to costs. `begin` makes a new search from
    a transform and a tour, `legs_of` returns a tour's edge lengths, and `ceiling` is the highest
    cap on distances that a transform may have. Work adds up over the restarts. Without `restarts`,
    the wrapper only reports true lengths in place of transformed ones.
    """

    noise: float | None = None

    def __init__(
        self,
        search: Search,
        transform: CostTransform,
        *,
        ceiling: float,
        begin: Callable[[CostTransform, Ints], Search],
        legs_of: Callable[[Ints], Floats],
        restarts: bool,
    ) -> None:
        self._restarts = restarts
        self._search, self._transform = search, transform
        self._ceiling, self._begin, self._legs_of = ceiling, begin, legs_of
        self._spent = 0  # the work of earlier searches
        self._needed = 0  # the least budget with which a run gets to the last restart
        self._measured = math.nan, math.nan  # the search's last length, and the true one
        self._scaled_for = search.length  # its length when the transform was last found to fit

    @property
    def length(self) -> float:
        """The true length of the best tour. Only rank 0 may ask, unless all ranks hold the tour."""
        if self._measured[0] != self._search.length:
            self._measured = self._search.length, float(self._legs_of(self.tour()).sum())
        return self._measured[1]

    @property
    def done(self) -> int:
        return self._spent + self._search.done

    @property
    def underway(self) -> float:
        return self._search.underway

    @property
    def least_budget(self) -> int:
        return self._spent + self._search.least_budget if self._search.done else self._needed

    @property
    def activity(self) -> str:
        return self._search.activity

    def close(self) -> None:
        self._search.close()

    def tour(self) -> Ints:
        return self._search.tour()

    def digest(self) -> int:
        return self._search.digest()

    def advance(self, budget: float, stop: Stop, report: Report) -> bool:
        """Do one round of the search, and restart it if its tour needs another cost transform.

        Collective. Returns False if the run is to end instead.
        """
        went_on = self._search.advance(budget - self._spent, stop, report)
        if went_on and self._search.length != self._scaled_for:
            self._rescale_if_needed()
        return went_on

    def _rescale_if_needed(self) -> None:
        """Restart from the best tour, if it needs a far different cost transform."""
        if not self._restarts:
            return
        transform = transform_for(self._legs_of(self.tour()), self._ceiling)
        changes = self._transform.knee / transform.knee, self._transform.ceiling / transform.ceiling
        if max(changes) > _RESTART_FACTOR or min(changes) < 1 / _RESTART_FACTOR:
            self._needed, self._spent = self.least_budget, self.done
            self._restart(transform)
        self._scaled_for = self._search.length

    def _restart(self, transform: CostTransform) -> None:
        self._search.close()
        self._search, self._transform = self._begin(transform, self.tour()), transform
        self._measured = math.nan, math.nan

    def state(self) -> dict[str, Array]:
        """Return the named arrays from which the search can resume. Collective.

        They are the wrapped search's, the cost transform, and the work spent before its restart.
        """
        earlier = {"work": self._spent, "least_budget": self._needed}
        return {
            **self._search.state(),
            **numbers_by_name("transform", self._transform._asdict()),
            **numbers_by_name("earlier_searches", earlier),
        }

    def restore(self, state: dict[str, Array]) -> None:
        """Resume from a checkpoint's arrays, under the cost transform stored there. Collective."""
        if "transform_knee" not in state:  # format 1 had no cost transform
            self._search.restore(state)
            self._rescale_if_needed()
            return
        earlier = numbers_in(state, "earlier_searches")
        self._spent, self._needed = earlier["work"], earlier["least_budget"]
        if (transform := CostTransform(**numbers_in(state, "transform"))) != self._transform:
            self._restart(transform)
        self._search.restore(state)
