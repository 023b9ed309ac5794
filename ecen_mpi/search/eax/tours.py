"""A set of tours distributed round-robin: tour t is row t // ranks on rank t % ranks.

No rank holds them all, except that rank 0 does while it writes a checkpoint, and keeps those of a
checkpoint that it resumed from.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.partition import round_robin
from ecen_mpi.support.arrays import Array, Floats, IndexTable, Indices

_NO_ROWS = slice(0)


class DistributedTours(NamedTuple):
    """Tours distributed round-robin over the ranks. Every rank knows the costs of all."""

    rows: IndexTable  # this rank's tours, each a list of cities
    costs: Floats  # per tour, on whichever rank it is

    def numbers(self, machine: Machine) -> list[int]:
        """Return the global indices of the tours that this rank holds."""
        return round_robin(machine.rank, len(self.costs), machine.size).tolist()

    def broadcast(self, machine: Machine, number: int) -> Indices:
        """Return the tour with the global index `number`, on every rank. Collective."""
        row, owner = divmod(number, machine.size)
        return machine.allgather(
            self.rows[slice(row, row + 1) if owner == machine.rank else _NO_ROWS]
        )[0]

    def state(self, machine: Machine, name: str) -> dict[str, Array]:
        """Return the tours and their costs as checkpoint entries whose keys begin with `name`.

        Collective. The tours are gathered on rank 0, and the other ranks get none.
        """
        tours = machine.gather_owned(self.rows, len(self.costs))
        return {f"{name}_bands": tours, f"{name}_costs": self.costs}


def no_tours(cities: int) -> DistributedTours:
    """Return an empty set of tours for an instance of this many cities."""
    return DistributedTours(np.empty((0, cities), np.uint32), np.empty(0))


def restored_tours(machine: Machine, state: dict[str, Array], name: str) -> DistributedTours:
    """Return the tours that a checkpoint stores under `name`, scattered from rank 0. Collective."""
    costs = state[f"{name}_costs"]
    return DistributedTours(machine.scatter_owned(state[f"{name}_bands"], len(costs)), costs)
