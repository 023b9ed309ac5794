"""A team within a team: a task or a program leads some of its team's ranks in other work."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Self, TypeVar

from ecen_mpi.parallel.tasks.lane import Condition, TeamKind
from ecen_mpi.parallel.tasks.scheduler import Scheduler
from ecen_mpi.parallel.tasks.team import Context, Team

Inner = TypeVar("Inner")


class Subteam(Scheduler[Inner]):
    """The scheduler of a new team, which this rank leads, from among the ranks of another team.

    Each rank derives its context from the one that it has there, by `make`, which is pickled.
    """

    def __init__(
        self,
        parent: Team[Context],
        make: Callable[[Context], Inner],
        is_interrupted: Condition,
        kind: TeamKind,
    ) -> None:
        worker, name = parent.worker, parent.worker.new_name()
        team = Team(worker, name, make(parent.context), kind)
        super().__init__(team, [worker.rank], is_interrupted)
        self._parent, self._invitation = parent, (name, make, kind)

    def invite(self, ranks: Iterable[int]) -> None:
        """Have some more ranks of the parent team join this one."""
        new = [rank for rank in ranks if rank not in self.ranks]
        self._parent.send(new, Team.join_subteam, *self._invitation)
        for rank in new:
            self.add_rank(rank)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        """Dismiss the team, unless all of this rank's tasks are being abandoned."""
        if error is None or isinstance(error, Exception):
            self.dismiss()

    def dismiss(self) -> None:
        """End the team, with any tasks that are unfinished."""
        self.team.on_news = None
        self.team.send([rank for rank in self.ranks if rank != self.team.rank], Team.dismiss)
        self.team.dismiss()


@contextmanager
def with_helpers(
    team: Team[Context], make: Callable[[Context], Inner], kind: TeamKind = TeamKind.USUAL
) -> Iterator[Subteam[Inner]]:
    """Let the current task of `team` lead a subteam of its rank and of all that it is lent.

    Its waits are interrupted when it is asked for its state.
    """
    subteam = Subteam(team, make, team.is_asked_for_state, kind)
    subteam.invite(team.helpers.pop(team.key, []))
    team.on_helper = lambda rank: subteam.invite([rank])
    with subteam:
        try:
            yield subteam
        finally:
            team.on_helper = None
            if helpers := subteam.ranks[1:]:
                team.helpers[team.key] = helpers  # for the task's next subteam
