"""NII as published: each iteration scores N random moves, and makes one drawn by roulette."""

import numpy as np

from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.stop import Stop
from ecen_mpi.jit.kernels import unchecked
from ecen_mpi.nii.wheel import NO_MOVE, Wheel, apply, cost_of_tour, is_two_opt, legs_of, spin
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.speeds import RankSpeeds
from ecen_mpi.problem.metrics import Metric
from ecen_mpi.search.checks import check_tour
from ecen_mpi.search.cost_transform import IDENTITY
from ecen_mpi.search.protocol import Report, digest_of
from ecen_mpi.support.arrays import Array, Ints

_LONGEST_ROUND = 256  # iterations, beside which a vote and a checksum cost little
_ROUND_GROWTH = 4  # a round has at most one iteration for so many that are done
_ITERATIONS_PER_CITY = 100  # at effort 1
_CANDIDATES_PER_ROUND = 2**18  # some milliseconds of work, so that a run stops promptly
_NOTHING = NO_MOVE, NO_MOVE, 0.0  # the positions and the change, if nothing is drawn
_LEEWAY = 0.25  # by which a rank's share may differ from an even one


def default_budget(cities: int) -> int:
    """Return the thesis mode's default number of improvement iterations.

    The thesis stops at the first iteration with no improving candidate, which comes far too soon.
    """
    return _ITERATIONS_PER_CITY * cities


def longest_distance(metric: Metric, hull: Ints) -> float:
    """Return the longest distance between two corners of the convex hull: the thesis's d_max.

    Only the corners are compared, so that no N x N table is needed.
    """
    return max(float(metric.between(np.full_like(hull, city), hull).max()) for city in hull)


class ThesisSearch:
    """Improves a tour as the thesis does, by one noisy 2-opt or point move per iteration.

    The ranks each score a block of the candidate moves, and all make the one that is drawn. The
    best tour seen is kept. A round is a batch of iterations between two votes on stopping.
    """

    activity = "NII"
    underway = 0.0
    noise: float | None = None  # the wheel's, as a share of d_max, for the result

    def __init__(self, machine: Machine, wheel: Wheel, callbacks: Callbacks) -> None:
        self.machine, self.wheel, self.callbacks = machine, wheel, callbacks
        self.cities = len(wheel.tour.cities)
        self.speeds, self._share = RankSpeeds(machine, _LEEWAY), machine.block(self.cities)
        self.spin, self.apply = unchecked(spin), unchecked(apply)
        self.done = 0
        self.is_reporting = bool(callbacks.trace or callbacks.check)

    @property
    def least_budget(self) -> int:
        return self.done

    @property
    def length(self) -> float:
        """Return the length of the best tour so far, in true distances rather than transformed."""
        least = self.wheel.tour.best_length
        if least < self.wheel.transform.knee:
            return least
        return float(legs_of(self.wheel.metric, self.tour()).sum())

    def advance(self, budget: float, stop: Stop, report: Report) -> bool:
        """Run one round of iterations, without going past iteration `budget`. Collective.

        Returns False, having done none, if the ranks agree to stop.
        """
        if stop.agreed(self.machine):
            return False
        self.run_round(budget)
        return True

    def round_size(self, longest: int) -> int:
        """Return how many iterations the next round should have: few while the gains come fast."""
        return max(1, min(longest, self.done // _ROUND_GROWTH))

    def run_round(self, budget: float) -> None:
        """Run some iterations, with one reduction for each draw. Collective."""
        machine, wheel, (start, end) = self.machine, self.wheel, self._share
        size = self.round_size(min(_LONGEST_ROUND, _CANDIDATES_PER_ROUND // self.cities))
        last, seconds = int(min(budget, self.done + size)), 0.0
        for iteration in range(self.done + 1, last + 1):
            began = machine.now()
            time, candidate = self.spin(wheel, iteration, start, end)
            seconds += machine.now() - began
            _, city = machine.minloc(time, candidate)
            move = _NOTHING if city == NO_MOVE else self.apply(wheel, iteration, city)
            if self.is_reporting:
                self.report(iteration, *move)
        scored = (last - self.done) * (end - start)
        machine.counters.work["candidates_scored"] += scored
        bounds = self.speeds.bounds(self.cities, scored, seconds)
        self._share = int(bounds[machine.rank]), int(bounds[machine.rank + 1])
        self.done = last

    def close(self) -> None:
        """Do nothing, since no work is left unfinished between rounds."""

    def tour(self) -> Ints:
        return self.wheel.tour.best()

    def digest(self) -> int:
        """Return a checksum of the state, which is equal on all ranks unless they have diverged."""
        return digest_of(self.wheel.tour.cities, self.wheel.tour.length, self.done)

    def state(self) -> dict[str, Array]:
        """Return the named arrays that a checkpoint needs for `restore` to resume this search."""
        tour = self.wheel.tour
        return {
            "current": tour.current(),
            "best": tour.best(),
            "current_length": np.array(tour.length),
            "best_length": np.array(tour.best_length),
            "done": np.array(self.done),
        }

    def restore(self, state: dict[str, Array]) -> None:
        wheel, current, best = self.wheel, state["current"], state["best"]
        length, best_length = float(state["current_length"]), float(state["best_length"])
        if wheel.transform != IDENTITY:  # the saved lengths may be untransformed
            length, best_length = self.cost_of(current), self.cost_of(best)
        wheel.tour.set_current(current, length)
        wheel.tour.set_best(best, best_length)
        self.done = int(state["done"])

    def check(self) -> None:
        """Check that the current tour is valid and has its running length. Collective."""
        current = self.wheel.tour.current()
        check_tour(self.machine, current, self.wheel.tour.length, self.cost_of(current))

    def cost_of(self, tour: Ints) -> float:
        """Return the sum of a tour's edge lengths after the cost transform."""
        return cost_of_tour(self.wheel.metric, self.wheel.transform, tour)

    def move_of(self, iteration: int) -> str:
        """Return the name of an iteration's kind of move."""
        return "2-opt" if is_two_opt(iteration) else "point"

    def report(self, iteration: int, i: int, k: int, change: float) -> None:
        """Run the checks and emit the trace event for one iteration, as the callbacks ask."""
        if self.callbacks.check:
            self.check()
        if self.callbacks.trace:
            move = None if i == NO_MOVE else self.move_of(iteration)
            drawn = {"i": int(i), "k": int(k), "delta": float(change)} if move else {}
            event = {"event": "draw", "iteration": iteration, "move": move, **drawn}
            self.callbacks.trace({**event, "length": self.wheel.tour.length})
