"""A user's own rules for thesis mode."""

import math
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.options import Options, ThesisParameters
from ecen_mpi.support.errors import InputError, require

Value = TypeVar("Value")
Point = Any  # a NumPy array of x and y, in the unit square
_LARGEST = 1e100  # of a rule's numbers, whose squares must not overflow


@dataclass(frozen=True, kw_only=True)
class Rules:
    """Plain Python functions that replace rules of the published algorithm, in thesis mode.

    A rule that is left out stays as published. The tour is the same on any number of ranks as long
    as each function's value depends on its arguments alone.

    Args:
        schedule: `schedule(epoch)` returns L, A and B for an epoch of CEN, which count from 0.
        bid: `bid(distance, wins)` returns a node's bid for a city, and the lowest bid wins. It gets
            the city's distance from the segment that begins at the node, in the unit square, and
            how often the node has won.
        update: `update(node, before, after, city, L, A, B)` returns where the winning node moves
            to. The first four are arrays of x and y: the node, its two neighbours, and the city.
        move: `move(tour, i, k, iteration)` returns the tour that NII's candidate makes of the tuple
            `tour`, at the positions i and k. Iterations count from 1.
        noise: `noise(u, d_max, iteration)` returns what is added to a candidate's change in length,
            for a uniform random u between 0 and 1, and the largest distance d_max.
        weight: `weight(score, iteration)` returns the size of a candidate's slice of the roulette
            wheel, 0 or more. Its score is its change in length, with the noise.

    Raises:
        InputError: If a rule is not a function.
    """

    schedule: Callable[[int], Sequence[float]] | None = None
    bid: Callable[[float, int], float] | None = None
    update: Callable[[Point, Point, Point, Point, float, float, float], Any] | None = None
    move: Callable[[tuple[int, ...], int, int, int], Any] | None = None
    noise: Callable[[float, float, int], float] | None = None
    weight: Callable[[float, int], float] | None = None

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            rule = getattr(self, name)
            require(rule is None or callable(rule), f"the rule {name} is no function: {rule!r}")


def require_usable(rules: Any, options: Options) -> None:
    """Raise InputError unless each of the rules would be used at every step of such a run."""
    require(isinstance(rules, Rules), f"rules must be an ecen_mpi.Rules, not {rules!r}")
    require(options.mode == "thesis" or rules == Rules(), 'rules need mode="thesis"')
    if rules.schedule or rules.bid or rules.update:
        cause = "the rules schedule, bid and update are CEN's, which an initial tour leaves out"
        require(options.initial_tour is None, cause)
    for rule in ("bid", "update"):
        cause = f"the rule {rule} sees one city at a time, so it takes no window above 1"
        require(not getattr(rules, rule) or options.window in (None, 1), cause)
    replaced_by = dict.fromkeys(("learning_rate", "elasticity", "attraction", "decay"), "schedule")
    replaced_by["noise"] = "noise"
    for name, rule in replaced_by.items():
        is_default = getattr(options.parameters, name) == getattr(ThesisParameters(), name)
        cause = f"the rule {rule} replaces the parameter {name}; give only one of them"
        require(is_default or not getattr(rules, rule), cause)


class RuleGuard:
    """Calls a user's code so that a failure on one rank leaves no other rank waiting.

    In one process the exception passes as it is. On real ranks it is kept until `raise_any`.
    """

    def __init__(self, machine: Machine) -> None:
        self._machine, self._failure = machine, ""
        self._is_one_process = machine.size == 1 or machine.is_simulated

    def call(self, what: str, function: Callable[..., Value], *arguments: Any) -> Value | None:
        """Return the function's value or, if it fails on one of several real ranks, None."""
        try:
            return function(*arguments)
        except Exception as error:
            if self._is_one_process:
                raise
            details = f"{what} failed on rank {self._machine.rank}:\n{traceback.format_exc()}"
            self._failure = str(error) if isinstance(error, InputError) else details.rstrip()
            return None

    def raise_any(self) -> None:
        """Raise InputError on all ranks, with the traceback, if a call has failed. Collective."""
        if not self._is_one_process and self._machine.total(bool(self._failure)):
            raise InputError(next(filter(None, self._machine.allgather_objects(self._failure))))


def weight_from(value: Any) -> float:
    """Return the weight that the rule of that name has returned, or raise InputError."""
    if not (isinstance(value, Real | np.bool_) and 0 <= float(value) < math.inf):
        raise InputError(f"the rule weight must return a number, 0 or more, not {value!r:.200}")
    return float(value)


def numbers_from(rule: str, value: Any, count: int, wanted: str) -> list[float]:
    """Return so many finite numbers that a rule has returned, or raise InputError."""
    try:
        numbers = [float(each) for each in ([value] if count == 1 else value)]
    except (TypeError, ValueError, OverflowError):
        numbers = []
    if len(numbers) != count or not all(abs(number) <= _LARGEST for number in numbers):
        raise InputError(f"the rule {rule} must return {wanted}, not {value!r:.200}")
    return numbers
