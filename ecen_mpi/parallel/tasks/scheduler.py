"""The leader's side of a team: it deals tasks to ranks, and keeps their results until they are due.

    leader                                     another rank
      | ---- the first task that is ready ----> |    more than one, while they are quick
      | <--- its progress, or its state ------- |
      | ---- "rank 5 is idle: use it" --------> |    which a task can do by leading a subteam
      | <--- its result, or its pause --------- |    a paused task goes on wherever a rank is free

The leader runs tasks too, whenever its program waits. The program takes the results in an order of
its own, so it never learns in which order they came.
"""

import itertools
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Container, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from operator import attrgetter
from typing import Any, Generic

from ecen_mpi.parallel.tasks.lane import SHORTEST_PATIENCE, Condition
from ecen_mpi.parallel.tasks.team import (
    Advanced,
    Context,
    News,
    Paused,
    Returned,
    Saved,
    Task,
    Team,
)

_QUEUED_SECONDS, _MOST_QUEUED = 0.05, 2  # the work that may wait at a rank, behind its current task
_LOOKS_PER_TASK = 50  # of the leader for messages, so that a rank waits little for its next task
_LOOKS_PER_QUEUED_TASK = 5  # the same, if the rank has its next task already
_LONGEST_PATIENCE = 0.005  # seconds between two of those, however long the tasks are


class Interruption(Exception):
    """A program was asked to break off while it waited. Its tasks go on."""


@dataclass
class _Dealt:
    """A task that a rank has been given."""

    task: Task
    rank: int
    progress: float = 0.0
    helpers: list[int] = field(default_factory=list)

    @property
    def left_per_rank(self) -> float:
        return (1 - self.progress) / (1 + len(self.helpers))


class Scheduler(Generic[Context]):
    """Has the `ranks` of a team run tasks. `is_interrupted` says when its program must stop."""

    def __init__(
        self, team: Team[Context], ranks: Sequence[int], is_interrupted: Condition
    ) -> None:
        self.team, self.is_interrupted = team, is_interrupted
        self.ranks = list(ranks)
        self.lends = True  # whether idle ranks may be lent, since no further task is about to come
        self.results: dict[Hashable, Returned] = {}  # that are not taken yet
        self.states: dict[Hashable, Any] = {}  # the latest that unfinished tasks have reported
        self._ready: list[tuple[float, int, Task]] = []  # a heap, by order and serial number
        self._blocked: dict[Hashable, list[tuple[float, Task]]] = defaultdict(list)  # by their need
        self._dealt: dict[Hashable, _Dealt] = {}
        self._replies: dict[Hashable, list[Returned]] = {}  # to tasks that several ranks run
        self._held: Counter[int] = Counter()  # tasks, by rank
        self._idle = deque(sorted(ranks, key=lambda rank: rank == team.rank))  # the leader last
        self._serials, self._last_order = itertools.count(), 0.0
        self.unfinished = 0  # submitted tasks that have no result yet
        self._are_quick = False  # whether the last task was
        team.on_news = self._hear
        if len(ranks) > 1:
            self._watch_others()

    def submit(self, task: Task, order: float) -> None:
        """Queue a task for any rank. Of the tasks that are ready, the least `order` goes first."""
        self.unfinished += 1
        self._last_order = max(self._last_order, order)
        if task.needs is None or task.needs in self.results:
            self._queue(task, order)
        else:
            self._blocked[task.needs].append((order, task))

    def withdraw(self, keys: Container[Hashable]) -> list[tuple[Task, float]]:
        """Take back those of some tasks that no rank has yet, and return them with their orders."""
        queued = [(task, order) for order, _, task in sorted(self._ready)]
        queued += [(task, order) for tasks in self._blocked.values() for order, task in tasks]
        self._ready.clear()
        self._blocked.clear()
        self.unfinished -= len(queued)
        for task, order in queued:
            if task.key not in keys:
                self.submit(task, order)
        return [(task, order) for task, order in queued if task.key in keys]

    def take(self, key: Hashable) -> Returned:
        """Wait for a task's result, and return and forget it."""
        self.wait(lambda: key in self.results)
        return self.results.pop(key)

    def map(self, function: Callable[..., Any], arguments: Sequence[Any]) -> list[Any]:
        """Make a task of `function` for each argument, and return their values."""
        keys = [(function.__name__, next(self._serials)) for _ in arguments]
        for key, argument in zip(keys, arguments, strict=True):
            self.submit(Task(key, function, (argument,)), order=0)
        return [self.take(key).value for key in keys]

    def assign(self, task: Task, ranks: Sequence[int]) -> None:
        """Have each of some ranks run a task, after those that it already has."""
        self._replies.setdefault(task.key, [])
        self.team.send(ranks, Team.enqueue, task)

    def take_all(self, key: Hashable, count: int) -> list[Returned]:
        """Wait until so many ranks have run an assigned task, and return their results by rank."""
        self.wait(lambda: len(self._replies[key]) == count)
        return sorted(self._replies.pop(key), key=attrgetter("rank"))

    def ask(self, question: Task, ranks: Sequence[int]) -> list[Any]:
        """Return the values of a brief task on each of some ranks, which run it ahead of others."""
        replies = self._replies[question.key] = []
        self.team.send(ranks, Team.answer, question)
        self.team.wait(lambda: len(replies) == len(ranks))
        return [reply.value for reply in self._replies.pop(question.key)]

    def wait(self, is_ready: Condition) -> None:
        """Work on tasks until a condition holds. Raises Interruption if that comes first."""
        self.deal()
        self.team.wait(lambda: is_ready() or self.is_interrupted())
        if not is_ready():
            raise Interruption

    def look(self) -> None:
        """Take in any messages, amid long work of the program's own. May raise Interruption."""
        self.team.worker.look()
        if self.is_interrupted():
            raise Interruption

    def save(self, keys: Iterable[Hashable]) -> None:
        """Wait until each of these tasks that is running has put a new state into `states`."""
        running = [key for key in keys if key in self._dealt]
        for key in running:
            self.states.pop(key, None)
            self.team.send([self._dealt[key].rank], Team.ask_for_state, key)
        self.team.wait(lambda: all(key in self.states or key not in self._dealt for key in running))

    def credit(self, rank: int, kind: str, count: int) -> None:
        """Count some work of a rank for the profile, once its result has been used."""
        self.team.worker.credits[rank, kind] += count

    @property
    def underway(self) -> float:
        """The work on tasks whose results have not been taken, as a number of tasks."""
        return len(self.results) + sum(dealt.progress for dealt in self._dealt.values())

    @property
    def wants_tasks(self) -> bool:
        """Whether a program that makes its tasks as they are needed should submit another."""
        in_reserve = (1 + _MOST_QUEUED) * (len(self.ranks) - 1) if self._are_quick else 0
        return len(self._ready) < len(self._idle) + in_reserve

    def spare_the_leader(self) -> None:
        """Give the leader no task from the queue, since it will be busy with leading."""
        self._idle.remove(self.team.rank)

    def add_rank(self, rank: int) -> None:
        """Give tasks to one more rank, which has been told to join the team."""
        self.ranks.append(rank)
        self._idle.append(rank)
        self._watch_others()
        self.deal()

    def _watch_others(self) -> None:
        self.team.leads_others = True
        self.team.patience = min(self.team.patience, _LONGEST_PATIENCE)

    def _queue(self, task: Task, order: float) -> None:
        if task.needs is not None:
            needed = self.results.pop(task.needs) if task.consumes else self.results[task.needs]
            task = task._replace(arguments=(*task.arguments, needed.value), needs=None)
        heappush(self._ready, (order, next(self._serials), task))

    def deal(self) -> None:
        """Give the ready tasks to idle ranks, and lend any that are left. Each wait does this."""
        while self._idle and self._ready:
            self._give(self._idle.popleft())
        self._lend_idle_ranks()

    def _give(self, rank: int) -> None:
        """Send a rank the first ready task.

        The last tasks take turns, so that three on two ranks take the time of 1.5 and not of 2.
        """
        task, ranks = heappop(self._ready)[-1], len(self.ranks)
        takes_turns = 1 < ranks < self.unfinished < 2 * ranks
        self._dealt[task.key] = _Dealt(task, rank)
        self._held[rank] += 1
        self.team.send([rank], Team.enqueue, task, takes_turns)

    def _lend_idle_ranks(self) -> None:
        """Lend each rank that has no task to the one that has the most left to do per rank."""
        while self._idle and self.lends:
            wanting = [d for d in self._dealt.values() if len(d.helpers) < d.task.most_helpers]
            if not wanting:
                return
            neediest, rank = max(wanting, key=attrgetter("left_per_rank")), self._idle.popleft()
            neediest.helpers.append(rank)
            self.team.send([neediest.rank], Team.add_helper, neediest.task.key, rank)

    def _hear(self, news: News) -> None:
        match news:
            case Advanced(key, share):
                self._dealt[key].progress = share
            case Saved(key, state):
                self.states[key] = state
            case Returned(key) if key in self._replies:
                self._replies[key].append(news)
            case Returned(key):
                dealt = self._dealt.pop(key)
                self._take_in(dealt.task, news)
                self._refill(dealt, news.seconds)

    def _take_in(self, task: Task, returned: Returned) -> None:
        """Keep a result and queue the tasks that need it, or queue a paused task again.

        That goes behind all that are not begun, and before those that have less left to do.
        """
        if isinstance(paused := returned.value, Paused):
            order = self._last_order + 1 / (1 + paused.remaining)
            self._queue(task._replace(arguments=paused.arguments), order)
            return
        self.unfinished -= 1
        self.results[task.key] = returned
        for order, waiting in self._blocked.pop(task.key, []):
            self._queue(waiting, order)

    def _refill(self, ended: _Dealt, seconds: float) -> None:
        """Find work for the ranks of a task that has ended after so many seconds."""
        rank, team = ended.rank, self.team
        self._held[rank] -= 1
        queued = min(_MOST_QUEUED, int(_QUEUED_SECONDS / max(seconds, SHORTEST_PATIENCE)))
        self._are_quick = queued > 0
        if rank != team.rank:
            while self._held[rank] <= queued and len(self._ready) >= len(self.ranks):
                self._give(rank)
            looks = _LOOKS_PER_QUEUED_TASK if self._held[rank] > 1 else _LOOKS_PER_TASK
            team.patience = min(max(seconds / looks, SHORTEST_PATIENCE), _LONGEST_PATIENCE)
        if not self._held[rank]:
            self._idle.append(rank)
        self._idle.extend(ended.helpers)
        self.deal()
