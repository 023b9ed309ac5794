"""The Python entry point, `solve`."""

import copy
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

from numpy.typing import ArrayLike

from ecen_mpi.api.display import ProgressDisplay
from ecen_mpi.api.initial_tour import tour_of
from ecen_mpi.api.instance import Input, loaded_of
from ecen_mpi.api.progress import Listener
from ecen_mpi.api.ranks import Ranks
from ecen_mpi.api.result import Cities, Interrupted, Result, cities_of, result_of
from ecen_mpi.api.task import perform
from ecen_mpi.control.rules import Rules, require_usable
from ecen_mpi.control.sent_rules import packed
from ecen_mpi.formats.labels import city_number
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.parallel.launch import abort_on_error
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.transport import Communicator
from ecen_mpi.problem.options import Options, ThesisParameters, require_amount
from ecen_mpi.problem.solution import Solution
from ecen_mpi.run.checkpoints import CheckpointFile
from ecen_mpi.run.footprint import MemoryCheck
from ecen_mpi.run.pipeline import Submission
from ecen_mpi.support.errors import InputError, require
from ecen_mpi.support.files import require_writable, write_text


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
    checkpoint: str | PathLike[str] | None = None,
    checkpoint_every: float | None = None,
    resume: bool = False,
    certificate: str | PathLike[str] | None = None,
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
        checkpoint: A file in which the run's state is saved as it goes, and at its end. It is the
            command's `--checkpoint`, and either can resume the other's. Not with `rules`.
        checkpoint_every: The seconds between two checkpoints, by default 60.
        resume: Whether to go on from the checkpoint, if there is one, to the tour of an unbroken
            run. Otherwise an earlier checkpoint is set aside.
        certificate: A file for the proof of the lower bound, which `verify` checks. Beyond 50
            cities it needs a `bound`.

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
    loaded: Loaded | None = None  # the instance, once rank 0 has read it
    where = Ranks(comm, ranks, simulate, latency, bandwidth)

    def read(memory: MemoryCheck) -> Submission:
        """Check the arguments, and read the instance. Only rank 0 calls this."""
        nonlocal loaded
        if points_or_instance is None:
            raise InputError("rank 0 must pass the cities")
        where.require_consistent()
        require(
            callable(progress) or progress in (None, True, False), "progress is True or a function"
        )
        store = _checkpoint_file(checkpoint, checkpoint_every, resume)
        require(not (store and rules), "a checkpoint does not hold rules; give only one of them")
        admit = memory.admitting(mode, effort)
        loaded = _with_own_notes(loaded_of(points_or_instance, metric, matrix, admit))
        first, last = city_number(start, loaded), city_number(end, loaded, last=bool(path))
        thesis = parameters or ThesisParameters()
        options = Options(
            mode, seed, effort, time_limit, None, bool(path), first, last, thesis, window, bound
        )
        if certificate is not None:
            _require_free(certificate, points_or_instance, matrix, checkpoint)
            options = replace(options, certificate=True)
        if initial_tour is not None:
            options = replace(options, initial_tour=tour_of(initial_tour, loaded, options))
        if rules is not None:
            require_usable(rules, options)
        sent = None if rules is None or is_one_process else packed(rules)
        return Submission(loaded, options, check, store, sent)

    with abort_on_error(Machine(comm)) as machine:
        is_one_process = machine.size == 1 and ranks in (None, 1)
        own_rules = rules if is_one_process else None
        is_shown = progress is True and machine.is_root
        display = ProgressDisplay(is_simulated=simulate is not None) if is_shown else None
        listener = progress if callable(progress) else display.show_progress if display else None
        solution = None
        try:
            solution = where.run(machine, partial(perform, rules=own_rules), read, listener)
        finally:
            if display:
                display.close(finished=solution is not None and solution.stopped_by != "signal")
        if certificate is not None and solution.certificate:
            solution = _without_certificate(solution, Path(certificate))
        cities = machine.from_root(lambda: _cities_of(loaded, solution))
    result = result_of(solution, cities, loaded)
    if solution.stopped_by == "signal":
        raise Interrupted(result)
    return result


def _with_own_notes(loaded: Loaded) -> Loaded:
    """Return the instance with a list of notes to which a run can add, and leave the caller's."""
    problem = copy.copy(loaded.problem)
    problem.notes = list(problem.notes)
    return loaded._replace(problem=problem)


def _checkpoint_file(path: object, every: float | None, resume: bool) -> CheckpointFile | None:
    """Return the file that the three arguments describe, if any, or raise InputError."""
    if not isinstance(path, str | PathLike):
        require(path is None, f"checkpoint must be the name of a file, not {path!r}")
        require(not resume and every is None, "resume and checkpoint_every need a checkpoint")
        return None
    if every is not None:
        require_amount("checkpoint_every", every)
    return CheckpointFile(Path(path), every, resume=resume)


def _require_free(certificate: object, *others: object) -> None:
    """Raise InputError unless `certificate` names a file that can be written, and is no other."""
    if not isinstance(certificate, str | PathLike):
        raise InputError(f"certificate must be the name of a file, not {certificate!r}")
    taken = [Path(other).resolve() for other in others if isinstance(other, str | PathLike)]
    cause = f"the certificate would overwrite {certificate}"
    require(Path(certificate).resolve() not in taken, cause)
    require_writable(Path(certificate))


def _without_certificate(solution: Solution, path: Path) -> Solution:
    """Write the solution's certificate, and return the rest. A failure must not lose the tour."""
    try:
        write_text(path, solution.certificate or "")
    except InputError as error:
        warnings.warn(str(error), stacklevel=1)
    return replace(solution, certificate=None)


def _cities_of(loaded: Loaded | None, solution: Solution) -> Cities:
    """Warn of any failure, and return the facts about the cities that each rank's result keeps."""
    assert loaded
    if solution.failure:
        warnings.warn(solution.failure, stacklevel=1)
    return cities_of(loaded, solution)
