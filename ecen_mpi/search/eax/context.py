"""What a rank needs in order to run the tasks of EAX on one problem."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ecen_mpi.search.construct.greedy import NearEdges, near_edges
from ecen_mpi.search.eax.crossover import CrossoverWorkspace, new_crossover_workspace
from ecen_mpi.search.lin_kernighan.steps import SearchData
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.support.arrays import Indices, Ints, IntTable


class Individual(NamedTuple):
    """A tour of a population. It is never changed, so any number of tasks may refer to it."""

    tour: Indices
    cost: float


class Construction(NamedTuple):
    """How start tours are built for a matrix, which has no coordinates to thin."""

    tour_for: Callable[[int], Ints]  # takes a random key
    fixed_edges: IntTable  # which those tours hold, and their descents keep


@dataclass
class EaxContext:
    """A problem with its neighbour lists, and the scratch arrays that this rank has made for it."""

    problem: SearchProblem
    data: SearchData
    seed: int
    guide: Ints | None = None  # a tour whose shape competes in the start tours
    construction: Construction | None = None

    def for_a_rank(self, _: object) -> "EaxContext":
        """Return a copy without scratch arrays, for a rank that joins this problem's team."""
        return replace(self)

    @cached_property
    def near_edges(self) -> NearEdges:
        return near_edges(self.data)

    @cached_property
    def workspace(self) -> CrossoverWorkspace:
        return new_crossover_workspace(*self.data)
