"""GENIUS: the tour of GENI, and then Unstringing and Stringing (Gendreau, Hertz and Laporte, 1992).

Each city in turn is taken out by the reverse of an insertion, and put in again by GENI. The result
is kept even if it is longer; a new best tour restarts the round. Without the city, the tour runs
from v(0) to v(n), v(j) is near v(0), and v(k) is near v(n):

    type I    v(k)..v(0) v(j)..v(k+1) v(j+1)..v(n)
    type II   v(k)..v(l+1) v(j-1)..v(0) v(j)..v(l) v(k+1)..v(n)        v(l) is near v(k+1)

This version was written from general knowledge of the method and not checked against the paper,
which could not be opened.
"""

from collections.abc import Iterator

import numpy as np

from ecen_mpi.lab.rivals import geni
from ecen_mpi.lab.rivals.common import distances
from ecen_mpi.lab.rivals.geni import CitySequence, Spans
from ecen_mpi.problem.definition import Problem
from ecen_mpi.support.arrays import Ints


def _removals(row: CitySequence) -> Iterator[Spans]:
    """Yield the candidate tours, as segments of the row, that close the gap of a removed city.

    The row is the path that is left. It is closed directly, or by unstringing of type I or II.
    """
    n = len(row.cities) - 1
    yield [(0, n)]
    for k in row.near(row.cities[n]):
        near_next = row.near(row.cities[k + 1])
        for j in row.near(row.cities[0]):
            if k < j < n:
                yield [(k, 0), (j, k + 1), (j + 1, n)]
            for m in near_next:  # m is the paper's l
                if j <= m < k:
                    yield [(k, m + 1), (j - 1, 0), (j, m), (k + 1, n)]


def tour(problem: Problem, seed: int) -> Ints:
    """Return GENI's tour, improved by removing and reinserting each city until none gains."""
    lengths, best = distances(problem), geni.tour(problem, seed)
    order, record, city = best.tolist(), problem.length(best), 0
    while city < len(order) > 3:
        at = order.index(city)
        rest = np.array(order[at + 1 :] + order[:at])
        _, without = min(
            row.shortest(_removals(row))
            for row in (CitySequence(lengths, rest), CitySequence(lengths, rest[::-1]))
        )
        length, order = geni.inserted(lengths, without, city)
        city += 1
        if length < record * (1 - 1e-12):
            best, record, city = np.array(order), length, 0
    return best
