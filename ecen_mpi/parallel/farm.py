"""A task farm: numbered tasks, each done by one group of ranks, in slices of time.

    group 0   | task 0 ......|..... task 2 ..|.......|.. task 2 .|
    group 1   | task 1 ... ta|sk 3 ..........|.. ! --|.. task 2 .|
                             ^ all ranks exchange results, and share out the waiting tasks anew

Between slices the caller can vote on stopping, show progress and save a checkpoint. If there are
more ranks than wanted tasks, several form a group. A group that runs out of tasks sends a notice
(!) to all ranks, which end the slice as soon as that gives idle ranks work: a waiting task, or a
share in the unfinished ones, which resume from their states. A result must not depend on the
group's size.
"""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Generic, NamedTuple, Protocol, TypeVar

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.partition import block_bounds
from ecen_mpi.support.arrays import Array

Result = TypeVar("Result")
Result_co = TypeVar("Result_co", covariant=True)
State = dict[str, Array]

_SLICE_SECONDS = 1.5
_MOST_SAVED_BYTES = 64 << 20  # of unfinished tasks, apart from the first


class FarmTask(Protocol[Result_co]):
    """A computation in short steps, which all ranks of a group carry out together."""

    @property
    def result(self) -> Result_co | None:
        """The result, or None until the task has ended."""

    @property
    def progress(self) -> float:
        """An estimate of the share of the task that is done."""

    def step(self, until: float) -> bool:
        """Do the next step, if possible by `until`. Returns False to end the slice."""

    def state(self) -> State:
        """Return the arrays from which the task can resume. The group's rank 0 gets them all."""


# Takes a group, a task's number and any saved state, and returns the task. Without a state, when
# no work would be lost, it may return None to stop the run.
Start = Callable[[Machine, int, State | None], FarmTask[Result] | None]


class _Running(NamedTuple):
    """What all ranks know of a task that some group has begun."""

    progress: float
    number: int
    root: int  # the group's lowest rank


class Farm(Generic[Result]):
    """Runs tasks, lowest number first, and gives their results to all ranks.

    A task can use up to `most_ranks` ranks. Every method is collective.
    """

    def __init__(self, machine: Machine, most_ranks: int) -> None:
        self.results: dict[int, Result] = {}  # the caller removes those that it has used
        self.saved: dict[int, State] = {}  # the states from which waiting tasks are to resume
        self._machine, self._most_ranks, self._stack = machine, most_ranks, ExitStack()
        self._notices = machine.count_notices()  # that were sent before the current slice
        self._group, self._index = machine, 0  # this rank's group, once the first slice forms them
        self._idle: list[int] = []  # the groups, from the first to be free to the last
        self._running: dict[int, _Running] = {}
        self._current: tuple[int, FarmTask[Result]] | None = None

    @property
    def underway(self) -> float:
        """The work on tasks whose results have not been used yet, as a number of tasks."""
        return len(self.results) + sum(task.progress for task in self._running.values())

    def work(self, wanted: range, start: Start[Result]) -> None:
        """Work for one slice on the tasks in `wanted` that have no result yet."""
        machine = self._machine
        waiting = [n for n in wanted if n not in self.results and n not in self._running]
        if not self._idle:
            self._form_groups(max(1, len(waiting)))
        elif not waiting and 0 < len(self._running) <= self._few_tasks():
            self._regroup(start)
        groups = len(self._idle)
        has_backlog = len(waiting) + len(self._running) > groups
        notices = self._notices + (1 if has_backlog else groups - self._few_tasks())
        mine = waiting[self._idle.index(self._index) :: groups]
        finished = self._work_through(mine, start, notices)
        if self._group.is_root and not self._current:
            machine.notify()
        report = (finished, self._running_here()) if self._group.is_root else None
        reports = [r for r in machine.allgather_pickled(report) if r is not None]
        self._running = {task.number: task for _, task in reports if task}
        self._notices += groups - len(self._running)
        machine.count_notices(self._notices)
        for results, _ in reports:
            self.results |= results
        for number in (*self.results, *self._running):
            self.saved.pop(number, None)
        progress = [task.progress if task else 2.0 for _, task in reports]
        self._idle = sorted(range(len(reports)), key=lambda group: -progress[group])

    def _running_here(self) -> _Running | None:
        """Return the report on this group's unfinished task, if it has one. For its root only."""
        if self._current is None:
            return None
        number, task = self._current
        return _Running(task.progress, number, self._machine.rank)

    def _few_tasks(self) -> int:
        """Return the most unfinished tasks for which new groups pay, by being twice as large."""
        doubled = 2 * (self._machine.size // len(self._idle))
        return self._machine.size // doubled if doubled <= self._most_ranks else 0

    def _form_groups(self, count: int) -> None:
        """Divide all ranks among `count` tasks."""
        bounds = block_bounds(self._machine.size, min(self._machine.size, count))
        self._index = int(bounds[1:].searchsorted(self._machine.rank, side="right"))
        self._group = self._stack.enter_context(self._machine.split(self._index))
        self._idle = list(range(len(bounds) - 1))

    def _regroup(self, start: Start[Result]) -> None:
        """Divide all ranks among the unfinished tasks, of which the least advanced get the most."""
        machine, running = self._machine, sorted(self._running.values())
        roots = block_bounds(machine.size, len(running)).tolist()
        routes = {each.root: roots[n] for n, each in enumerate(running)}
        state = machine.send_pickled(self._current and self._current[1].state(), routes)
        self._current = None
        self._stack.close()
        self._form_groups(len(running))
        number = running[self._index].number
        task = start(self._group, number, self._group.from_root(lambda: state))
        assert task is not None
        self._current = number, task

    def _work_through(
        self, numbers: list[int], start: Start[Result], notices: int
    ) -> dict[int, Result]:
        """Go on with this group's task and then with `numbers`, and return the new results.

        The slice ends by the clock, or once there have been so many `notices`.
        """
        machine, group, finished = self._machine, self._group, {}
        goes_on, until = True, machine.now() + _SLICE_SECONDS
        while goes_on and (self._current or numbers):
            if self._current:
                goes_on = self._current[1].step(until)
            else:
                number = numbers.pop(0)
                task = start(group, number, self.saved.get(number))
                goes_on = task is not None
                self._current = None if task is None else (number, task)
            if self._current and (result := self._current[1].result) is not None:
                finished[self._current[0]], self._current = result, None
            is_early = group.is_root and machine.now() < until and machine.count_notices() < notices
            goes_on = goes_on and group.broadcast_flag(is_early)
        return finished

    def states(self) -> dict[int, State]:
        """Return the states of the lowest unfinished tasks, up to a limit on bytes, on rank 0."""
        mine = {self._current[0]: self._current[1].state()} if self._current else {}
        mine = mine if self._group.is_root else {}
        sizes = {n: _bytes_of(state) for n, state in self.saved.items()}
        for some in self._machine.allgather_objects({n: _bytes_of(s) for n, s in mine.items()}):
            sizes |= some
        chosen, total = [], 0
        for number in sorted(sizes):
            if total <= _MOST_SAVED_BYTES:
                chosen.append(number)
            total += sizes[number]
        states = {n: state for n, state in (self.saved | mine).items() if n in chosen}
        sent = {} if self._machine.is_root else {n: states[n] for n in mine if n in chosen}
        for part in self._machine.gather_objects(sent):
            states |= part
        return states

    def close(self) -> None:
        """Add the groups' counters to the machine's, and dissolve the groups."""
        self._stack.close()


def _bytes_of(state: State) -> int:
    return sum(array.nbytes for array in state.values())
