"""Draw the two pictures of docs/search.md: one Lin-Kernighan move, and one EAX crossover.

Both come from runs of the solver's own kernels on a small random instance.
"""

import argparse
from collections.abc import Iterable, Iterator
from itertools import count, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.tasks.session import Session
from ecen_mpi.problem.generators import uniform
from ecen_mpi.problem.metrics import KINDS, metric_of
from ecen_mpi.search.construct.elastic_net import cen_tour
from ecen_mpi.search.cost_transform import plain
from ecen_mpi.search.eax.candidates import FrozenFrequencies, entropy_steps
from ecen_mpi.search.eax.context import EaxContext
from ecen_mpi.search.eax.crossover import Pair, cross
from ecen_mpi.search.eax.frequencies import count_edges
from ecen_mpi.search.eax.start_tours import StartTours
from ecen_mpi.search.lin_kernighan.descent import Descent
from ecen_mpi.search.lin_kernighan.steps import SearchData
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.tour.costs import NO_DEPOT, costs_of, longest_in
from ecen_mpi.support.arrays import FloatTable, Indices, Ints

Edge = tuple[int, int]  # two cities, the lower number first

CITIES = 70
POPULATION = 8  # as in the solver's first stage
EXCHANGED = 5  # edges in the Lin-Kernighan move that is shown: more than one step can exchange
DARK, PALE = "#333333", "#c4c4c4"
OUT: dict[str, Any] = {"color": "#d55e00", "linewidth": 2.4, "linestyle": (0, (2, 1))}
IN: dict[str, Any] = {"color": "#0072b2", "linewidth": 2.4}
JOIN: dict[str, Any] = {"color": "#009e73", "linewidth": 4.5}
SAVED: dict[str, Any] = {"dpi": 100, "bbox_inches": "tight"}


class Crossover(NamedTuple):
    """The edges of two parents, of their AB-cycles, and of their child."""

    a: set[Edge]
    b: set[Edge]
    cycles: list[set[Edge]]
    child: set[Edge]

    @property
    def applied(self) -> list[int]:
        """The numbers, from 1, of the AB-cycles whose edges of B the child has taken."""
        return [n for n, cycle in enumerate(self.cycles, 1) if cycle & self.b & self.child]


def prepare(points: FloatTable) -> tuple[SearchProblem, SearchData]:
    """Return the Euclidean problem on these points, and its costs and neighbour lists."""
    metric = metric_of(KINDS["euclidean"], points)
    costs = costs_of(metric, plain(longest_in(metric)), NO_DEPOT)
    problem = SearchProblem(costs, metric.points, points, np.zeros((0, 2), np.int64))
    data = problem.search_data(Machine(), Stop())
    assert data is not None
    return problem, data


def edge(a: int, b: int) -> Edge:
    return min(a, b), max(a, b)


def edges_of(tour: Ints | Indices) -> set[Edge]:
    return {edge(a, b) for a, b in pairwise([*tour.tolist(), int(tour[0])])}


def length_of(points: FloatTable, edges: Iterable[Edge]) -> float:
    return sum(float(np.hypot(*(points[a] - points[b]))) for a, b in edges)


def descent_from(tour: Ints, data: SearchData) -> Iterator[set[Edge]]:
    """Yield the tour's edges at the start of a Lin-Kernighan descent, and after each city."""
    descent = Descent.of(data, tour, 0)
    yield edges_of(tour)
    while descent.remaining:
        descent.advance(1)
        yield edges_of(descent.tour())


def find_move(problem: SearchProblem, data: SearchData) -> tuple[set[Edge], set[Edge]]:
    """Return the edges before and after the first move that exchanges `EXCHANGED` edges.

    The moves are those of descents from one CEN tour after another. Moves that touch a city twice
    are passed over, as they are hard to read.
    """
    return next(
        (before, after)
        for key in count()
        for before, after in pairwise(descent_from(cen_tour(problem, key), data))
        if len(before - after) == EXCHANGED
        and len({city for ends in before - after for city in ends}) == 2 * EXCHANGED
    )


def crossovers(problem: SearchProblem, data: SearchData) -> Iterator[Crossover]:
    """Yield the crossover of each pair of start tours."""
    context = EaxContext(problem, data, seed=0)
    builder = StartTours(Session(Machine(), context).scheduler)
    builder.order(range(POPULATION))
    tours, workspace = [builder.take(n)[0].tour for n in range(POPULATION)], context.workspace
    frequencies = FrozenFrequencies(count_edges(tours).table, entropy_steps(POPULATION))
    for a in tours:
        for b in tours:
            child = b.copy()
            found = cross(workspace, frequencies, Pair(a, child, 0, False))[0]
            bounds, ports, _ = workspace.cycles
            walks = [a[ports[start:stop] >> 1] for start, stop in pairwise(bounds[: found + 1])]
            cycles = [edges_of(walk) for walk in walks]
            yield Crossover(edges_of(a), edges_of(b), cycles, edges_of(child))


def shows_every_step(points: FloatTable, crossover: Crossover) -> bool:
    """Return whether a child takes one of several AB-cycles, joins a subtour, and beats both."""
    a, b, cycles, child = crossover
    joins = child - a - b
    beats_both = length_of(points, child) < min(length_of(points, a), length_of(points, b))
    return len(cycles) > 1 and len(crossover.applied) == 1 and len(joins) == 2 and beats_both


def find_crossover() -> tuple[FloatTable, Crossover]:
    """Return the first random instance with a crossover that shows every step, and that one."""
    instances = (uniform(CITIES, seed) for seed in count())
    return next(
        (points, crossover)
        for points in instances
        for crossover in crossovers(*prepare(points))
        if shows_every_step(points, crossover)
    )


def panel(axes: Axes, points: FloatTable, title: str) -> None:
    """Draw the cities and a title, without axes."""
    axes.scatter(points[:, 0], points[:, 1], s=11, color=DARK, zorder=3)
    axes.set(title=title, aspect="equal", xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    axes.set_axis_off()


def lines(axes: Axes, points: FloatTable, edges: set[Edge], **style: Any) -> None:
    axes.add_collection(LineCollection([points[list(ends)] for ends in sorted(edges)], **style))


def draw_move(points: FloatTable, before: set[Edge], after: set[Edge]) -> Figure:
    """Return a figure of the tour before a move, the edges exchanged, and the tour after it."""
    figure = Figure(figsize=(11, 4.3), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    removed, added = before - after, after - before
    lengths = [length_of(points, edges) for edges in (before, removed, added, after)]
    panel(left, points, f"Before: length {lengths[0]:.3f}")
    panel(middle, points, f"Edges out: {lengths[1]:.3f}; edges in: {lengths[2]:.3f}")
    panel(right, points, f"After: length {lengths[3]:.3f}")
    for axes, colour in ((left, DARK), (middle, PALE), (right, DARK)):
        lines(axes, points, before & after, color=colour, linewidth=1.2)
    lines(left, points, removed, label="edge taken out", **OUT)
    lines(middle, points, removed, **OUT)
    lines(middle, points, added, **IN)
    lines(right, points, added, label="edge put in", **IN)
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=12)
    return figure


def draw_crossover(points: FloatTable, crossover: Crossover) -> Figure:
    """Return a figure of two parents, their numbered AB-cycles, and the child."""
    a, b, cycles, child = crossover
    figure = Figure(figsize=(9, 9.6), layout="constrained")
    first, second, third, fourth = figure.subplots(2, 2).flat
    panel(first, points, f"Parent A: length {length_of(points, a):.3f}")
    panel(second, points, f"Parent B: length {length_of(points, b):.3f}")
    panel(third, points, f"The edges that differ form {len(cycles)} AB-cycles")
    used = ", ".join(map(str, crossover.applied))
    panel(fourth, points, f"Child (A with AB-cycle {used}): length {length_of(points, child):.3f}")
    lines(first, points, a & b, color=DARK, linewidth=1.2)
    lines(first, points, a - b, label="edge of A alone", **OUT)
    lines(second, points, a & b, color=DARK, linewidth=1.2)
    lines(second, points, b - a, label="edge of B alone", **IN)
    lines(third, points, a & b, color=PALE, linewidth=1.2)
    lines(third, points, a - b, **OUT)
    lines(third, points, b - a, **IN)
    for number, cycle in enumerate(cycles, 1):
        x, y = points[list(max(sorted(cycle), key=lambda e: length_of(points, [e])))].mean(axis=0)
        circle = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": DARK}
        third.text(x, y, str(number), ha="center", va="center", bbox=circle, zorder=4)
    lines(fourth, points, child & a, color=DARK, linewidth=1.2)
    lines(fourth, points, (child - a) & b, **IN)
    lines(fourth, points, child - a - b, label="edge of neither, which joins a subtour", **JOIN)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=12)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "docs")
    folder = parser.parse_args().out
    points, crossover = find_crossover()
    draw_crossover(points, crossover).savefig(folder / "crossover.png", **SAVED)
    move = find_move(*prepare(points))
    draw_move(points, *move).savefig(folder / "lin-kernighan.png", **SAVED)


if __name__ == "__main__":
    main()
