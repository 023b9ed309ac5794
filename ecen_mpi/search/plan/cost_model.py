"""The prediction of a population's work, from what the run has measured so far."""

import math
from typing import NamedTuple

from ecen_mpi.search.steps import Measured, Step


class CostModel(NamedTuple):
    """The work per site and tour. The defaults are those of cities spread evenly over a plane."""

    descent: float = 120.0  # to construct a start tour, and to take it to a local optimum
    crossover: float = 35.0  # in all generations, over the fourth root of the number of tours

    def per_site(self, tours: int, kept: int = 0) -> float:
        """Return the work per site of a stage, whose first `kept` start tours exist already."""
        return (tours - kept) * self.descent + tours * self.crossover * _fourth_root(tours)

    def updated(self, step: Step, measured: Measured) -> "CostModel":
        """Return the model that a finished step calls for: its own work, if it had a population."""
        if not measured.crossover:
            return self
        return CostModel(measured.descent, measured.crossover / _fourth_root(step.tours))


def _fourth_root(number: float) -> float:
    """Return the fourth root by square roots, which unlike powers round alike on all machines."""
    return math.sqrt(math.sqrt(number))
