"""Coarse tours: good tours of a thinned instance, whose shapes start tours then take over.

A descent cannot change the order in which a tour visits islands or clusters, and EAX can choose
only among the orders that its population holds. A thinned instance is small enough to search for
good ones. Its best order is not quite that of the instance, so a thinning gives only a few tours.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.numerics.streams import GENERATIONS, START_TOURS, round_key
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.search.construct.greedy import greedy_tour, near_edges
from ecen_mpi.search.construct.thinning import RATIO, thinned
from ecen_mpi.search.eax.crossover import new_crossover_workspace
from ecen_mpi.search.eax.population import Population, Settings
from ecen_mpi.search.eax.tours import DistributedTours
from ecen_mpi.search.lin_kernighan.descent import descended
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.tour.costs import cost_of
from ecen_mpi.support.arrays import IndexTable, Indices

TOURS = 8  # from one thinning
_GENERATIONS = 16  # after which the tours are good, and still differ


class CoarseTours(NamedTuple):
    """The tours of one thinned instance, which hold the fixed edges and any depot."""

    tours: IndexTable  # a row per tour, of the whole problem's sites
    work: int  # of their descents and generations


def coarse_tours(
    problem: SearchProblem, incumbent: Indices, key: int, stop: Stop
) -> CoarseTours | None:
    """Thin a problem as `key` draws, and evolve a few tours of it on this rank alone.

    One starts in the order of `incumbent`, and the others greedily. Returns None if this rank is
    due to stop.
    """
    part, sites = thinned(problem, RATIO, key)
    data = part.search_data(Machine(), Stop())
    assert data is not None
    edges, rows, work = near_edges(data), np.empty((TOURS, len(sites)), np.uint32), 0
    inherited = np.argsort(np.argsort(incumbent)[sites])
    for number in range(TOURS):
        own_key = round_key(key, START_TOURS, number)
        tour = greedy_tour(part, own_key, edges) if number else inherited
        if not (descent := descended(data, tour, own_key, stop)):
            return None
        rows[number], work = descent[0], work + descent[1]
    tours = DistributedTours(rows, np.array([cost_of(data.costs, row) for row in rows], float))
    population = Population(Machine(), new_crossover_workspace(*data), tours)
    for number in range(_GENERATIONS):
        settings = Settings(round_key(key, GENERATIONS, number), e_sets=True)
        generation = population.next_generation(settings, Stop())
        if generation is None or stop.is_due():
            return None
        work += generation.work
    return CoarseTours(sites[population.tours.rows], work)
