"""The work on one node of the tree, which is called a subproblem to tell it from a graph's nodes.

`explore` is a function of its arguments alone, and they can all be pickled. So any rank can do any
subproblem, at any time, and gets the same answer.
"""

import math
import zlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ecen_mpi.bound.cuts.contraction import links_of
from ecen_mpi.bound.cuts.cutting import CuttingLoop, Patience, Proof, cycle_of
from ecen_mpi.bound.cuts.pricing import Spend, TourSpace
from ecen_mpi.bound.cuts.relaxation import Decision, Relaxation, Scaling
from ecen_mpi.bound.cuts.separation import Pool, Share, all_cuts, alone
from ecen_mpi.bound.cuts.sets import Cut
from ecen_mpi.bound.cuts.simplex import Simplex
from ecen_mpi.bound.cuts.strong_branching import Scores, TryOut, choose_set, scores_in
from ecen_mpi.support.arrays import Ints

_PATIENCE = Patience(rounds=2, share=0.08, rounds_per_pricing=3)
_ITERATIONS_PER_TRIAL = 200  # for each side; setting up its LP takes about a tenth as long


class Ground(NamedTuple):
    """What all the subproblems of a tree share, once its root is done."""

    space: TourSpace
    scaling: Scaling


class WarmStart(NamedTuple):
    """The columns, rows and basis of an LP."""

    names: Ints
    cuts: tuple[Cut, ...]
    basis: bytes


class Subproblem(NamedTuple):
    """The tours that obey some decisions, with the bound and the LP of the parent."""

    decisions: tuple[Decision, ...]
    proof: Proof
    start: WarmStart
    scores: Scores


class Exploration(NamedTuple):
    """What the work on a subproblem has found."""

    proof: Proof
    children: tuple[Subproblem, ...]  # two, or none if no tour but `cycle` is below the cutoff
    cycle: Ints | None  # a tour of the nodes
    cuts: tuple[Cut, ...]  # those that have been useful, for the pool


class BranchingTrial(NamedTuple):
    """Some sets that strong branching is to try, and the solved LP in which to try them."""

    start: WarmStart
    decisions: tuple[Decision, ...]
    room: int  # the gain that would end a branch
    cuts: list[Cut]
    iterations: int


class Sharing(NamedTuple):
    """How other ranks can take parts of the work on one subproblem."""

    separation: Share
    trials: Callable[[list[BranchingTrial]], list[dict[Cut, float]]]  # gives `scores_of` each


def warm_start_of(lp: Relaxation) -> WarmStart:
    """Return what it takes to set up a solved LP again."""
    return WarmStart(lp.edges.names, tuple(lp.cuts), lp.simplex.basis())


def _set_up(
    simplex: Simplex, ground: Ground, start: WarmStart, decisions: tuple[Decision, ...]
) -> Relaxation:
    """Return the LP of a warm start in a new simplex, for the tours that obey some decisions."""
    lp = Relaxation(simplex, ground.space, ground.scaling, start.names)
    lp.add_cuts([*start.cuts, *(cut for cut, _ in decisions[-1:] if cut not in start.cuts)])
    for decision in decisions:
        lp.decide(decision)
    simplex.start_from(start.basis)
    return lp


def explore(
    ground: Ground,
    subproblem: Subproblem,
    pool: Pool,
    cutoff: int,
    solver: Callable[[], Simplex],
    spend: Spend,
    sharing: Sharing | None = None,
) -> Exploration:
    """Cut a subproblem while that pays, and split it unless its bound reaches the cutoff.

    `spend` is called often. Raises LpFailure if the `solver` of LPs fails.
    """
    decisions = subproblem.decisions
    lp = _set_up(solver(), ground, subproblem.start, decisions)
    loop = CuttingLoop(lp, subproblem.proof, cutoff, spend)
    share = sharing.separation if sharing else alone
    separator = partial(all_cuts, share, pool, links_of(lp.edges))
    loop.run(_PATIENCE, separator, zlib.crc32(b"".join(cut for cut, _ in decisions)))
    proof = loop.proof
    if loop.is_closed:
        return Exploration(proof, (), None, proof.duals.cuts)

    cycle = cycle_of(lp)
    lp.drop_idle_cuts(1)
    lp.solve(spend)
    start, room = warm_start_of(lp), cutoff - proof.bound
    try_out: TryOut = partial(scores_in, lp, room, spend)
    if sharing:
        try_out = partial(
            _scores_in_parts, sharing, partial(BranchingTrial, start, decisions, room)
        )
    cut, scores = choose_set(lp, subproblem.scores, try_out)
    sides = () if cut is None else (Decision(cut, False), Decision(cut, True))
    children = tuple(Subproblem((*decisions, side), proof, start, scores) for side in sides)
    return Exploration(proof, children, cycle, proof.duals.cuts)


def _scores_in_parts(
    sharing: Sharing,
    trial_of: Callable[[list[Cut], int], BranchingTrial],
    cuts: list[Cut],
    iterations: int,
) -> dict[Cut, float]:
    """Return the scores of some sets, which are tried in parts that do not depend on the ranks."""
    count = min(len(cuts), math.ceil(len(cuts) * iterations / _ITERATIONS_PER_TRIAL))
    parts = sharing.trials([trial_of(cuts[n::count], iterations) for n in range(count)])
    return {cut: score for scores in parts for cut, score in scores.items()}


def scores_of(
    ground: Ground, trial: BranchingTrial, simplex: Simplex, spend: Spend
) -> dict[Cut, float]:
    """Return the scores of a trial's sets, from an LP that is set up in a new simplex."""
    simplex.expect_short_runs()
    lp = _set_up(simplex, ground, trial.start, trial.decisions)
    return scores_in(lp, trial.room, spend, trial.cuts, trial.iterations)
