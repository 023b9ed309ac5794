"""Coarse tours: good tours of a thinned instance, whose shapes start tours then take over.

A descent cannot change the order in which a tour visits islands or clusters, and EAX can choose
only among the orders that its population holds. A thinned instance is small enough to search for
good ones. Its best order is not quite that of the instance, so a thinning gives only a few tours.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.numerics.streams import START_TOURS, round_key
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.tasks.subteams import with_helpers
from ecen_mpi.parallel.tasks.team import Paused, Task, Team
from ecen_mpi.search.construct.greedy import greedy_tour
from ecen_mpi.search.construct.thinning import RATIO, representatives, thinned
from ecen_mpi.search.eax.breeding import GenerationSettings
from ecen_mpi.search.eax.context import EaxContext
from ecen_mpi.search.eax.descents import Descended, descend_in_turns
from ecen_mpi.search.eax.population import Lineage, Population
from ecen_mpi.search.lin_kernighan.descent import Descent
from ecen_mpi.support.arrays import IndexTable, Indices

TOURS = 8  # from one thinning
_GENERATIONS = 5  # after which the tours are good, and still differ in their shapes


class CoarseTours(NamedTuple):
    """The tours of one thinned instance, which hold the fixed edges and any depot."""

    tours: IndexTable  # a row per tour, of the whole problem's sites
    work: int  # of their descents and generations


def coarse_tours(team: Team[EaxContext], key: int) -> CoarseTours:
    """Thin a team's problem as `key` draws, and evolve a few tours of it. This is a task."""
    problem, guide = team.context.problem, team.context.guide
    chosen = representatives(Machine(), problem, RATIO, key)
    team.pause()
    part, sites = thinned(problem, chosen)
    team.pause()
    data = part.search_data(Machine(), Stop())
    assert data is not None
    if guide is not None:
        guide = np.argsort(np.argsort(guide)[sites])

    with with_helpers(team, EaxContext(part, data, key, guide).for_a_rank) as scheduler:
        for number in range(TOURS):
            scheduler.submit(Task(number, _first_tour, (number, None)), order=number)
        descended = [scheduler.take(number).value for number in range(TOURS)]
        tours, settings = [each.individual for each in descended], GenerationSettings(e_sets=True)
        population = Population(scheduler, Lineage(tours, tours, settings), generations=0)
        generations = [population.next_generation(settings, to_beat=0) for _ in range(_GENERATIONS)]
        evolved = np.array([each.tour for each in population.lineage().tours])
        population.close()
    return CoarseTours(sites[evolved], sum(each.work for each in (*descended, *generations)))


def _first_tour(team: Team[EaxContext], number: int, begun: Indices | None) -> Descended | Paused:
    """Descend from a greedy tour or, for the first, from any guide. This is a task."""
    context, key = team.context, round_key(team.context.seed, START_TOURS, number)
    if begun is not None:
        return descend_in_turns(team, number, Descent(context.data, begun))
    if number == 0 and context.guide is not None:
        tour = context.guide
    else:
        tour = greedy_tour(context.problem, key, context.near_edges)
    return descend_in_turns(team, number, Descent.of(context.data, tour, key))
