"""Measure what CEN contributes: improve its tour and a greedy tour alike, and compare the gaps."""

import argparse
from pathlib import Path
from statistics import mean

import harness
import numpy as np

from ecen_mpi import Instance, read_instance, solve
from ecen_mpi.api.instance import problem_of
from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.fixed_edges import chains_of
from ecen_mpi.problem.optima import optimum_of
from ecen_mpi.search.cost_transform import plain
from ecen_mpi.search.lin_kernighan.neighbours import find_neighbours
from ecen_mpi.search.tour.costs import NO_DEPOT, costs_of, longest_in
from ecen_mpi.support.arrays import Ints


def near_edges(instance: Instance, cities: Ints) -> list[tuple[int, int]]:
    """Return the edges from each of `cities` to its near neighbours among them, shortest first."""
    cities = cities[np.argsort(problem_of(instance).data[cities, 0])]
    metric = problem_of(instance).metric.among(cities)
    near = find_neighbours(
        Machine(),
        metric.points,
        costs_of(metric, plain(longest_in(metric)), NO_DEPOT),
        False,
        Stop(),
    )
    assert near is not None
    rows, columns = np.unravel_index(np.argsort(near.cost, axis=None), near.cost.shape)
    return list(zip(cities[rows].tolist(), cities[near.city[rows, columns]].tolist(), strict=True))


def greedy_tour(instance: Instance) -> list[int]:
    """Return the greedy-edge tour: keep adding the shortest edge that joins two different paths.

    Candidates are near neighbours among the paths' ends, and are found again when they run out.
    """
    degree, far_end = [0] * len(instance), list(range(len(instance)))
    edges: list[tuple[int, int]] = []
    while len(edges) < len(instance) - 1:
        for a, b in near_edges(instance, np.flatnonzero(np.array(degree) < 2)):
            if a != b and degree[a] < 2 and degree[b] < 2 and far_end[a] != b:
                one, other = far_end[a], far_end[b]
                far_end[one], far_end[other] = other, one
                degree[a], degree[b] = degree[a] + 1, degree[b] + 1
                edges.append((a, b))
    return chains_of(np.array(edges), len(instance))[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "instances", nargs="+", type=Path, help="plane TSPLIB files of known optimum"
    )
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    stages = ("start", "effort 0.1", "effort 1")
    harness.header("% above the optimum", *(f"{s}: {n}" for s in stages for n in ("CEN", "greedy")))
    for instance in map(read_instance, arguments.instances):
        greedy, seeds = greedy_tour(instance), range(arguments.seeds)
        optimum = optimum_of(problem_of(instance))
        assert optimum is not None, f"the optimum of {instance.name} is not known"
        lengths = [
            mean(solve(instance, seed=s, effort=effort, initial_tour=start).length for s in seeds)
            for effort in (0, 0.1, 1)
            for start in (None, greedy)
        ]
        harness.row(instance.name, *(f"{100 * (length / optimum - 1):.2f}" for length in lengths))


if __name__ == "__main__":
    main()
