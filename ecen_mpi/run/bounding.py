"""The step after the search: a lower bound on the length and, where it is in reach, a proof."""

import math
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.methods import tighten
from ecen_mpi.bound.terms import Allowance, ProofServices
from ecen_mpi.control.stop import INTERRUPTIONS
from ecen_mpi.problem.definition import FEW_CITIES, Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.solution import ProofSize, Solution
from ecen_mpi.run.job import Job
from ecen_mpi.run.log import Log
from ecen_mpi.run.modes import MODES
from ecen_mpi.support.arrays import Ints
from ecen_mpi.support.errors import require

_PROOF_WORK = 8_000_000  # a few seconds
_FIRST_PROOF_WORK = 2_000_000  # without a bound in seconds
_MOST_CITIES_UNSEARCHED = 120  # up to which the root's LP usually ends on the shortest tour itself
_MOST_CITIES_PROVED_FIRST, _FIRST_EFFORT_PER_CITY = 200, 0.0002
_MOST_USUAL_LEGS = 100_000  # in the length of a tour that a first proof settles
_LEAST_EFFORT = 1e-12  # buys no search, but unlike 0, lets a proof change the tour
_RESCUE_WORK, _RESCUE_WORK_PER_PAIR = 60_000_000, 2  # where the search has found no tour


class Assessment(NamedTuple):
    """What is known about a tour after looking for a bound."""

    lower_bound: float | None  # infinite if there is no tour at all
    proved_optimal: bool
    tour: Ints  # the one that was given, or a shorter one
    length: float
    note: str | None = None  # on why the work ended early
    certificate: str | None = None
    size: ProofSize | None = None


def require_certifiable(problem: Problem, options: Options) -> None:
    """Raise InputError if the options ask for a certificate, but for no bound."""
    is_default = len(problem) <= FEW_CITIES and not MODES[options.mode].keeps_own_tour
    has_bound = is_default if options.bound is None else options.bound > 0
    cause = "a certificate needs seconds for its bound, such as --bound 60"
    require(has_bound or not options.certificate, cause)


def assess(
    job: Job, tour: Ints, allowance: Allowance, services: ProofServices, *, keeps_tour: bool
) -> Assessment:
    """Look for a bound, given rank 0's `tour` of the job's cities. Collective.

    Unless `keeps_tour`, the proof is about the shortest tour that is found. Only rank 0's
    assessment holds a tour and a certificate. A signal ends the work early, and sets the reason of
    the job's `stop`.
    """
    machine, callbacks = job.machine, job.callbacks
    bounds = Bounds(job.problem, job.options, machine.from_root(lambda: tour))
    given, latest = bounds.length, (0.0, bounds.length)

    def report(done: float) -> None:
        nonlocal latest
        if job.options.bound is None:
            return
        callbacks.bound(done, given if keeps_tour else bounds.length, bounds.lower_bound)
        before, latest = latest, (bounds.lower_bound, bounds.length)
        if callbacks.trace and latest != before:
            found = {"lower_bound": bounds.lower_bound, "shortest": bounds.length}
            finite = {name: value if value < math.inf else None for name, value in found.items()}
            callbacks.trace({"event": "bound", **finite})

    note, text, size = tighten(machine, bounds, allowance, job.stop, report, services)
    report(1.0)
    is_proved = bounds.length < math.inf and bounds.proves(given if keeps_tour else bounds.length)
    lower = (
        min(bounds.lower_bound, bounds.length)
        if bounds.lower_bound > 0 or bounds.is_closed
        else None
    )
    shared = machine.from_root(
        lambda: Assessment(lower, is_proved, tour[:0], bounds.length, note, size=size)
    )
    return shared._replace(tour=bounds.tour, certificate=text) if machine.is_root else shared


def effort_before_first_proof(job: Job) -> float | None:
    """Return the effort after which a job tries for a proof, in the hope of searching no further.

    Small problems try on CEN's tour, which also saves compiling the search. Returns None if the job
    has no such proof: its problem is large, or it seeks no bound or little effort.
    """
    options, cities = job.options, len(job.problem)
    most = _MOST_CITIES_PROVED_FIRST if options.bound else FEW_CITIES
    if MODES[options.mode].keeps_own_tour or options.bound == 0 or cities > most:
        return None
    effort = 0.0 if cities <= _MOST_CITIES_UNSEARCHED else _FIRST_EFFORT_PER_CITY * cities
    return effort if options.effort is None or options.effort > 2 * effort else None


def is_settled(job: Job, solution: Solution) -> bool:
    """Return whether a proof leaves a search nothing to gain. Collective.

    It may leave much if a few legs dwarf the others, which its tolerance then swallows.
    """

    def is_fine() -> bool:
        if Bounds(job.problem, job.options, solution.tour).is_exact:
            return True
        legs = job.problem.legs(solution.tour, solution.path)
        return not legs.any() or solution.length <= _MOST_USUAL_LEGS * median(
            legs[legs > 0].tolist()
        )

    if not solution.proved_optimal:
        return solution.lower_bound == math.inf
    return job.machine.from_root(is_fine)


def bounded(
    job: Job, solution: Solution, log: Log, *, is_first: bool = False, spent: float = 0.0
) -> Solution:
    """Return the solution with the bound that its options call for, if any. Collective.

    In the fast mode, a shorter tour that the proof finds replaces the search's, unless the effort
    was 0. A proof that `is_first`, before the full search, is limited by work in any case, and has
    half of the seconds. The second has all but those `spent`. A lone rank that runs out of memory
    returns the solution with that `failure`.
    """
    options, began = job.options, job.machine.now()
    allowance = _allowance_for(job, solution.length)
    effort = solution.effort if options.effort == 0 else max(solution.effort, _LEAST_EFFORT)
    if is_first and allowance:
        allowance = Allowance(
            allowance.seconds / 2, _PROOF_WORK if options.bound else _FIRST_PROOF_WORK
        )
    elif allowance and spent:
        allowance = allowance._replace(
            seconds=max(allowance.seconds - spent, allowance.seconds / 2)
        )
    if allowance is None or solution.stopped_by in INTERRUPTIONS:
        return solution
    is_wanted = solution.length < math.inf or options.initial_tour is not None
    keeps_first = options.effort == 0 and options.bound is None and is_wanted
    keeps_tour = MODES[options.mode].keeps_own_tour or keeps_first
    services = ProofServices() if is_first else log.services_for_proof()
    job.machine.counters.switch_to("bound")
    try:
        found = assess(job, solution.tour, allowance, services, keeps_tour=keeps_tour)
    except MemoryError:
        if job.machine.size > 1:  # the others would wait for this rank
            raise
        return replace(solution, failure="the bound ran out of memory; the tour is the search's")
    job.machine.counters.switch_to("nii")
    seconds = job.machine.from_root(lambda: job.machine.now() - began)
    row = {"rank": job.machine.rank, "phase": "bound"}
    rows = job.machine.gather_objects(row | job.machine.counters.accounts["bound"].row())
    if found.length < solution.length and not keeps_tour:
        history = [*solution.history, (solution.seconds["total"] + seconds, found.length)]
        solution = replace(
            solution,
            tour=found.tour,
            length=found.length,
            history=history,
            effort=effort,
        )
    return replace(
        solution,
        lower_bound=found.lower_bound,
        proved_optimal=found.proved_optimal,
        stopped_by=str(job.stop.reason) if job.stop.is_interrupted else solution.stopped_by,
        seconds=solution.seconds | {"bound": spent + seconds},
        profile=solution.profile + rows,
        notes=(found.note,) if found.note else (),
        certificate=found.certificate,
        proof=found.size,
    )


def _allowance_for(job: Job, length: float) -> Allowance | None:
    """Return the limits on the bound after a search that ended on `length`, or None for no bound.

    Without the option, the limit is on work, so that the result repeats.
    """
    options, cities = job.options, len(job.problem)
    if options.bound is not None:
        return Allowance(seconds=options.bound) if options.bound > 0 else None
    if MODES[options.mode].keeps_own_tour:
        return None
    if cities <= FEW_CITIES:
        return Allowance(work=_PROOF_WORK)
    if length < math.inf or options.effort == 0:
        return None
    seconds = math.inf if options.time_limit is None else max(1.0, options.time_limit / 10)
    return Allowance(seconds, _RESCUE_WORK + _RESCUE_WORK_PER_PAIR * cities**2)
