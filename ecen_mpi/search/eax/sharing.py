"""Several ranks cross one pair of parents, where there are at least twice as many ranks as tours.

Rank r is a member of the team for tour r % tours, and member 0 owns that tour:

    migration   the owner sends both parents to the other members
                each member finds all AB-cycles, and scores every k-th one, for k members
    migration   the members send their candidate moves to the owner, which makes the draw

The child, and the work that is counted, are those of one rank alone.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import kernel
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.search.eax.candidates import Drawn, FrozenFrequencies
from ecen_mpi.search.eax.child import MOST_CHANGES
from ecen_mpi.search.eax.crossover import Crossed, CrossoverWorkspace, Pair, cross, draw_child
from ecen_mpi.support.arrays import IndexTable, Ints, IntTable

_CYCLE, _GAIN, _TIME, _SIZE = range(4)  # the columns of a table of candidates


class Team(NamedTuple):
    """The ranks that cross one pair."""

    machine: Machine
    tours: int  # in the population

    @property
    def members(self) -> int:
        return self.machine.size // self.tours

    @property
    def tour(self) -> int:
        """The number of the tour that this rank works on."""
        return self.machine.rank % self.tours

    @property
    def member(self) -> int:
        """This rank's number in its team. Any ranks that are left over have `members`."""
        return self.machine.rank // self.tours

    def parents(self, mine: IndexTable) -> IndexTable:
        """Return the owner's rows on each member, and no rows on other ranks. Collective."""
        arriving = 2 * self._is_owner() * (self.member < self.members)
        leaving = len(mine) * self._is_member()
        return self.machine.alltoall(np.tile(mine, (self.members, 1)), leaving, arriving)

    def gather(self, mine: Ints) -> list[Ints]:
        """Return the array of each member on the owner, and none on other ranks. Collective."""
        arriving = self.machine.allgather_int(len(mine)) * self._is_member() * (self.member == 0)
        joined = self.machine.alltoall(mine, len(mine) * self._is_owner(), arriving)
        return [part for part in np.split(joined, arriving.cumsum()) if len(part)]

    def _is_owner(self) -> Ints:
        return (np.arange(self.machine.size) == self.tour).astype(np.int64)

    def _is_member(self) -> Ints:
        member, tour = np.divmod(np.arange(self.machine.size), self.tours)
        return ((tour == self.tour) & (member < self.members)).astype(np.int64)


def score_share(
    workspace: CrossoverWorkspace, frequencies: FrozenFrequencies, pair: Pair
) -> tuple[Crossed, Ints]:
    """Score the AB-cycles that `pair` selects. Returns the outcome, and a message for `merged`."""
    crossed, found = cross(workspace, frequencies, pair), workspace.candidates
    count, bounds = crossed.candidates, found.bounds[: crossed.candidates + 1]
    columns = found.cycle[:count], found.gain[:count], found.time[:count].view(np.int64)
    table = np.column_stack((*columns, np.diff(bounds)))
    works = workspace.cycle_work[pair.first : crossed.cycles : pair.step]
    parts = [count, len(works)], table.ravel(), works, found.ends[: bounds[-1]].ravel()
    return crossed, np.concatenate(parts)


def _unpacked(message: Ints) -> tuple[IntTable, Ints, IntTable]:
    """Return a member's table of candidates, its work per AB-cycle, and the candidates' moves."""
    table, works, ends = np.split(message[2:], np.cumsum((4 * message[0], message[1])))
    return table.reshape(-1, 4), works, ends.reshape(-1, 3)


def merged(workspace: CrossoverWorkspace, pair: Pair, own: Crossed, shares: list[Ints]) -> Crossed:
    """Draw among the candidates of all members, and overwrite `pair.partner` with the child.

    `own` is the outcome of this rank's `score_share`, and `shares` holds each member's message.
    Candidates that one rank would not have reached, for lack of room, are left out.
    """
    tables, member_works, moves = zip(*map(_unpacked, shares), strict=True)
    table, ends, found = np.concatenate(tables), np.concatenate(moves), workspace.candidates
    works, sizes = np.zeros((2, own.cycles + 1), np.int64)  # before each AB-cycle, and after all
    for member, each in enumerate(member_works):
        works[1 + member :: len(shares)] = each
    sizes[1 + table[:, _CYCLE]] = table[:, _SIZE]
    setup, works = workspace.child.work[0] - own.scoring, works.cumsum()
    ends_here = sizes.cumsum() + MOST_CHANGES > len(found.ends)
    ends_here[-1] = True
    reached = int(ends_here.argmax())

    in_order = np.argsort(table[:, _CYCLE].repeat(table[:, _SIZE]), kind="stable")
    table = table[np.argsort(table[:, _CYCLE])]
    table = table[table[:, _CYCLE] < reached]
    count, size = len(table), table[:, _SIZE].sum()
    found.gain[:count], found.time[:count] = table[:, _GAIN], table[:, _TIME].view(np.float64)
    found.bounds[1 : count + 1], found.ends[:size] = table[:, _SIZE].cumsum(), ends[in_order[:size]]
    workspace.child.work[0] = setup + works[reached]
    return Crossed(own.cycles, count, draw_merged(workspace, pair, count), int(works[reached]))


@kernel
def draw_merged(workspace: CrossoverWorkspace, pair: Pair, count: int) -> Drawn:
    """Call `draw_child` from Python."""
    return draw_child(workspace, pair, count)
