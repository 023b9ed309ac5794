"""The solver's modes. Each is one object, with all that differs between thesis and fast runs."""

from types import ModuleType
from typing import Protocol

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.sites import Sites
from ecen_mpi.run.fast import FastMode
from ecen_mpi.run.job import Job
from ecen_mpi.run.projection import Projection
from ecen_mpi.run.thesis import ThesisMode
from ecen_mpi.search.protocol import Search
from ecen_mpi.support.arrays import Ints


class Mode(Protocol):
    """The steps of a solve that differ between the published algorithm and the fast one."""

    keeps_own_tour: bool  # whether its search's tour is the result, whatever a proof finds

    def ranks_that_pay(self, problem: Problem, options: Options, ranks: int) -> float:
        """Return the most ranks that are predicted to be half efficient, if `ranks` are given."""

    def predicted_seconds(self, problem: Problem, options: Options, machine: Machine) -> float:
        """Return how long a run will take, if its user may not expect that, or else 0."""

    def bytes_per_rank(self, cities: int) -> int:
        """Return the memory that each rank needs for itself, apart from any population."""

    def has_populations(self, options: Options) -> bool:
        """Return whether a run with these options may search with populations of tours."""

    def kernels(self, sites: int, budget: float) -> tuple[ModuleType, ...]:
        """Return the modules whose kernels a run of this size and work needs."""

    def default_budget(self, sites: int, directed: bool = False) -> int:
        """Return the work that the search may spend at effort 1, in the search's own units."""

    def sites(self, job: Job, projection: Projection) -> Sites:
        """Return the sites: the places to visit, numbered as this mode needs them. Collective."""

    def grow(self, job: Job, sites: Sites, projection: Projection) -> Ints:
        """Return a first tour of the sites, built by the elastic net (CEN). Collective.

        The tour lacks a path's depot, and need not hold the fixed edges. Only rank 0's counts.
        """

    def search(self, job: Job, sites: Sites, projection: Projection, tour: Ints) -> Search | None:
        """Return the search that is to improve `tour`. Collective.

        Returns None if the ranks agree to stop while it is set up.
        """


MODES: dict[str, Mode] = {"fast": FastMode(), "thesis": ThesisMode()}


def budget_of(sites: int, options: Options, directed: bool = False) -> float:
    """Return the work that the options allow the search on an instance of this many sites."""
    return options.budget(MODES[options.mode].default_budget(sites, directed))
