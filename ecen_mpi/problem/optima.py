"""Optimal tour lengths of TSPLIB instances (G. Reinelt, ORSA Journal on Computing 3(4), 1991).

An instance is recognised by a digest of its numbers, so a renamed copy is known and an edited one
is not. Where optima.csv has no digest, the name, size and metric must all agree.

TSPLIB lists linhp318 as 41,345, the path without its fixed edge. The table has the closed tour.
"""

import csv
from pathlib import Path

from ecen_mpi.problem.definition import Problem


def optimum_of(problem: Problem) -> int | None:
    """Return the optimal tour length if the problem is a known TSPLIB instance, or else None."""
    with Path(__file__).with_suffix(".csv").open() as file:
        alike = [
            row
            for row in csv.DictReader(file)
            if int(row["cities"]) == len(problem) and row["metric"] == problem.metric_name
        ]
    digest = problem.fingerprint() if alike else ""
    name = problem.name.removesuffix(".tsp").removesuffix(".atsp")
    for row in alike:
        is_namesake = name == row["name"] and not len(problem.fixed_edges)
        is_same = digest.startswith(row["digest"]) if row["digest"] else is_namesake
        if is_same:
            return int(row["optimum"])
    return None
