"""Record the tasks of a task farm on one rank, and predict its time on other rank counts."""

import math
from time import perf_counter
from typing import NamedTuple

from ecen_mpi.parallel.counters import Counters
from ecen_mpi.parallel.partition import group_sizes, should_regroup
from ecen_mpi.parallel.recorder import Recorder


class TaskTimes(NamedTuple):
    """The predicted times of one task."""

    seconds: dict[int, float]  # of the whole task, for some sizes of its group
    start: float  # of setting it up, which a new group repeats

    def on(self, ranks: int) -> float:
        """Return the task's seconds on the largest known group that has at most so many ranks."""
        return self.seconds[max(size for size in self.seconds if size <= ranks)]


class _Assignment(NamedTuple):
    """The last task of a group."""

    task: TaskTimes
    ranks: int
    end: float

    def share_left(self, now: float) -> float:
        return min(1.0, (self.end - now) / self.task.on(self.ranks))

    def moved_to(self, ranks: int, now: float) -> "_Assignment":
        """Return the assignment of the rest of the task to a new group."""
        rest = self.share_left(now) * self.task.on(ranks)
        return _Assignment(self.task, ranks, now + self.task.start + rest)


def makespan(tasks: list[TaskTimes], sizes: list[int], slice_seconds: float) -> float:
    """Return the seconds that a farm takes for these tasks, if its groups begin with these sizes.

    Every task goes to the group that is free first. Once all have begun, the groups are formed anew
    at the end of any slice at which the farm would do so. A task advances at a steady rate.
    """
    ends, last, now = [0.0] * len(sizes), {}, 0.0
    for task in tasks:
        group = ends.index(now := min(ends))
        ends[group] += task.on(sizes[group])
        last[group] = _Assignment(task, sizes[group], ends[group])
    ranks, busy, slices = sum(sizes), list(last.values()), math.floor(now / slice_seconds)
    while busy:
        end, slices = max(each.end for each in busy), slices + 1
        now = slices * slice_seconds
        if not (busy := [each for each in busy if each.end > now]):
            return end
        if should_regroup(ranks, [each.ranks for each in busy]):
            busy.sort(key=lambda each: -each.share_left(now))
            sizes = group_sizes(ranks, len(busy)).tolist()
            busy = [each.moved_to(size, now) for each, size in zip(busy, sizes, strict=True)]
    return 0.0


class TaskRecorder:
    """Records the tasks of a task farm on one rank, and adds their `makespan` to `parent`.

    A task takes the time that its own recording predicts for its group. Groups meet after every
    `slice_seconds`, and then wait for the steps that are under way. The messages inside a group are
    left out.
    """

    def __init__(self, parent: Recorder, slice_seconds: float) -> None:
        self._parent, self._slice_seconds = parent, slice_seconds
        self._groups: dict[int, list[int]] = {}  # their first sizes, by rank count
        self._tasks: list[tuple[Recorder, list[float]]] = []  # each with the seconds of its steps

    def form_groups(self, count: int) -> None:
        """Note the groups that each rank count would form for `count` tasks."""
        self._groups = {n: group_sizes(n, count).tolist() for n in self._parent.rank_counts}

    def next_task(self, counters: Counters) -> Recorder:
        """Return the recorder for the work inside the next task."""
        sizes = {size for sizes in self._groups.values() for size in sizes}
        # Later groups may have any size. Recording them all would take long.
        sizes |= {1 << n for n in range(max(self._groups).bit_length())} | set(self._groups)
        self._tasks.append((Recorder(counters, sorted(sizes)), []))
        return self._tasks[-1][0]

    def add_step(self, seconds: float) -> None:
        """Record a step of the last task. Its first step is its set-up."""
        self._tasks[-1][1].append(seconds)

    def close(self) -> None:
        """Add the tasks so far to the parent's recording."""
        began, steps = perf_counter(), [step for _, steps in self._tasks for step in steps]
        own = sum(recorder.own_seconds for recorder, _ in self._tasks)
        tasks = [_times_of(*task) for task in self._tasks]
        # A slice more likely ends in a long step than in a short one.
        usual_step = sum(step * step for step in steps) / (sum(steps) or 1.0)
        critical = {}
        for ranks, sizes in self._groups.items():
            wait = usual_step * (len(sizes) - 1) / (2 * len(sizes) + 2)  # for the latest of them
            seconds = makespan(tasks, sizes, self._slice_seconds)
            critical[ranks] = seconds * (1 + wait / self._slice_seconds)
        self._parent.add_modelled(sum(steps) - own, critical, own + perf_counter() - began)


def _times_of(recorder: Recorder, steps: list[float]) -> TaskTimes:
    """Return a task's times, from its recorder and the seconds of its steps."""
    alone = sum(steps) - recorder.own_seconds
    return TaskTimes(
        {n: alone - recorder.seconds_saved_by(n) for n in recorder.rank_counts}, steps[0]
    )
