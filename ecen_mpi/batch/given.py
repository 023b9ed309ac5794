"""The tours that come with a batch's instances, checked and measured."""

import math

import numpy as np

from ecen_mpi.formats.batches.entries import Case, Entry
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request
from ecen_mpi.support.arrays import Array, Ints
from ecen_mpi.support.errors import require

SAME = 1e-6  # the share by which equal lengths may differ, as those in single precision do


def tour_in(stops: Array, cities: int) -> Ints | None:
    """Return the 0-based tour of stops from 0 or 1, closed or not, or None if they are no tour."""
    tour = stops[:-1] if len(stops) > cities and stops[0] == stops[-1] else stops
    for first in (0, 1):
        if np.array_equal(np.sort(tour), np.arange(first, first + cities)):
            return tour.astype(np.int64) - first
    return None


def measured_case(entry: Entry, request: Request) -> Case:
    """Parse an entry, and return its case with the length of its own tour, if that is one.

    Raise InputError if the input states another length, since it then means another problem.
    """
    case = entry.read(request)
    if case.given_tour is None:
        return case
    problem, stated = case.loaded.problem, case.given_length
    if (tour := tour_in(case.given_tour, len(problem))) is None:
        cause = "its own tour does not visit each city once, and is left out of the comparison"
        Origin(entry.name).warn(cause)
        return case._replace(given_length=None)
    length = problem.length(tour, case.question.path)
    if stated is not None and not (request.metric or request.columns):
        require(
            math.isclose(length, stated, rel_tol=SAME),
            f"{entry.name}: it was solved as a path or in another metric; "
            "give that --metric, even if it was euclidean, and any --path",
        )
    return case._replace(given_length=length)
