"""The public `steps`, which runs thesis mode on simulated ranks, one step at a time."""

import threading
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import Any

import numpy as np
from greenlet import error as greenlet_error
from numpy.typing import ArrayLike

from ecen_mpi.api.instance import Input, loaded_of
from ecen_mpi.api.records import Draw, Presentation
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.control.rules import Rules, require_usable
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import Network
from ecen_mpi.parallel.simulation.streaming import streamed
from ecen_mpi.problem.options import Options, ThesisParameters
from ecen_mpi.problem.sites import Sites, require_solvable
from ecen_mpi.problem.space.geometry import cen_plane_of, in_unit_square
from ecen_mpi.problem.validation import checked_tour
from ecen_mpi.run.driver import run_job
from ecen_mpi.run.job import Job
from ecen_mpi.run.simulated import on_simulated_ranks, require_simulable
from ecen_mpi.support.errors import require


def steps(
    instance: Input,
    seed: int = 0,
    ranks: int = 1,
    *,
    effort: float | None = None,
    initial_tour: ArrayLike | None = None,
    parameters: ThesisParameters | None = None,
    rules: Rules | None = None,
    metric: str | None = None,
    check: bool = False,
) -> Generator[Presentation | Draw, None, None]:
    """Run the published algorithm, and yield each presentation of CEN and then each draw of NII.

    The steps are those of `solve(instance, "thesis", seed)`. The ranks are simulated, so no MPI is
    needed, and they run only while the next step is awaited.

    Args:
        instance: An `Instance`, or anything else that `solve` takes.
        seed: The random seed.
        ranks: The number of ranks that share the band and the candidates.
        effort: The number of draws, as a multiple of 100 per city.
        initial_tour: A tour of 0-based cities to improve, in place of CEN's.
        parameters: The constants of the published algorithm.
        rules: Your own functions for some of its rules. An exception in one passes as it is.
        metric: The name of the distance, as for `Instance`.
        check: Whether to assert the algorithm's invariants after each step.

    Returns:
        A generator of `Presentation` and `Draw` records, whose `kind` tells them apart.

    Raises:
        InputError: If the cities, options or rules are invalid; and later, if a step is asked for
            in another thread than the first was.
    """
    problem, own_rules = loaded_of(instance, metric).problem, Rules() if rules is None else rules
    tour = None if initial_tour is None else checked_tour(initial_tour, len(problem))
    options = Options(
        "thesis", seed, effort, None, tour, parameters=parameters or ThesisParameters()
    )
    require_solvable(problem, options)
    require_usable(own_rules, options)
    require_simulable(ranks)
    cities = in_unit_square(cen_plane_of(problem))
    sites = Sites(problem, options, np.arange(len(problem)), twins=None)

    def record_of(facts: dict[str, Any]) -> Presentation | Draw:
        is_draw = facts["kind"] == "draw"
        if is_draw:
            facts["best_tour"] = sites.to_cities(facts["best_tour"])
            facts["length"] = problem.length(facts["tour"])
            facts["best_length"] = problem.length(facts["best_tour"])
        facts["cities"] = cities.view()
        for value in facts.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        return Draw(**facts) if is_draw else Presentation(**facts)

    def produce(emit: Callable[[Presentation | Draw], None]) -> None:
        def program(machine: Machine) -> None:
            callbacks = Callbacks(check, step=lambda facts: emit(record_of(facts)))
            run_job(Job(machine, problem, options, callbacks, rules=own_rules))

        on_simulated_ranks(ranks, Network(), program)

    return _InOneThread(streamed(produce))


class _InOneThread(Generator[Presentation | Draw, None, None]):
    """A generator that refuses other threads than its first, and can still go on in that one.

    Simulated ranks are greenlets, which cannot leave their thread.
    """

    def __init__(self, records: Generator[Presentation | Draw, None, None]) -> None:
        self._records = records
        self._thread: threading.Thread | None = None

    def _require_own_thread(self) -> None:
        self._thread = self._thread or threading.current_thread()
        require(
            self._thread is threading.current_thread(),
            f"these steps began in the thread {self._thread.name}, and can go on only there; "
            "take them all in one thread, and pass the records on",
        )

    def send(self, value: None) -> Presentation | Draw:
        self._require_own_thread()
        return self._records.send(value)

    def throw(self, *error: Any) -> Presentation | Draw:
        self._require_own_thread()
        return self._records.throw(*error)

    def __del__(self) -> None:
        with suppress(greenlet_error):  # in another thread, only greenlet can unwind the ranks
            self._records.close()
