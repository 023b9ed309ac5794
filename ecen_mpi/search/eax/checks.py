"""The invariants of the EAX population that `--check` asserts."""

import math

import numpy as np

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.fixed_edges import held_by
from ecen_mpi.search.eax.population import Population, count_edges
from ecen_mpi.search.eax.tours import DistributedTours
from ecen_mpi.search.lin_kernighan.steps import SearchData
from ecen_mpi.search.tour.costs import cost_of
from ecen_mpi.support.errors import invariant

_DRIFT = 1e6  # the error allowed in a running cost: a float, which may have been as high as 2**64


def check_tours(machine: Machine, data: SearchData, tours: DistributedTours) -> None:
    """Assert that each tour on this rank is one cycle with the fixed edges and its stored cost."""
    for number, row in zip(tours.numbers(machine), tours.rows, strict=True):
        tour = row.astype(np.int64)
        visits = np.bincount(tour, minlength=len(tour))
        invariant((visits == 1).all(), f"tour {number} is not one cycle")
        invariant(held_by(tour, data.fixed_edges).all(), f"tour {number} lacks a fixed edge")
        is_true = math.isclose(
            tours.costs[number], cost_of(data.costs, row), rel_tol=1e-9, abs_tol=_DRIFT
        )
        invariant(is_true, f"tour {number} does not have its running length")


def check_frequencies(machine: Machine, population: Population) -> None:
    """Assert that the running edge frequencies equal a recount from the tours. Collective."""
    tables = population.frequencies, count_edges(machine, population.tours)
    running, recounted = (sorted(frequencies.entries().tolist()) for frequencies in tables)
    invariant(running == recounted, "the counts of edges are not those of the tours")
