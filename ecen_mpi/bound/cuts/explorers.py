"""The work on a subproblem as a task, and what a rank needs in order to run such tasks."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.cuts import highs
from ecen_mpi.bound.cuts.nodes import NodeGraph
from ecen_mpi.bound.cuts.pricing import TourSpace
from ecen_mpi.bound.cuts.relaxation import Scaling
from ecen_mpi.bound.cuts.separation import Pool
from ecen_mpi.bound.cuts.sets import Cut
from ecen_mpi.bound.cuts.simplex import LpFailure, Simplex
from ecen_mpi.bound.cuts.subproblems import Exploration, Ground, Subproblem, explore
from ecen_mpi.bound.cuts.tableau import Tableau
from ecen_mpi.bound.graph import Graph
from ecen_mpi.parallel.tasks.team import Team
from ecen_mpi.support.arrays import Ints

Solver = Callable[[], Simplex]
Value = TypeVar("Value")


class WorkSpent(Exception):
    """The work that a proof was allowed is used up."""


class GroundPlan(NamedTuple):
    """A tree's `Ground` without the instance, which may be large, and which all ranks have."""

    first_tour: Ints  # that numbers the nodes, and sets the scale of the costs
    required: Ints
    names: Ints | None  # of the edges that the root has left, unless that is all of them
    scaling: Scaling

    def on(self, network: NodeGraph) -> Ground:
        edges = None if self.names is None else network.edges(self.names)
        return Ground(TourSpace(network, self.required, edges), self.scaling)

    def for_instance(self, instance: Bounds, _: Any = None) -> Ground:
        """Return the ground for the problem and options of `instance`, whatever its tour."""
        first = Bounds(instance.problem, instance.options, self.first_tour)
        return self.on(NodeGraph(Graph(first, proves=True)))


class Errand(NamedTuple):
    """A subproblem, and all else that its outcome depends on."""

    subproblem: Subproblem
    pool: tuple[Cut, ...]
    cutoff: int
    most_work: float
    fits_a_tableau: bool


class Explored(NamedTuple):
    """What a task has found or why it has failed, and the work that it took."""

    outcome: Exploration | LpFailure | WorkSpent
    work: int


def by_any_solver(fits_a_tableau: bool, work: Callable[[Solver], Value]) -> Value:
    """Return what `work` gives on a tableau, if the LP fits and that succeeds, or with HiGHS."""
    if fits_a_tableau:
        with suppress(LpFailure):
            return work(Tableau)
    return work(highs.Highs)


def run_errand(team: Team[Ground], errand: Errand) -> Explored:
    """Cut and split a subproblem. This is a task."""
    subproblem, cuts, cutoff, most_work, fits_a_tableau = errand
    pool, spent = Pool(), 0
    pool.add(cuts)

    def spend(work: int) -> None:
        nonlocal spent
        spent += work
        if spent > most_work:
            raise WorkSpent
        team.pause()

    def explore_with(solver: Solver) -> Exploration:
        return explore(team.context, subproblem, pool, cutoff, solver, spend)

    try:
        found = by_any_solver(fits_a_tableau, explore_with)
    except (LpFailure, WorkSpent) as failure:
        return Explored(failure.with_traceback(None), spent)
    return Explored(found, spent)
