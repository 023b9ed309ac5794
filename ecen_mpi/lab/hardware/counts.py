"""Exact counts of thesis mode's work and messages on P processors, from one run on one rank.

The run logs where in the ring each node is created or deleted, and when the arcs are evened out.
That is all that decides the arcs' sizes, so the log can be replayed for any number of processors.
"""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ecen_mpi.cen.nodes import Arc
from ecen_mpi.cen.thesis import Net
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.partition import block_bounds
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.solution import Solution
from ecen_mpi.run.driver import run_job
from ecen_mpi.run.job import Job
from ecen_mpi.support.arrays import Ints

_CREATE, _DELETE, _EVEN_OUT = range(3)


@dataclass
class WorkLog:
    """What a run of thesis mode did, as far as it costs cycles."""

    cities: int
    hull: int = 0  # the band's first nodes
    presentations: int = 0
    # Each change of the arcs: the presentations so far, its kind, and its node's place.
    changes: list[tuple[int, int, int]] = field(default_factory=list)
    iterations: int = 0
    positions_rewritten: int = 0  # in the tour, by all the moves that were made

    def count_of(self, kind: int) -> int:
        return sum(change[1] == kind for change in self.changes)

    def add_draw(self, event: dict[str, Any]) -> None:
        """Count a draw, from its event in the trace."""
        if event["event"] == "draw":
            self.iterations += 1
            ahead = event["k"] - event["i"] if event["move"] else 0
            if event["move"] == "2-opt":
                stretch = ahead % self.cities + 1
                self.positions_rewritten += stretch - stretch % 2  # an odd one's middle stays
            elif ahead > 0:
                self.positions_rewritten += ahead + 1
            elif ahead < -1:  # at -1, the city is already before the one at i
                self.positions_rewritten -= ahead


class _LoggingNet(Net):
    """The literal net on one rank, which logs the changes of its ring."""

    def __init__(self, log: WorkLog, *setting: Any) -> None:
        self._log = log
        super().__init__(*setting)
        log.hull, self.is_reporting = len(self.band.hull), False
        self._published_create, self.create = self.create, self._create

    def _note(self, kind: int, place: int = 0) -> None:
        self._log.changes.append((self._log.presentations, kind, place))

    def present(self, *arguments: Any) -> None:
        self._log.presentations += 1
        super().present(*arguments)

    def _create(
        self, arc: Arc, owned: int, segment: int, city: tuple[float, float], serial: int
    ) -> int:
        self._note(_CREATE, segment - 1)  # the owner of the segment gets the node
        return self._published_create(arc, owned, segment, city, serial)

    def delete_least_winner(self, spared: int) -> int:
        serials = self.band.nodes["serial"].copy()
        serial = super().delete_least_winner(spared)
        evening_out = self._log.changes.pop()
        self._note(_DELETE, int((serials == serial).argmax()))
        self._log.changes.append(evening_out)
        return serial

    def rebalance(self) -> None:
        self._note(_EVEN_OUT)
        super().rebalance()


def logged_run(
    problem: Problem, options: Options, callbacks: Callbacks | None = None
) -> tuple[WorkLog, Solution]:
    """Solve a problem in thesis mode, a city per broadcast; return the log and the solution."""
    log = WorkLog(len(problem))
    callbacks = replace(callbacks or Callbacks(), trace=log.add_draw)
    job = Job(
        Machine(), problem, replace(options, window=1), callbacks, net=partial(_LoggingNet, log)
    )
    return log, run_job(job)


class CenCounts(NamedTuple):
    """The work and the messages of CEN on some processors."""

    presentations: int  # each a broadcast, a minimum, an update and an exchange of halos
    creations: int
    deletions: int  # each a minimum
    migrations: int  # each an evening out of the arcs, and an exchange of halos
    segments_scanned: int  # by all processors
    longest_scans: int  # the segments of the longest arc, summed over the presentations
    deletion_scans: int  # its nodes, summed over the deletions
    most_nodes: int  # in one arc
    shifts: int  # the most nodes that cross one end of an arc, summed over the migrations
    crossings: int  # of any end of an arc by a node


class NiiCounts(NamedTuple):
    """The work and the messages of NII on some processors."""

    iterations: int  # each a minimum
    candidates_scored: int  # by all processors
    largest_shares: int  # the candidates of the busiest, summed over the iterations
    positions_rewritten: int  # by each processor, in its own copy of the tour


def cen_counts(log: WorkLog, processors: int) -> CenCounts:
    """Return CEN's counts, by replaying the changes of the ring on so many arcs."""
    arcs = min(processors, 2 * log.cities + 1)  # no other ever has a node
    sizes: Ints = np.diff(block_bounds(log.hull, arcs))
    done = scanned = longest_scans = deletion_scans = most = shifts = crossings = 0
    for presentations, kind, place in log.changes:
        ends, longest = sizes.cumsum(), int(sizes.max())
        scanned += (presentations - done) * int(ends[-1])
        longest_scans += (presentations - done) * longest
        done = presentations
        if kind == _EVEN_OUT:
            bounds = block_bounds(int(ends[-1]), arcs)
            crossing, sizes, most = np.abs(bounds[1:] - ends), np.diff(bounds), max(most, longest)
            shifts, crossings = shifts + int(crossing.max()), crossings + int(crossing.sum())
        elif kind == _CREATE:
            sizes[ends.searchsorted(place, "right")] += 1
        else:
            sizes[ends.searchsorted(place, "right")] -= 1
            deletion_scans += longest
    migrations = 1 + log.count_of(_EVEN_OUT)  # the first hands out the hull
    events = log.count_of(_CREATE), log.count_of(_DELETE), migrations
    work = scanned, longest_scans, deletion_scans, most, shifts, crossings
    return CenCounts(log.presentations, *events, *work)


def nii_counts(log: WorkLog, processors: int) -> NiiCounts:
    """Return NII's counts, with the N candidates of each iteration in even shares."""
    scored, largest = log.iterations * log.cities, math.ceil(log.cities / processors)
    return NiiCounts(log.iterations, scored, log.iterations * largest, log.positions_rewritten)
