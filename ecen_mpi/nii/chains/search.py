"""NII in rounds: freeze the tour, score many starts in parallel, draw an order, apply what fits."""

import math

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.control.watch import Watch
from ecen_mpi.nii.chains.draw import apply_drawn
from ecen_mpi.nii.chains.kicks import LONG, Kicks, kick_size
from ecen_mpi.nii.chains.neighbours import Neighbours
from ecen_mpi.nii.chains.proposals import Proposals, Round
from ecen_mpi.nii.chains.scoring import Scorer
from ecen_mpi.nii.chains.steps import Explorer
from ecen_mpi.nii.checks import check_tour
from ecen_mpi.nii.tour.costs import Costs
from ecen_mpi.nii.tour.overlay import new_overlay
from ecen_mpi.nii.tour.ring import Ring, ring_of
from ecen_mpi.nii.tour.trial import LOCKED, Edges, link_ring, new_trial
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.support.arrays import Array, Flags, Ints, IntTable
from ecen_mpi.support.errors import invariant
from ecen_mpi.support.streams import PROPOSALS, round_key

_ROUND_WORK = 4000  # what a round costs in itself, which is most of it on a tiny instance
_NO_KICKS = Kicks(0, 0, np.zeros(0, np.int64))
_DEPTH = 50
_FIRST_DEPTH = 5  # while gains are easy, deep chains only give every rank more edges to apply


def default_budget(cities: int) -> int:
    """Exchanges looked at, which track time on any kind of instance far better than starts do.

    Small instances get many a city. Large ones get fewer, so that a million take a minute or two.
    """
    return max(2900 * cities, min(30_000 * cities, 1_700_000 * math.isqrt(cities)))


def round_size(cities: int) -> int:
    """Starts. Close ones spoil each other's proposals, but few divide unevenly among ranks."""
    return max(32, cities // 10, min(cities // 5, 10_000))


class ChainSearch:
    """Cities are awake until a descent has started from them, and wake when a move touches them.

    A round takes its starts from the cities that are awake, and makes up its number with kicks.
    """

    done: int
    least_budget: int
    _awake: Flags

    def __init__(
        self,
        machine: Machine,
        costs: Costs,
        near: Neighbours,
        start: tuple[Ints, IntTable],
        seed: int,
        watch: Watch,
    ) -> None:
        self._machine, self._costs, self._near = machine, costs, near
        self._seed, self._watch = seed, watch
        tour, self._fixed_edges = start
        self._round_size = round_size(len(tour))
        self._scorer = Scorer(machine)
        self.restore({"order": 2 * tour, "awake": np.ones(len(tour), bool), "counts": np.zeros(3)})

    def advance(self, budget: float, stop: Stop) -> bool:
        round_ = self._next_round()
        scored = self._scorer.score(self._explorer, round_, stop)
        if scored is None:
            return False
        proposals, work = scored
        self._awake[round_.awake] = False
        before, applied = self.length, self.apply(proposals)

        self._rounds += 1
        self.least_budget, self.done = self.done + 1, self.done + work + _ROUND_WORK
        if self._watch.check:
            self.check()
        if self._watch.trace:
            starts = {"descents": len(round_.awake), "kicks": round_.kicks.number}
            fate = {"proposals": len(applied), "applied": int(applied.sum())}
            effort = self.done / default_budget(len(self._awake))
            lengths = {"delta": self.length - before, "length": self.length, "effort": effort}
            self._watch.trace({"event": "draw", "round": self._rounds, **starts, **fate, **lengths})
        return True

    def _next_round(self) -> Round:
        key = round_key(self._seed, PROPOSALS, self._rounds)
        awake = np.flatnonzero(self._awake)
        stride = -(-len(awake) // self._round_size)
        if stride > 1:
            return Round(key, awake[key % stride :: stride].copy(), _NO_KICKS, _FIRST_DEPTH)
        cities = len(self._awake)
        long = np.flatnonzero(self._explorer.trial.edges.cost > LONG * self._cost // cities)
        kicks = Kicks(self._round_size - len(awake), kick_size(self.done // cities), long)
        return Round(key, awake, kicks, _DEPTH)

    def apply(self, proposals: Proposals) -> Flags:
        """Draw, and make the moves that fit. Returns which those were."""
        applied = apply_drawn(self._explorer.trial, self._costs, proposals, self._awake)
        self._cost -= _exact_sum(proposals.heads["gain"][applied])
        return applied

    @property
    def length(self) -> float:
        return self._cost / self._costs.scale

    def tour(self) -> Ints:
        return (self._explorer.trial.ring.order >> 1).astype(np.int64)

    def state(self) -> dict[str, Array]:
        counts = np.array([self._rounds, self.done, self.least_budget])
        return {"order": self._explorer.trial.ring.order, "awake": self._awake, "counts": counts}

    def restore(self, state: dict[str, Array]) -> None:
        self._rounds, self.done, self.least_budget = map(int, state["counts"])
        self._awake = state["awake"].copy()
        ring = ring_of(state["order"])
        edges = self._edges_of(ring)
        self._cost = _exact_sum(edges.cost) // 2
        for here, there in (self._fixed_edges.T, self._fixed_edges.T[::-1]):
            edges.cost[2 * here + (edges.link[2 * here] >> 1 != there)] = LOCKED
        trial, work = new_trial(ring, edges), np.zeros(1, np.int64)
        self._explorer = Explorer(trial, self._costs, self._near, new_overlay(), work)

    def check(self) -> None:
        trial = self._explorer.trial
        fresh = self._edges_of(trial.ring)
        invariant(np.array_equal(fresh.link, trial.edges.link), "the edges and the ring differ")
        recomputed = _exact_sum(fresh.cost) // 2 / self._costs.scale
        check_tour(self._machine, self.tour(), self.length, recomputed)

    def _edges_of(self, ring: Ring) -> Edges:
        ports = 2 * len(ring.order)
        edges = Edges(np.empty(ports, np.uint32), np.empty(ports, np.int64))
        link_ring(edges, self._costs, ring)
        return edges


def _exact_sum(costs: Ints) -> int:
    """A 64-bit sum is exact but for how often it wrapped round, which a float sum tells."""
    wrapped, rough = int(costs.sum()), float(costs.sum(dtype=np.float64))
    return wrapped + (round((rough - wrapped) / 2**64) << 64)
