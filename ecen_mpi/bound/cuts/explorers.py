"""The work on a subproblem as a task, and what a rank needs in order to run such tasks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from copy import copy
from functools import partial
from typing import Any, NamedTuple, TypeVar

from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.cuts import highs
from ecen_mpi.bound.cuts.nodes import NodeGraph
from ecen_mpi.bound.cuts.pricing import TourSpace
from ecen_mpi.bound.cuts.relaxation import Scaling
from ecen_mpi.bound.cuts.separation import Pool
from ecen_mpi.bound.cuts.sets import Cut
from ecen_mpi.bound.cuts.simplex import LpFailure, Simplex
from ecen_mpi.bound.cuts.subproblems import (
    BranchingTrial,
    Exploration,
    Ground,
    Sharing,
    Subproblem,
    explore,
    scores_of,
)
from ecen_mpi.bound.cuts.tableau import Tableau
from ecen_mpi.bound.graph import Graph
from ecen_mpi.parallel.tasks.scheduler import Scheduler
from ecen_mpi.parallel.tasks.subteams import with_helpers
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

    def for_instance(self, instance: Bounds) -> Ground:
        """Return the ground for the problem and options of `instance`, whatever its tour."""
        first = Bounds(instance.problem, instance.options, self.first_tour)
        return self.on(NodeGraph(Graph(first, proves=True)))


class AssignedSubproblem(NamedTuple):
    """A subproblem, and all else that its outcome depends on."""

    subproblem: Subproblem
    pool: tuple[Cut, ...]
    cutoff: int
    most_work: float
    fits_a_tableau: bool
    is_divided: bool  # whether its work comes in parts, of which idle ranks take some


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


def explore_assigned(team: Team[Ground], assignment: AssignedSubproblem) -> Explored:
    """Cut and split a subproblem. This is a task."""
    subproblem, cuts, cutoff, most_work, fits_a_tableau, is_divided = assignment
    pool, spent = Pool(), 0
    pool.add(cuts)

    def spend(work: int) -> None:
        nonlocal spent
        spent += work
        if spent > most_work:
            raise WorkSpent
        team.pause()

    def explore_with(solver: Solver) -> Exploration:
        return explore(team.context, subproblem, pool, cutoff, solver, spend, sharing)

    with _sharing(team) if is_divided else nullcontext() as sharing:
        try:
            found = by_any_solver(fits_a_tableau, explore_with)
        except (LpFailure, WorkSpent) as failure:
            return Explored(failure.with_traceback(None), spent)
    return Explored(found, spent)


@contextmanager
def _sharing(team: Team[Ground]) -> Iterator[Sharing]:
    """Yield the ways in which the current task shares its work with the ranks that it is lent."""
    with with_helpers(team, copy) as scheduler:
        yield Sharing(partial(share_among, scheduler), partial(_share_trials, scheduler))


def share_among(scheduler: Scheduler[Any], calls: Sequence[Callable[[], Value]]) -> list[Value]:
    """Return the values of some calls, which the ranks of a scheduler make."""
    return scheduler.map(_make_call, calls)


def _make_call(_: Team[Any], call: Callable[[], Value]) -> Value:
    return call()


def _share_trials(
    scheduler: Scheduler[Ground], trials: list[BranchingTrial]
) -> list[dict[Cut, float]]:
    outcomes = scheduler.map(_run_trial, trials)
    for outcome in outcomes:
        if isinstance(outcome, LpFailure):
            raise outcome
    return outcomes


def _run_trial(team: Team[Ground], trial: BranchingTrial) -> dict[Cut, float] | LpFailure:
    """Return the scores of a trial's sets, or why HiGHS has failed. This is a task."""
    try:
        return scores_of(team.context, trial, highs.Highs(), lambda _: team.pause())
    except LpFailure as failure:
        return failure.with_traceback(None)
