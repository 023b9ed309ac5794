"""The recording of `--record-for`, from which a result's time on other rank counts is predicted.

The run is simulated at each count on a network that costs nothing. `model.py` later adds the
messages' time for any network.
"""

import math
from dataclasses import replace
from statistics import mean
from typing import Any

from ecen_mpi.control.stop import Stop
from ecen_mpi.lab.scaling.sampling import extrapolated, share_to_simulate
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import Network
from ecen_mpi.problem.solution import Solution
from ecen_mpi.run.driver import run_job
from ecen_mpi.run.footprint import MemoryCheck
from ecen_mpi.run.job import Job
from ecen_mpi.run.simulated import on_simulated_ranks
from ecen_mpi.support.errors import require

Profile = list[dict[str, Any]]


def record(job: Job, solution: Solution, rank_counts: list[int]) -> dict[str, Any]:
    """Simulate a finished one-rank job at each count, and return a recording for each phase."""
    require(not job.resume_from, "a resumed run has done only a part of the work")
    profiles = {ranks: _simulated(job, solution, ranks) for ranks in rank_counts}
    return {alone["phase"]: _of_phase(alone, profiles) for alone in solution.profile}


def _simulated(job: Job, solution: Solution, ranks: int) -> Profile:
    """Return the profile of the same work on so many simulated ranks."""
    if ranks == 1:
        return solution.profile
    problem, options = job.problem, job.options
    share = share_to_simulate(options.mode, len(problem), solution.effort, ranks)
    bound = 0 if options.bound == 0 else None
    options = replace(options, effort=share * solution.effort, time_limit=None, bound=bound)

    def program(machine: Machine) -> Solution:
        memory, stop = MemoryCheck(machine), job.stop if machine.is_root else Stop()
        machine.from_root(
            lambda: memory.require_enough(len(problem), problem.kind.is_matrix, options)
        )
        return run_job(Job(machine, problem, options, stop=stop))

    job.stop.reason, job.stop.deadline = None, math.inf  # it goes on listening for signals
    simulated = on_simulated_ranks(ranks, Network(0.0, math.inf), program)
    require(simulated.stopped_by == "effort", "a signal has stopped the simulation")
    return extrapolated(simulated.profile, share)


def _of_phase(alone: dict[str, Any], profiles: dict[int, Profile]) -> dict[str, Any]:
    """Return a phase's recording, from its row in the one-rank profile and the simulated ones.

    What the ranks compute beyond the one rank's time, at the largest count, is taken as repeated by
    each. The critical path is the rest of a simulated time.
    """
    rows = {n: [r for r in rows if r["phase"] == alone["phase"]] for n, rows in profiles.items()}
    computing = {n: [row["compute"] for row in own] for n, own in rows.items()}
    times = {n: own[0]["seconds"] for n, own in rows.items()}
    most = max(rows)
    repeated = max(0.0, sum(computing[most]) - alone["seconds"]) / max(1, most - 1)
    repeated = min(repeated, alone["seconds"], *times.values())
    return {
        "divided": alone["seconds"] - repeated,
        "repeated": repeated,
        "critical_path": {str(n): seconds - repeated for n, seconds in times.items()},
        "computing": {
            str(n): {"mean": mean(each), "most": max(each)} for n, each in computing.items()
        },
        "messages": alone["messages"],
        "bytes": alone["bytes"],
    }
