"""Branch-and-cut as a program for rank 0: it solves the root, and any rank explores a subproblem.

At the root and in a narrow tree, idle ranks take parts of separation and of strong branching.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.cuts import highs, stored
from ecen_mpi.bound.cuts.explorers import (
    AssignedSubproblem,
    WorkSpent,
    by_any_solver,
    explore_assigned,
    share_among,
)
from ecen_mpi.bound.cuts.separation import alone
from ecen_mpi.bound.cuts.simplex import LpFailure, fits_a_tableau
from ecen_mpi.bound.cuts.subproblems import Ground, Subproblem
from ecen_mpi.bound.cuts.tree import Tree
from ecen_mpi.bound.graph import Graph
from ecen_mpi.bound.penalties import with_small_penalty
from ecen_mpi.bound.terms import ProofServices
from ecen_mpi.parallel.tasks.lane import TeamKind
from ecen_mpi.parallel.tasks.scheduler import Interruption, Scheduler
from ecen_mpi.parallel.tasks.subteams import Subteam
from ecen_mpi.parallel.tasks.team import Task
from ecen_mpi.problem.solution import ProofSize

_SECONDS_PER_REPORT = 0.05
_LEAST_NODES_TO_DIVIDE = 500  # the work on a smaller LP is too brief to be sent in parts
_MOST_WIDTH_TO_DIVIDE = 8  # subproblems; more keep the usual ranks busy by themselves
_MOST_HELPERS = 7  # of one subproblem, whose parts are seldom more


class Prover:
    """Closes the gap of `bounds` with the ranks of a scheduler, unless it is interrupted.

    A proof that is limited to so much `work` is a small one, and stays on the leader.
    """

    def __init__(
        self,
        scheduler: Scheduler[Bounds],
        work: float,
        report: Callable[[], None],
        services: ProofServices,
    ) -> None:
        self._scheduler = scheduler
        self._bounds, self._now = scheduler.team.context, scheduler.team.now
        self._work, self._report, self._services = work, report, services
        self._next_report = -math.inf
        self.trees: list[Tree] = []  # of these bounds, and not of a stand-in

    def run(self) -> str | None:
        """Search until the gap is closed or a limit is met, or return a note on why that fails."""
        bounds, note = self._bounds, None
        if self._services.saved:
            self.trees.append(stored.restored_tree(bounds, self._services.saved))
        try:
            with suppress(Interruption, WorkSpent):
                self._spend(0)
                stand_in = bounds if bounds.is_closed else with_small_penalty(bounds)
                if stand_in is not bounds:
                    self._search(stand_in, [])
                if not bounds.is_closed or (bounds.options.certificate and bounds.nodes > 2):
                    self._search(bounds, self.trees)
        except LpFailure as failure:
            if not bounds.is_closed:
                note = highs.why_unavailable() or f"the proof ended early: {failure}"
        self._save(is_last=True)
        return note

    def size(self) -> ProofSize | None:
        if not self.trees:
            return None
        tree = self.trees[-1]
        cuts = len(tree.pool.cuts.keys() | tree.root.duals.cuts)
        return ProofSize(tree.explored, len(tree.unexplored()), cuts)

    def _search(self, bounds: Bounds, trees: list[Tree]) -> None:
        """Search a tree, and a new one whenever the tour has outgrown the scale of the costs."""
        keeps_leaves = bounds.options.certificate or self._services.is_due is not None
        tree = trees[-1] if trees and not trees[-1].graph.is_coarse else None
        while True:
            if tree is None:
                trees.append(tree := Tree(Graph(bounds, proves=True), keeps_leaves=keeps_leaves))
            try:
                self._solve_root(tree)
                if tree.has_work:
                    self._branch(tree)
            except LpFailure:
                if not tree.graph.is_coarse:
                    raise
            if not tree.graph.is_coarse:
                return
            tree = None

    def _solve_root(self, tree: Tree) -> None:
        is_divided = self._is_shared(tree) and tree.network.nodes >= _LEAST_NODES_TO_DIVIDE
        share = partial(share_among, self._scheduler) if is_divided else alone
        solve = partial(tree.solve_root, spend=self._spend, share=share)
        by_any_solver(fits_a_tableau(tree.graph.bounds), solve)

    def _branch(self, tree: Tree) -> None:
        """Have the open subproblems explored, and commit them in the order in which they began."""
        with self._explorers(tree) as explorers:
            while tree.has_work:
                for number, subproblem in tree.begin_next():
                    explorers.submit(self._task_for(tree, number, subproblem), order=number)
                if tree.has_work:
                    self._commit_oldest(tree, explorers)

    def _explorers(self, tree: Tree) -> Subteam[Ground]:
        """Return a team for a tree's subproblems, which has only the leader so far."""
        parent, plan = self._scheduler, tree.ground_plan()
        make = plan.for_instance if self._is_shared(tree) else lambda _: plan.on(tree.network)
        return Subteam(parent.team, make, parent.is_interrupted, TeamKind.USUAL)

    def _is_shared(self, tree: Tree) -> bool:
        """Return whether other ranks work on a tree. They lack the instance of a stand-in."""
        return self._work == math.inf and tree.graph.bounds is self._bounds

    def _task_for(self, tree: Tree, number: int, subproblem: Subproblem) -> Task:
        """Return the task of a subproblem. While the tree is narrow, idle ranks can help it."""
        is_large = tree.network.nodes >= _LEAST_NODES_TO_DIVIDE
        is_divided = is_large and self._is_shared(tree) and tree.width <= _MOST_WIDTH_TO_DIVIDE
        limits = tree.graph.cutoff, self._work, fits_a_tableau(tree.graph.bounds)
        assignment = AssignedSubproblem(subproblem, tuple(tree.pool.cuts), *limits, is_divided)
        helpers = _MOST_HELPERS if is_divided else 0
        return Task(number, explore_assigned, (assignment,), most_helpers=helpers)

    def _commit_oldest(self, tree: Tree, explorers: Subteam[Ground]) -> None:
        number = tree.oldest_under_way
        while number not in explorers.results:
            if self._is_shared(tree):
                explorers.invite(self._scheduler.ranks)  # to which a batch may add at any time
            explorers.wait(lambda: number in explorers.results or self._now() > self._next_report)
            self._attend()
        _, (outcome, work), rank, _ = explorers.take(number)
        if isinstance(outcome, Exception):
            raise outcome
        tree.commit(outcome)
        explorers.credit(rank, "subproblems", 1)
        self._count(work)

    def _spend(self, work: int) -> None:
        """Count some work on the root. Raises WorkSpent or Interruption if the search must end."""
        self._count(work)
        self._attend()
        self._scheduler.look()

    def _count(self, work: int) -> None:
        self._work -= work
        if self._work < 0:
            raise WorkSpent

    def _attend(self) -> None:
        """Report the bound, and save the tree, if either is due."""
        if self._now() > self._next_report:
            self._report()
            if self._services.is_due and self._services.is_due():
                self._save(is_last=False)
            self._next_report = self._now() + _SECONDS_PER_REPORT

    def _save(self, *, is_last: bool) -> None:
        if self._services.save and self.trees:
            self._services.save(partial(stored.arrays_of, self.trees[-1]), is_last)
