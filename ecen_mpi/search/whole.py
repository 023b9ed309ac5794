"""Steps on the whole tour, which every rank holds: iterated Lin-Kernighan, and stages of EAX."""

from dataclasses import asdict, dataclass

import numpy as np

from ecen_mpi.checkpoint.keys import numbers_by_name, numbers_in
from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.tasks.session import Session
from ecen_mpi.search.eax.context import EaxContext
from ecen_mpi.search.eax.stages import Stages
from ecen_mpi.search.lin_kernighan.search import IteratedLinKernighan
from ecen_mpi.search.protocol import Report, digest_of
from ecen_mpi.search.steps import Measured, Part, Reporter, Step
from ecen_mpi.support.arrays import Array, Ints

_FORESEEN_PER_RANK = 16  # start tours, which is more than its gaps in one stage can build


@dataclass
class Spent:
    """The work so far. Checkpoints store each number by name."""

    work: int = 0
    before_step: int = 0  # the work when the current step began
    least_budget: int = 0  # the smallest budget with which a run gets this far


class WholeTour:
    """Carries out steps on the whole of `tour`, on all ranks of `machine`. It is a `Stepper`.

    All ranks kick the tour together. Rank 0 leads a stage, and tells the others how it has ended.
    """

    underway = 0.0

    def __init__(
        self, machine: Machine, context: EaxContext, tour: Ints, reporter: Reporter
    ) -> None:
        self._machine, self._sites, self._reporter = machine, len(tour), reporter
        self._step, self._spent, check = Step(Part.WHOLE, 0), Spent(), reporter.callbacks.check
        self._kicks = IteratedLinKernighan(machine, context.data, tour, context.seed, check)
        self._session = Session(machine, context)
        self._stages = Stages(self._session.scheduler, check)

    def start_from(self, tour: Ints) -> None:
        self._kicks.start_from(tour)

    def begin(self, step: Step) -> None:
        self._step, self._spent.before_step = step, self.done
        if step.tours:
            foreseen = min(step.foreseen, _FORESEEN_PER_RANK * (self._machine.size - 1))
            self._stages.begin(step.tours, self._kicks.tour().astype(np.uint32), foreseen)

    @property
    def measured(self) -> Measured | None:
        step, counts = self._step, self._stages.counts
        if not step.tours:
            return Measured() if self.done >= self._spent.before_step + step.work else None
        if not self._stages.has_ended:
            return None
        per_tour = counts.construction_work / counts.tours_built, counts.crossover_work / step.tours
        return Measured(*(work / self._sites for work in per_tour))

    @property
    def done(self) -> int:
        return self._spent.work

    @property
    def least_budget(self) -> int:
        return self._spent.least_budget

    @property
    def length(self) -> float:
        return self._kicks.length

    @property
    def activity(self) -> str:
        return f"EAX on {self._step.tours} tours" if self._step.tours else "Lin-Kernighan"

    def tour(self) -> Ints:
        return self._kicks.tour()

    def digest(self) -> int:
        return digest_of(np.array([self._kicks.digest(), self.done]))

    def close(self) -> None:
        self._session.close()

    def advance(self, budget: float, stop: Stop, report: Report) -> bool:
        """Do a round of kicks, or the rest of a stage. Collective."""
        if not self._step.tours:
            return self._kick(stop)
        kicks, stages = self._kicks, self._stages
        self._session.lead(lambda: self._lead_stage(budget, report), stop.is_due)
        outcome = self._machine.from_root(lambda: (self._spent, stages.counts, kicks.state()))
        self._spent, stages.counts, kicked = outcome
        kicks.restore(kicked)
        if not stages.has_ended:
            stop.agreed(self._machine)
        return stages.has_ended

    def _kick(self, stop: Stop) -> bool:
        before = self._kicks.done
        if (event := self._kicks.advance(stop)) is None:
            return False
        self._spend(self._kicks.done - before, least=1)
        self._reporter.trace(event, self)
        return True

    def _lead_stage(self, budget: float, report: Report) -> None:
        """Commit start tours and generations, until the stage ends or the budget is spent.

        Start tours alone do not change the best tour, so none is built unless all could be.
        """
        kicks, stages = self._kicks, self._stages
        while self.done < budget:
            least, before = stages.least_work, stages.work
            if least > 1 and self.done + least > budget:
                return
            event = stages.advance()
            self._spend(stages.work - before, least)
            if stages.cost < kicks.cost:
                kicks.adopt(stages.incumbent, stages.cost)
            if event:
                self._reporter.trace(event, self)
            if stages.has_ended:
                return
            report()

    def _spend(self, work: int, least: int) -> None:
        """Count the work of something that a run only begins if it has `least` work left."""
        self._spent.least_budget = self._spent.work + least
        self._spent.work += work

    def state(self) -> dict[str, Array]:
        spent = numbers_by_name("spent", asdict(self._spent))
        return self._kicks.state() | spent | (self._session.lead(self._stages.state) or {})

    def resume(self, step: Step, state: dict[str, Array]) -> None:
        self._step, self._spent = step, Spent(**numbers_in(state, "spent"))
        self._kicks.restore(state)
        self._stages.restore(state, self._kicks.tour().astype(np.uint32))
