"""A population as its leader sees it: the leader orders generations, and commits them in turn.

Two generations are under way at any time, so no rank waits at the end of one. The price is that
what the leader decides after generation g applies to generation g + 2. `breeding.py` has the rest.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ecen_mpi.numerics.streams import GENERATIONS, round_key
from ecen_mpi.parallel.partition import block_bounds
from ecen_mpi.parallel.tasks.lane import TeamKind
from ecen_mpi.parallel.tasks.scheduler import Scheduler
from ecen_mpi.parallel.tasks.subteams import Subteam
from ecen_mpi.parallel.tasks.team import Task
from ecen_mpi.search.eax import breeding
from ecen_mpi.search.eax.breeding import Breeder, GenerationSettings, Offspring, Order, Pairing
from ecen_mpi.search.eax.context import EaxContext, Individual
from ecen_mpi.search.eax.frequencies import EdgeFrequencies, count_edges
from ecen_mpi.support.arrays import IntTable

_GENERATION_WORK = 5000  # the fixed overhead
_SITES_PER_MESSAGE = 700  # crossing tours of so many takes as long as the leader needs per rank
FULL_TIME_LEADER = 24  # other ranks, whose messages leave it no time to cross
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2  # whose multiples fill the unit interval evenly


class Generation(NamedTuple):
    """The statistics of one generation, summed over all pairs of parents."""

    work: int  # in Lin-Kernighan's units: exchanges evaluated
    cycles: int  # AB-cycles found
    candidates: int  # improving moves found
    applied: int  # moves made


class Lineage(NamedTuple):
    """All that a population's future depends on, after some generation."""

    tours: list[Individual]
    earlier_tours: list[Individual]  # those of the generation before; at first, the same list
    settings: GenerationSettings  # of the next generation


def most_ranks_for(tours: int, sites: int) -> int:
    """Return the ranks that a generation can use, before its leader takes longer than they do."""
    return min(tours, 2 + math.isqrt(tours * sites // _SITES_PER_MESSAGE))


class Population:
    """The tours that EAX evolves on the ranks of a scheduler, after `generations` in all stages.

    Any `frequencies` are those of the lineage's earlier tours.
    """

    def __init__(
        self,
        scheduler: Scheduler[EaxContext],
        lineage: Lineage,
        generations: int,
        frequencies: EdgeFrequencies | None = None,
    ) -> None:
        tours, earlier, _ = lineage
        self._parent, self._seed = scheduler, scheduler.team.context.seed
        self._most_ranks = most_ranks_for(len(tours), len(tours[0].tour))
        make, is_interrupted = partial(Breeder, len(tours)), scheduler.is_interrupted
        self._scheduler = Subteam(scheduler.team, make, is_interrupted, TeamKind.URGENT)
        self._speeds = scheduler.team.worker.speeds
        self._latest: Lineage | Pairing = lineage  # or the last generation that was committed
        self._briefed: list[int] = []  # the ranks that have the edge frequencies
        self._orders: list[Order] = []  # of the generations that are under way
        self.costs = np.array([each.cost for each in tours])
        self.best: Individual | None = None  # of the last generation, if it was asked for
        self.shares: dict[int, Offspring] = {}  # of that generation, by rank

        self._frequencies = frequencies or count_edges([each.tour for each in earlier])
        self._changes = np.zeros((0, 2), np.int64)  # which the ranks' frequencies still lack
        self._following = self._pairing(generations)
        breeding.send_parents_a(self._scheduler.team, dict(enumerate(tours)), self._following)
        self._order(lineage.settings, math.inf, is_first=earlier is tours)
        if earlier is not tours:
            pairing = self._orders[0].pairing
            breeding.send_parents_b(self._scheduler.team, dict(enumerate(earlier)), pairing)
            gained = count_edges([each.tour for each in tours]).entries()
            self._changes = np.vstack((gained, self._frequencies.entries() * (1, -1)))

    @property
    def next_settings(self) -> GenerationSettings:
        """The settings of the generation that is to be committed next."""
        return self._orders[0].settings

    def next_generation(self, settings: GenerationSettings, to_beat: float) -> Generation:
        """Commit the next generation, and return its statistics.

        `settings` are for the generation after it. From then on, `best` is only set if it costs
        less than `to_beat`. After an Interruption, call again with the same arguments.
        """
        if len(self._orders) == 1:
            self._order(settings, to_beat)
        pairing = self._orders[0].pairing
        replies = self._scheduler.take_all(pairing.generation, len(pairing.ranks))
        self._orders.pop(0)
        self._latest = pairing
        self.shares = {reply.rank: reply.value for reply in replies}
        shares = [self.shares[rank] for rank in pairing.ranks]

        self.costs = np.array([cost for share in shares for cost in share.costs.values()])
        offered = [share.best for share in shares if share.best]
        self.best = min(offered, key=lambda each: each.cost, default=None)
        self._changes = np.concatenate([share.changes for share in shares])
        if len(replies) > 1:
            self._changes = self._frequencies.merged(self._changes)
            self._note_speeds()
        work, *others = map(sum, zip(*(share.totals for share in shares), strict=True))
        return Generation(work + _GENERATION_WORK, *others)

    def _note_speeds(self) -> None:
        """Take in each rank's pairs per second. That covers dear tours too, which stay put."""
        timed = {rank: share for rank, share in self.shares.items() if share.seconds}
        rates = {rank: len(share.costs) / share.seconds for rank, share in timed.items()}
        self._speeds.update_some(rates, weight=0.2)  # a few pairs say little of a speed

    def _order(self, settings: GenerationSettings, to_beat: float, is_first: bool = False) -> None:
        """Have the ranks make one more generation."""
        pairing, self._following = self._following, self._pairing(self._following.generation + 1)
        if pairing.ranks != self._briefed:
            new = [rank for rank in pairing.ranks if rank not in self._briefed]
            self._scheduler.team.send(new, breeding.take_frequencies, self._frequencies.entries())
            self._briefed = pairing.ranks
        order = Order(pairing, self._following, settings, self._changes, to_beat, is_first)
        self._scheduler.assign(Task(pairing.generation, breeding.breed, (order,)), pairing.ranks)
        self._orders.append(order)
        self._frequencies.add(self._changes)
        self._changes = self._changes[:0]

    def _pairing(self, generation: int) -> Pairing:
        """Divide a generation's pairs among the ranks that are at hand, by their speeds.

        The bounds are rounded differently each time, so that a rank's share is right on average.
        """
        leader, size = self._scheduler.team.rank, len(self.costs)
        ranks = [rank for rank in self._parent.ranks if rank != leader][: self._most_ranks]
        if len(ranks) < min(self._most_ranks, FULL_TIME_LEADER):
            ranks.append(leader)
        if len(ranks) == 1:
            bounds = [0, size]
        elif size < 2 * len(ranks):
            bounds = block_bounds(size, len(ranks)).tolist()
        else:
            ends = size * self._speeds.shares_of(ranks).cumsum() + generation * _GOLDEN_RATIO % 1
            bounds = [0, *ends[:-1].astype(np.int64).tolist(), size]
        self._scheduler.invite(ranks)
        return Pairing(generation, round_key(self._seed, GENERATIONS, generation), ranks, bounds)

    def lineage(self) -> Lineage:
        """Fetch the tours from the ranks, as they were after the last committed generation."""
        if isinstance(pairing := self._latest, Lineage):
            return pairing
        children, parents = breeding.Tours(), breeding.Tours()
        question = Task("tours", breeding.tours_of, (pairing.generation,))
        for some_children, some_parents in self._scheduler.ask(question, pairing.ranks):
            children |= some_children
            parents |= some_parents
        numbers = range(len(self.costs))
        tours, earlier = [children[n] for n in numbers], [parents[n] for n in numbers]
        return Lineage(tours, earlier, self.next_settings)

    def edge_counts(self) -> IntTable:
        """Return a row (edge, count) for each edge of the tours, by the running frequencies."""
        counted = self._frequencies.copy()
        counted.add(self._changes)
        return counted.entries()

    def close(self) -> None:
        """Drop the tours, and the generations that are under way."""
        self._scheduler.dismiss()
