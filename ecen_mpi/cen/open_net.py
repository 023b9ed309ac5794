"""CEN as published, one city at a time, with a user's rules and a record of each presentation."""

import math
from typing import Any

import numpy as np

from ecen_mpi.cen.nodes import Arc, Point, positions_of
from ecen_mpi.cen.thesis import Net
from ecen_mpi.cen.thesis_kernels import NOBODY, Forces
from ecen_mpi.control.rules import RuleGuard, Rules, numbers_from
from ecen_mpi.problem.options import ThesisParameters
from ecen_mpi.support.arrays import FloatTable
from ecen_mpi.support.errors import InputError

Offer = tuple[float, int, int]  # a segment's squared distance, tag and index, as `nearest` has them
_NO_BID: tuple[float, Offer] = math.inf, (math.inf, NOBODY, 0)


class OpenNet(Net):
    """The thesis's elastic net, which follows `rules` and tells `callbacks.step` what it does."""

    def __init__(self, rules: Rules, *setting: Any) -> None:
        """Make the net that `Net(*setting)` would, with these rules."""
        super().__init__(*setting)
        self._rules, self._guard = rules, RuleGuard(self.machine)
        self._bid, self._move = math.inf, dict[str, Any]()  # this rank's, in this presentation
        self._published_nearest, self.nearest = self.nearest, self._nearest
        self._published_learn, self.learn = self.learn, self._learn
        self.is_reporting |= bool(self.callbacks.step)

    def schedule(self) -> tuple[float, float, float]:
        """Return this epoch's L, A and B, from rank 0's call of any rule. Collective."""
        if not (rule := self._rules.schedule):
            return super().schedule()

        def checked() -> tuple[float, float, float]:
            rate, elasticity, pull = numbers_from("schedule", rule(self.epoch), 3, "L, A and B")
            try:
                ThesisParameters(learning_rate=rate, elasticity=elasticity, attraction=pull)
            except InputError as error:
                raise InputError(f"the rule schedule, in epoch {self.epoch}: {error}") from None
            return rate, elasticity, pull

        mine = self._guard.call("the rule schedule", checked) if self.machine.is_root else None
        self._guard.raise_any()
        forces = self.machine.from_root(lambda: mine)
        assert forces is not None
        return forces

    def _nearest(self, arc: Arc, owned: int, block: FloatTable, x: float, y: float) -> Offer:
        """Return this rank's offer for the city at (x, y), as `nearest` does. Collective."""
        self._move = {}
        if not self._rules.bid:
            offer = self._published_nearest(arc, owned, block, x, y)
            self._bid = math.sqrt(offer[0])
            return offer
        lowest = self._guard.call("the rule bid", self._lowest_bid, arc, owned, x, y)
        self._guard.raise_any()
        self._bid, offer = lowest or _NO_BID
        # Among the ranks with the lowest bid, the published competition then breaks the tie.
        return offer if self.machine.minloc(self._bid, 0)[0] == self._bid else _NO_BID[1]

    def _lowest_bid(self, arc: Arc, owned: int, x: float, y: float) -> tuple[float, Offer]:
        """Return the lowest bid of this arc's nodes by the user's rule, and that node's offer."""
        assert self._rules.bid
        lowest = _NO_BID
        for j in range(1, owned + 1):
            gap, tag, _ = self._published_nearest(arc[j - 1 : j + 2], 1, self.block, x, y)
            if tag != NOBODY:
                value = self._rules.bid(math.sqrt(gap), int(arc[j]["wins"]))
                lowest = min(lowest, (numbers_from("bid", value, 1, "a number")[0], (gap, tag, j)))
        return lowest

    def _learn(self, arc: Arc, j: int, city: int, at: Point, forces: Forces) -> bool:
        """Move node j by the published rule or the user's; return whether it caught the city."""
        before, node, after = positions_of(arc[j - 1 : j + 2])
        self._move = {"origin": node.copy(), "pull": None, "tension": None}
        if not (rule := self._rules.update):
            gap, (rate, elasticity, attraction, _) = math.dist(node, at), forces
            self._move["pull"] = (at - node) * (min(rate * attraction, gap) / gap if gap else 0.0)
            self._move["tension"] = rate * elasticity * (before + after - 2 * node)
            return self._published_learn(arc, j, city, at, forces)

        def moved() -> list[float]:
            value = rule(node, before, after, np.array(at), *forces[:3])
            return numbers_from("update", value, 2, "the node's new x and y")

        arc[j]["x"], arc[j]["y"] = self._guard.call("the rule update", moved) or at
        # With no forces, the published step only counts the win, and pins a node that is near.
        return self._published_learn(arc, j, city, at, Forces(0.0, 0.0, 0.0, forces.threshold))

    def report(
        self, city: int, winner: int, owner: int, created: int, caught: int, deleted: int | None
    ) -> None:
        """Trace the presentation, and gather its record on rank 0, as the callbacks ask."""
        if self.callbacks.trace:
            super().report(city, winner, owner, created, caught, deleted)
        if not (show := self.callbacks.step):
            return
        if not (parts := self.machine.gather_objects((self._bid, self.band.arc, self._move))):
            return
        bids, arcs, moves = zip(*parts, strict=True)
        nodes, nowhere = np.concatenate([arc[1:-1] for arc in arcs]), np.full((2, 2), np.nan)
        halos = [positions_of(arc[[0, -1]]) if len(arc) > 2 else nowhere for arc in arcs]
        band = {
            "nodes": positions_of(nodes),
            "owners": np.repeat(np.arange(len(arcs)), [len(arc) - 2 for arc in arcs]),
            "serials": nodes["serial"].astype(np.int64),
            "pinned": nodes["city"].astype(np.int64),
            "halos": np.array(halos),
        }
        outcome = {"created": bool(created), "caught": bool(caught), "deleted": deleted}
        outcome |= {"winner": int((nodes["serial"] == winner).argmax()), **moves[owner]}
        facts = {"kind": "presentation", "epoch": self.epoch, "city": city, "bids": np.array(bids)}
        show(facts | outcome | band)

    def end_turn(self) -> None:
        if self._rules.update:
            self._guard.raise_any()
        super().end_turn()
