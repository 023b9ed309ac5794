"""Rank 0's program in a batch: it submits each instance as a rank gets free, and collects them."""

from collections.abc import Callable, Iterator
from typing import Any

from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.tasks.scheduler import Scheduler
from ecen_mpi.parallel.tasks.team import Task, Team
from ecen_mpi.support.errors import InputError

_SECONDS_PER_TICK = 0.05  # at the most


class Dealer:
    """Has a scheduler run a stream of tasks. Its team's context has a `stop`, which they obey.

    `collect` gets each result that is not None, and each state that a task reports. `tick` is
    called often. If they or the stream raise an InputError, all ranks stop, and `error` keeps it.
    """

    def __init__(
        self,
        scheduler: Scheduler[Any],
        tasks: Iterator[Task],
        collect: Callable[[Any], None],
        tick: Callable[[], None],
    ) -> None:
        self._scheduler, self._tasks, self._collect, self._tick = scheduler, tasks, collect, tick
        self._stop: Stop = scheduler.team.context.stop
        self._is_stopping = scheduler.lends = False
        self.error: InputError | None = None

    def run(self) -> None:
        """Go on until all tasks have ended, which they do early if the run is to stop."""
        self._submit()
        while self._scheduler.unfinished:
            self._collect_news()
            self._guarded(self._tick)
            self._submit()

    def _submit(self) -> None:
        scheduler = self._scheduler
        while not self._is_stopping:
            if scheduler.is_interrupted():
                self._is_stopping = True
                scheduler.team.send(scheduler.ranks, _ask_to_stop)
            elif not scheduler.wants_tasks:
                return
            elif task := self._guarded(next, self._tasks, None):
                scheduler.submit(task, order=0)
                scheduler.deal()  # since the next may be slow to come
            else:
                scheduler.lends = True
                scheduler.deal()
                return

    def _collect_news(self) -> None:
        scheduler, team = self._scheduler, self._scheduler.team
        until = team.now() + _SECONDS_PER_TICK
        team.wait(lambda: scheduler.results or scheduler.states or team.now() > until)
        news = [*scheduler.states.values(), *(each.value for each in scheduler.results.values())]
        scheduler.states.clear()
        scheduler.results.clear()
        for value in news:
            if value is not None:
                self._guarded(self._collect, value)

    def _guarded(self, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except InputError as error:
            self.error = self.error or error
            self._stop.ask()
            return None


def _ask_to_stop(team: Team[Any]) -> None:
    team.context.stop.ask()
