"""NII as published: N random candidates an iteration, and one move drawn by roulette."""

import numpy as np

from ecen_mpi.nii.checks import check_tour
from ecen_mpi.nii.thesis_kernels import NO_MOVE, Wheel, apply, spin
from ecen_mpi.parallel.control import Stop, Watch
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.partition import in_blocks
from ecen_mpi.problem.metrics import Metric
from ecen_mpi.support.arrays import Array, Ints
from ecen_mpi.support.streams import CANDIDATES, round_key


def default_budget(cities: int) -> int:
    """Iterations. The thesis stops at the first empty wheel, which comes far too soon."""
    return 100 * cities


def longest_distance(metric: Metric, hull: Ints) -> float:
    """d_max, from the corners of the hull, so that no N x N table is needed."""
    return max(float(metric.between(np.full_like(hull, city), hull).max()) for city in hull)


class ThesisSearch:
    """A round is a batch of iterations between two votes on stopping."""

    def __init__(
        self, machine: Machine, metric: Metric, tour: Ints, seed: int, noise: float, watch: Watch
    ) -> None:
        self._machine, self._watch = machine, watch
        self._wheel = Wheel(metric, tour.copy(), noise, round_key(seed, CANDIDATES, 0))
        self._best = tour.copy()
        self._running = self.length = self._measure()
        self._share = machine.block(len(tour))
        self._spin = machine.divided(in_blocks(len(tour)))(spin)
        self.done = self.least_budget = 0

    def advance(self, budget: float, stop: Stop) -> bool:
        machine, wheel, (start, end) = self._machine, self._wheel, self._share
        if stop.agreed(machine):
            return False
        last = int(min(budget, self.done + max(1, min(256, 2**18 // len(wheel.tour)))))
        watched = self._watch.trace or self._watch.check
        for iteration in range(self.done + 1, last + 1):
            _, i = machine.elect(*self._spin(wheel, iteration, start, end))
            k, change = (NO_MOVE, 0.0) if i == NO_MOVE else apply(wheel, iteration, i)
            self._running += change
            if self._running < self.length:
                self._best[:], self.length = wheel.tour, self._running
            if watched:
                self._report(iteration, i, k, change)
        machine.counters.work["candidates_scored"] += (last - self.done) * (end - start)
        self.done = self.least_budget = last
        return True

    def tour(self) -> Ints:
        return self._best.copy()

    def state(self) -> dict[str, Array]:
        return {
            "current": self._wheel.tour,
            "best": self._best,
            "lengths": np.array([self._running, self.length]),
            "done": np.array(self.done),
        }

    def restore(self, state: dict[str, Array]) -> None:
        self._wheel.tour[:], self._best[:] = state["current"], state["best"]
        self._running, self.length = state["lengths"].tolist()
        self.done = self.least_budget = int(state["done"])

    def check(self) -> None:
        check_tour(self._machine, self._wheel.tour, self._running, self._measure())

    def _measure(self) -> float:
        tour = self._wheel.tour
        return float(self._wheel.metric.between(tour, np.roll(tour, -1)).sum())

    def _report(self, iteration: int, i: int, k: int, change: float) -> None:
        if self._watch.check:
            self.check()
        if self._watch.trace:
            move = None if i == NO_MOVE else ("point", "2-opt")[iteration % 2]
            drawn = {"i": int(i), "k": int(k), "delta": float(change)} if move else {}
            event = {"event": "draw", "iteration": iteration, "move": move, **drawn}
            self._watch.trace({**event, "length": float(self._running)})
