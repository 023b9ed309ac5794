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
from ecen_mpi.parallel.speeds import RankSpeeds
from ecen_mpi.search.construct.greedy import greedy_tour, near_edges
from ecen_mpi.search.construct.thinning import RATIO, representatives, thinned
from ecen_mpi.search.eax.crossover import new_crossover_workspace
from ecen_mpi.search.eax.population import GenerationSettings, Population
from ecen_mpi.search.eax.tours import DistributedTours
from ecen_mpi.search.lin_kernighan.descent import Descent
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.tour.costs import cost_of
from ecen_mpi.support.arrays import IndexTable, Ints

TOURS = 8  # from one thinning
_GENERATIONS = 5  # after which the tours are good, and still differ in their shapes


class CoarseTours(NamedTuple):
    """The tours of one thinned instance, which hold the fixed edges and any depot."""

    tours: IndexTable  # a row per tour, of the whole problem's sites
    work: int  # of their descents and generations


def coarse_tours(
    group: Machine, problem: SearchProblem, guide: Ints | None, key: int, stop: Stop
) -> CoarseTours | None:
    """Thin a problem as `key` draws, and evolve a few tours of it. Collective in `group`.

    They start greedily, but for one in the order of any `guide`. Only the group's rank 0 gets the
    tours. Returns None if the group agrees to stop.
    """
    part, sites = thinned(problem, representatives(group, problem, RATIO, key))
    if not (data := part.search_data(group, stop)):
        return None
    owners, edges = np.arange(TOURS) % group.size, near_edges(data)
    rows, costs, work = np.empty((0, len(sites)), np.uint32), np.zeros(TOURS), 0
    for number in range(group.rank, TOURS, group.size):
        own_key = round_key(key, START_TOURS, number)
        if number or guide is None:
            descent = Descent.of(data, greedy_tour(part, own_key, edges), own_key)
        else:
            descent = Descent.of(data, np.argsort(np.argsort(guide)[sites]), own_key)
        descent.finish(stop)  # or else the first generation votes to stop
        rows, work = np.vstack((rows, descent.tour())), work + descent.work
        costs[number] = cost_of(data.costs, rows[-1])
    group.allreduce_sum(costs.view(np.int64))  # the bits of one rank's float, and zeros
    tours, work = DistributedTours(rows, owners, costs), group.total(work)
    population = Population(group, new_crossover_workspace(*data), tours, RankSpeeds(group))
    for number in range(_GENERATIONS):
        settings = GenerationSettings(round_key(key, GENERATIONS, number), e_sets=True)
        if not (generation := population.next_generation(settings, stop)):
            return None
        work += generation.work
    return CoarseTours(sites[population.tours.gathered(group)], work)
