"""NII as published: each iteration scores N random moves, and makes one drawn by roulette."""

import numpy as np

from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.stop import Stop
from ecen_mpi.jit.kernels import unchecked
from ecen_mpi.nii.kernels import NO_MOVE, Wheel, apply, spin
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.speeds import RankSpeeds
from ecen_mpi.problem.metrics import Metric
from ecen_mpi.search.checks import check_tour
from ecen_mpi.search.cost_transform import IDENTITY
from ecen_mpi.search.protocol import digest_of
from ecen_mpi.support.arrays import Array, Floats, Ints


def default_budget(cities: int) -> int:
    """Return the thesis mode's default number of improvement iterations.

    The thesis stops at the first iteration with no improving candidate, which comes far too soon.
    """
    return 100 * cities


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

    def __init__(self, machine: Machine, wheel: Wheel, callbacks: Callbacks) -> None:
        self.machine, self.wheel, self.callbacks = machine, wheel, callbacks
        tour = wheel.tour
        self._best = tour.copy()
        self._running = self._least = self._measure(tour)
        self._share, self._speeds = machine.block(len(tour)), RankSpeeds(machine, leeway=0.25)
        self.spin, self.apply = unchecked(spin), unchecked(apply)
        self.done = self.least_budget = 0
        self.is_reporting = bool(callbacks.trace or callbacks.check)

    @property
    def length(self) -> float:
        """Return the length of the best tour so far, in true distances rather than transformed."""
        is_true = self._least < self.wheel.transform.knee
        return self._least if is_true else float(self._legs_of(self._best).sum())

    def advance(self, budget: float, stop: Stop) -> bool:
        """Run one batch of iterations, without going past iteration `budget`. Collective.

        Returns False, having done none, if the ranks agree to stop.
        """
        machine, wheel = self.machine, self.wheel
        start, end = self._share
        if stop.agreed(machine):
            return False
        batch = min(256, 2**18 // len(wheel.tour), self.done // 4)  # short while gains are fast
        last = int(min(budget, self.done + max(1, batch)))
        is_observed, seconds = self.is_reporting, 0.0
        for iteration in range(self.done + 1, last + 1):
            began = machine.now()
            time, candidate = self.spin(wheel, iteration, start, end)
            seconds += machine.now() - began
            _, i = machine.minloc(time, candidate)
            k, change = (NO_MOVE, 0.0) if i == NO_MOVE else self.apply(wheel, iteration, i)
            self._running += change
            if self._running < self._least:
                self._best[:], self._least = wheel.tour, self._running
            if is_observed:
                self.report(iteration, i, k, change)
        scored = (last - self.done) * (end - start)
        machine.counters.work["candidates_scored"] += scored
        bounds = self._speeds.bounds(len(wheel.tour), scored, seconds)
        self._share = int(bounds[machine.rank]), int(bounds[machine.rank + 1])
        self.done = self.least_budget = last
        return True

    def close(self) -> None:
        """Do nothing, since no work is left unfinished between rounds."""

    def tour(self) -> Ints:
        return self._best.copy()

    def digest(self) -> int:
        """Return a checksum of the state, which is equal on all ranks unless they have diverged."""
        return digest_of(self.wheel.tour, self._running, self.done)

    def state(self) -> dict[str, Array]:
        """Return the named arrays that a checkpoint needs for `restore` to resume this search."""
        return {
            "current": self.wheel.tour,
            "best": self._best,
            "current_length": np.array(self._running),
            "best_length": np.array(self._least),
            "done": np.array(self.done),
        }

    def restore(self, state: dict[str, Array]) -> None:
        self.wheel.tour[:], self._best[:] = state["current"], state["best"]
        self._running, self._least = float(state["current_length"]), float(state["best_length"])
        if self.wheel.transform != IDENTITY:  # the saved lengths may be untransformed
            self._running, self._least = map(self._measure, (self.wheel.tour, self._best))
        self.done = self.least_budget = int(state["done"])

    def check(self) -> None:
        """Check that the current tour is valid and has its running length. Collective."""
        check_tour(self.machine, self.wheel.tour, self._running, self._measure(self.wheel.tour))

    def _legs_of(self, tour: Ints) -> Floats:
        return self.wheel.metric.between(tour, np.roll(tour, -1))

    def _measure(self, tour: Ints) -> float:
        """Return the sum of a tour's edge lengths after the cost transform."""
        return float(self.wheel.transform.of(self._legs_of(tour)).sum())

    def move_of(self, iteration: int) -> str:
        """Return the name of an iteration's kind of move."""
        return ("point", "2-opt")[iteration % 2]

    def report(self, iteration: int, i: int, k: int, change: float) -> None:
        """Run the checks and emit the trace event for one iteration, as the callbacks ask."""
        if self.callbacks.check:
            self.check()
        if self.callbacks.trace:
            move = None if i == NO_MOVE else self.move_of(iteration)
            drawn = {"i": int(i), "k": int(k), "delta": float(change)} if move else {}
            event = {"event": "draw", "iteration": iteration, "move": move, **drawn}
            self.callbacks.trace({**event, "length": float(self._running)})
