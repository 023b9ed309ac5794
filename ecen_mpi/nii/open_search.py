"""NII as published, with a user's rules and a record of each draw's whole roulette wheel."""

import math
from typing import Any, NamedTuple

import numpy as np

from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.rules import RuleGuard, Rules, numbers_from
from ecen_mpi.nii.kernels import NO_MOVE, Wheel, lay_out
from ecen_mpi.nii.search import ThesisSearch
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.support.arrays import Floats, Ints, IntTable
from ecen_mpi.support.errors import InputError

_CITIES_AT_ONCE = 2**18  # in the candidates' tours


class _Share(NamedTuple):
    """One rank's candidates in an iteration."""

    partners: Ints
    changes: Floats  # in length
    scores: Floats  # with the noise


class OpenSearch(ThesisSearch):
    """The thesis's search, which follows `rules` and tells `callbacks.step` about each draw."""

    def __init__(
        self, machine: Machine, wheel: Wheel, callbacks: Callbacks, rules: Rules, d_max: float
    ) -> None:
        super().__init__(machine, wheel, callbacks)
        self._rules, self._d_max, self._guard = rules, d_max, RuleGuard(machine)
        self._published_spin, self.spin = self.spin, self._spin
        self.apply = self._apply_own if rules.move else self.apply
        self.is_reporting |= bool(callbacks.step)
        self._before, self._first = wheel.tour.copy(), 0
        self._tours: dict[int, Ints] = {}  # this rank's earliest candidate's, by its number

    def move_of(self, iteration: int) -> str:
        return "own" if self._rules.move else super().move_of(iteration)

    def _spin(self, wheel: Wheel, iteration: int, start: int, stop: int) -> tuple[float, int]:
        """Score this rank's candidates, and return the earliest time and its number. Collective."""
        partners, table = np.empty(stop - start, np.int64), np.empty((stop - start, 3))
        lay_out(wheel, iteration, start, partners, table)
        changes, uniforms, unit_times = table.T
        self._before, self._first, self._tours = wheel.tour.copy(), start, {}
        self._mine = _Share(partners, changes, wheel.noise * (2.0 * uniforms - 1.0))
        if not (self._rules.move or self._rules.noise):
            self._mine.scores[:] += changes
            return self._published_spin(wheel, iteration, start, stop)
        earliest = self._guard.call("a rule of NII", self._race, iteration, uniforms, unit_times)
        self._guard.raise_any()
        return earliest or (math.inf, NO_MOVE)

    def _race(self, iteration: int, uniforms: Floats, unit_times: Floats) -> tuple[float, int]:
        """Complete this rank's scores by the rules, and return the earliest (time, number)."""
        _, changes, scores = self._mine
        if noise := self._rules.noise:
            values = (noise(u, self._d_max, iteration) for u in uniforms.tolist())
            scores[:] = [numbers_from("noise", value, 1, "a number")[0] for value in values]
        earliest, size = (math.inf, NO_MOVE), max(1, _CITIES_AT_ONCE // len(self._before))
        for rows in (slice(row, row + size) for row in range(0, len(scores), size)):
            if self._rules.move:
                tours = self._candidates(iteration, rows)
                lengths = self._lengths_of(np.vstack((self._before, tours)))
                changes[rows] = lengths[1:] - lengths[0]
            scores[rows] += changes[rows]
            times = np.full(len(scores[rows]), np.inf)
            np.divide(unit_times[rows], -scores[rows], out=times, where=scores[rows] < 0)
            if times[row := int(times.argmin())] < earliest[0]:
                earliest = float(times[row]), self._first + rows.start + row
                self._tours = {earliest[1]: tours[row]} if self._rules.move else {}
        return earliest

    def _candidates(self, iteration: int, rows: slice) -> IntTable:
        """Return the tours that the user's move makes of some of this rank's candidates."""
        assert self._rules.move
        tour, partners = tuple(self._before.tolist()), self._mine.partners[rows].tolist()
        made, cities = [], set(tour)
        for i, k in enumerate(partners, self._first + rows.start):
            made.append(new := self._rules.move(tour, i, k, iteration))
            if not _is_tour(new, cities):
                raise InputError(
                    f"the rule move must return a tour with each city once, but for i={i}, k={k} "
                    f"and iteration {iteration} it gave {new!r:.200}"
                )
            made[-1] = tuple(new)  # the rule may fill one list again and again
        return np.array(made, np.int64)

    def _lengths_of(self, tours: IntTable) -> Floats:
        """Return each tour's cost, summed exactly, so that a cycle has one cost in any order."""
        legs = self.wheel.metric.between(tours.ravel(), np.roll(tours, -1, axis=1).ravel())
        costs = self.wheel.transform.of(legs).reshape(tours.shape)
        return np.array([math.fsum(row) for row in costs])

    def _apply_own(self, wheel: Wheel, iteration: int, i: int) -> tuple[int, float]:
        """Take the drawn tour from the rank that made it; return its k and change. Collective."""
        mine = []
        if i in self._tours:
            row = i - self._first
            mine = [(self._tours[i], int(self._mine.partners[row]), float(self._mine.changes[row]))]
        ((wheel.tour[:], k, change),) = (
            x for own in self.machine.allgather_pickled(mine) for x in own
        )
        return k, change

    def report(self, iteration: int, i: int, k: int, change: float) -> None:
        """Check and trace the draw, and gather its record on rank 0, as the callbacks ask."""
        super().report(iteration, i, k, change)
        if (show := self.callbacks.step) and (shares := self.machine.gather_objects(self._mine)):
            partners, changes, scores = map(np.concatenate, zip(*shares, strict=True))
            weights = np.maximum(0.0, -scores)
            wheel = {
                "candidates": np.column_stack((np.arange(len(partners)), partners)),
                "owners": np.repeat(np.arange(len(shares)), [len(s.partners) for s in shares]),
                "changes": changes,
                "scores": scores,
                "probabilities": weights / (weights.sum() or 1.0),  # equation 43
                "chosen": None if i == NO_MOVE else int(i),
            }
            tours = {
                "before": self._before,
                "tour": self.wheel.tour.copy(),
                "best_tour": self.tour(),
            }
            show(
                {"kind": "draw", "iteration": iteration, "move": self.move_of(iteration)}
                | wheel
                | tours
            )


def _is_tour(value: Any, cities: set[int]) -> bool:
    try:
        return (
            not isinstance(value, set | dict) and len(value) == len(cities) and set(value) == cities
        )
    except TypeError:
        return False
