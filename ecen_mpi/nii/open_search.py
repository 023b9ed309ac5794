"""NII as published, with a user's rules and a record of each draw's whole roulette wheel."""

import math
import sys
from typing import Any, NamedTuple

import numpy as np

from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.rules import RuleGuard, Rules, numbers_from, weight_from
from ecen_mpi.nii.search import ThesisSearch
from ecen_mpi.nii.wheel import NO_MOVE, Wheel, lay_out, legs_of
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.support.arrays import Floats, Ints, IntTable
from ecen_mpi.support.errors import InputError

_CITIES_AT_ONCE = 2**18  # in the candidates' tours


class _Share(NamedTuple):
    """One rank's candidates in an iteration."""

    partners: Ints
    changes: Floats  # in length
    scores: Floats  # with the noise
    weights: Floats  # on the wheel


class _OwnMove(NamedTuple):
    """The tour that a user's rule has made of a candidate."""

    tour: Ints
    i: int
    k: int
    change: float


class OpenSearch(ThesisSearch):
    """The thesis's search, which follows `rules` and tells `callbacks.step` about each draw.

    A rank's block of candidates is one of positions, in which the rules and the records list them.
    """

    def __init__(
        self, machine: Machine, wheel: Wheel, callbacks: Callbacks, rules: Rules, d_max: float
    ) -> None:
        super().__init__(machine, wheel, callbacks)
        self._rules, self._d_max, self._guard = rules, d_max, RuleGuard(machine)
        self.spin = self._spin
        if rules.move:
            self.apply = self._apply_own
        self.is_reporting |= bool(callbacks.step)
        self._before, self._first = wheel.tour.current(), 0
        self._moves: dict[int, _OwnMove] = {}  # this rank's earliest candidate's, by its city

    def move_of(self, iteration: int) -> str:
        return "own" if self._rules.move else super().move_of(iteration)

    def _spin(self, wheel: Wheel, iteration: int, start: int, stop: int) -> tuple[float, int]:
        """Score this rank's candidates, and return the earliest time and its city. Collective."""
        self._before, self._first, self._moves = wheel.tour.current(), start, {}
        partners, table = np.empty(stop - start, np.int64), np.empty((stop - start, 3))
        lay_out(wheel, iteration, self._before[start:stop], partners, table)
        changes, uniforms, unit_times = table.T
        noises = wheel.noise * (2.0 * uniforms - 1.0)
        self._mine = _Share(partners, changes, noises, np.zeros(stop - start))
        earliest = self._guard.call("a rule of NII", self._race, iteration, uniforms, unit_times)
        if self._rules.move or self._rules.noise or self._rules.weight:
            self._guard.raise_any()
        return earliest or (math.inf, NO_MOVE)

    def _race(self, iteration: int, uniforms: Floats, unit_times: Floats) -> tuple[float, int]:
        """Complete this rank's scores and weights, and return the earliest (time, city)."""
        partners, changes, scores, weights = self._mine
        if noise := self._rules.noise:
            values = (noise(u, self._d_max, iteration) for u in uniforms.tolist())
            scores[:] = [numbers_from("noise", value, 1, "a number")[0] for value in values]
        earliest, size = (math.inf, NO_MOVE), max(1, _CITIES_AT_ONCE // self.cities)
        for rows in (slice(row, row + size) for row in range(0, len(scores), size)):
            if self._rules.move:
                tours = self._candidates(iteration, rows)
                lengths = self._lengths_of(np.vstack((self._before, tours)))
                changes[rows] = lengths[1:] - lengths[0]
            scores[rows] += changes[rows]
            weights[rows] = self._weights_of(scores[rows], iteration)
            times = _race_times(unit_times[rows], weights[rows])
            row = int(times.argmin())
            if times[row] < earliest[0]:
                place = rows.start + row
                i, k, change = self._first + place, int(partners[place]), float(changes[place])
                earliest = float(times[row]), int(self._before[i])
                if self._rules.move:
                    self._moves = {earliest[1]: _OwnMove(tours[row], i, k, change)}
        return earliest

    def _weights_of(self, scores: Floats, iteration: int) -> Floats:
        """Return the candidates' weights on the wheel, by equation 43 or the user's rule."""
        if weight := self._rules.weight:
            return np.array([weight_from(weight(score, iteration)) for score in scores.tolist()])
        return np.maximum(0.0, -scores)

    def _candidates(self, iteration: int, rows: slice) -> IntTable:
        """Return the tours that the user's move makes of some of this rank's candidates."""
        assert self._rules.move
        tour, partners = tuple(self._before.tolist()), self._mine.partners[rows].tolist()
        made, cities = [], set(tour)
        for i, k in enumerate(partners, self._first + rows.start):
            new = self._rules.move(tour, i, k, iteration)
            if not _is_tour(new, cities):
                raise InputError(
                    f"the rule move must return a tour with each city once, but for i={i}, k={k} "
                    f"and iteration {iteration} it gave {new!r:.200}"
                )
            made.append(tuple(new))  # the rule may fill one list again and again
        return np.array(made, np.int64)

    def _lengths_of(self, tours: IntTable) -> Floats:
        """Return each tour's cost, summed exactly, so that a cycle has one cost in any order."""
        legs = legs_of(self.wheel.metric, tours)
        costs = self.wheel.transform.of(legs).reshape(tours.shape)
        return np.array([math.fsum(row) for row in costs])

    def _apply_own(self, wheel: Wheel, iteration: int, city: int) -> tuple[int, int, float]:
        """Take the drawn tour from the rank that made it; return what `apply` does. Collective."""
        (move,) = filter(None, self.machine.allgather_pickled(self._moves.get(city)))
        wheel.tour.set_current(move.tour, wheel.tour.length + move.change)
        return move.i, move.k, move.change

    def report(self, iteration: int, i: int, k: int, change: float) -> None:
        """Check and trace the draw, and gather its record on rank 0, as the callbacks ask."""
        super().report(iteration, i, k, change)
        if (show := self.callbacks.step) and (shares := self.machine.gather_objects(self._mine)):
            partners, changes, scores, weights = map(np.concatenate, zip(*shares, strict=True))
            weights /= weights.max() or 1.0  # so that their sum is finite
            wheel = {
                "candidates": np.column_stack((np.arange(len(partners)), partners)),
                "owners": np.repeat(np.arange(len(shares)), [len(s.partners) for s in shares]),
                "changes": changes,
                "scores": scores,
                "probabilities": weights / (weights.sum() or 1.0),  # equation 43
                "chosen": None if i == NO_MOVE else int(i),
            }
            after = self.wheel.tour.current()
            tours = {
                "before": self._before,
                "tour": after,
                "same_cycle": _is_same_cycle(self._before, after),
                "best_tour": self.tour(),
            }
            facts = {"kind": "draw", "iteration": iteration, "move": self.move_of(iteration)}
            show(facts | wheel | tours)


def _race_times(unit_times: Floats, weights: Floats) -> Floats:
    """Return each candidate's time in the race for the draw, which is infinite at a weight of 0."""
    with np.errstate(divide="ignore", over="ignore"):
        times = np.minimum(unit_times / weights, sys.float_info.max)
    return np.where(weights > 0, times, np.inf)


def _is_same_cycle(first: Ints, second: Ints) -> bool:
    """Return whether two tours have the same edges, whatever their start and direction."""
    aligned = np.roll(second, -int((second == first[0]).argmax()))[1:]
    return np.array_equal(first[1:], aligned) or np.array_equal(first[1:], aligned[::-1])


def _is_tour(value: Any, cities: set[int]) -> bool:
    try:
        return (
            not isinstance(value, set | dict) and len(value) == len(cities) and set(value) == cities
        )
    except TypeError:
        return False
