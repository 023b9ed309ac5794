"""Chains of 2-opt and 3-opt moves between near neighbours, after Lin and Kernighan.

A step takes out edge (t1, t2), joins t2 to a neighbour t3 and takes out (t3, t4). Closing with
(t4, t1) makes a 2-opt move. Going on to join (t4, t5), take out (t5, t6) and close with (t6, t1)
makes a 3-opt move, of which the point move is the smallest. The first step that shortens the tour
ends the chain. If none does, the most promising one is made, and the next step takes its closing
edge out again. `p3` is the port of t3 that loses its edge, and so on.

    ..t1 | t2......t4 | t3..     becomes     ..t1 - t4......t2 - t3..
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import cold_helper, helper
from ecen_mpi.search.lin_kernighan.neighbours import Neighbours
from ecen_mpi.search.tour.costs import Costs, price
from ecen_mpi.search.tour.overlay import Overlay, copy_to, new_overlay
from ecen_mpi.search.tour.ring import Ring
from ecen_mpi.search.tour.trial import (
    LOCKED,
    Trial,
    adjacent,
    exchange,
    has_room,
    join,
    new_trial,
    place_now,
    undo,
)
from ecen_mpi.support.arrays import Ints, IntTable

DEPTH = 50  # the most steps in a chain
_LAST_BREADTH = 7  # neighbours tried as t5; all are tried as t3
_NO_STEP = -(2**62)
_CLOSED = 2**62


class SearchData(NamedTuple):
    """The read-only data that all tours of a search share: costs, neighbours and fixed edges."""

    costs: Costs
    near: Neighbours
    fixed_edges: IntTable  # one row per pair of cities that every tour must join


class ChainWorkspace(NamedTuple):
    """The trial tour, data and scratch space with which a rank runs Lin-Kernighan chains."""

    trial: Trial  # the tour that chains change
    costs: Costs
    near: Neighbours  # the neighbour lists
    saved: Overlay  # the overlay before the current chain
    work: Ints  # one number: a count of exchanges evaluated, which tracks the time spent


def new_chain_workspace(data: SearchData, ring: Ring) -> ChainWorkspace:
    """Return a workspace for Lin-Kernighan chains on the tour `ring`, which is not copied."""
    trial = new_trial(ring, data.costs, data.fixed_edges)
    return ChainWorkspace(trial, data.costs, data.near, new_overlay(), np.zeros(1, np.int64))


class ChainStep(NamedTuple):
    """One 2-opt or 3-opt move that is a candidate for the next step of a Lin-Kernighan chain."""

    promise: int  # higher is better; _CLOSED if the step shortens the tour, by `gain`
    gain: int  # otherwise the chain's removed less added costs, without the closing edge
    p3: int  # the port of t3 that loses its edge
    p5: int  # the port of t5 that loses its edge, or -1 in a 2-opt move


@helper
def _ahead(trial: Trial, origin: int, port: int) -> int:
    """Return how many places along the trial tour `port` lies past the place `origin`.

    `origin` is the end at t2 of the removed edge (t1, t2), and the count runs away from t1.
    """
    gap = place_now(trial.ring, trial.overlay, port) - origin
    gap = -gap if origin & 1 else gap
    return gap + len(trial.edges.link) if gap < 0 else gap


@helper
def _leaves_one_cycle(ahead3: int, ahead5: int) -> bool:
    """Return whether a 3-opt move gives a single tour, from where its second and third cuts lie.

    The arguments count places from t2 to the ports cut at t3 and t5. An odd `ahead3` means that
    edge (t2, t3) closed a subtour, and then t5 must lie in that subtour. Otherwise there is one
    path, and t6 must be on t4's side of t5.
    """
    return (ahead5 < ahead3) == ((ahead3 | ahead5) & 1 == 1)


@helper
def _extend(
    workspace: ChainWorkspace, t1: int, places: tuple[int, int], so_far: ChainStep, best: ChainStep
) -> ChainStep:
    """Try each third exchange that completes the partial move `so_far` to a 3-opt move.

    Returns the first move that shortens the tour, or else the most promising of them and `best`.
    `places` holds t2's place in the tour, and how far past it the cut at t3 lies.
    """
    edges, near = workspace.trial.edges, workspace.near
    origin, ahead3 = places
    t4 = int(edges.link[so_far.p3] >> 1)
    for n in range(_LAST_BREADTH):
        t5, joined = int(near.city[t4, n]), so_far.gain - near.cost[t4, n]
        if joined <= 0:
            break
        if adjacent(edges, t4, t5):
            continue
        workspace.work[0] += 1
        for p5 in (2 * t5, 2 * t5 + 1):
            gain, t6 = joined + edges.cost[p5], int(edges.link[p5] >> 1)
            closing = price(workspace.costs, t6, t1)
            # A slight preference for a t6 near t1 makes long chains close with a gain more often.
            promise = _CLOSED if gain > closing else gain - (closing >> 3)
            if (
                promise > best.promise
                and (promise == _CLOSED or gain > near.cost[t6, 0])
                and _leaves_one_cycle(ahead3, _ahead(workspace.trial, origin, p5))
            ):
                if promise == _CLOSED:
                    return ChainStep(_CLOSED, gain - closing, so_far.p3, p5)
                best = ChainStep(promise, gain, so_far.p3, p5)
    return best


@helper
def _best_step(workspace: ChainWorkspace, p1: int, gain: int) -> ChainStep:
    """Return the best 2-opt or 3-opt move that removes the edge at port p1, without making it.

    That is the first one found that shortens the tour, or else the most promising 3-opt move; its
    promise is _NO_STEP if there is none. `gain` is the chain's gain so far, with that edge removed.
    """
    trial, near, edges = workspace.trial, workspace.near, workspace.trial.edges
    p2 = int(edges.link[p1])
    t1, t2 = p1 >> 1, p2 >> 1
    origin = place_now(trial.ring, trial.overlay, p2)
    best = ChainStep(_NO_STEP, 0, -1, -1)
    for n in range(near.city.shape[1]):
        t3, joined = int(near.city[t2, n]), gain - near.cost[t2, n]
        if joined <= 0:
            break
        if adjacent(edges, t2, t3):
            continue
        ahead = _ahead(trial, origin, 2 * t3)
        for side in range(2):
            p3, ahead3 = 2 * t3 + side, ahead ^ side
            opened = joined + edges.cost[p3]
            closed = opened - price(workspace.costs, edges.link[p3] >> 1, t1)
            if closed > 0 and ahead3 & 1 == 0:
                return ChainStep(_CLOSED, closed, p3, -1)
            best = _extend(workspace, t1, (origin, ahead3), ChainStep(0, opened, p3, -1), best)
            if best.promise == _CLOSED:
                return best
    return best


@helper
def _make(trial: Trial, p1: int, step: ChainStep) -> None:
    """Make the 2-opt or 3-opt move `step`, which starts at port p1, on the trial tour."""
    splice, k = trial.splice, 2 if step.p5 < 0 else 3
    splice.ends[0], splice.ends[2], splice.ends[4] = p1, step.p3, step.p5
    for i in range(k):
        following = 2 * i + 2 if i + 1 < k else 0
        splice.ends[2 * i + 1] = trial.edges.link[np.uint32(splice.ends[2 * i])]
        splice.mates[2 * i + 1], splice.mates[following] = following, 2 * i + 1
    exchange(trial, k)


@helper
def unlock(trial: Trial, costs: Costs, mark: int) -> None:
    """Give their true costs to the locked edges made since the journal held `mark` entries.

    New edges start with the cost LOCKED, so that the chain that adds them cannot remove them.
    """
    edges = trial.edges
    for n in range(mark, trial.journal.size[0]):
        port = trial.journal.port[n]
        if edges.cost[port] == LOCKED:
            join(edges, costs, port, edges.link[port])


@cold_helper
def improve(workspace: ChainWorkspace, p1: int, depth: int) -> int:
    """Run one Lin-Kernighan chain of up to `depth` steps, by first removing the edge at port p1.

    If the chain shortens the workspace's trial tour, it is kept and its gain is returned. Otherwise
    it is undone, and 0 is returned.
    """
    trial, edges = workspace.trial, workspace.trial.edges
    p2, cost = edges.link[p1], edges.cost[p1]
    mark = trial.journal.size[0]
    if cost <= workspace.near.cost[p2 >> 1, 0]:
        return 0
    edges.cost[p1] = edges.cost[p2] = LOCKED
    gain = cost
    for steps in range(depth):
        workspace.work[0] += 8
        step = _best_step(workspace, p1, gain)
        if step.promise == _NO_STEP or not has_room(trial.overlay, trial.journal, 3):
            break
        if steps == 0:
            edges.cost[p1] = edges.cost[p2] = cost  # for the journal
            if step.promise != _CLOSED:
                copy_to(trial.overlay, workspace.saved)
        _make(trial, p1, step)
        if step.promise == _CLOSED:
            unlock(trial, workspace.costs, mark)
            return step.gain
        gain = step.gain
    if trial.journal.size[0] > mark:
        undo(edges, trial.journal, mark)
        copy_to(workspace.saved, trial.overlay)
    edges.cost[p1] = edges.cost[p2] = cost
    return 0
