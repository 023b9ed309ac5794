"""Tasks as coroutines, which can wait or pause anywhere in plain code. They are greenlets."""

from collections import deque
from collections.abc import Callable
from contextvars import copy_context
from enum import Enum, auto
from typing import Any

from greenlet import getcurrent, greenlet

TeamName = tuple[int, int]  # its leader's rank, and a serial number on that rank
Condition = Callable[[], object]

# The seconds that a running task may go without a look for messages: if another rank may be
# waiting for this one, and at the most.
SHORTEST_PATIENCE, LONGEST_PATIENCE = 0.0003, 0.05


class TeamKind(Enum):
    """How a team's tasks stand to those of the other teams on its ranks."""

    USUAL = auto()
    URGENT = auto()  # they go ahead of all others
    APART = auto()  # they, and those of its subteams, are all that its ranks do for a long time


class Lane:
    """The tasks of one team on one rank, which run one after another."""

    def __init__(self, name: TeamName, kind: TeamKind) -> None:
        self.name, self.kind, self.is_urgent = name, kind, kind is TeamKind.URGENT
        self.patience = SHORTEST_PATIENCE if self.is_urgent else LONGEST_PATIENCE
        self.leads_others = False  # whether other ranks get this team's tasks from this rank
        self.queue: deque[Callable[[], None]] = deque()
        self.awaited: Condition | None = None  # for which the current task waits
        self._task: Any = None  # the greenlet of that task, which is true while it is unfinished

    def can_run(self) -> bool:
        return bool(self.awaited() if self.awaited else self._task or self.queue)

    def run(self) -> None:
        """Go on with the current task or begin the next, until it waits, pauses or ends."""
        if not self._task:
            self._task = greenlet(self.queue.popleft())
            self._task.gr_context = copy_context()
        self._task.switch()

    def suspend(self, awaited: Condition | None) -> None:
        """Give control back from the current task, until any condition holds."""
        self.awaited = awaited
        self._task.parent.switch()
        self.awaited = None

    def abandon(self) -> None:
        """Drop all tasks, and unwind the current one."""
        self.queue.clear()
        self.awaited = None
        if self._task:
            self._task.parent = getcurrent()
            self._task.throw()
