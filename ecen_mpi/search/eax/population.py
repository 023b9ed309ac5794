"""One EAX generation: in a random cyclic order, each tour is parent A, and the next is parent B.

Each rank crosses the pairs of one arc of that order, and faster ranks get longer arcs:

    order      5   2   7   0   3   6   1   4   5        k pairs need k + 1 tours
               |- rank 0 --|- rank 1 --|- rank 2 -|

    migration   each rank fetches the tours of its arc
                each rank crosses its pairs, against the frozen edge frequencies
    allreduce   the gains, the ranks' speeds and their wish to stop; early ranks do other work
    allgather   the changes to the edge frequencies, after an allreduce if they are many
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.jit.kernels import unchecked
from ecen_mpi.numerics.streams import GENERATIONS, round_key, shuffled
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.speeds import RankSpeeds, rate_of
from ecen_mpi.search.eax.candidates import FrozenFrequencies, entropy_steps
from ecen_mpi.search.eax.crossover import CrossoverWorkspace, Pair, cross
from ecen_mpi.search.eax.frequencies import EdgeFrequencies, edge_changes
from ecen_mpi.search.eax.tours import DistributedTours
from ecen_mpi.support.arrays import IndexTable, Indices, IntTable

_STEPS_PER_EXCHANGE = 8  # the crossover's small steps per unit of Lin-Kernighan's work
_PAIR_WORK, _GENERATION_WORK = 400, 5000  # the fixed overhead of each


class GenerationSettings(NamedTuple):
    """The settings of one generation."""

    key: int  # the seed of its random numbers
    e_sets: bool  # whether to try blocks, which are E-sets of several AB-cycles


class Generation(NamedTuple):
    """The statistics of one generation, summed over all pairs of parents."""

    work: int  # in Lin-Kernighan's units: exchanges evaluated
    cycles: int  # AB-cycles found
    candidates: int  # improving moves found
    applied: int  # moves made


class _Reports:
    """What the ranks tell each other after a generation, as views of one `buffer` that is summed.

    Only one rank writes to each gain, so the sum of its bits and zeros is that float.
    """

    def __init__(self, tours: int, ranks: int) -> None:
        self.buffer = np.zeros(tours + 3 * ranks + len(Generation._fields), np.int64)
        self.gains = self.buffer[:tours].view(np.float64)
        per_rank = self.buffer[tours : tours + 3 * ranks].reshape(3, ranks)
        self.changes, self.rates, self.is_due = per_rank
        self.sums = self.buffer[tours + 3 * ranks :]


class Population:
    """The tours that EAX evolves, distributed over the ranks, and their edge frequencies.

    The constructor and the public methods are collective.
    """

    def __init__(
        self,
        machine: Machine,
        workspace: CrossoverWorkspace,
        tours: DistributedTours,
        speeds: RankSpeeds,
    ) -> None:
        self._machine, self._workspace, self._speeds = machine, workspace, speeds
        self.tours = tours
        self.frequencies = count_edges(machine, tours)
        self._entropy_steps = entropy_steps(len(tours.costs))

    def next_generation(
        self, settings: GenerationSettings, stop: Stop, meanwhile: Callable[[], bool] | None = None
    ) -> Generation | None:
        """Replace each tour by its child with another tour, and return the statistics.

        Returns None, with the tours unchanged, if the ranks agree to stop. A rank that would wait
        calls `meanwhile`, as `Machine.allreduce_sum` describes.
        """
        machine, tours, count = self._machine, self.tours, len(self.tours.costs)
        order, pairs = shuffled(settings.key, count), self._speeds.counts(count)
        owners, ends = np.arange(machine.size).repeat(pairs), pairs.cumsum()
        busy = np.flatnonzero(pairs)  # these also get the first tour of the next arc
        wanted = np.concatenate((order, order[ends[busy] % count])), np.concatenate((owners, busy))
        arc = machine.deliver(tours.rows, tours.owners, *wanted)

        reports, end = _Reports(count, machine.size), int(ends[machine.rank])
        changes = self._cross(arc, range(end - len(arc[1:]), end), settings, reports, stop)
        machine.allreduce_sum(reports.buffer, meanwhile)
        machine.counters.trim()
        if reports.is_due.any() and stop.agreed(machine):
            return None

        self._speeds.update(reports.rates, weight=0.1)  # a few pairs say little of a speed
        self.frequencies.add_from_all_ranks(machine, changes, reports.changes)
        self.tours = DistributedTours(arc[1:], owners, tours.costs[order] - reports.gains)
        work, *others = reports.sums.tolist()
        return Generation(work + _GENERATION_WORK, *others)

    def _cross(
        self,
        arc: IndexTable,
        numbers: range,
        settings: GenerationSettings,
        reports: _Reports,
        stop: Stop,
    ) -> IntTable:
        """Cross the pairs of this rank's arc, report on them, and return the changes of edges.

        Each child overwrites its parent B, so the last pair comes first. The remaining pairs are
        skipped once this rank is due to stop.
        """
        machine, workspace = self._machine, self._workspace
        frozen = FrozenFrequencies(self.frequencies.table, self._entropy_steps)
        changes, began = [workspace.changes[:0]], machine.now()
        for n in reversed(range(len(numbers))):
            if stop.is_due():
                break
            key = round_key(settings.key, GENERATIONS, numbers[n])
            pair = Pair(arc[n], arc[n + 1], key, settings.e_sets)
            cycles, candidates, drawn = unchecked(cross)(workspace, frozen, pair)
            work = _PAIR_WORK + workspace.child.work[0] // _STEPS_PER_EXCHANGE
            reports.gains[numbers[n]] = drawn.gain
            reports.sums += work, cycles, candidates, drawn.applied
            changes.append(workspace.changes[: drawn.changes].copy())
        own = Generation(*reports.sums.tolist())
        machine.counters.work.update(candidates_scored=own.cycles, pairs_crossed=len(changes) - 1)
        reports.rates[machine.rank] = rate_of(own.work, machine.now() - began)
        reports.changes[machine.rank] = sum(map(len, changes))
        reports.is_due[machine.rank] = stop.is_due()
        return np.concatenate(changes)

    def replace_longest(self, tour: Indices, cost: float) -> None:
        """Replace the longest tour by `tour`, and update the edge frequencies. Collective."""
        machine, tours, longest = self._machine, self.tours, int(self.tours.costs.argmax())
        self.frequencies.add(edge_changes(tours.broadcast(machine, longest), -1))
        self.frequencies.add(edge_changes(tour, 1))
        tours.costs[longest] = cost
        if tours.owners[longest] == machine.rank:
            tours.rows[tours.row_of(longest)] = tour


def count_edges(machine: Machine, tours: DistributedTours) -> EdgeFrequencies:
    """Return the edge frequencies of the tours of all ranks, counted afresh. Collective."""
    cities = tours.rows.shape[1]
    mine, whole = EdgeFrequencies(cities), EdgeFrequencies(cities)
    for tour in tours.rows:
        mine.add(edge_changes(tour, 1))
    whole.add(edge_changes(tours.broadcast(machine, 0), 0))  # so that most edges have a row
    entries = mine.entries()
    whole.add_from_all_ranks(machine, entries, machine.allgather_int(len(entries)))
    return whole
