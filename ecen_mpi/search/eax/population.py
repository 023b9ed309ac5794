"""One EAX generation: in a random cyclic order, each tour is parent A, and the next is parent B.

The messages are:

    migration   each rank fetches parent B for each of its tours
                each rank crosses its pairs, against the frozen edge frequencies; spare ranks help
    allreduce   the vote on stopping
    allreduce   the changes to the edge frequencies
    allgather   the edges that are new to the frequencies, and what each pair gained
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.jit.kernels import unchecked
from ecen_mpi.numerics.streams import GENERATIONS, round_key, shuffled
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.search.eax import sharing
from ecen_mpi.search.eax.candidates import FrozenFrequencies, entropy_steps
from ecen_mpi.search.eax.crossover import Crossed, CrossoverWorkspace, Pair, cross
from ecen_mpi.search.eax.frequencies import EdgeFrequencies, edge_changes
from ecen_mpi.search.eax.tours import DistributedTours
from ecen_mpi.support.arrays import Array, IndexTable, Indices, Ints, IntTable

_STEPS_PER_EXCHANGE = 8  # the crossover's small steps per unit of Lin-Kernighan's work
_PAIR_WORK, _GENERATION_WORK = 400, 5000  # the fixed overhead of each
_GAIN, _WORK, _REPORT_SIZE = 0, 1, 5  # a pair's report is its gain, and then a `Generation`


class Settings(NamedTuple):
    """The settings of one generation."""

    key: int  # the seed of its random numbers
    e_sets: bool  # whether to try E-sets of several AB-cycles


class Generation(NamedTuple):
    """The statistics of one generation, summed over all pairs of parents."""

    work: int  # in Lin-Kernighan's units: exchanges evaluated
    cycles: int  # AB-cycles found
    candidates: int  # improving moves found
    applied: int  # moves made


class Population:
    """The tours that EAX evolves, distributed over the ranks, and their edge frequencies.

    The constructor and the public methods are collective.
    """

    def __init__(
        self, machine: Machine, workspace: CrossoverWorkspace, tours: DistributedTours
    ) -> None:
        self._machine, self._workspace = machine, workspace
        self.tours = tours
        self.frequencies = count_edges(machine, tours)
        self._entropy_steps = entropy_steps(len(tours.costs))

    def next_generation(self, settings: Settings, stop: Stop) -> Generation | None:
        """Replace each tour by its child with another tour, and return the statistics.

        Collective. Returns None, with the tours unchanged, if the ranks agree to stop.
        """
        machine, count = self._machine, len(self.tours.costs)
        partners = _random_successors(settings.key, count)
        children = machine.fetch(self.tours.rows, partners)
        reports = np.zeros((len(children), _REPORT_SIZE))
        if machine.size >= 2 * count:
            changes = self._cross_in_teams(children, reports, settings)
        else:
            changes = self._cross_all(children, reports, settings, stop)
        if stop.agreed(machine):
            return None

        self.frequencies.add_from_all_ranks(machine, changes)
        reports = machine.allgather_owned(reports, count)
        self.tours = DistributedTours(children, self.tours.costs - reports[:, _GAIN])
        sums = Generation(*map(int, reports.sum(axis=0)[_WORK:].tolist()))
        return sums._replace(work=sums.work + _GENERATION_WORK)

    def _cross_all(
        self, partners: IndexTable, reports: Array, settings: Settings, stop: Stop
    ) -> IntTable:
        """Cross each tour on this rank with its parent B, and return the edge-frequency changes.

        Each child overwrites its parent B in `partners`, and each pair fills a row of `reports`.
        The remaining pairs are skipped once this rank is due to stop.
        """
        workspace, frozen, changes = self._workspace, self._frozen(), [self._workspace.changes[:0]]
        for row, number in enumerate(self.tours.numbers(self._machine)):
            if stop.is_due():
                break
            pair = _pair_of(self.tours.rows[row], partners[row], number, settings)
            crossed = unchecked(cross)(workspace, frozen, pair)
            reports[row] = self._report_on(crossed)
            changes.append(workspace.changes[: crossed.drawn.changes].copy())
            self._machine.counters.work.update(candidates_scored=crossed.cycles, pairs_crossed=1)
        return np.concatenate(changes)

    def _cross_in_teams(self, partners: IndexTable, reports: Array, settings: Settings) -> IntTable:
        """Do as `_cross_all` does, with several ranks for each pair. Collective."""
        workspace, counted = self._workspace, self._machine.counters.work
        team = sharing.Team(self._machine, len(self.tours.costs))
        parents = team.parents(np.concatenate((self.tours.rows, partners)))
        message = np.zeros(0, np.int64)
        if len(parents):
            pair = _pair_of(parents[0], parents[1], team.tour, settings)
            pair = pair._replace(first=team.member, step=team.members)
            crossed, message = sharing.score_share(workspace, self._frozen(), pair)
            counted["candidates_scored"] += len(range(pair.first, crossed.cycles, pair.step))
        if not (shares := team.gather(message)):
            return workspace.changes[:0].copy()
        crossed = sharing.merged(workspace, pair, crossed, shares)
        partners[0], reports[0] = pair.partner, self._report_on(crossed)
        counted["pairs_crossed"] += 1
        return workspace.changes[: crossed.drawn.changes].copy()

    def _frozen(self) -> FrozenFrequencies:
        return FrozenFrequencies(self.frequencies.table, self._entropy_steps)

    def _report_on(self, crossed: Crossed) -> tuple[float, ...]:
        """Return the report on the crossover that the workspace has just done."""
        cycles, candidates, drawn, _ = crossed
        work = _PAIR_WORK + self._workspace.child.work[0] // _STEPS_PER_EXCHANGE
        return drawn.gain, work, cycles, candidates, drawn.applied

    def replace_longest(self, tour: Indices, cost: float) -> None:
        """Replace the longest tour by `tour`, and update the edge frequencies. Collective."""
        machine, longest = self._machine, int(self.tours.costs.argmax())
        self.frequencies.add(edge_changes(self.tours.broadcast(machine, longest), -1))
        self.frequencies.add(edge_changes(tour, 1))
        self.tours.costs[longest] = cost
        row, owner = divmod(longest, machine.size)
        if owner == machine.rank:
            self.tours.rows[row] = tour


def count_edges(machine: Machine, tours: DistributedTours) -> EdgeFrequencies:
    """Return the edge frequencies of the tours of all ranks, counted afresh. Collective."""
    cities = tours.rows.shape[1]
    mine, whole = EdgeFrequencies(cities), EdgeFrequencies(cities)
    for tour in tours.rows:
        mine.add(edge_changes(tour, 1))
    whole.add(machine.allgather(mine.entries()))
    return whole


def _pair_of(tour: Indices, partner: Indices, number: int, settings: Settings) -> Pair:
    """Return the crossover in which tour `number` is parent A, in the generation of `settings`."""
    return Pair(tour, partner, round_key(settings.key, GENERATIONS, number), settings.e_sets)


def _random_successors(key: int, count: int) -> Ints:
    """Return the successor of each of `count` items in a random cyclic order drawn from `key`."""
    ring, partner = shuffled(key, count), np.empty(count, np.int64)
    partner[ring[:-1]], partner[ring[-1]] = ring[1:], ring[0]
    return partner
