"""The thesis on one processor, in plain Python. Only the random streams come from the package."""

import math
from dataclasses import dataclass

import numpy as np

from ecen_mpi.numerics import streams


@dataclass
class Node:
    x: float
    y: float
    serial: int
    city: int | None = None
    wins: int = 0


def graham_scan(points):
    def turn(a, b, c):
        (ax, ay), (bx, by), (cx, cy) = points[a], points[b], points[c]
        return (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)

    pivot = min(range(len(points)), key=lambda c: points[c][::-1])
    px, py = points[pivot]

    def angle(c):
        return math.atan2(points[c][1] - py, points[c][0] - px), math.dist(points[c], (px, py))

    hull = []
    for city in sorted(range(len(points)), key=angle):
        while len(hull) > 1 and turn(hull[-2], hull[-1], city) <= 0:
            hull.pop()
        hull.append(city)
    first = hull.index(min(hull, key=points.__getitem__))
    return hull[first:] + hull[:first]


def span(node, x, y):
    return math.sqrt((node.x - x) * (node.x - x) + (node.y - y) * (node.y - y))


def nearest_point(band, x, y, bid):
    offers = []
    for j, (a, b) in enumerate(zip(band, band[1:] + band[:1], strict=True)):
        dx, dy = b.x - a.x, b.y - a.y
        t = max(0.0, ((x - a.x) * dx + (y - a.y) * dy) / (dx * dx + dy * dy)) if dx or dy else 0.0
        px, py = a.x + t * dx, a.y + t * dy
        if t < 1:
            gap = (x - px) * (x - px) + (y - py) * (y - py)
            offers.append((bid(math.sqrt(gap), a.wins) if bid else 0, gap, a.serial, j, t, px, py))
    return min(offers)[3:]


def cen(coordinates, seed, rate=0.02, decay=0.03, threshold=0.01, update=None, bid=None):
    """Returns the tour, and (city, winner, created, caught, deleted) for each presentation."""
    low = [min(axis) for axis in zip(*coordinates, strict=True)]
    side = max(max(axis) - min(axis) for axis in zip(*coordinates, strict=True))
    points = [((x - low[0]) / side, (y - low[1]) / side) for x, y in coordinates]
    band = [Node(*points[city], city, city) for city in graham_scan(points)]
    serial, epoch, idle, steps = len(points), 0, 0, []
    while waiting := set(range(len(points))) - {node.city for node in band}:
        key = streams.round_key(seed, streams.PRESENTATION, epoch)
        for city in sorted(waiting, key=lambda city: streams.uniform(streams.branch(key, city))):
            x, y = points[city]
            j, t, px, py = nearest_point(band, x, y, bid)
            node, deleted = band[j], None
            if created := t > 0 or node.city is not None:
                before, after = band[j - 1], band[(j + 1) % len(band)]
                cost = [span(side, x, y) - span(side, px, py) for side in (before, after)]
                node, serial = Node(px, py, serial), serial + 1
                band.insert(j if t == 0 and cost[0] < cost[1] else j + 1, node)
                if len(band) > 2 * len(points):
                    free = (n for n in band if n.city is None and n is not node)
                    band.remove(loser := min(free, key=lambda n: (n.wins, n.serial)))
                    deleted = loser.serial
            j = band.index(node)
            before, after, gap = band[j - 1], band[(j + 1) % len(band)], span(node, x, y)
            tension, pull = rate * max(0.0, 1 - epoch * decay), min(rate, gap) / gap if gap else 0
            if update:
                node.x, node.y = update(node, before, after, x, y)
            else:
                node.x += tension * (after.x + before.x - 2 * node.x) + pull * (x - node.x)
                node.y += tension * (after.y + before.y - 2 * node.y) + pull * (y - node.y)
            node.wins += 1
            if caught := span(node, x, y) <= threshold:
                node.x, node.y, node.city = x, y, city
            steps.append((city, node.serial, created, caught, deleted))
        epoch += 1
        idle = 0 if any(step[3] for step in steps[-len(waiting) :]) else idle + 1
        threshold *= 2 if idle * rate > 2 else 1
    return [node.city for node in band if node.city is not None], steps


def changed(tour, iteration, i, k):
    """Step 2: reverse T[i..k] in odd iterations, and put T[k] before T[i] in even ones."""
    new = list(tour)
    if iteration % 2:
        positions = [(i + n) % len(tour) for n in range((k - i) % len(tour) + 1)]
        for position, source in zip(positions, reversed(positions), strict=True):
            new[position] = tour[source]
    else:
        new.remove(tour[k])
        new.insert(new.index(tour[i]), tour[k])
    return new


def candidates(tour, table, key, iteration, noise, changed=changed):
    """Steps 2 and 3: (noisy delta, i, k, key of its race), by measuring each new tour whole."""
    for i in range(len(tour)):
        own = streams.branch(streams.branch(key, iteration), tour[i])
        others = [city for city in range(len(tour)) if city != tour[i]]
        k = tour.index(others[streams.below(own, len(others))])
        delta = measure(changed(tour, iteration, i, k), table) - measure(tour, table)
        jitter = noise * (2 * streams.uniform(streams.branch(own, 0)) - 1)
        yield delta + jitter, i, k, streams.branch(own, 1)


def measure(tour, table):
    return sum(table[tour[n - 1]][tour[n]] for n in range(len(tour)))


def nii(tour, table, seed, iterations, changed=changed, noise=0.03, weight=lambda score: -score):
    """Returns the best tour seen, and (i, k, length) for each iteration."""
    key, noise = streams.round_key(seed, streams.CANDIDATES, 0), noise * max(map(max, table))
    best, steps = tour, []
    for iteration in range(1, iterations + 1):
        wheel = [
            (-math.log(streams.uniform(race)) / weight(score), i, k)
            for score, i, k, race in candidates(tour, table, key, iteration, noise, changed)
            if weight(score) > 0
        ]
        _, i, k = min(wheel, default=(None, None, None))
        if wheel:
            tour = changed(tour, iteration, i, k)
        best = min(best, tour, key=lambda t: measure(t, table))
        steps.append((i, k, measure(tour, table)))
    return best, steps


def ecen(coordinates, seed, iterations, **parameters):
    """Both phases in the metric EUC_2D: the tour, the presentations and the draws."""
    table = [[int(math.dist(a, b) + 0.5) for b in coordinates] for a in coordinates]
    of_nii = {n: parameters.pop(n) for n in ("changed", "noise", "weight") if n in parameters}
    with np.errstate(over="ignore"):  # the streams wrap round on purpose
        tour, presentations = cen(coordinates, seed, **parameters)
        tour, draws = nii(tour, table, seed, iterations, **of_nii)
    return tour, presentations, draws
