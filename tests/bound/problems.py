"""Random small problems of every kind, with their optima by brute force in exact arithmetic."""

import itertools
import math
import random
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from ecen_mpi.bound import dynamic, methods
from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.cuts import separation, simplex
from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.metrics import KINDS
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.vectors import ANGULAR

NATIVE = [name for name in KINDS if name not in ANGULAR]  # those that kernels measure
COSTS = {
    "few values": lambda rng: rng.randrange(4),
    "whole": lambda rng: rng.randrange(1000),
    "tiny": lambda rng: 1e-9 * rng.uniform(1, 9),
    "huge": lambda rng: rng.randrange(10**15),
    "last digits": lambda rng: 10**12 + rng.randrange(20),
    "all sizes": lambda rng: 10 ** rng.uniform(-9, 15),
    "small or huge": lambda rng: rng.choice([1e-9 * rng.random(), 1e15]),
}


def run_methods(bounds, *, by_subsets=False, by_highs=False, work=math.inf):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dynamic, "MOST_NODES", 17 if by_subsets else 0)
        patch.setattr(simplex, "_MOST_EQUATIONS_IN_A_TABLEAU", 0 if by_highs else 1000)
        return methods.tighten(
            Machine(), bounds, methods.Allowance(work=work), Stop(), lambda _: None
        )


@contextmanager
def only_subtour_cuts():
    """Within the block, the root's bound is Held and Karp's, and small problems need branches."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(separation, "parity_cuts", lambda *_: [])
        yield


def tightened(bounds, **method):
    run_methods(bounds, **method)
    return bounds


def _matrix(rng, cities):
    cost, lacking = rng.choice(list(COSTS.values())), rng.choice([0, 0, 0.3, 0.5])
    cells = [cost(rng) if rng.random() >= lacking else math.inf for _ in range(cities**2)]
    matrix = np.array(cells, float).reshape(cities, cities)
    return matrix if rng.random() < 0.5 else np.triu(matrix, 1) + np.triu(matrix, 1).T


def _points(rng, cities, metric):
    if KINDS[metric].on_globe:
        points = [(rng.uniform(-89, 89), rng.uniform(-179, 179)) for _ in range(cities)]
    else:
        side, axes = rng.choice([1e-9, 3, 1000, 1e15]), rng.choice(KINDS[metric].dimensions)
        points = [[side * rng.random() for _ in range(axes)] for _ in range(cities)]
    return rng.choices(points, k=cities) if rng.random() < 0.3 else points


class Case:
    """A problem, its options, and a random tour with its ends and fixed edges."""

    def __init__(self, cities, seed, kind=None):
        rng = random.Random(seed)
        kind = kind or rng.choice(["matrix", "matrix", "noisy", rng.choice(NATIVE)])
        if kind == "noisy":  # the directions differ in the last digit
            places = np.array(_points(rng, cities, "haversine")) @ (1, 1j)
            noise = np.random.default_rng(rng.getrandbits(32)).integers(2, size=(cities, cities))
            data, kind = np.abs(places[:, None] - places).round(2) + noise / 100, "matrix"
        else:
            data = _matrix(rng, cities) if kind == "matrix" else _points(rng, cities, kind)
        self.problem = Problem(data, kind)
        self.tour = np.array(rng.sample(range(cities), cities))
        share, path = rng.choice([0, 0, 0.3, 1]), rng.random() < 0.4
        pairs = itertools.pairwise(self.tour.tolist())
        self.problem.fix([pair for pair in pairs if rng.random() < share])
        start, end = (int(c) if path and rng.random() < 0.5 else None for c in self.tour[[0, -1]])
        self.options = Options(path=path, start=start, end=end)

    def bounds(self, *, certificate=False):
        return Bounds(self.problem, replace(self.options, certificate=certificate), self.tour)

    def allows(self, tour):
        pairs = set(itertools.pairwise(tour if self.options.path else [*tour, tour[0]]))
        pairs |= set() if self.problem.links.directed else {(b, a) for a, b in pairs}
        has_ends = self.options.start in (None, tour[0]) and self.options.end in (None, tour[-1])
        return has_ends and pairs >= set(map(tuple, self.problem.fixed_edges.tolist()))

    def exact_length(self, tour):
        legs = self.problem.legs(np.array(tour), self.options.path).tolist()
        return math.inf if math.inf in legs else sum(map(Fraction, legs))

    def optimum(self):
        cities, path = len(self.problem), self.options.path
        table = np.array(
            [
                [self.problem.legs(np.array([a, b]), True)[0] for b in range(cities)]
                for a in range(cities)
            ]
        )
        tours = np.array(list(itertools.permutations(range(cities))))
        tours = tours if path else tours[tours[:, 0] == 0]
        lengths = table[tours, np.roll(tours, -1, axis=1)][:, : cities - path].sum(axis=1)
        least, best = math.inf, math.inf
        for n in np.argsort(lengths):  # sums of floats may order close tours wrongly
            if lengths[n] > least * (1 + 1e-14) or lengths[n] == math.inf:
                break
            if self.allows(tours[n].tolist()):
                least, best = min(least, lengths[n]), min(best, self.exact_length(tours[n]))
        return best

    def verify(self, bounds, optimum):
        """Assert that the bound is sound, and the tour valid, and shortest if it is called so."""
        assert bounds.lower_bound <= optimum, "the bound is above the optimum"
        assert sorted(bounds.tour.tolist()) == list(range(len(self.problem)))
        assert self.allows(bounds.tour.tolist())
        if bounds.is_closed:
            tolerance = 0 if self.problem.links.whole and optimum < 2**53 else Fraction(1, 10**9)
            assert self.exact_length(bounds.tour) <= optimum * (1 + tolerance), "a false proof"
