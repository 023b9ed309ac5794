"""The Python entry point, `solve`."""

import copy
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from ecen_mpi.api.display import ProgressDisplay
from ecen_mpi.api.initial_tour import tour_of
from ecen_mpi.api.instance import Input, loaded_of
from ecen_mpi.api.progress import Listener
from ecen_mpi.api.ranks import Ranks
from ecen_mpi.api.result import Cities, Interrupted, Result, cities_of, result_of
from ecen_mpi.api.sent_rules import packed
from ecen_mpi.api.task import Task, perform
from ecen_mpi.control.rules import Rules, require_usable
from ecen_mpi.formats.labels import city_number, require_links
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.parallel.launch import abort_on_error
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.transport import Communicator
from ecen_mpi.problem.options import Options, ThesisParameters
from ecen_mpi.problem.sites import require_solvable
from ecen_mpi.problem.solution import Solution
from ecen_mpi.support.errors import InputError, require


def solve(
    points_or_instance: Input | None,
    mode: str = "fast",
    seed: int = 0,
    time_limit: float | None = None,
    comm: "Communicator | None" = None,
    *,
    effort: float | None = None,
    initial_tour: ArrayLike | Sequence[str] | None = None,
    path: bool = False,
    start: Hashable = None,
    end: Hashable = None,
    parameters: ThesisParameters | None = None,
    check: bool = False,
    window: int | None = None,
    metric: str | None = None,
    ranks: int | None = None,
    progress: bool | Listener | None = False,
    bound: float | None = None,
    matrix: Input | None = None,
    simulate: int | None = None,
    latency: float | None = None,
    bandwidth: float | None = None,
    rules: Rules | None = None,
) -> Result:
    """Find a short round trip, or open path, through all the cities.

    The Convex-Elastic Net (CEN) makes a first tour, and Non-deterministic Iterative Improvement
    (NII) shortens it. For a given seed and effort, the tour is the same on any number of ranks.

    Args:
        points_or_instance: An `Instance`, any data that `Instance` takes, or a path or generator
            that `read_instance` takes. With `comm`, ranks other than 0 may pass None.
        mode: "fast" (Lin-Kernighan and EAX), or "thesis" for the algorithm as published.
        seed: The random seed, from 0 to 2**63 - 1.
        time_limit: The seconds after which the run stops. Without `effort`, it also lifts the
            limit on work.
        comm: An mpi4py intracommunicator, which makes the call collective: rank 0's arguments
            count, and all ranks get the same result. None needs no MPI.
        effort: NII's work, as a multiple of the mode's default. 0 keeps the first tour.
        initial_tour: A tour of 0-based cities to improve, in place of CEN's; or of names, as
            in `Result.stops`, of which lost ones are dropped and new ones inserted, with a warning.
            The result is never longer than a complete one.
        path: Whether to find an open path instead of a round trip. Fast mode only.
        start: The first city, by name or by number from 0, or a graph's node. By default a round
            trip starts at city 0, and an open path at any city.
        end: The open path's last city, given in the same way. By default any city.
        parameters: The constants of the published algorithm. Thesis mode only.
        check: Whether to assert the algorithm's invariants after each step.
        window: The most cities or iterations per message, which changes no tour. Thesis mode only.
        metric: The name of the distance, as for `Instance`. An `Instance` keeps its own.
        ranks: The number of MPI ranks to start on this machine for the call. Not with `comm`.
        progress: True shows a progress display, on stderr or in a notebook's cell. A function is
            called on rank 0 with a `Progress` after each round; returning True stops the run.
        bound: The most seconds to spend, after the search, on a lower bound and on a proof that
            the tour is the shortest. By default the fast mode tries to prove a tour of up to 50
            cities; 0 turns that off. The fast mode returns any shorter tour that the proof finds,
            and stops searching a small instance once that is proved.
        matrix: The costs between the cities, as for `read_instance`.
        simulate: The number of ranks to run in this process, with no MPI, each on a clock of its
            own. The tour is the real one; `time_limit`, `bound` and all seconds are simulated.
        latency: The simulated network's microseconds per hop, by default 5.
        bandwidth: The simulated network's gigabytes per second, by default 10.
        rules: Your own functions for some rules of the published algorithm. Thesis mode only. An
            exception in one passes as it is; on real ranks, an `InputError` has its traceback.

    Returns:
        A `Result` with the tour, its length and the facts of the run.

    Raises:
        InputError: If the cities or options are invalid, the run would not fit in memory, `ranks`
            finds no MPI, or no tour is found that avoids the missing links. With `comm`, all
            ranks raise it together; any other exception on one of several ranks aborts the job.
        Interrupted: On Ctrl-C. Its `result` holds the best tour so far. A second Ctrl-C raises a
            plain `KeyboardInterrupt` without waiting for the round to end.
        RuntimeError: If the ranks started for `ranks` end without a result.
        AssertionError: If `check` finds a broken invariant in this process.
    """
    kept: list[Loaded] = []  # the instance, once rank 0 has read it
    where = Ranks(comm, ranks, simulate, latency, bandwidth)

    def prepare() -> Task:
        """Check the arguments, read the instance and return the task. Only rank 0 calls this."""
        if points_or_instance is None:
            raise InputError("rank 0 must pass the cities")
        where.require_consistent()
        require(
            callable(progress) or progress in (None, True, False), "progress is True or a function"
        )
        kept.append(loaded := _with_own_notes(loaded_of(points_or_instance, metric, matrix)))
        first, last = city_number(start, loaded), city_number(end, loaded, last=bool(path))
        thesis = parameters or ThesisParameters()
        options = Options(
            mode, seed, effort, time_limit, None, bool(path), first, last, thesis, window, bound
        )
        if initial_tour is not None:
            options = replace(options, initial_tour=tour_of(initial_tour, loaded, options))
        require_solvable(loaded.problem, options)
        if rules is None:
            return Task(loaded.problem, options, check)
        require_usable(rules, options)
        return Task(loaded.problem, options, check, None if is_one_process else packed(rules))

    with abort_on_error(Machine(comm)) as machine:
        is_one_process = machine.size == 1 and ranks in (None, 1)
        own_rules = rules if is_one_process else None
        is_shown = progress is True and machine.is_root
        display = ProgressDisplay(is_simulated=simulate is not None) if is_shown else None
        listener = progress if callable(progress) else display.show_progress if display else None
        solution = None
        try:
            solution = where.run(machine, partial(perform, rules=own_rules), prepare, listener)
        finally:
            if display:
                display.close(finished=solution is not None and solution.stopped_by != "signal")
        cities = machine.from_root(lambda: _conclude(kept[0], solution))
    result = result_of(solution, cities, kept[0] if kept else None)
    if solution.stopped_by == "signal":
        raise Interrupted(result)
    return result


def _with_own_notes(loaded: Loaded) -> Loaded:
    """Return the instance with a list of notes to which a run can add, and leave the caller's."""
    problem = copy.copy(loaded.problem)
    problem.notes = list(problem.notes)
    return loaded._replace(problem=problem)


def _conclude(loaded: Loaded, solution: Solution) -> Cities:
    """Return the facts about the cities that every rank's result keeps.

    Raises `NoTourError` if the tour uses a missing link, unless a signal ended the run.
    """
    if solution.stopped_by != "signal":
        require_links(loaded, solution)
    if solution.failure:
        warnings.warn(solution.failure, stacklevel=1)
    return cities_of(loaded, solution)
