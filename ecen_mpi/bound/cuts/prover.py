"""Branch-and-cut as a program for rank 0: it cuts the root, and any rank explores a subproblem."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.cuts import highs, stored
from ecen_mpi.bound.cuts.explorers import Errand, WorkSpent, by_any_solver, run_errand
from ecen_mpi.bound.cuts.simplex import LpFailure, fits_a_tableau
from ecen_mpi.bound.cuts.subproblems import Ground
from ecen_mpi.bound.cuts.tree import Tree
from ecen_mpi.bound.graph import Graph
from ecen_mpi.bound.penalties import with_small_penalty
from ecen_mpi.bound.terms import Setting
from ecen_mpi.parallel.tasks.lane import TeamKind
from ecen_mpi.parallel.tasks.scheduler import Interruption, Scheduler
from ecen_mpi.parallel.tasks.subteams import Subteam, with_helpers
from ecen_mpi.parallel.tasks.team import Task
from ecen_mpi.problem.solution import ProofSize

_SECONDS_PER_REPORT = 0.05


class Prover:
    """Closes the gap of `bounds` with the ranks of a scheduler, unless it is interrupted.

    A proof that is limited to so much `work` is a small one, and stays on the leader.
    """

    def __init__(
        self,
        scheduler: Scheduler[Bounds],
        work: float,
        report: Callable[[], None],
        setting: Setting,
    ) -> None:
        self._scheduler = scheduler
        self._bounds, self._now = scheduler.team.context, scheduler.team.now
        self._work, self._report, self._setting = work, report, setting
        self._next_report = -math.inf
        self.trees: list[Tree] = []  # of these bounds, and not of a stand-in

    def run(self) -> str | None:
        """Search until the gap is closed or a limit is met, or return a note on why that fails."""
        bounds, note = self._bounds, None
        if self._setting.saved:
            self.trees.append(stored.restored_tree(bounds, self._setting.saved))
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
        keeps_leaves = bounds.options.certificate or self._setting.is_due is not None
        tree = trees[-1] if trees and not trees[-1].graph.is_coarse else None
        while True:
            if tree is None:
                trees.append(tree := Tree(Graph(bounds, proves=True), keeps_leaves=keeps_leaves))
            try:
                by_any_solver(fits_a_tableau(bounds), partial(tree.solve_root, spend=self._spend))
                if tree.has_work:
                    self._branch(tree)
            except LpFailure:
                if not tree.graph.is_coarse:
                    raise
            if not tree.graph.is_coarse:
                return
            tree = None

    def _branch(self, tree: Tree) -> None:
        """Have the open subproblems explored, and commit them in the order in which they began."""
        is_small = fits_a_tableau(tree.graph.bounds)
        with self._explorers(tree) as scheduler:
            while tree.has_work:
                for number, subproblem in tree.begin_next():
                    limits = tree.graph.cutoff, self._work, is_small
                    errand = Errand(subproblem, tuple(tree.pool.cuts), *limits)
                    scheduler.submit(Task(number, run_errand, (errand,)), order=number)
                if tree.has_work:
                    self._commit_oldest(tree, scheduler)

    def _commit_oldest(self, tree: Tree, scheduler: Scheduler[Ground]) -> None:
        number = tree.oldest_under_way
        while number not in scheduler.results:
            scheduler.wait(lambda: number in scheduler.results or self._now() > self._next_report)
            self._attend()
        _, (outcome, work), rank, _ = scheduler.take(number)
        if isinstance(outcome, Exception):
            raise outcome
        tree.commit(outcome)
        scheduler.credit(rank, "subproblems", 1)
        self._count(work)

    @contextmanager
    def _explorers(self, tree: Tree) -> Iterator[Scheduler[Ground]]:
        """Yield a team for a tree's subproblems: all ranks, or those that a batch can spare.

        Only the leader has the instance of a stand-in.
        """
        parent, lender, plan = self._scheduler, self._setting.lender, tree.ground_plan()
        is_shared = self._work == math.inf and tree.graph.bounds is self._bounds
        if is_shared and lender and len(parent.ranks) == 1:
            with with_helpers(lender, partial(plan.for_instance, self._bounds)) as helpers:
                helpers.is_interrupted = parent.is_interrupted
                yield helpers
            return
        make = plan.for_instance if is_shared else lambda _: plan.on(tree.network)
        with Subteam(parent.team, make, parent.is_interrupted, TeamKind.USUAL) as team:
            team.invite(parent.ranks if is_shared else [])
            yield team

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
            if self._setting.is_due and self._setting.is_due():
                self._save(is_last=False)
            self._next_report = self._now() + _SECONDS_PER_REPORT

    def _save(self, *, is_last: bool) -> None:
        if self._setting.save and self.trees:
            self._setting.save(partial(stored.arrays_of, self.trees[-1]), is_last)
