"""Evaluate the starts of a round: each yields one proposed move, or none.

A start is a city to run Lin-Kernighan from, or a kick. Its proposal depends only on the start and
on the tour, which is frozen during the round, so any rank may evaluate any start.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecen_mpi.jit.kernels import cold_helper, helper, kernel
from ecen_mpi.numerics.streams import branch, race_time
from ecen_mpi.search.lin_kernighan.kicks import Kicks, kick
from ecen_mpi.search.lin_kernighan.steps import ChainWorkspace, improve
from ecen_mpi.search.tour.overlay import clear
from ecen_mpi.search.tour.ring import MAX_CUTS, Ring, facing
from ecen_mpi.search.tour.trial import TourEdges, Trial, UndoLog, relink, undo, were_adjacent
from ecen_mpi.support.arrays import Ints

# `time` is the proposal's sort key in the roulette draw, and `size` is how many ends it has.
HEAD = np.dtype([("time", "f8"), ("gain", "i8"), ("start", "i4"), ("size", "i4")], True)
# Each pair of ends is a removed edge; `mate` is the index of the end that one is joined to instead.
END = np.dtype([("port", "u4"), ("mate", "u4")], True)
Heads = Annotated[NDArray[np.void], HEAD, 1]
Ends = Annotated[NDArray[np.void], END, 1]

_KICK, _RACE = range(2)  # a start's random streams


class Proposals(NamedTuple):
    """A list of proposed moves, each of which exchanges some edges of the tour."""

    heads: Heads  # one record per move: its time in the draw, gain, start and number of ends
    ends: Ends  # the ends of the edges that the moves remove, one move after another


class Round(NamedTuple):
    """The searches to start in one round: Lin-Kernighan from each city of `active`, then kicks."""

    key: int  # seeds the round's random numbers
    active: Ints  # the cities to search from
    kicks: Kicks
    depth: int  # the most steps in a chain


class Starts(NamedTuple):
    """The starts (searches of a round) that one kernel call is to evaluate, and its work limit."""

    starts: Ints  # their numbers in the round
    allowance: int  # the work after which the call returns
    works: Ints  # receives the work of each start, by its number in the round


@helper
def _repair(workspace: ChainWorkspace, depth: int) -> int:
    """Re-optimise the trial tour after a kick, and return the gain.

    A Lin-Kernighan chain of up to `depth` steps starts from each new edge, including those that the
    chains make. Skipping the original edges saves most of the work: an undone kick ends at once.
    """
    trial, journal = workspace.trial, workspace.trial.journal
    gain, n = 0, 0
    while n < journal.size[0]:
        port, link = int(journal.port[n]), int(journal.link[n])
        if trial.edges.link[port] == link and not were_adjacent(trial.ring, port >> 1, link >> 1):
            gain += improve(workspace, link, depth)
        n += 1
    return gain


@helper
def _straighten(ring: Ring, edges: TourEdges, journal: UndoLog) -> None:
    """Swap a city's two ports in `edges` where an edge of `ring` came back on the other port.

    The tour stays the same, and that edge then does not count as changed.
    """
    for n in range(journal.size[0]):
        port = int(journal.port[n])
        link, other_link = int(edges.link[port]), int(edges.link[port ^ 1])
        if link >> 1 == facing(ring, port ^ 1) >> 1 and journal.size[0] + 4 <= len(journal.port):
            cost, other_cost = edges.cost[port], edges.cost[port ^ 1]
            for a, b, c in ((port ^ 1, link, cost), (port, other_link, other_cost)):
                relink(edges, journal, a, b, c)
                relink(edges, journal, b, a, c)


@helper
def _index_of(ends: Ends, size: int, port: int) -> int:
    """Return the index of `port` among the first `size` of `ends`, or -1."""
    for end in range(size):
        if ends[end]["port"] == port:
            return end
    return -1


@cold_helper
def _write_difference(trial: Trial, ends: Ends) -> int:
    """Write to `ends` the edge exchange that turns the frozen tour into the trial tour.

    Returns the number of ends written, which is two per removed edge.
    """
    _straighten(trial.ring, trial.edges, trial.journal)
    size = 0
    for n in range(trial.journal.size[0]):
        port = int(trial.journal.port[n])
        frozen = facing(trial.ring, port)
        if port < frozen and trial.edges.link[port] != frozen and _index_of(ends, size, port) < 0:
            ends[size]["port"], ends[size + 1]["port"] = port, frozen
            size += 2
    for end in range(size):
        ends[end]["mate"] = _index_of(ends, size, trial.edges.link[ends[end]["port"]])
    return size


@helper
def _try(workspace: ChainWorkspace, round_: Round, start: int, key: int) -> int:
    """Run one start of a round on the workspace's trial tour, and return the gain.

    The first starts run Lin-Kernighan from an active city; the rest kick the tour and repair it.
    """
    link, nth_kick = workspace.trial.edges.link, start - len(round_.active)
    if nth_kick < 0:
        port = 2 * int(round_.active[start])
        gain = improve(workspace, link[port], round_.depth)
        return gain if gain > 0 else improve(workspace, link[port + 1], round_.depth)
    return kick(workspace, key, round_.kicks, nth_kick) + _repair(workspace, round_.depth)


@kernel
def propose(
    workspace: ChainWorkspace, round_: Round, batch: Starts, out: Proposals
) -> tuple[int, int, int]:
    """Evaluate a batch of starts, and write to `out` each move that does not lengthen the tour.

    A start is a Lin-Kernighan search from a city, or a kick and its repair; the tour is restored
    after each. Stops early when the batch's allowance of work is spent or `out` is full. Returns
    how many starts were evaluated, and how many heads and ends were written.
    """
    trial = workspace.trial
    scored = heads = ends = spent = 0
    for start in batch.starts:
        key = branch(round_.key, start)
        workspace.work[0] = 1
        gain = _try(workspace, round_, start, branch(key, _KICK))
        size = _write_difference(trial, out.ends[ends:]) if gain >= 0 else 0
        if size > 0:
            head = out.heads[heads]
            head["time"] = race_time(branch(key, _RACE), gain + 1.0)
            head["gain"], head["start"], head["size"] = gain, start, size
            heads, ends = heads + 1, ends + size
        undo(trial.edges, trial.journal, 0)
        clear(trial.overlay)
        batch.works[start] = workspace.work[0]
        scored, spent = scored + 1, spent + workspace.work[0]
        is_full = heads == len(out.heads) or ends + 2 * MAX_CUTS > len(out.ends)
        if is_full or spent >= batch.allowance:
            break
    return scored, heads, ends
