"""Renumber the user's cities as the sites that the solver works on, and convert tours back.

A site is a distinct place. The fast mode merges cities that coincide, and numbers the sites in k-d
order so that neighbours in space are neighbours in memory. An open path is solved as a tour
through one more site, the depot, which is tied to the path's start and end by fixed edges.
"""

import copy
import math

import numpy as np

from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.fixed_edges import chains_of, held_by, impose
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.validation import MAX_BAND_CITIES
from ecen_mpi.support.arrays import Floats, FloatTable, Ints, IntTable
from ecen_mpi.support.errors import InputError, require

_FEW = 12  # rounding can make it pay to visit a place twice, which tiny instances should find
_MULTIPLIER = 0x5851F42D4C957F2D  # of Knuth's 64-bit generator, which mixes bits well
_NOT_AT_AN_END, _FIXED = -1.0, -2.0  # savings below any real one, for edges that the depot spares


def required_edges(problem: Problem, options: Options) -> IntTable:
    """Return the fixed edges, plus edges that tie an open path's start and end to the depot.

    The depot is a dummy city, number len(problem). Raise InputError if no tour can hold the edges.
    """
    depot = len(problem)
    ties = [] if options.start is None else [(depot, options.start)]
    ties += [] if options.end in (None, options.start) else [(options.ends[-1], depot)]
    edges = np.concatenate((problem.fixed_edges, np.array(ties, np.int64).reshape(-1, 2)))
    chains_of(edges, depot + 1 if options.path else depot, directed=problem.links.directed)
    return edges


def require_solvable(problem: Problem, options: Options) -> None:
    """Raise InputError if the mode, the path's ends or the initial tour do not suit the problem."""
    cities, fixed, directed = len(problem), problem.fixed_edges, problem.links.directed
    require(
        options.mode == "fast" or not directed,
        "thesis mode cannot solve a directed (asymmetric) problem, since its moves reverse parts "
        "of the tour; use --mode fast",
    )
    require(options.mode == "fast" or not len(fixed), "fixed edges need --mode fast")
    require(
        options.mode == "fast" or cities <= MAX_BAND_CITIES,
        f"{cities:,} cities are past thesis mode's limit of {MAX_BAND_CITIES:,}; use --mode fast",
    )
    for city in options.ends:
        require(0 <= city < cities, f"a path cannot end at city {city}: they are 0 to {cities - 1}")
    require(
        options.home is None or 0 <= options.home < cities,
        f"a tour cannot start at city {options.home}: they are 0 to {cities - 1}",
    )
    require(
        cities == 1 or len(set(options.ends)) == len(options.ends),
        "the start and the end are the same city: for a round trip, leave out --path",
    )
    required_edges(problem, options)
    if options.initial_tour is not None:
        is_whole = held_by(options.initial_tour, fixed, directed=directed).all()
        require(is_whole, "the initial tour lacks a fixed edge")


def first_twins(problem: Problem, options: Options) -> Ints | None:
    """Return, for each city, the lowest-numbered city with the same coordinates.

    A city maps to itself if it is on a fixed edge or ends the path. Returns None if no two cities
    coincide, and for a matrix or a tiny problem, whose cities are never merged.
    """
    if problem.kind.is_matrix or len(problem) <= _FEW:
        return None
    mixed = _mix(problem.data)
    ascending = np.sort(mixed)
    if (ascending[1:] != ascending[:-1]).all():
        return None
    cities = np.arange(len(problem))
    loose = np.ones(len(cities) + 1, bool)
    loose[required_edges(problem, options)] = False
    order = np.argsort(mixed, kind="stable")
    order = order[loose[order]]
    is_first = np.ones(len(order), bool)
    is_first[1:] = np.diff(problem.data.take(order, axis=0), axis=0).any(axis=1)
    cities[order] = order[is_first][is_first.cumsum() - 1]
    return cities


def _mix(coordinates: FloatTable) -> Ints:
    """Return a 64-bit hash of each row of coordinates, to find equal rows quickly."""
    mixed = np.zeros(len(coordinates), np.int64)
    for bits in coordinates.view(np.int64).T:
        mixed ^= bits
        mixed ^= mixed >> 32
        mixed *= _MULTIPLIER
    return mixed


class Sites:
    """A problem renumbered for the solver, with coincident cities merged into one site.

    cities[s] is one city at site s, and twins[c] is the city that stands for city c, unless
    `twins` is None. An open path gets one more site, the depot, which closes it into a tour.
    """

    def __init__(
        self, problem: Problem, options: Options, cities: Ints, twins: Ints | None
    ) -> None:
        self.problem, self.options = problem, options
        self.cities = cities
        self.metric = problem.metric.among(cities)
        self.depot = len(cities)
        self._site_of = np.full(len(problem) + 1, self.depot, np.int32)
        self._site_of[cities] = np.arange(len(cities))
        self._merged = len(cities) < len(problem)
        if twins is not None:
            self._site_of[:-1] = self._site_of[twins]
        self.fixed_edges = self._site_of[required_edges(problem, options)].astype(np.int64)

    def __len__(self) -> int:
        return self.depot + 1 if self.options.path else self.depot

    def from_cities(self, tour: Ints) -> Ints:
        """Convert a tour of the user's cities to the sites, in the order of their first visits."""
        visits = self._site_of[tour].astype(np.int64)
        return visits[np.sort(np.unique(visits, return_index=True)[1])] if self._merged else visits

    def holding(self, edges: IntTable) -> "Sites":
        """Return a copy with `edges` as further fixed edges, or self if no tour can hold them all.

        This is for matrix problems only, in which no cities are merged.
        """
        problem = copy.copy(self.problem)
        try:
            problem.fix(np.concatenate((problem.fixed_edges, edges)))
            return type(self)(problem, self.options, self.cities, None)
        except InputError:
            return self

    def oriented(self, tour: Ints) -> Ints:
        """Return the tour unchanged: in a symmetric problem, neither direction is better."""
        return tour

    def legs_of(self, tour: Ints) -> Floats:
        """Return the edge lengths of the user's tour, or path, that a tour of sites stands for."""
        return self.problem.legs(self.to_cities(tour), self.options.path)

    def constrained(self, tour: Ints) -> Ints:
        """Return a tour of the sites, changed so that it contains all fixed edges.

        For an open path the depot, a dummy site that joins the path's ends, is first inserted where
        it saves most.
        """
        if self.options.path:
            following = np.roll(tour, -1)
            saving = self.metric.between(tour, following)
            ends = self._site_of[self.options.ends]
            ends_met = np.isin(tour, ends).astype(int) + np.isin(following, ends)
            saving[ends_met < ends_met.max()] = _NOT_AT_AN_END
            for here, there in (self.fixed_edges.T, self.fixed_edges.T[::-1]):
                position = np.append(np.argsort(tour), 0)[here]
                is_held = (tour[position] == here) & (following[position] == there)
                saving[position[is_held]] = _FIXED
            tour = np.insert(tour, saving.argmax() + 1, self.depot)
        return impose(tour, self.fixed_edges)

    def to_cities(self, tour: Ints) -> Ints:
        """Convert a tour of sites to a tour, or an open path, of the user's cities.

        A tour runs from city 0 towards its lower-numbered neighbour, and a path from its start.
        Where rounding has made one direction shorter and no end is set, that direction is taken.
        """
        options = self.options
        if options.path:
            tour = np.roll(tour, -int((tour == self.depot).argmax()))[1:]
        if self._merged:
            position = np.empty_like(tour)
            position[tour] = np.arange(len(tour))
            tour = np.argsort(position[self._site_of[:-1]], kind="stable")
        else:
            tour = self.cities[tour]
        if options.path:
            forth, back = tour, tour[::-1]
        else:  # one array that begins and ends at city 0 holds both directions
            first = int(tour.argmin())
            tour = np.concatenate((tour[first:], tour[: first + 1]))
            forth, back = tour[:-1], tour[:0:-1]
        if options.ends:
            is_back = forth[-1] == options.start or forth[0] == options.end
            return np.ascontiguousarray(back if is_back else forth)
        ways = sorted((forth, back), key=lambda way: way[:2].tolist())
        if self.problem.links.noise:
            ways.sort(key=lambda way: math.fsum(self.problem.legs(way, options.path)))
        return np.ascontiguousarray(ways[0])
