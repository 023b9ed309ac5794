"""Iterated Lin-Kernighan on one tour, in parallel rounds.

A round freezes the tour, searches for many moves in parallel, draws an order for them, and applies
those that are still valid.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.numerics.streams import PROPOSALS, round_key
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.search.checks import check_tour
from ecen_mpi.search.lin_kernighan.draw import apply_drawn
from ecen_mpi.search.lin_kernighan.kicks import LONG, Kicks, kick_size
from ecen_mpi.search.lin_kernighan.proposals import Proposals, Round
from ecen_mpi.search.lin_kernighan.scoring import Scorer
from ecen_mpi.search.lin_kernighan.steps import (
    DEPTH,
    ChainWorkspace,
    SearchData,
    new_chain_workspace,
)
from ecen_mpi.search.protocol import digest_of
from ecen_mpi.search.tour.costs import cost_of, exact_sum
from ecen_mpi.search.tour.ring import ring_of
from ecen_mpi.search.tour.trial import edges_of
from ecen_mpi.support.arrays import Array, Flags, Indices, Ints
from ecen_mpi.support.errors import invariant

_ROUND_WORK = 4000  # a round's fixed overhead, which is most of its work on a tiny instance
_NO_KICKS = Kicks(0, 0, np.zeros(0, np.int64))
_FIRST_DEPTH = 5  # while gains are easy, deep chains only give every rank more edges to apply


def round_size(cities: int) -> int:
    """Return how many searches (from a city, or by a kick) to start in each parallel round.

    Too many lie close together and propose conflicting moves; too few divide unevenly among ranks.
    """
    return max(32, cities // 10, min(cities // 5, 10_000))


class IteratedLinKernighan:
    """Improves one tour by parallel rounds of Lin-Kernighan searches and random kicks.

    A city is active (its don't-look bit is off) until a search has started from it, and again once
    an improving proposal touches it. A round searches from active cities, and is filled up with
    kicks. Every rank holds the whole tour.
    """

    done: int  # the work so far, in edge exchanges evaluated
    cost: int  # of the tour, in integer edge costs
    _active: Flags  # per city

    def __init__(
        self, machine: Machine, data: SearchData, tour: Ints, seed: int, check: bool
    ) -> None:
        self._machine, self._data, self._costs = machine, data, data.costs
        self._seed, self._checks = seed, check
        self._round_size = round_size(len(tour))
        self._scorer = Scorer(machine)
        self._rounds = self.done = 0
        self.start_from(tour)

    def start_from(self, tour: Ints) -> None:
        """Replace the current tour with `tour`, in which every city is active."""
        self._active = np.ones(len(tour), bool)
        self._lay_out(tour.astype(np.uint32) << 1, cost_of(self._costs, tour))

    def advance(self, stop: Stop) -> dict[str, Any] | None:
        """Run one round of parallel search and apply the moves that it finds. Collective.

        Returns the event for the trace or, with the state unchanged, None if the ranks agree to
        stop.
        """
        round_ = self._next_round()
        scored = self._scorer.score(self._workspace, round_, stop)
        if scored is None:
            return None
        proposals, work = scored
        self._active[round_.active] = False
        before, applied = self.length, self.apply(proposals)

        self._rounds += 1
        self.done += work + _ROUND_WORK
        if self._checks:
            self.check()
        starts = {"descents": len(round_.active), "kicks": round_.kicks.number}
        outcome = {"proposals": len(applied), "applied": int(applied.sum())}
        event = {"event": "draw", "round": self._rounds, **starts, **outcome}
        return event | {"delta": self.length - before}

    def _next_round(self) -> Round:
        """Plan a round: search from the active cities, or a sample, and fill up with kicks."""
        key = round_key(self._seed, PROPOSALS, self._rounds)
        active = np.flatnonzero(self._active)
        stride = -(-len(active) // self._round_size)
        if stride > 1:
            return Round(key, active[key % stride :: stride].copy(), _NO_KICKS, _FIRST_DEPTH)
        cities = len(self._active)
        long = np.flatnonzero(self._workspace.trial.edges.cost > LONG * self.cost // cities)
        kicks = Kicks(self._round_size - len(active), kick_size(self.done // cities), long)
        return Round(key, active, kicks, DEPTH)

    def apply(self, proposals: Proposals) -> Flags:
        """Apply the proposed moves in roulette order, skipping any that have become invalid.

        Returns a mask of those applied.
        """
        applied = apply_drawn(self._workspace.trial, self._costs, proposals, self._active)
        self.cost -= exact_sum(proposals.heads["gain"][applied])
        return applied

    @property
    def length(self) -> float:
        return self.cost / self._costs.scale

    def tour(self) -> Ints:
        return (self._order >> 1).astype(np.int64)

    def digest(self) -> int:
        """Return a checksum of the state, which is equal on all ranks unless they have diverged."""
        return digest_of(self._order, self.cost, self.done)

    def adopt(self, tour: Indices, cost: int) -> None:
        """Replace the current tour with `tour`, taken as locally optimal: no city is active."""
        self._lay_out(2 * tour, cost)
        self._active[:] = False

    def state(self) -> dict[str, Array]:
        """Return the named arrays that a checkpoint needs for `restore` to resume this search."""
        counts = {"rounds": np.array(self._rounds), "kick_work": np.array(self.done)}
        return {"order": self._order, "awake": self._active, **counts}

    def restore(self, state: dict[str, Array]) -> None:
        self._rounds, self.done = int(state["rounds"]), int(state["kick_work"])
        self._active = state["awake"].copy()
        self._lay_out(state["order"], cost_of(self._costs, state["order"] >> 1))

    def _lay_out(self, order: Ints | Indices, cost: int) -> None:
        """Replace the tour by `order`, each city's entry port in tour order."""
        self._order, self.cost = order.astype(np.uint32), cost
        vars(self).pop("_workspace", None)

    @cached_property
    def _workspace(self) -> ChainWorkspace:
        """Return the workspace for Lin-Kernighan chains on the current tour, built on first use.

        It is built late because EAX may replace the tour many times before a round needs it.
        """
        ring = ring_of(self._order)
        self._order = ring.order  # which the moves change in place
        return new_chain_workspace(self._data, ring)

    def check(self) -> None:
        """Check that the edge table and the running length agree with the tour. Collective."""
        trial = self._workspace.trial
        fresh = edges_of(trial.ring, self._costs)
        invariant(np.array_equal(fresh.link, trial.edges.link), "the edges and the ring differ")
        recomputed = exact_sum(fresh.cost) // 2 / self._costs.scale
        check_tour(self._machine, self.tour(), self.length, recomputed)
