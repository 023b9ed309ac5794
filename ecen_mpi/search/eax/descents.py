"""The descent of a start tour, as the body of a task."""

import math
from typing import Any, NamedTuple

from ecen_mpi.parallel.tasks.team import Paused, Team
from ecen_mpi.search.eax.context import Individual
from ecen_mpi.search.lin_kernighan.descent import Descent
from ecen_mpi.search.tour.costs import cost_of

_TURN_SECONDS_PER_CITY, _SHORTEST_TURN = 1e-6, 0.002  # a turn is about a fifth of a descent
_WORK_PER_PAUSE = 5000  # about a quarter of a millisecond


class Descended(NamedTuple):
    """A local optimum, and the work of the descent to it."""

    individual: Individual
    work: int


def descend_in_turns(team: Team[Any], number: int, descent: Descent) -> Descended | Paused:
    """Go on to a local optimum or, if the task takes turns, for one turn.

    The arguments of a paused task are `number` and the descent's state.
    """
    turn = max(_SHORTEST_TURN, _TURN_SECONDS_PER_CITY * len(descent.data.near.city))
    until = team.now() + turn if team.takes_turns else math.inf
    while descent.remaining:
        team.pause()
        descent.advance(_WORK_PER_PAUSE)
        if descent.remaining and team.now() > until:
            return Paused((number, descent.state()), descent.remaining)
    tour = descent.tour()
    return Descended(Individual(tour, float(cost_of(descent.data.costs, tour))), descent.work)
