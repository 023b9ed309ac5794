"""The fast mode's search, which has the plan's steps carried out one after another."""

import numpy as np

from ecen_mpi.checkpoint.keys import numbers_by_name, numbers_in
from ecen_mpi.control.stop import Stop
from ecen_mpi.search.plan.cost_model import CostModel
from ecen_mpi.search.plan.rounds import Plan
from ecen_mpi.search.protocol import Report
from ecen_mpi.search.steps import Part, Step, Stepper
from ecen_mpi.support.arrays import Array, Ints


class PlannedSearch:
    """A `Search` in which `stepper` carries out the steps of `plan`."""

    noise: float | None = None

    def __init__(self, plan: Plan, stepper: Stepper) -> None:
        self._plan, self._stepper = plan, stepper
        self._steps = plan.opening()  # the current step, and the rest of its round
        self._model, self._tours = CostModel(), 0  # the last population's size
        self._stepper.begin(self._steps[0])

    def advance(self, budget: float, stop: Stop, report: Report) -> bool:
        """Go on with the current step or, if that has ended, with the next. Collective."""
        stepper = self._stepper
        if (measured := stepper.measured) is not None:
            ended = self._steps.pop(0)
            if ended.part != Part.SEAMS:  # whose many fixed edges make them unlike the boxes
                self._model = self._model.updated(ended, measured)
            if ended.part != Part.THINNED:
                self._tours = ended.tours or self._tours
            self._steps = self._steps or self._plan.next_round(self.done, self._tours, self._model)
            step = self._steps[0]
            later = self._plan.later_start_tours(step, budget - self.done, self._tours, self._model)
            stepper.begin(step._replace(foreseen=later))
        return stepper.advance(budget, stop, report)

    def state(self) -> dict[str, Array]:
        plan = {"plan_steps": np.array(self._steps), "plan_tours": np.array(self._tours)}
        return self._stepper.state() | plan | numbers_by_name("model", self._model._asdict())

    def restore(self, state: dict[str, Array]) -> None:
        """Resume a checkpoint's round or, if that is not of this plan, start from its best tour."""
        steps = [Step(Part(part), *rest) for part, *rest in state["plan_steps"].tolist()]
        if not steps or (steps[0].part == Part.WHOLE) != self._plan.is_whole:
            self._stepper.start_from(state["best_tour"].astype(np.int64))
            return
        self._steps, self._tours = steps, int(state["plan_tours"])
        self._model = CostModel(**numbers_in(state, "model"))
        self._stepper.resume(steps[0], state)

    @property
    def done(self) -> int:
        return self._stepper.done

    @property
    def underway(self) -> float:
        return self._stepper.underway

    @property
    def least_budget(self) -> int:
        return self._stepper.least_budget

    @property
    def activity(self) -> str:
        return self._stepper.activity

    @property
    def length(self) -> float:
        return self._stepper.length

    def tour(self) -> Ints:
        return self._stepper.tour()

    def digest(self) -> int:
        return self._stepper.digest()

    def close(self) -> None:
        self._stepper.close()
