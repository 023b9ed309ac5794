"""The invariants of the EAX population that `--check` asserts."""

import math

import numpy as np

from ecen_mpi.problem.fixed_edges import held_by
from ecen_mpi.search.eax.context import Individual
from ecen_mpi.search.eax.frequencies import count_edges
from ecen_mpi.search.eax.population import Population
from ecen_mpi.search.lin_kernighan.steps import SearchData
from ecen_mpi.search.tour.costs import cost_of
from ecen_mpi.support.errors import invariant

_DRIFT = 1e6  # the error allowed in a running cost: a float, which may have been as high as 2**64


def check_tours(data: SearchData, tours: list[Individual]) -> None:
    """Assert that each tour is one cycle with the fixed edges and its stored cost."""
    for number, (row, cost) in enumerate(tours):
        tour = row.astype(np.int64)
        visits = np.bincount(tour, minlength=len(tour))
        invariant((visits == 1).all(), f"tour {number} is not one cycle")
        invariant(held_by(tour, data.fixed_edges).all(), f"tour {number} lacks a fixed edge")
        is_true = math.isclose(cost, cost_of(data.costs, row), rel_tol=1e-9, abs_tol=_DRIFT)
        invariant(is_true, f"tour {number} does not have its running length")


def check_population(data: SearchData, population: Population) -> None:
    """Assert that the tours are sound, and that the running edge frequencies are theirs."""
    tours = population.lineage().tours
    check_tours(data, tours)
    tables = population.edge_counts(), count_edges([each.tour for each in tours]).entries()
    running, recounted = (sorted(entries.tolist()) for entries in tables)
    invariant(running == recounted, "the counts of edges are not those of the tours")
