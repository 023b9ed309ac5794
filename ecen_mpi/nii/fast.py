"""NII in rounds: freeze the tour, score many starts in parallel, draw an order, apply what fits."""

import math

import numpy as np

from ecen_mpi.nii.chains import Explorer
from ecen_mpi.nii.checks import check_tour
from ecen_mpi.nii.costs import Costs
from ecen_mpi.nii.draw import Moves, commit, draw, link_ring, settle
from ecen_mpi.nii.kicks import kick_size
from ecen_mpi.nii.neighbours import Neighbours
from ecen_mpi.nii.overlay import new_overlay
from ecen_mpi.nii.proposals import END, HEAD, Proposals, Round, propose
from ecen_mpi.nii.ring import MAX_CUTS, Ring, ring_of
from ecen_mpi.nii.trial import LOCKED, Edges, new_trial
from ecen_mpi.parallel.control import Stop, Watch
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.partition import when_dealt
from ecen_mpi.support.arrays import Array, Flags, Ints, IntTable
from ecen_mpi.support.errors import invariant
from ecen_mpi.support.streams import PROPOSALS, round_key

_CITIES_A_START = 10  # closer starts would spoil each other's proposals too often
_SMALLEST_ROUND = 32
_AT_ONCE = 128  # starts between two looks at the clock


def default_budget(cities: int) -> int:
    """Exchanges looked at, which track time on any kind of instance far better than starts do.

    Small instances get many a city. Large ones get fewer, so that a million take about a minute.
    """
    return max(1700 * cities, min(30_000 * cities, 1_700_000 * math.isqrt(cities)))


class FastSearch:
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
        self._round_size = max(_SMALLEST_ROUND, len(tour) // _CITIES_A_START)
        self._out = Proposals(np.empty(_AT_ONCE, HEAD), np.empty(_AT_ONCE * 4 * MAX_CUTS, END))
        self.restore({"order": 2 * tour, "awake": np.ones(len(tour), bool), "counts": np.zeros(3)})

    def advance(self, budget: float, stop: Stop) -> bool:
        round_ = self._next_round()
        mine, my_work = self._score(round_, stop)
        if stop.agreed(self._machine):
            return False
        everyones = Proposals(self._machine.gather(mine.heads), self._machine.gather(mine.ends))
        moves, gains = draw(everyones)
        self._awake[round_.awake] = False
        gain = self.apply(moves, gains)

        self._rounds += 1
        self.least_budget = self.done + 1
        self.done += int(self._machine.sizes(my_work).sum())
        if self._watch.check:
            self.check()
        if self._watch.trace:
            starts = {"round": self._rounds, "descents": len(round_.awake), "kicks": round_.kicks}
            fate = {"proposals": len(gains), "applied": int(moves.applied.sum())}
            lengths = {"delta": -gain / self._costs.scale, "length": self.length, "work": self.done}
            self._watch.trace({"event": "draw", **starts, **fate, **lengths})
        return True

    def _next_round(self) -> Round:
        key = round_key(self._seed, PROPOSALS, self._rounds)
        awake = np.flatnonzero(self._awake)
        stride = -(-len(awake) // self._round_size)
        if stride > 1:
            return Round(key, awake[key % stride :: stride].copy(), 0, 0)
        return Round(key, awake, self._round_size - len(awake), kick_size(self._rounds))

    def _score(self, round_: Round, stop: Stop) -> tuple[Proposals, int]:
        """This rank's proposals and work. If a stop is due, the round is lost, so give up."""
        starts = self._machine.deal(len(round_.awake) + round_.kicks)
        works, out = np.zeros_like(starts), self._out
        heads, ends = [out.heads[:0]], [out.ends[:0]]
        with self._machine.divided(when_dealt(works)):
            for first in range(0, len(starts), _AT_ONCE):
                if stop.is_due():
                    break
                some = slice(first, first + _AT_ONCE)
                used = propose(self._explorer, round_, starts[some], works[some], out)
                heads.append(out.heads[: used[0]].copy())
                ends.append(out.ends[: used[1]].copy())
            mine = Proposals(_joined(heads), _joined(ends))
        self._machine.counters.work["candidates_scored"] += int(np.count_nonzero(works))
        return mine, int(works.sum())

    def apply(self, moves: Moves, gains: Ints) -> int:
        """Make the moves that fit. Returns their gain."""
        trial = self._explorer.trial
        settle(trial.ring, moves, trial.splice)
        commit(trial.edges, self._costs, moves, gains, self._awake)
        gain = _exact_sum(gains[moves.applied])
        self._cost -= gain
        return gain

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


def _joined(parts: list[Array]) -> Array:
    """As np.concatenate, which is slow on records."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)


def _exact_sum(costs: Ints) -> int:
    """The whole may not fit 64 bits, but the sums of the halves do."""
    return (int((costs >> 32).sum()) << 32) + int((costs & 0xFFFFFFFF).sum())
