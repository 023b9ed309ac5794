"""A team of ranks that run tasks for one leader, as one of those ranks sees it."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from ecen_mpi.parallel.tasks.lane import SHORTEST_PATIENCE, Lane, TeamKind, TeamName
from ecen_mpi.parallel.tasks.worker import Handler, Worker

Context = TypeVar("Context")

_LOOKS_PER_URGENT_TASK = 3  # for the next one, by a rank that does other work meanwhile


class Task(NamedTuple):
    """The call `function(team, *arguments)`, on whichever rank gets it.

    The function is sent by its name, and its value is the task's result.
    """

    key: Hashable  # names the task and its result
    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    needs: Hashable = None  # the key of a task whose result is one more argument
    most_helpers: int = 0  # the idle ranks that it can use, if it leads a team of its own
    consumes: bool = False  # whether nothing else wants the result that it needs


class Paused(NamedTuple):
    """What a task returns to stop for now. Any rank may go on with it, from these arguments."""

    arguments: tuple[Any, ...]
    remaining: float  # the share of its work


class Returned(NamedTuple):
    """News of a task: its value, and where and for how long it ran."""

    key: Hashable
    value: Any
    rank: int
    seconds: float


class Advanced(NamedTuple):
    """News of a task: the share of it that is done."""

    key: Hashable
    share: float


class Saved(NamedTuple):
    """News of a task: a state from which it could go on."""

    key: Hashable
    state: Any


News = Returned | Advanced | Saved


class Team(Lane, Generic[Context]):
    """One rank's part of a team. Each of the team's tasks is called with it.

    `context` is what those tasks share on this rank, such as the instance and scratch arrays.
    """

    def __init__(
        self, worker: Worker, name: TeamName, context: Context, kind: TeamKind = TeamKind.USUAL
    ) -> None:
        super().__init__(name, kind)
        self.worker, self.context, self.leader = worker, context, name[0]
        self.rank, self.now = worker.rank, worker.now
        self.wait, self.pause = worker.wait, worker.pause
        self.on_news: Callable[[News], None] | None = None  # on the leader
        self.ended_programs = 0  # of the leader, as far as this rank knows
        self.is_interrupted = False  # whether another rank has asked that program to end
        self.key: Hashable = None  # of the current task
        self.takes_turns = False  # whether that task should return `Paused` now and then
        self.on_helper: Callable[[int], None] | None = None  # takes a rank that it is lent
        self.helpers: dict[Hashable, list[int]] = defaultdict(list)  # lent to tasks before then
        self._asked_for_state: set[Hashable] = set()
        worker.join(self)

    def send(self, ranks: Iterable[int], handler: Handler, *arguments: Any) -> None:
        """Have some ranks call `handler(team, *arguments)` as soon as they look for messages."""
        self.worker.send(ranks, self.name, handler, *arguments)

    def report_progress(self, share: float) -> None:
        """Tell the leader how much of the current task is done."""
        self._tell(Advanced(self.key, share))

    def is_asked_for_state(self) -> bool:
        return self.key in self._asked_for_state

    def report_state(self, state: Any) -> None:
        """Send the leader a state from which the current task could go on."""
        self._asked_for_state.discard(self.key)
        self._tell(Saved(self.key, state))

    def _tell(self, news: News) -> None:
        self.send([self.leader], Team.hear, news)

    def _perform(self, task: Task, takes_turns: bool) -> None:
        self.key, self.takes_turns, began = task.key, takes_turns, self.now()
        value = task.function(self, *task.arguments)
        seconds = self.now() - began
        if self.is_urgent and not self.leads_others:
            self.patience = max(SHORTEST_PATIENCE, seconds / _LOOKS_PER_URGENT_TASK)
        self._tell(Returned(task.key, value, self.rank, seconds))

    # The remaining methods are the handlers of messages.

    def enqueue(self, task: Task, takes_turns: bool = False) -> None:
        self.queue.append(partial(self._perform, task, takes_turns))

    def answer(self, question: Task) -> None:
        """Run a task that never waits, ahead of all others."""
        value = question.function(self, *question.arguments)
        self._tell(Returned(question.key, value, self.rank, seconds=0.0))

    def hear(self, news: News) -> None:
        assert self.on_news
        self.on_news(news)

    def add_helper(self, key: Hashable, rank: int) -> None:
        if self.on_helper and key == self.key:
            self.on_helper(rank)
        else:
            self.helpers[key].append(rank)

    def ask_for_state(self, key: Hashable) -> None:
        self._asked_for_state.add(key)

    def join_subteam(self, name: TeamName, make: Callable[[Context], Any], kind: TeamKind) -> None:
        """Join another team, whose context `make` derives from this one's."""
        Team(self.worker, name, make(self.context), kind)

    def dismiss(self) -> None:
        self.worker.leave(self)

    def end_program(self) -> None:
        self.ended_programs += 1

    def interrupt(self) -> None:
        self.is_interrupted = True
