"""The cutting loop: solve the LP, add the edges that pricing finds and the cuts that are violated.

It ends when the bound reaches the cutoff, when the solution is a tour, or when cuts stop paying.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.pricing import Duals, Spend, price
from ecen_mpi.bound.cuts.relaxation import Relaxation
from ecen_mpi.bound.cuts.separation import Separator
from ecen_mpi.bound.cuts.sets import Cut
from ecen_mpi.bound.cuts.shrinking import EPSILON, subtour_cuts, support_of
from ecen_mpi.bound.cuts.simplex import LpFailure
from ecen_mpi.numerics.streams import CUTS, round_key
from ecen_mpi.support.arrays import Ints

_USUAL_GAP = 0.003  # of the cost; cutting is judged against this if the tour is further off
_IDLE_ROUNDS = 2  # after which a slack cut leaves the LP
_NOISE = 1e-6  # of the LP's unit: a smaller reduced cost is the solver's tolerance
_WORK_PER_ROUND = 200  # per node
_PRICED_PER_NODE = 20  # the most edges that one pricing lists
_ADDED_PER_NODE = 3  # of those, the most that join the LP
_COLUMNS_PER_NODE = 3.0  # that the LP keeps
_MOST_ROUNDS_WITH_DROPS = 500  # after which the LP only grows, so that the loop must end
_LEAST_DEAR = 1e-3  # a reduced cost in the LP that no column of the basis has
_LEAST_DROPPED = 0.1  # of the columns, at once


class Patience(NamedTuple):
    """Cutting ends once so many `rounds` have closed less than this `share` of the gap."""

    rounds: int
    share: float
    rounds_per_pricing: int  # of all edges; the other rounds use those of the LP


class Proof(NamedTuple):
    """A bound on some tours, and the duals that give it."""

    bound: int
    duals: Duals


class CuttingLoop:
    """Raises the bound of an LP towards a `cutoff`, from the `proof` that is known.

    It tells `on_proof` of each better one.
    """

    def __init__(
        self,
        lp: Relaxation,
        proof: Proof,
        cutoff: int,
        spend: Spend,
        on_proof: Callable[[Proof], None] = lambda _: None,
    ) -> None:
        self.lp, self.proof, self._cutoff = lp, proof, cutoff
        self._spend, self._on_proof = spend, on_proof

    @property
    def is_closed(self) -> bool:
        """Whether no tour of the LP is below the cutoff."""
        return self.proof.bound >= self._cutoff

    def run(self, patience: Patience, separator: Separator, seed: int) -> None:
        """Cut until that no longer pays, and end on an LP that is optimal over all edges."""
        lp, values, has_ended = self.lp, [], False
        while True:
            lp.solve(self._spend)
            values.append(lp.objective)
            has_ended = has_ended or self._has_stalled(values, patience)
            key = round_key(seed, CUTS, len(values))
            if values[-1] >= self._cutoff:  # so the LP lacks edges, or is closed
                edges = self._price()
                if self.is_closed:
                    return
                if len(edges):
                    lp.add_edges(edges)
                    continue
            cuts = self._separate(separator, key) if lp.is_whole or not has_ended else []
            edges = lp.edges.names[:0]
            is_priced = not cuts or len(values) % patience.rounds_per_pricing == 0
            if is_priced:
                edges = self._price()
                if self.is_closed or not (cuts or len(edges)):
                    return
            if cuts and len(values) < _MOST_ROUNDS_WITH_DROPS:
                lp.drop_idle_cuts(_IDLE_ROUNDS)
                if is_priced:
                    self._drop_dear_edges()
            if len(edges):
                lp.add_edges(edges)
            lp.add_cuts(cuts)

    def _has_stalled(self, values: list[float], patience: Patience) -> bool:
        if len(values) <= patience.rounds or max(values[-1 - patience.rounds :]) >= self._cutoff:
            return False
        room = min(self._cutoff - values[-1], _USUAL_GAP * values[-1])
        return values[-1] - min(values[-1 - patience.rounds :]) <= patience.share * room

    def _separate(self, separator: Separator, key: int) -> list[Cut]:
        lp = self.lp
        support = support_of(lp.edges, lp.x)
        if lp.is_whole:
            cuts = subtour_cuts(support)
        else:
            self._spend(_WORK_PER_ROUND * lp.nodes)
            cuts = separator(support, lp.cuts, key)
        present = set(lp.cuts)
        return [cut for cut in dict.fromkeys(cuts) if cut not in present]

    def _price(self) -> Ints:
        """Find the bound that the LP's duals give, and return the edges that the LP should gain."""
        lp, duals = self.lp, self.lp.duals()
        priced = price(lp.space, duals, 0, _PRICED_PER_NODE * lp.nodes, self._spend)
        if priced.bound > self.proof.bound:
            self.proof = Proof(priced.bound, duals)
            self._on_proof(self.proof)
        is_wanted = priced.reduced < -_NOISE * lp.scaling.unit * (not duals.is_ray)
        is_wanted &= lp.lacks(priced.names)
        if duals.is_ray and not (self.is_closed or is_wanted.any()):
            raise LpFailure("the ray of an infeasible LP proves nothing")
        return lowest_at_each_node(
            priced.names[is_wanted], priced.reduced[is_wanted], lp.nodes, _ADDED_PER_NODE
        )

    def _drop_dear_edges(self) -> None:
        """Drop the unused columns that no shorter tour can have, and any others beyond a limit."""
        lp, most = self.lp, int(_COLUMNS_PER_NODE * self.lp.nodes)
        reduced, dear = lp.simplex.reduced_costs(), (self._cutoff - lp.objective) / lp.scaling.unit
        if len(reduced) > most:
            dear = min(dear, np.partition(reduced, most)[most])
        is_dear = (reduced > max(dear, _LEAST_DEAR)) & (lp.x < EPSILON)
        if is_dear.mean() > _LEAST_DROPPED:
            lp.drop_edges(is_dear)


def lowest_at_each_node(names: Ints, reduced: Ints, nodes: int, count: int) -> Ints:
    """Return the names of the edges that are among the `count` lowest at one of their ends."""
    if len(names) <= count:
        return names
    ends = np.concatenate(np.divmod(names, nodes))
    order = np.lexsort((np.tile(reduced, 2), ends))
    places = np.arange(len(order)) - ends[order].searchsorted(ends[order])
    return np.unique(names[order[places < count] % len(names)])


def cycle_of(lp: Relaxation) -> Ints | None:
    """Return the nodes in the order of an LP's solution, from node 0, if that is a tour."""
    if not lp.is_whole:
        return None
    ways = support_of(lp.edges, lp.x.round()).adjacency.others.reshape(-1, 2).tolist()
    cycle = [0, ways[0][0]]
    while cycle[-1] != 0:
        one, other = ways[cycle[-1]]
        cycle.append(other if one == cycle[-2] else one)
    return np.array(cycle[:-1]) if len(cycle) > lp.nodes else None
