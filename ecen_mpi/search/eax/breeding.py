"""One rank's share of a generation: the children of a block of the population's tours.

In generation g, child i has tour i of generation g - 1 as its parent A. Its parent B is the tour a
random number of places further on, in generation g - 2, and it reads the edge frequencies of that
generation too. So all that comes from other ranks was finished a whole generation ago:

    generation    g - 2       g - 1         g
    rank 0        cross --A-> cross --A-> cross       a child stays, unless the blocks have moved
                            `-----B-----.
    rank 1        cross --A-> cross --A-> cross       a parent A is sent on, as the next parent B
"""

from bisect import bisect_right
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import unchecked
from ecen_mpi.numerics.streams import GENERATIONS, round_key
from ecen_mpi.parallel.tasks.team import Team
from ecen_mpi.search.eax.candidates import FrozenFrequencies, entropy_steps
from ecen_mpi.search.eax.context import EaxContext, Individual
from ecen_mpi.search.eax.crossover import Pair, cross
from ecen_mpi.search.eax.frequencies import EdgeFrequencies, edge_changes
from ecen_mpi.support.arrays import IntTable

_STEPS_PER_EXCHANGE = 8  # the crossover's small steps per unit of Lin-Kernighan's work
_PAIR_WORK = 400  # the fixed overhead
_KEPT_GENERATIONS = 3  # the last one that is committed, and the two that may be under way

Tours = dict[int, Individual]  # by their numbers


class Pairing(NamedTuple):
    """Which tours a generation crosses, and on which ranks."""

    generation: int
    key: int  # the seed of its random numbers
    ranks: list[int]
    bounds: list[int]  # ranks[r] makes the children from bounds[r] up to bounds[r + 1]

    def block_of(self, rank: int) -> range:
        place = self.ranks.index(rank)
        return range(self.bounds[place], self.bounds[place + 1])

    def rank_of(self, child: int) -> int:
        return self.ranks[bisect_right(self.bounds, child) - 1]

    def child_of_b(self, tour: int) -> int:
        """Return the child whose parent B a tour is."""
        size = self.bounds[-1]
        shift = 1 + self.key % (size - 1)
        return (tour - shift) % size


class GenerationSettings(NamedTuple):
    """What a stage decides for one generation."""

    e_sets: bool  # whether to try blocks, which are E-sets of several AB-cycles
    immigrant: Individual | None = None  # takes the place of child 0


class Order(NamedTuple):
    """All that the ranks are told about a generation."""

    pairing: Pairing
    following: Pairing
    settings: GenerationSettings
    changes: IntTable  # that bring the edge frequencies to two generations before this one
    to_beat: float  # a rank sends its best child to the leader if that costs less
    is_first: bool  # whether there is no generation before the parents A, which are then B too


class Offspring(NamedTuple):
    """What a rank reports on its block of a generation."""

    costs: dict[int, float]  # of the children
    best: Individual | None
    changes: IntTable  # to the edge frequencies
    totals: tuple[int, ...]  # work, AB-cycles found, improving moves found, and moves made
    seconds: float  # for which the rank was busy since its last block, as a leader too


class Breeder:
    """A rank's part of a population of `size` tours: some parents, and all edge frequencies."""

    def __init__(self, size: int, context: EaxContext) -> None:
        self.context, self.entropy_steps = context, entropy_steps(size)
        self.frequencies = EdgeFrequencies(len(context.data.near.city))
        self.last_end: float | None = None  # of a block, by the rank's clock of busy time
        # By generation, and then by the child's number.
        self.parents_a: dict[int, Tours] = defaultdict(dict)
        self.parents_b: dict[int, Tours] = defaultdict(dict)
        self.children: dict[int, Tours] = defaultdict(dict)


def send_parents_a(team: Team[Breeder], tours: Tours, pairing: Pairing) -> None:
    """Send some tours to the ranks that are to improve them."""
    for rank, some in _by_rank(tours, pairing).items():
        team.send([rank], _take_parents_a, pairing.generation, some)


def send_parents_b(team: Team[Breeder], tours: Tours, pairing: Pairing) -> None:
    """Send some tours to the ranks that are to take edges from them."""
    by_child = {pairing.child_of_b(number): tour for number, tour in tours.items()}
    for rank, some in _by_rank(by_child, pairing).items():
        team.send([rank], _take_parents_b, pairing.generation, some)


def _by_rank(by_child: Tours, pairing: Pairing) -> dict[int, Tours]:
    if len(pairing.ranks) == 1:
        return {pairing.ranks[0]: by_child}
    parts: dict[int, Tours] = defaultdict(dict)
    for child, tour in by_child.items():
        parts[pairing.rank_of(child)][child] = tour
    return parts


def _take_parents_a(team: Team[Breeder], generation: int, tours: Tours) -> None:
    team.context.parents_a[generation] |= tours


def _take_parents_b(team: Team[Breeder], generation: int, tours: Tours) -> None:
    team.context.parents_b[generation] |= tours


def take_frequencies(team: Team[Breeder], entries: IntTable) -> None:
    """Give the edge frequencies to a rank that has had no order yet."""
    team.context.frequencies.add(entries)


def tours_of(team: Team[Breeder], generation: int) -> tuple[Tours, Tours]:
    """Return the children that this rank made in a recent generation, and their parents A."""
    return team.context.children[generation], team.context.parents_a[generation]


def breed(team: Team[Breeder], order: Order) -> Offspring:
    """Make this rank's children of a generation, as their parents arrive, and send them on."""
    breeder, generation = team.context, order.pairing.generation
    began = team.worker.busy_seconds()
    breeder.frequencies.add(order.changes)
    breeder.children.pop(generation - _KEPT_GENERATIONS, None)
    breeder.parents_a.pop(generation - _KEPT_GENERATIONS, None)
    parents_a, parents_b = breeder.parents_a[generation], breeder.parents_b[generation]
    brood, waiting = _Brood(breeder, order), set(order.pairing.block_of(team.rank))
    while waiting:
        team.wait(lambda: not waiting.isdisjoint(parents_a))
        arrived = {number: parents_a[number] for number in waiting & parents_a.keys()}
        waiting.difference_update(arrived)
        if order.is_first:
            send_parents_b(team, arrived, order.pairing)
        send_parents_b(team, arrived, order.following)
        team.wait(lambda: arrived.keys() <= parents_b.keys())  # noqa: B023
        for number, parent in arrived.items():
            team.pause()
            brood.add(number, parent, parents_b.pop(number))
    del breeder.parents_b[generation]
    breeder.children[generation] = brood.children
    send_parents_a(team, brood.children, order.following)
    began, breeder.last_end = breeder.last_end or began, team.worker.busy_seconds()
    return brood.report(breeder.last_end - began)


class _Brood:
    """The children of one order on one rank, and their statistics."""

    def __init__(self, breeder: Breeder, order: Order) -> None:
        self._order, self._workspace = order, breeder.context.workspace
        self._frequencies = FrozenFrequencies(breeder.frequencies.table, breeder.entropy_steps)
        self._changes = [self._workspace.changes[:0]]
        self._counts = [(0, 0, 0, 0)]
        self.children: Tours = {}

    def add(self, number: int, a: Individual, b: Individual) -> None:
        """Make the child of two parents."""
        workspace, (e_sets, immigrant) = self._workspace, self._order.settings
        if immigrant and number == 0:
            self._changes += edge_changes(a.tour, -1), edge_changes(immigrant.tour, 1)
            self.children[number] = immigrant
            return
        key, child = round_key(self._order.pairing.key, GENERATIONS, number), b.tour.copy()
        pair = Pair(a.tour, child, key, e_sets)
        cycles, candidates, drawn = unchecked(cross)(workspace, self._frequencies, pair)
        work = _PAIR_WORK + int(workspace.child.work[0]) // _STEPS_PER_EXCHANGE
        self._counts.append((work, cycles, candidates, drawn.applied))
        self._changes.append(workspace.changes[: drawn.changes].copy())
        self.children[number] = Individual(child, a.cost - drawn.gain) if drawn.applied else a

    def report(self, seconds: float) -> Offspring:
        costs = {number: child.cost for number, child in sorted(self.children.items())}
        wanted = [self.children[n] for n, cost in costs.items() if cost < self._order.to_beat]
        best = min(wanted, key=lambda child: child.cost, default=None)
        totals = tuple(map(sum, zip(*self._counts, strict=True)))
        return Offspring(costs, best, np.concatenate(self._changes), totals, seconds)
