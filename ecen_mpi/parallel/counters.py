"""Counters that split a rank's time in each phase into computing, messages and waiting.

All ranks make the same collective calls in the same order. The rank that arrives last at a call
spends the least time in it: that time is the cost of the message, and the rest is waiting. The
scheduler's messages concern two ranks, each of which times its own end. They count as migrations.
"""

from array import array
from collections import Counter
from collections.abc import Callable
from time import thread_time
from typing import Any

import numpy as np

from ecen_mpi.parallel import clock
from ecen_mpi.support.arrays import Floats

KINDS = ("broadcast", "reduction", "halo", "migration", "gather")
PHASE_NAMES = {"cen": "first tour", "neighbours": "neighbours", "nii": "improving"}
PHASES = tuple(PHASE_NAMES)  # of the search, which every run has
ALL_PHASE_NAMES = PHASE_NAMES | {"bound": "bound"}
ALL_PHASES = tuple(ALL_PHASE_NAMES)
WORK = (
    "nodes_owned",
    "candidates_scored",
    "bands_grown",
    "pairs_crossed",
    "segments_scanned",
    "subproblems",
)
_TIMELINE_PER_RANK, _TIMELINE_IN_ALL = 50_000, 1_000_000  # messages kept per phase
_BACKLOG = 200_000  # time stamps that may pile up before `trim` adds them to the totals

# A phase, a message, or the time after the last message kept. A message begins with its waiting.
SPAN = np.dtype([("name", "U10"), ("begin", "f8"), ("end", "f8"), ("waiting", "f8")])
UNRECORDED = "unrecorded"


class MessageLog:
    """The times and total size of the messages of one kind that are not yet in the totals."""

    __slots__ = ("_now", "bytes", "marks")

    def __init__(self) -> None:
        self.marks = array("d")  # begin, end, begin, end, ...
        self.bytes, self._now = 0, clock.current()

    def add(self, begin: float, size: int) -> None:
        """Record a message of `size` bytes that began at the time `begin` and ends now."""
        self.marks.append(begin)
        self.marks.append(self._now())
        self.bytes += size


class Account:
    """One rank's totals of time, messages and work in one phase of a run."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.cpu_seconds = 0.0  # of those, the ones on a core
        self.queued_seconds = 0.0  # and the ones in which other processes had the core
        self.waiting = 0.0
        self.message_seconds = dict.fromkeys(KINDS, 0.0)
        self.messages = dict.fromkeys(KINDS, 0)
        self.bytes = dict.fromkeys(KINDS, 0)
        self.work: Counter[str] = Counter()

    def row(self) -> dict[str, Any]:
        """Return the totals as a row of the profile, with the time that is left as "compute"."""
        return {
            "seconds": self.seconds,
            "cpu_seconds": self.cpu_seconds,
            "queued_seconds": self.queued_seconds,
            "compute": self.seconds - self.waiting - sum(self.message_seconds.values()),
            "waiting": self.waiting,
            "message_seconds": dict(self.message_seconds),
            "messages": dict(self.messages),
            "bytes": dict(self.bytes),
            **{name: self.work[name] for name in WORK},
        }


def _core_times() -> tuple[float, float]:
    """Return the seconds that this thread has spent on a core, and those spent waiting for one."""
    return thread_time(), clock.queued_seconds()


class Counters:
    """One rank's time, messages and work in each phase of a run, and optionally a timeline.

    `least_over_ranks` must replace each element of an array by its minimum over the ranks.
    """

    def __init__(self, least_over_ranks: Callable[[Floats], None]) -> None:
        self._least_over_ranks, self._now = least_over_ranks, clock.current()
        self.tallies = {kind: MessageLog() for kind in KINDS}
        self.timeline_limit = 0  # the messages that are kept per phase
        self._core_times: tuple[float, float] | None = None  # at the start of the phase
        self._own_spans: list[tuple[str, float, float, float]] = []  # for the timeline
        self._reset()

    def keep_timeline(self, ranks: int) -> None:
        """Keep the times of the phases and of their first messages, fewer on many `ranks`."""
        self.timeline_limit = min(_TIMELINE_PER_RANK, _TIMELINE_IN_ALL // ranks)

    def restart(self) -> None:
        """Discard all counts, and time the first phase from now, with the use of the core."""
        if not clock.is_simulated():
            self._core_times = _core_times()
        self._reset()

    def _reset(self) -> None:
        self.accounts = {phase: Account() for phase in PHASES}
        self.timeline: list[Any] = []
        self._kept: Counter[str] = Counter()  # the messages in it, by phase
        self.phase = PHASES[0]
        self.origin = self._began = self._now()
        self._clear()

    @property
    def work(self) -> Counter[str]:
        """The current phase's counts of work done, by name, for callers to add to."""
        return self.accounts[self.phase].work

    def add_own(self, begin: float, waiting: float, size: int) -> None:
        """Count a message to or from one rank, which ends now, and began with so much waiting."""
        account, end = self.accounts[self.phase], self._now()
        account.waiting += waiting
        account.message_seconds["migration"] += end - begin - waiting
        account.messages["migration"] += 1
        account.bytes["migration"] += size
        if self.timeline_limit:
            self._own_spans.append(("migration", begin - self.origin, end - self.origin, waiting))
            if len(self._own_spans) > _BACKLOG:
                self._keep(self._taken_own_spans())

    def _taken_own_spans(self) -> Any:
        spans, self._own_spans = self._own_spans, []
        return np.array(spans, SPAN)

    def switch_to(self, phase: str) -> None:
        """End the current phase, add up its time and messages, and begin `phase`. Collective."""
        self._add_up()
        now = self._now()
        account = self.accounts[self.phase]
        account.seconds += now - self._began
        if self._core_times:
            (cpu_before, queued_before), self._core_times = self._core_times, _core_times()
            account.cpu_seconds += self._core_times[0] - cpu_before
            account.queued_seconds += self._core_times[1] - queued_before
        else:
            account.cpu_seconds = account.seconds
        if self.timeline_limit:
            span = (self.phase, self._began - self.origin, now - self.origin, 0.0)
            self.timeline.append(np.array([span], SPAN))
        self.phase, self._began = phase, now
        if phase not in self.accounts:
            self.accounts[phase] = Account()

    def absorb(self, group: "Counters", *, with_messages: bool) -> None:
        """Add the counters of a group of ranks to the current phase. Collective in that group."""
        group.switch_to(group.phase)
        mine, theirs = self.accounts[self.phase], group.accounts[group.phase]
        mine.work.update(theirs.work)
        if with_messages:
            for spans in group.timeline:
                spans["begin"] += group.origin - self.origin
                spans["end"] += group.origin - self.origin
                self._keep(spans[~np.isin(spans["name"], ALL_PHASES)])
            mine.waiting += theirs.waiting
            for kind in KINDS:
                mine.message_seconds[kind] += theirs.message_seconds[kind]
                mine.messages[kind] += theirs.messages[kind]
                mine.bytes[kind] += theirs.bytes[kind]

    def trim(self) -> None:
        """Add the logged messages to the totals if there are many, to bound memory. Collective."""
        if sum(len(tally.marks) for tally in self.tallies.values()) > _BACKLOG:
            self._add_up()

    def _add_up(self) -> None:
        """Move the logged messages into the current phase's totals. Collective.

        The least time that any rank spent in a call is the message's cost; the rest is waiting.
        """
        account = self.accounts[self.phase]
        spans = [np.array(tally.marks).reshape(-1, 2) for tally in self.tallies.values()]
        spent = np.concatenate([span[:, 1] - span[:, 0] for span in spans])
        least, arrived = np.append(spent, 0.0), self._now()  # never empty, so it is a barrier
        self._least_over_ranks(least)
        account.waiting += self._now() - arrived + float(spent.sum() - least[:-1].sum())
        if self.timeline_limit:
            named = np.empty(len(spent), SPAN)
            named["name"] = np.repeat(KINDS, [len(span) for span in spans])
            named["begin"], named["end"] = (np.concatenate(spans) - self.origin).T
            named["waiting"] = spent - least[:-1]
            named = np.concatenate((named, self._taken_own_spans()))
            self._keep(named[np.argsort(named["begin"])])
        by_kind = np.split(least, np.cumsum([len(span) for span in spans]))
        for (kind, tally), costs in zip(self.tallies.items(), by_kind, strict=False):
            account.message_seconds[kind] += float(costs.sum())
            account.messages[kind] += len(costs)
            account.bytes[kind] += tally.bytes
        self._clear()

    def _keep(self, messages: Any) -> None:
        """Add messages to the timeline as far as it has room, and one span for the rest."""
        room = max(0, self.timeline_limit - self._kept[self.phase])
        self._kept[self.phase] += len(messages)
        self.timeline.append(messages[:room].copy())
        if len(rest := messages[room:]):
            self.timeline.append(
                np.array([(UNRECORDED, rest["begin"][0], rest["end"][-1], 0)], SPAN)
            )

    def _clear(self) -> None:
        for tally in self.tallies.values():
            del tally.marks[:]
            tally.bytes = 0
