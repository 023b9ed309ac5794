"""Steps on a large instance: its coarse shape, and passes over a tour that a host's ranks share.

The coarse shape gives a new working tour. The tour before it stays the best one until the working
tour is shorter, and is taken up again if that has not happened by the end of the next pass.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np

from ecen_mpi.checkpoint.keys import numbers_by_name, numbers_in
from ecen_mpi.control.stop import Stop
from ecen_mpi.numerics.streams import PASSES, round_key
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.pages import trim_heap
from ecen_mpi.problem.fixed_edges import held_by
from ecen_mpi.search.checks import check_tour
from ecen_mpi.search.construct.greedy import greedy_tour
from ecen_mpi.search.construct.thinning import representatives
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.search.protocol import digest_of
from ecen_mpi.search.regions.coarse_shape import CoarseShape
from ecen_mpi.search.regions.partition import Division
from ecen_mpi.search.regions.passes import RegionOutcome, RegionPass
from ecen_mpi.search.regions.paths import CutTour, read_out
from ecen_mpi.search.regions.storage import TourStorage
from ecen_mpi.search.steps import Measured, Part, Reporter, Step
from ecen_mpi.search.tour.costs import cost_of
from ecen_mpi.support.arrays import Array, Indices, Ints
from ecen_mpi.support.errors import invariant

_NAMES = {Part.THINNED: "box", Part.BOXES: "box", Part.SEAMS: "seam"}  # of a region, in a trace
_SECONDS_PER_ROUND = 1.0  # of start tours on the thinned instance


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
    are known before they are solved.
    """

    def __init__(
        self, machine: Machine, whole: SearchProblem, tour: Ints, seed: int, reporter: Reporter
    ) -> None:
        self._machine, self._whole, self._seed, self._reporter = machine, whole, seed, reporter
        self._storage, self._state = TourStorage(machine, len(tour)), PassState()
        self._step, self._checks = Step(Part.BOXES, 0), reporter.callbacks.check
        self._pass: RegionPass | None = None
        self._shape: CoarseShape | None = None
        self._chosen: Indices | None = None  # kept from the thinned step until the next one
        self._aside: tuple[Ints, int] | None = None  # a better tour, and its cost
        self.start_from(tour)

    def start_from(self, tour: Ints) -> None:
        self._first: Ints | None = tour  # kept until the coarse shape sets it aside
        self._load(tour)

    def _load(self, tour: Ints | Indices) -> None:
        self._storage.load(tour)
        self._cost = self._storage.cost(self._whole.costs)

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
        return self._pass.underway * self._step.work / self._step.regions if self._pass else 0.0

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
            return f"NII, {method}, thinned"
        return f"NII, {method}, {_NAMES[step.part]} {region} of {step.regions}"

    def tour(self) -> Ints:
        return self._aside[0] if self._aside else self._working_tour()

    def _working_tour(self) -> Ints:
        if self._pass is None:
            return self._storage.tour.astype(np.int64)
        tour = np.empty_like(self._storage.tour)
        read_out(self._pass.cut, 0, tour)
        return tour.astype(np.int64)

    def digest(self) -> int:
        cities = self._pass.cut.cities if self._pass else self._storage.tour
        return digest_of(cities, self._cost, self.done)

    def advance(self, budget: float, stop: Stop) -> bool:
        """Work on the pass for a second or so, and put finished regions back. Collective.

        Returns False if the ranks agree to stop, or if `budget` pays for no further region.
        """
        state, regions = self._state, self._step.regions
        paid_for = sum(self._work_with(n + 1) <= budget for n in range(regions))
        if paid_for <= state.finished or stop.agreed(self._machine):
            return False
        if self._step.part == Part.THINNED:
            return self._advance_shape(stop)
        current = self._pass = self._pass or self._new_pass()
        current.work(range(state.finished, paid_for), stop)
        while state.finished < paid_for and (
            outcome := current.put_back(state.finished, writes_cities=self._storage.is_writer)
        ):
            self._count(outcome)
        self._storage.publish()
        if self._checks:
            self._check()
        if state.finished == regions:
            current.close()
            self._storage.uncut(current.cut, self._key())
            self._pass = None
            self._machine.free_unused()
            if self._aside:
                self._load(self._aside[0])
                self._aside = None
        return True

    def _advance_shape(self, stop: Stop) -> bool:
        """Do a round on the thinned sites, and expand their tour once it has converged."""
        whole, step = self._whole, self._step
        if len(whole.fixed_edges) > step.sites:  # their ends cannot be left out
            self._reshape(lambda tour: np.copyto(tour, greedy_tour(whole, self._key()), "unsafe"))
            self._count(RegionOutcome(step.sites, 1, 0, 0, 0))
            return True
        shape = self._shape = self._shape or self._new_shape()
        if not shape.stages.advance(stop, self._machine.now() + _SECONDS_PER_ROUND):
            return False
        if shape.stages.has_ended:
            self._reshape(shape.expand_into)
            counts, sites = shape.stages.counts, len(shape.stages.incumbent)
            works = counts.construction_work, counts.crossover_work
            self._count(RegionOutcome(sites, 1, 0, *(work * step.sites // sites for work in works)))
        return True

    def _reshape(self, write: Callable[[Indices], None]) -> None:
        """Set the first tour aside, and work on the one that `write` puts into an array."""
        assert self._first is not None
        self._aside, self._first, self._shape = (self._first, self._cost), None, None
        self._storage.fill(write)
        self._cost = self._storage.cost(self._whole.costs)

    def _new_shape(self) -> CoarseShape:
        sites = self._whole, self._representatives()
        return CoarseShape(self._machine, *sites, self._step.tours, self._key(), self._checks)

    def close(self) -> None:
        if self._pass:
            self._pass.close()

    def _key(self, passes_ago: int = 0) -> int:
        return round_key(self._seed, PASSES, self._state.number - passes_ago)

    def _new_pass(self, cut: CutTour | None = None) -> RegionPass:
        """Return the pass of the current step, on the tour as it is cut now or was before."""
        whole, key = self._whole, self._key()
        if cut is None:
            anchors, self._chosen = self._representatives() if self._step.ratio else None, None
            if anchors is not None and not self._machine.is_simulated:
                trim_heap()  # the thinned instance's population has left much memory free
            cut = self._storage.cut(self._division(), whole.costs.depot, key, anchors)
        return RegionPass(self._machine, whole, cut, self._step, key, self._checks)

    def _representatives(self) -> Indices:
        """Return the site that stands for each site in the thinned instance. Collective."""
        if self._chosen is None:
            key = self._key(self._step.part != Part.THINNED)
            self._chosen = representatives(self._machine, self._whole, self._step.ratio, key)
        return self._chosen

    def _division(self) -> Division:
        """Return the regions of the current step."""
        step, whole, storage = self._step, self._whole, self._storage
        division = Division(whole.space, step.boxes, self._key(step.part == Part.SEAMS))
        if step.part == Part.SEAMS:
            division.narrow_to_seams(step.sites / len(storage.tour), step.regions, self._key())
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
        tour = self._working_tour()
        cost = cost_of(self._whole.costs, tour)
        invariant(cost == self._cost, "the regions' gains are not those of the tour")
        check_tour(self._machine, tour, self._cost, cost)
        invariant(held_by(tour, self._whole.fixed_edges).all(), "the tour lacks a fixed edge")

    def state(self) -> dict[str, Array]:
        state = numbers_by_name("pass", asdict(self._state))
        state |= self._pass.state() if self._pass else {"working_tour": self._storage.tour}
        state |= self._shape.stages.state() if self._shape else {}
        state |= {"incumbent": self._shape.stages.incumbent} if self._shape else {}
        return state | ({"best_tour": self._aside[0].astype(np.uint32)} if self._aside else {})

    def resume(self, step: Step, state: dict[str, Array]) -> None:
        self._step, self._state = step, PassState(**numbers_in(state, "pass"))
        if "best_tour" in state:
            self._load(state["best_tour"])
            self._aside = state["best_tour"].astype(np.int64), self._cost
        if step.part == Part.THINNED and not self._state.finished:
            self.start_from(state["working_tour"].astype(np.int64))
        elif "working_tour" in state:
            self._load(state["working_tour"])
        else:
            self._pass = self._new_pass(self._storage.restored_cut(state))
            self._pass.restore(state)
            self._cost = self._storage.cost(self._whole.costs)
        if "incumbent" in state:
            self._shape = self._new_shape()
            self._shape.stages.restore(state, state["incumbent"])
