"""The driver of a solve: the elastic net (CEN) builds a tour, and a search improves it."""

import math
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from ecen_mpi.bound import dynamic
from ecen_mpi.checkpoint.migrations import with_stored_noise
from ecen_mpi.control.stop import INTERRUPTIONS
from ecen_mpi.jit.kernels import load_kernels, without_compiling
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.sites import Sites
from ecen_mpi.problem.solution import Solution
from ecen_mpi.run.bounding import bounded, effort_before_first_proof, is_settled
from ecen_mpi.run.given import at_least_as_good_as_given
from ecen_mpi.run.job import Job
from ecen_mpi.run.log import Log
from ecen_mpi.run.modes import MODES, Mode, budget_of
from ecen_mpi.run.projection import Projection
from ecen_mpi.search.protocol import NoSearch, Search
from ecen_mpi.support.arrays import Ints


def run_job(job: Job) -> Solution:
    """Solve the job's problem, bound its length if that is due, and return the solution.

    Collective. Only rank 0's solution holds the tours; on the other ranks they are empty.
    """
    if job.resume_from:
        job = replace(job, options=with_stored_noise(job.options, job.resume_from.run["noise"]))
    seconds = 0.0  # of a first proof that has failed
    if (effort := effort_before_first_proof(job)) is not None:
        solution, log = _prove_first(job, effort)
        has_searched = job.resume_from and job.resume_from.search  # and has a tour to keep
        is_cut_short = solution.stopped_by in INTERRUPTIONS and not has_searched
        if is_settled(job, solution) or is_cut_short:
            if is_cut_short and not solution.proved_optimal:
                solution = replace(solution, effort=min(solution.effort, effort))
            log.save_final(solution, None if has_searched else job.saver)
            return _from_home(job, solution)
        seconds = solution.seconds.get("bound", 0.0)
    solution, log = _solve(job)
    if job.callbacks.found:
        job.callbacks.found(_from_home(job, solution))
    return _from_home(job, bounded(job, solution, log, spent=seconds))


def _prove_first(job: Job, effort: float) -> tuple[Solution, Log]:
    """Search with so little effort, from the start and without checkpoints, and try for a proof.

    Collective. Returns the solution, and the run's log. The time limit does not apply, so that a
    proved tour does not depend on the clock.
    """
    saved = job.resume_from and replace(job.resume_from, search={})
    untimed = replace(job, options=replace(job.options, time_limit=None))
    with without_compiling(effort == 0):
        solution, log = _solve(replace(untimed, resume_from=saved, saver=None), effort)
        return bounded(job, solution, log, is_first=True), log


def _solve(job: Job, effort: float | None = None) -> tuple[Solution, Log]:
    """Construct a tour, improve it, and return it with the run's log. Collective.

    `effort` takes the place of the job's own.
    """
    machine, problem, options = job.machine, job.problem, job.options

    # Prepare.
    mode = MODES[options.mode]
    limits = options if effort is None else replace(options, effort=effort)
    kernels = mode.kernels(len(problem), budget_of(len(problem), limits))
    is_plain_python = effort == 0 and len(problem) <= dynamic.MOST_NODES  # whose proof is, too
    kernel_seconds = _start_clock(job, () if is_plain_python else kernels)
    projection = Projection(machine, problem)
    sites = mode.sites(job, projection)
    default_budget = mode.default_budget(len(sites), problem.links.directed)
    budget = limits.budget(default_budget)

    # Construct.
    first = _first_tour(job, mode, sites, projection)
    cen_length = machine.from_root(lambda: problem.length(sites.to_cities(first), options.path))
    search: Search = NoSearch(first, cen_length)
    log = Log(job, sites, first)
    log.note(search)
    job.callbacks.progress(search.activity, 0.0, cen_length)

    # Improve.
    if effort == 0:
        job.stop.agreed(machine)
    elif job.stop.reason is None:
        if not job.resume_from:
            log.save_if_due(search)
        if budget > 0 and len(sites) > 3:  # three sites have one tour
            search = mode.search(job, sites, projection, first) or search
            _improve(job, search, budget, log)
        log.save_last(search)
        search.close()

    # Report.
    tour, done = search.tour() if machine.is_root else first[:0].copy(), search.done
    noise = search.noise
    del search  # it holds most of this rank's memory
    if machine.is_root:
        tour = sites.to_cities(tour)
    length = machine.from_root(lambda: problem.length(tour, options.path))
    seconds, profile = _finish_profile(machine)
    asked = 1.0 if options.effort is None else float(options.effort)
    solution = Solution(
        tour=tour,
        length=length,
        cen_tour=sites.to_cities(first) if machine.is_root else tour,
        cen_length=cen_length,
        mode=options.mode,
        seed=int(options.seed),
        ranks=machine.size,
        effort=done / default_budget if job.stop.reason else asked,
        path=options.path,
        stopped_by=job.stop.reason or "effort",
        seconds=machine.from_root(lambda: seconds | {"kernels": kernel_seconds}),
        history=machine.from_root(lambda: log.history),
        profile=profile,
        simulated=machine.is_simulated,
        noise=noise,
    )
    return at_least_as_good_as_given(job, solution), log


def _from_home(job: Job, solution: Solution) -> Solution:
    """Return the solution with its round trip rotated to begin at the chosen city. Collective."""
    if job.options.home is None:
        return solution
    tour = solution.tour
    if job.machine.is_root:
        tour = np.roll(tour, -int((tour == job.options.home).argmax()))
    # A sum of floats in another order may differ in its last digit.
    length, lower = job.machine.from_root(lambda: job.problem.length(tour)), solution.lower_bound
    if lower is not None:
        lower = length if lower == solution.length else min(lower, length)
    return replace(solution, tour=tour, length=length, lower_bound=lower)


def _start_clock(job: Job, kernels: tuple[ModuleType, ...]) -> float:
    """Load the compiled kernels on all ranks, and then start the run's clock and time limit.

    Collective. Returns the seconds that the loading took.
    """
    began, counters = job.machine.now(), job.machine.counters
    load_kernels(*kernels)
    job.machine.barrier()
    counters.restart()
    seconds = math.inf if job.options.time_limit is None else job.options.time_limit
    job.stop.begin_phase(counters.origin + seconds)
    return counters.origin - began


def _first_tour(job: Job, mode: Mode, sites: Sites, projection: Projection) -> Ints:
    """Return the tour of sites to start from: a checkpoint's, the user's, or a new one by CEN.

    Collective. The ranks of a host share a large one.
    """
    if job.resume_from:
        return job.resume_from.cen_tour
    given = job.options.initial_tour
    grown = mode.grow(job, sites, projection) if given is None else given

    def constrained() -> Ints:
        return sites.constrained(grown if given is None else sites.from_cities(given))

    return job.machine.shared_from_root(constrained, wipe_source=True)


def _improve(job: Job, search: Search, budget: float, log: Log) -> None:
    """Advance the search until the work budget is spent or the ranks agree to stop.

    Collective. The search is first restored from the job's checkpoint, which is then let go.
    """
    if job.resume_from and job.resume_from.search:
        search.restore(job.resume_from.search)
        job.resume_from.search.clear()
        job.machine.free_unused()
    job.machine.counters.switch_to("nii")
    report = partial(log.update_alone, search, budget)
    while search.done < budget and search.advance(budget, job.stop, report):
        job.machine.require_agreement(search.digest(), "the state of the search")
        log.show(search, budget)
        log.save_if_due(search)


def _finish_profile(machine: Machine) -> tuple[dict[str, float], list[dict[str, Any]]]:
    """End the timing, and return this rank's seconds per phase and the profile of all ranks.

    Collective. The profile, which only rank 0 gets, has a row of counters per rank and phase.
    """
    machine.counters.switch_to("nii")
    accounts = machine.counters.accounts.items()
    seconds = {phase: account.seconds for phase, account in accounts}
    mine = [{"rank": machine.rank, "phase": phase, **account.row()} for phase, account in accounts]
    rows = [row for rows in machine.gather_objects(mine) for row in rows]
    return seconds | {"total": sum(seconds.values())}, rows
