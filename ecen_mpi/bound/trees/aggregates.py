"""Subgradient steps that move the penalties of whole groups of cities together.

A cluster of cities that the tree enters only once needs all its penalties lowered by about the gap
around it. Steps for single cities, sized for the short edges inside, would take far too long. So
the components of each of Borůvka's rounds take steps of their own, as in a multigrid method: each
by its own excess of degree, and by a length that suits the edges that leave it.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import kernel
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.support.arrays import Array, Floats, Indices, Ints, IntTable

_SHORTEST = 1e-2  # of the median edge: a shorter one counts as this long
_GROUP_SHARE = 0.5  # of a step, for a group; those of its levels add up
_MOMENTUM = 0.5


class Groups(NamedTuple):
    """A forest over OUTSIDE, a rank's cities and their groups, each before its parent."""

    parent: Indices  # that of a root is the last entry
    reach: Floats  # how far a unit of excess moves the penalties
    excess: Ints  # the sum of the degrees, less 2 for each city
    shift: Floats  # the last step's, summed over the ancestors


class Penalties(NamedTuple):
    """Arrays over OUTSIDE and a rank's cities."""

    now: Floats
    velocity: Floats
    total: Floats  # of `now` over the steps since it was cleared


class PenaltyStepper:
    """Moves a rank's penalties along a subgradient. Building it and `step` are collective.

    `parents` are a tree's rounds. `edges` and their `costs` show how far apart the groups are.
    """

    def __init__(self, machine: Machine, parents: list[Ints], edges: IntTable, costs: Ints) -> None:
        self._machine, own = machine, np.arange(*machine.block(len(parents[0])))
        self.penalties = Penalties(*np.zeros((3, len(own) + 1)))
        conductance = 1 / np.maximum(costs, _SHORTEST * np.median(costs[costs > 0]))
        sizes: Array = np.ones(len(parents[0]))  # of the groups, in cities
        own_sizes: Array = np.ones(len(own))
        above, reaches, shared, first = [], [np.zeros(1)], [], 0
        for level, parent in enumerate(parents):
            around = np.bincount(edges.ravel(), conductance.repeat(2), len(parent))
            reaches.append((_GROUP_SHARE if level else 1) / around[own])
            shared.append(np.where(own_sizes < sizes[own], first + own, -1))
            own, up = np.unique(parent[own], return_inverse=True)
            above.append(up + sum(map(len, reaches)))
            sizes, own_sizes = np.bincount(parent, sizes), np.bincount(up, own_sizes)
            edges, first = parent[edges], first + len(parent)
            is_between = edges[:, 0] != edges[:, 1]
            edges, conductance = edges[is_between], conductance[is_between]

        reach = np.concatenate([*reaches, np.zeros(1)])
        top = [len(reach) - 1]
        forest = np.concatenate([top, *above, top]).astype(np.uint32)
        self._groups = Groups(forest, reach, np.zeros(len(reach), np.int64), np.zeros(len(reach)))
        self.excess = self._groups.excess[: len(self.penalties.now)]  # the caller fills it in
        names = np.concatenate([[-1], *shared])
        self._shared = np.flatnonzero(names >= 0)  # the groups that other ranks have a part of
        all_shared = np.unique(machine.allgather(names[self._shared]))
        self._places = all_shared.searchsorted(names[self._shared])
        self._sums = np.zeros(len(all_shared) + 1, np.int64)

    def step(self, size: float) -> None:
        """Move the penalties by `size` times the scaled `excess`."""
        groups, sums = self._groups, self._sums
        sum_excess(groups, len(self.excess))
        sums[:] = 0
        sums[self._places] = groups.excess[self._shared]
        self._machine.allreduce_sum(sums)
        groups.excess[self._shared] = sums[self._places]
        move(groups, self.penalties, size)


@kernel
def sum_excess(groups: Groups, leaves: int) -> None:
    """Set the excess of each group to the sum of those of the `leaves` below it."""
    groups.excess[leaves:] = 0
    for item in range(len(groups.parent) - 1):
        groups.excess[groups.parent[item]] += groups.excess[item]


@kernel
def move(groups: Groups, penalties: Penalties, size: float) -> None:
    """Move each penalty by the steps of its city and of all groups above that."""
    shift = groups.shift
    for item in range(len(shift) - 2, 0, -1):
        shift[item] = shift[groups.parent[item]] + groups.reach[item] * groups.excess[item]
    for city in range(1, len(penalties.now)):
        penalties.velocity[city] += (1.0 - _MOMENTUM) * (shift[city] - penalties.velocity[city])
        penalties.now[city] += size * penalties.velocity[city]
        penalties.total[city] += penalties.now[city]
