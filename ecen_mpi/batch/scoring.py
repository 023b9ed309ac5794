"""How far other tours of a set of instances are above the given ones. Nothing is solved."""

import math
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from ecen_mpi.batch.given import SAME, measured_case, tour_in
from ecen_mpi.batch.other_tours import OtherTour
from ecen_mpi.formats.batches.entries import Case, Entry
from ecen_mpi.formats.request import Request
from ecen_mpi.problem.fixed_edges import held_by
from ecen_mpi.support.errors import InputError, require

CONFIDENCE = 0.95
_ROUNDING = 1e-3  # of the largest coordinate: how far a point may move by being printed
_ANGLES = 200_000  # at which Student's distribution is summed, for five digits of its quantile


@dataclass
class Score:
    """The lengths of the valid tours and of the given ones beside them, and the invalid tours."""

    lengths: "array[float]" = field(default_factory=lambda: array("d"))
    given_lengths: "array[float]" = field(default_factory=lambda: array("d"))
    invalid: dict[int, str] = field(default_factory=dict)  # the cause, by the instance's index

    def figures(self) -> dict[str, object]:
        """Return the counts and means. A gap is positive if the other tour is the longer one."""
        lengths, given = np.array(self.lengths), np.array(self.given_lengths)
        gaps = 100 * np.divide(lengths - given, given, out=np.zeros(len(given)), where=given > 0)
        margins = np.where((given % 1 == 0) & (lengths % 1 == 0), 0, SAME * given)
        is_empty = len(gaps) == 0
        return {
            "instances": len(gaps) + len(self.invalid),
            "valid": len(gaps),
            "invalid": len(self.invalid),
            "invalid_indices": list(self.invalid),
            "shorter": int(np.sum(lengths < given - margins)),
            "equal": int(np.sum(abs(lengths - given) <= margins)),
            "longer": int(np.sum(lengths > given + margins)),
            "mean_length": None if is_empty else lengths.mean(),
            "mean_given_length": None if is_empty else given.mean(),
            "mean_gap_percent": None if is_empty else gaps.mean(),
            "confidence": CONFIDENCE,
            "gap_interval_percent": _interval_of_mean(gaps.tolist()),
        }


def score(entries: Iterable[Entry], others: Iterable[OtherTour], request: Request) -> Score:
    """Measure each other tour, and its instance's given one.

    Raise InputError if the two files do not belong together, or an instance has no given length.
    """
    result, pairs = Score(), zip_longest(entries, others)
    for index, (entry, other) in enumerate(pairs):
        if entry is None or other is None:
            total = index + 1 + sum(1 for _ in pairs)
            instances, tours = (index, total) if entry is None else (total, index)
            raise InputError(f"there are {instances:,} instances, but {tours:,} other tours")
        case = measured_case(entry, request)
        if case.given_length is None or math.isinf(case.given_length):
            raise InputError(f"{entry.name}: it has no valid tour or optimum to compare with")
        require(
            _has_points_of(other, case), f"{other.name}: its points are not those of {entry.name}"
        )
        try:
            result.lengths.append(_length_of(other, case))
            result.given_lengths.append(case.given_length)
        except InputError as error:
            result.invalid[index] = f"{other.name}: {error}"
    return result


def _has_points_of(other: OtherTour, case: Case) -> bool:
    """Return whether any numbers that come with a tour are those of its instance."""
    problem = case.loaded.problem
    if other.points is None:
        return True
    own = (problem.data if problem.points is None else problem.points).ravel()
    if own.shape != other.points.shape:
        return False
    is_finite = np.isfinite(own)
    own, theirs = own[is_finite], other.points[is_finite]
    return np.allclose(own, theirs, rtol=0, atol=_ROUNDING * abs(own).max(initial=0))


def _length_of(other: OtherTour, case: Case) -> float:
    """Return a tour's length, or raise InputError if it does not answer the instance's question."""
    problem, (_, path, start, end) = case.loaded.problem, case.question
    tour = tour_in(other.stops, len(problem))
    if tour is None:
        raise InputError(f"the tour does not visit each of the {len(problem):,} cities once")
    require(start in (-1, tour[0]) and end in (-1, tour[-1]), "the path has other ends")
    is_held = held_by(tour, problem.fixed_edges, path=path, directed=problem.links.directed)
    require(is_held.all(), "the tour lacks one of the instance's fixed edges")
    length = problem.length(tour, path)
    require(length < math.inf, "the tour needs a link that is missing")
    return length


def _interval_of_mean(sample: list[float]) -> tuple[float, float] | None:
    """Return Student's confidence interval for the mean, or None for fewer than two values."""
    if len(sample) < 2:
        return None
    standard_error = np.std(sample, ddof=1) / math.sqrt(len(sample))
    mean, margin = np.mean(sample), _critical_t(len(sample) - 1) * standard_error
    return float(mean - margin), float(mean + margin)


def _critical_t(freedom: int) -> float:
    """Return the t that Student's distribution stays within, either way, with `CONFIDENCE`.

    For t = sqrt(freedom) tan(angle), the angle's density is a multiple of cos(angle)^(freedom - 1).
    """
    edges = np.linspace(0, math.pi / 2, _ANGLES + 1)
    masses = np.cos((edges[:-1] + edges[1:]) / 2) ** (freedom - 1)
    angle = np.interp(CONFIDENCE * masses.sum(), masses.cumsum(), edges[1:])
    return math.sqrt(freedom) * math.tan(angle)
