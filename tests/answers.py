"""Independent answers, in plain Python."""

import itertools
import math


def length_of(tour, distance, path=False):
    stops = list(tour) if path else [*tour, tour[0]]
    return sum(distance(a, b) for a, b in itertools.pairwise(stops))


def euclidean(points):
    points = [tuple(point) for point in points]
    return lambda a, b: math.dist(points[a], points[b])


def edges_of(tour, path=False):
    stops = list(tour) if path else [*tour, tour[0]]
    return {frozenset(map(int, pair)) for pair in itertools.pairwise(stops)}


def brute_force(count, distance, path=False, allowed=lambda tour: True):
    table = [[distance(a, b) for b in range(count)] for a in range(count)]
    tours = itertools.permutations(range(count))
    if not path:
        tours = ((0, *rest) for rest in itertools.permutations(range(1, count)))
    return min(length_of(t, lambda a, b: table[a][b], path) for t in tours if allowed(t))


def is_permutation(tour, count):
    return sorted(tour) == list(range(count))
