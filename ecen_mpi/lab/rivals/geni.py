"""GENI, the generalised insertion (M. Gendreau, A. Hertz and G. Laporte, *Operations Research*
40(6), 1992). Cities come in random order, and each goes between two of its P nearest on the tour,
which need not be neighbours there. Those two are v(0) and v(j), and the tour is reconnected as:

    type I    v(0) city v(j)..v(1) v(k)..v(j+1) v(k+1)..                     v(k) is near v(1)
    type II   v(0) city v(j)..v(l) v(j+1)..v(k-1) v(l-1)..v(1) v(k)..        and v(l) near v(j+1)
"""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from ecen_mpi.lab.rivals.common import distances
from ecen_mpi.problem.definition import Problem
from ecen_mpi.support.arrays import FloatTable, Ints

P = 5  # the size of a neighbourhood
Spans = list[tuple[int, int]]  # segments of a row, each from its first position to its last


class CitySequence:
    """A sequence of cities, from whose segments candidate tours are pieced together and measured.

    `lengths` is the distance matrix. `near` looks only at the first `on_tour` cities (default:
    all).
    """

    def __init__(self, lengths: FloatTable, cities: Ints, on_tour: int | None = None) -> None:
        self.cities, self._lengths, self._on_tour = cities, lengths, cities[:on_tour]
        self._along = [0.0, *lengths[cities[:-1], cities[1:]].cumsum().tolist()]

    def near(self, city: int) -> list[int]:
        """Return the positions in the row of the P cities nearest to `city`, itself excluded."""
        ascending = np.argsort(self._lengths[city, self._on_tour], kind="stable")[: P + 1].tolist()
        return [n for n in ascending if self.cities[n] != city][:P]

    def shortest(self, choices: Iterable[Spans]) -> tuple[float, list[int]]:
        """Return the length and the cities of the shortest of the candidate tours in `choices`.

        A candidate lists segments of the row as (first, last) positions, reversed if first > last.
        """

        def length(spans: Spans) -> float:
            within = sum(abs(along[a] - along[b]) for a, b in spans)
            joins = itertools.pairwise([spans[-1], *spans])
            return within + sum(between(cities[a], cities[b]) for (_, a), (b, _) in joins)

        along, between, cities = self._along, self._lengths.item, self.cities.tolist()
        best = min(choices, key=length)
        stretches = (cities[a : b + 1] if a <= b else cities[b : a + 1][::-1] for a, b in best)
        return length(best), [city for stretch in stretches for city in stretch]


def _insertions(row: CitySequence) -> Iterator[Spans]:
    """Yield the candidate tours, as segments of the row, that insert a new city after v(0).

    The row holds the tour v(0) to v(n - 1), then v(0) again, then the new city. The candidates are
    the plain insertion and GENI's types I and II.
    """
    n = len(row.cities) - 2
    new, near_second = (n + 1, n + 1), [k or n for k in row.near(row.cities[1])]
    yield [new, (1, n)]
    for j in (j for j in row.near(row.cities[-1]) if 0 < j < n):
        near_next = row.near(row.cities[j + 1])
        for k in near_second:
            if j < k < n:
                yield [new, (j, 1), (k, j + 1), (k + 1, n)]
            for m in near_next:  # m is the paper's l
                if 1 < m <= j and j + 1 < k <= n:
                    yield [new, (j, m), (j + 1, k - 1), (m - 1, 1), (k, n)]


def inserted(lengths: FloatTable, order: list[int], city: int) -> tuple[float, list[int]]:
    """Return the length and cities of the shortest tour made by a GENI insertion of `city`.

    Both directions of the tour `order` are tried. `lengths` is the distance matrix.
    """
    rows = (
        CitySequence(lengths, np.array([*way[i:], *way[: i + 1], city]), len(way))
        for way in (order, order[::-1])
        for i in CitySequence(lengths, np.array(way)).near(city)
    )
    return min(row.shortest(_insertions(row)) for row in rows)


def geni(problem: Problem, seed: int) -> Ints:
    """Return the tour built by GENI's generalised insertion of the cities in random order."""
    lengths = distances(problem)
    cities = np.random.default_rng(seed).permutation(len(problem)).tolist()
    order = cities[:3]
    for city in cities[3:]:
        _, order = inserted(lengths, order, city)
    return np.array(order)


def _removals(row: CitySequence) -> Iterator[Spans]:
    """Yield the candidate tours, as segments of the row, that close the gap of a removed city.

    The row is the path that is left, from v(0) to v(n). It is closed directly, or as below, where
    v(j) is near v(0), and v(k) is near v(n):

        type I    v(k)..v(0) v(j)..v(k+1) v(j+1)..v(n)
        type II   v(k)..v(l+1) v(j-1)..v(0) v(j)..v(l) v(k+1)..v(n)        v(l) is near v(k+1)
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


def genius(problem: Problem, seed: int) -> Ints:
    """Return GENI's tour, improved by Unstringing and Stringing until no city gains.

    Each city in turn is taken out by the reverse of an insertion, and put in again by GENI. The
    result is kept even if it is longer; a new best tour restarts the round.
    """
    lengths, best = distances(problem), geni(problem, seed)
    order, record, city = best.tolist(), problem.length(best), 0
    while len(order) > 3 and city < len(order):
        at = order.index(city)
        rest = np.array(order[at + 1 :] + order[:at])
        _, without = min(
            row.shortest(_removals(row))
            for row in (CitySequence(lengths, rest), CitySequence(lengths, rest[::-1]))
        )
        length, order = inserted(lengths, without, city)
        city += 1
        if length < record * (1 - 1e-12):
            best, record, city = np.array(order), length, 0
    return best
