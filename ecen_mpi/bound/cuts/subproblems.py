"""The work on one node of the tree, which is called a subproblem to tell it from a graph's nodes.

`explore` is a function of its arguments alone, and they can all be pickled. So any rank can do any
subproblem, at any time, and gets the same answer.
"""

import zlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ecen_mpi.bound.cuts.cutting import CuttingLoop, Patience, Proof, cycle_of
from ecen_mpi.bound.cuts.pricing import Spend, TourSpace
from ecen_mpi.bound.cuts.relaxation import Decision, Relaxation, Scaling
from ecen_mpi.bound.cuts.separation import Pool, all_cuts
from ecen_mpi.bound.cuts.sets import Cut
from ecen_mpi.bound.cuts.simplex import Simplex
from ecen_mpi.bound.cuts.strong_branching import Scores, choose_set
from ecen_mpi.support.arrays import Ints

_PATIENCE = Patience(rounds=2, share=0.08, rounds_per_pricing=3)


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


def warm_start_of(lp: Relaxation) -> WarmStart:
    """Return what it takes to set up a solved LP again."""
    return WarmStart(lp.edges.names, tuple(lp.cuts), lp.simplex.basis())


def explore(
    ground: Ground,
    subproblem: Subproblem,
    pool: Pool,
    cutoff: int,
    solver: Callable[[], Simplex],
    spend: Spend,
) -> Exploration:
    """Cut a subproblem while that pays, and split it unless its bound reaches the cutoff.

    `spend` is called often. Raises LpFailure if the `solver` of LPs fails.
    """
    decisions, start = subproblem.decisions, subproblem.start
    lp = Relaxation(solver(), ground.space, ground.scaling, start.names)
    lp.add_cuts([*start.cuts, *(cut for cut, _ in decisions[-1:] if cut not in start.cuts)])
    for decision in decisions:
        lp.decide(decision)
    lp.simplex.start_from(start.basis)

    loop = CuttingLoop(lp, subproblem.proof, cutoff, spend)
    loop.run(_PATIENCE, partial(all_cuts, pool), zlib.crc32(b"".join(cut for cut, _ in decisions)))
    proof = loop.proof
    if loop.is_closed:
        return Exploration(proof, (), None, proof.duals.cuts)
    cycle = cycle_of(lp)
    lp.drop_idle_cuts(1)
    lp.solve(spend)
    start = warm_start_of(lp)
    cut, scores = choose_set(lp, subproblem.scores, cutoff - proof.bound, spend)
    sides = () if cut is None else (Decision(cut, False), Decision(cut, True))
    children = tuple(Subproblem((*decisions, side), proof, start, scores) for side in sides)
    return Exploration(proof, children, cycle, proof.duals.cuts)
