"""One rank's part in all tasks: it delivers their messages, and runs them as coroutines.

A message names a team, and a function that the receiver calls with its own part of that team. The
function must not wait. Messages from one sender are delivered in their order.

The rank's own code runs the loop whenever it waits. A task gives control back to that loop when it
waits or pauses, so a long task holds up neither the messages nor a more urgent task.
"""

import itertools
import math
import pickle
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.speeds import RankSpeeds
from ecen_mpi.parallel.tasks.lane import (
    LONGEST_PATIENCE,
    SHORTEST_PATIENCE,
    Condition,
    Lane,
    TeamKind,
    TeamName,
)

Handler = Callable[..., None]
_IDLE_SECONDS = 0.05  # the longest wait for a message, after which conditions are tested again


class Worker:
    """Runs the lanes of the teams that this rank belongs to, and carries their messages."""

    def __init__(self, machine: Machine) -> None:
        self.machine, self.rank, self.now = machine, machine.rank, machine.now
        self.speeds = RankSpeeds(machine)  # as far as the programs on this rank have measured them
        self.credits: Counter[tuple[int, str]] = Counter()  # committed work, by rank and kind
        self._lanes: dict[TeamName, Lane] = {}
        self._running: Lane | None = None
        self._dismissed: set[TeamName] = set()
        self._early: dict[TeamName, list[Any]] = defaultdict(list)  # for teams yet to be joined
        self._own: deque[Any] = deque()  # messages to this rank itself, which are not pickled
        self._sent, self._received = np.zeros(machine.size, np.int64), 0
        self._idle_since: float | None = None
        self._next_look = self._next_progress = -math.inf
        self._expecting_since = -math.inf
        self._spare_seconds = 0.0  # spent idle, or on tasks that an urgent one would go ahead of
        self._serials = itertools.count(1)

    def busy_seconds(self) -> float:
        """Return a clock that runs while this rank has urgent tasks to do, or leads others."""
        return self.now() - self._spare_seconds

    def new_name(self) -> TeamName:
        """Return the name for a new team that this rank leads."""
        return self.rank, next(self._serials)

    def join(self, lane: Lane) -> None:
        self._lanes[lane.name] = lane
        self._own.extendleft(reversed(self._early.pop(lane.name, [])))
        self._name_circle()

    def expect_news(self) -> None:
        """Look for messages often for a while: a team has ended, or a program has begun."""
        self._expecting_since = self.now()

    def _name_circle(self) -> None:
        leaders = (name[0] for name, lane in self._lanes.items() if lane.kind is TeamKind.APART)
        self.machine.transport.expect_messages_in(next(leaders, None))

    def leave(self, lane: Lane) -> None:
        """Drop a team's tasks, and any of its messages that are still to come."""
        del self._lanes[lane.name]
        self._dismissed.add(lane.name)
        self.expect_news()
        self._name_circle()
        lane.abandon()

    def send(self, ranks: Iterable[int], name: TeamName, handler: Handler, *arguments: Any) -> None:
        """Have each of some ranks call `handler` with its part of a team, and the arguments."""
        message, pickled = (name, handler, arguments), b""
        for rank in ranks:
            if rank == self.rank:
                self._own.append(message)
                continue
            began = self.now()
            pickled = pickled or _pickled(message)
            self.machine.transport.send(pickled, rank)
            self._sent[rank] += 1
            self.machine.counters.add_own(began, 0.0, len(pickled))

    def wait(self, is_ready: Condition) -> None:
        """Return once a condition holds. The rank does other work meanwhile."""
        while not is_ready():
            if self._running:
                self._running.suspend(is_ready)
            else:
                self._take_turn(is_ready)
        self._idle_since = None

    def pause(self) -> None:
        """Let the running task give way to messages and other tasks, if it is time for that."""
        if not self._running or (now := self.now()) < self._next_progress:
            return
        if now >= self._next_look:
            self._running.suspend(None)
        else:
            self.machine.transport.make_progress()
            self._next_progress = now + SHORTEST_PATIENCE

    def look(self) -> None:
        """Take in any messages, from the rank's own code or from a task."""
        if self._running:
            self.pause()
        else:
            self._deliver_all()

    def _take_turn(self, is_ready: Condition) -> None:
        """Deliver what has come, and then run a task or else wait for the next message."""
        self._deliver_all()
        if is_ready():
            return
        began = self.now()
        if lane := self._most_urgent():
            is_spare = not (lane.is_urgent or lane.awaited)
            self._run(lane, began)
            self._spare_seconds += self.now() - began if is_spare else 0.0
            return
        self._idle_since = self._idle_since or began
        message = self._receive(_IDLE_SECONDS)
        self._spare_seconds += self.now() - began
        if message:
            self._deliver(*message)

    def _most_urgent(self) -> Lane | None:
        """Return the lane to run. A task that has waited comes first, since it may lead others."""
        runnable = [lane for lane in self._lanes.values() if lane.can_run()]
        return min(runnable, key=lambda lane: (not lane.awaited, not lane.is_urgent), default=None)

    def _run(self, lane: Lane, now: float) -> None:
        """Run a lane until it is time to look for messages."""
        watched = [each for each in self._lanes.values() if each is not lane or each.leads_others]
        patience = min((each.patience for each in watched), default=LONGEST_PATIENCE)
        self._next_look = now + min(patience, now - self._expecting_since)
        self._next_progress = now + SHORTEST_PATIENCE
        self._running, self._idle_since = lane, None
        try:
            lane.run()
        finally:
            self._running = None

    def _deliver_all(self) -> None:
        """Deliver the messages that have come."""
        while message := (self._own.popleft() if self._own else self._receive(0.0)):
            self._deliver(*message)

    def _receive(self, seconds: float) -> Any:
        """Return the next message from another rank, or None if none comes in so many seconds."""
        if self.machine.size == 1:
            return None
        began = self.now()
        if (pickled := self.machine.transport.receive(seconds)) is None:
            return None
        arrived, message = self.now(), pickle.loads(pickled)
        waited = arrived - self._idle_since if self._idle_since else 0.0
        self.machine.counters.add_own(self._idle_since or began, waited, len(pickled))
        self._received, self._idle_since = self._received + 1, None
        return message

    def _deliver(self, name: TeamName, handler: Handler, arguments: tuple[Any, ...]) -> None:
        if lane := self._lanes.get(name):
            handler(lane, *arguments)
        elif name not in self._dismissed:
            self._early[name].append((name, handler, arguments))

    def abandon(self) -> None:
        """Drop the tasks of all teams. It sends no message."""
        for lane in list(self._lanes.values()):
            self.leave(lane)
        self._own.clear()

    def close(self) -> None:
        """Drop all tasks, receive what is still under way, and count the credits. Collective."""
        machine = self.machine
        self.abandon()
        machine.allreduce_sum(self._sent)
        while self._received < self._sent[self.rank]:
            self._receive(_IDLE_SECONDS)
        machine.transport.finish_sending()
        for credits in machine.allgather_objects(self.credits):
            own = {kind: count for (rank, kind), count in credits.items() if rank == self.rank}
            machine.counters.work.update(own)


def _pickled(message: Any) -> bytes:
    """Return a message's bytes, padded to whole words of 8."""
    pickled = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return pickled + bytes(-len(pickled) % 8)
