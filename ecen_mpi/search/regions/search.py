"""Steps on a large instance: its coarse shape, and passes over a tour that rank 0 holds.

The coarse shape gives a new working tour. The tour before it stays the best one until the working
tour is shorter, and is taken up again if that has not happened by the end of the next pass.
"""

from copy import deepcopy
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ecen_mpi.checkpoint.keys import numbers_by_name, numbers_in
from ecen_mpi.control.stop import Stop
from ecen_mpi.numerics.streams import PASSES, round_key
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.pages import trim_heap
from ecen_mpi.parallel.tasks.session import Session
from ecen_mpi.problem.fixed_edges import held_by
from ecen_mpi.search.checks import check_tour
from ecen_mpi.search.construct.greedy import greedy_tour
from ecen_mpi.search.construct.thinning import representatives
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.protocol import Report, digest_of
from ecen_mpi.search.regions.coarse_shape import CoarseShape
from ecen_mpi.search.regions.partition import Division
from ecen_mpi.search.regions.passes import RegionOutcome, RegionPass
from ecen_mpi.search.regions.paths import CutTour, cut_tour
from ecen_mpi.search.regions.solver import PassContext
from ecen_mpi.search.steps import Measured, Part, Reporter, Step
from ecen_mpi.search.tour.costs import NO_DEPOT, cost_of
from ecen_mpi.support.arrays import Array, Indices, Ints
from ecen_mpi.support.errors import invariant

_NAMES = {Part.THINNED: "box", Part.BOXES: "box", Part.SEAMS: "seam"}  # of a region, in a trace


@dataclass
class PassState:
    """The counters that say where the passes stand. Checkpoints store each by name."""

    number: int = -1  # of the current pass
    earlier_work: int = 0  # the charge for the passes before it
    finished: int = 0  # its regions that have been put back
    descent_work: int = 0  # what those have taken
    crossover_work: int = 0


class TourByRegions:
    """Carries out steps on `tour`, a tour of `whole`, region by region. It is a `Stepper`.

    Each region is charged an equal share of its step's work, so the regions that a budget pays for
    are known before they are solved. Rank 0 leads each step, and tells the others how it has ended.
    """

    def __init__(
        self, machine: Machine, whole: SearchProblem, tour: Ints, seed: int, reporter: Reporter
    ) -> None:
        self._machine, self._whole, self._seed, self._reporter = machine, whole, seed, reporter
        self._step, self._state = Step(Part.BOXES, 0), PassState()
        self._checks = reporter.callbacks.check
        self._session: Session[Any] | None = None  # of the current step, once that has begun
        self._shape: CoarseShape | None = None
        self._chosen: Indices | None = None  # kept from the thinned step until the next one

        # On rank 0 alone.
        self._tour, self._cost = np.zeros(0, np.uint32), 0  # the working tour, between passes
        self._pass: RegionPass | None = None
        self._aside: tuple[Indices, int] | None = None  # a better tour, and its cost
        self.start_from(tour)

    def start_from(self, tour: Ints | Indices) -> None:
        if self._machine.is_root:
            self._tour = tour.astype(np.uint32)
            self._cost = cost_of(self._whole.costs, self._tour)

    def begin(self, step: Step) -> None:
        self._step, self._state = step, PassState(self._state.number + 1, self.done)

    @property
    def measured(self) -> Measured | None:
        step, state = self._step, self._state
        if state.finished < step.regions:
            return None
        entries = step.sites * max(1, step.tours)
        return Measured(state.descent_work / entries, state.crossover_work / entries)

    def _work_with(self, regions: int) -> int:
        """Return the charge for all work up to so many regions of the current pass."""
        return self._state.earlier_work + self._step.work * regions // self._step.regions

    @property
    def done(self) -> int:
        return self._work_with(self._state.finished)

    @property
    def underway(self) -> float:
        if self._shape:
            return min(self._shape.stages.work, self._step.work)
        regions = self._pass.scheduler.underway if self._pass else 0.0
        return regions * self._step.work / self._step.regions

    @property
    def least_budget(self) -> int:
        return self.done

    @property
    def length(self) -> float:
        return (self._aside[1] if self._aside else self._cost) / self._whole.costs.scale

    @property
    def activity(self) -> str:
        step, region = self._step, min(self._state.finished + 1, self._step.regions)
        method = f"EAX on {step.tours} tours" if step.tours else "Lin-Kernighan"
        if step.part == Part.THINNED:
            return f"{method}, thinned"
        return f"{method}, {_NAMES[step.part]} {region} of {step.regions}"

    def tour(self) -> Ints:
        return (self._aside[0] if self._aside else self._working_tour()).astype(np.int64)

    def _working_tour(self) -> Indices:
        return self._pass.cut.whole() if self._pass else self._tour

    def digest(self) -> int:
        return digest_of(np.array(self._step), self.done)

    def advance(self, budget: float, stop: Stop, report: Report) -> bool:
        """Do the current step, or as many of its regions as `budget` pays for. Collective.

        Returns whether the step has ended.
        """
        machine, step = self._machine, self._step
        paid_for = sum(self._work_with(n + 1) <= budget for n in range(step.regions))
        if paid_for <= self._state.finished or stop.agreed(machine):
            return False
        if step.part != Part.THINNED:
            session = self._session or self._begin_pass()
            session.lead(lambda: self._lead_pass(paid_for, report), stop.is_due)
        elif len(self._whole.fixed_edges) <= step.sites:
            shape = self._shape or self._begin_shape()
            shape.session.lead(lambda: self._lead_shape(shape, report), stop.is_due)
        elif machine.is_root:  # the ends of fixed edges cannot be left out
            self._set_aside_for(greedy_tour(self._whole, self._key()))
            self._count(RegionOutcome(step.sites, 1, 0, 0, 0))
        self._state = machine.from_root(lambda: self._state)
        if self._state.finished < step.regions:
            stop.agreed(machine)
            return False
        self.close()
        self._shape = None
        machine.free_unused()
        return True

    def _lead_pass(self, paid_for: int, report: Report) -> None:
        """Put so many regions of the pass back. After the last, the tour is whole again."""
        state, current = self._state, self._pass
        assert current
        current.submit(range(state.finished, paid_for))
        while state.finished < paid_for:
            if outcome := current.put_back(state.finished):
                self._count(outcome)
                if self._checks:
                    self._check()
            if state.finished < self._step.regions:
                report()
        if state.finished == self._step.regions:
            # The tour is turned, so that no edge is always cut.
            self._tour, self._pass = current.cut.whole(shift=self._key()), None
            if self._aside:
                (self._tour, self._cost), self._aside = self._aside, None

    def _lead_shape(self, shape: CoarseShape, report: Report) -> None:
        """Run the stage on the thinned sites, and expand its tour."""
        stages = shape.stages
        stages.advance()
        while not stages.has_ended:
            report()
            stages.advance()
        self._set_aside_for(shape.expanded())
        sites, counts = len(stages.incumbent), stages.counts
        works = counts.construction_work, counts.crossover_work
        scaled = (work * self._step.sites // sites for work in works)
        self._count(RegionOutcome(sites, 1, 0, *scaled))

    def _set_aside_for(self, tour: Ints | Indices) -> None:
        """Work on another tour, and keep the present one for as long as it is the better."""
        self._aside = self._tour, self._cost
        self.start_from(tour)

    def _begin_shape(self) -> CoarseShape:
        """Set the stage on the thinned sites up. Collective."""
        chosen, tours, key = self._representatives(), self._step.tours, self._key()
        self._shape = CoarseShape(self._machine, self._whole, chosen, tours, key, self._checks)
        self._session = self._shape.session
        return self._shape

    def _begin_pass(self, cut: CutTour | None = None) -> Session[PassContext]:
        """Set the step's pass up, on the tour as it is cut now or was before. Collective."""
        context = PassContext(self._whole, self._step, self._key(), self._checks)
        cut = cut or self._cut()
        self._session = session = Session(self._machine, context)
        if self._machine.is_root and cut:
            self._pass, self._tour = RegionPass(session.scheduler, cut), self._tour[:0].copy()
        return session

    def _cut(self) -> CutTour | None:
        """Return the tour cut at the borders of the current step's regions, on rank 0. Collective.

        A path's depot joins the region of one of its two neighbours, chosen at random, so that a
        free end of the path can move.
        """
        anchors = self._representatives() if self._step.ratio else None
        self._chosen = None
        if anchors is not None and not self._machine.is_simulated:
            trim_heap()  # the thinned instance's population has left much memory free
        division, depot = self._division(), self._whole.costs.depot
        by_site = division.labels(self._machine, anchors)
        if not self._machine.is_root:
            return None
        labels = by_site.take(self._tour, mode="clip")
        if depot != NO_DEPOT:
            place = int((self._tour == depot).argmax())
            side = 1 if self._key() & 2 else -1
            labels[place] = labels[(place + side) % len(labels)]
        return cut_tour(self._tour, labels, division.regions)

    def close(self) -> None:
        if self._session:
            self._session.close()
            self._session = None

    def _key(self, passes_ago: int = 0) -> int:
        return round_key(self._seed, PASSES, self._state.number - passes_ago)

    def _representatives(self) -> Indices:
        """Return the site that stands for each site in the thinned instance. Collective."""
        if self._chosen is None:
            key = self._key(passes_ago=0 if self._step.part == Part.THINNED else 1)
            self._chosen = representatives(self._machine, self._whole, self._step.ratio, key)
        return self._chosen

    def _division(self) -> Division:
        """Return the regions of the current step. Seams lie around the boxes of the step before."""
        step, whole = self._step, self._whole
        if step.part != Part.SEAMS:
            return Division(whole.space, step.boxes, self._key())
        division = Division(whole.space, step.boxes, self._key(passes_ago=1))
        sites = max(len(whole.space), whole.costs.depot + 1)
        division.narrow_to_seams(step.sites / sites, step.regions, self._key())
        return division

    def _count(self, outcome: RegionOutcome) -> None:
        """Count the gain and the work of a region that has been put back, and trace it."""
        state, step = self._state, self._step
        event = {"event": "region", "pass": state.number, "level": int(step.part == Part.THINNED)}
        event |= {"region": state.finished, "kind": _NAMES[step.part], "tours": max(1, step.tours)}
        self._cost -= outcome.gain
        if self._aside and self._cost <= self._aside[1]:
            self._aside = None
        state.finished += 1
        state.descent_work += outcome.descent_work
        state.crossover_work += outcome.crossover_work
        event |= {"cities": outcome.cities, "paths": outcome.paths, "applied": outcome.gain > 0}
        self._reporter.trace(event | {"gain": outcome.gain / self._whole.costs.scale}, self)

    def _check(self) -> None:
        """Assert that the tour is one cycle of its running cost, with the fixed edges."""
        tour = self._working_tour().astype(np.int64)
        cost = cost_of(self._whole.costs, tour)
        invariant(cost == self._cost, "the regions' gains are not those of the tour")
        check_tour(Machine(), tour, self._cost, cost)
        invariant(held_by(tour, self._whole.fixed_edges).all(), "the tour lacks a fixed edge")

    def state(self) -> dict[str, Array]:
        return (self._session.lead(self._own_state) or {}) if self._session else self._own_state()

    def _own_state(self) -> dict[str, Array]:
        state = numbers_by_name("pass", asdict(self._state))
        state |= self._pass.state() if self._pass else {"working_tour": self._tour}
        if self._shape:
            state |= self._shape.state()
        if self._aside:
            state["best_tour"] = self._aside[0]
        return state

    def resume(self, step: Step, state: dict[str, Array]) -> None:
        self._step, self._state = step, PassState(**numbers_in(state, "pass"))
        if "best_tour" in state:
            self.start_from(state["best_tour"])
            self._aside = self._tour, self._cost
        if "working_tour" in state:
            self.start_from(state["working_tour"])
        else:
            cut = CutTour(*(state[f"cut.{name}"] for name in CutTour._fields))
            if self._machine.is_root:
                cut = deepcopy(cut)  # which the pass changes
                self.start_from(cut.whole())
            self._begin_pass(cut)
        if self._pass:
            self._pass.restore(state, self._state.finished)
        if "incumbent" in state:
            self._begin_shape().stages.restore(state, state["incumbent"])
