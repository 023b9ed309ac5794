"""The JSON form of a run's result, and a writer of timelines in the Chrome trace format."""

import json
import math
from pathlib import Path
from typing import Any

from ecen_mpi.parallel.counters import ALL_PHASES, KINDS
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.optima import optimum_of
from ecen_mpi.problem.solution import Solution
from ecen_mpi.support.arrays import Array
from ecen_mpi.support.errors import InputError, require
from ecen_mpi.support.files import write_text
from ecen_mpi.support.version import __version__

FORMAT_VERSION = 1
TIMELINE_VERSION = 1


def describe(problem: Problem, solution: Solution) -> dict[str, Any]:
    """Return a summary of the problem and solution as a JSON-ready dict, without the tour."""
    optimum = None if solution.path else optimum_of(problem)
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "instance": problem.name,
        "metric": problem.metric_name,
        "cities": len(problem),
        "mode": solution.mode,
        "seed": solution.seed,
        "ranks": solution.ranks,
        "simulated": solution.simulated,
        "effort": solution.effort,
        "noise": solution.noise,
        "path": solution.path,
        "length": solution.length,
        "cen_length": solution.cen_length if solution.cen_length < math.inf else None,
        "directed": problem.links.directed,
        "missing_links": problem.links.missing,
        "notes": [*problem.notes, *solution.notes],
        "optimum": optimum,
        "gap_percent": 100 * (solution.length / optimum - 1) if optimum else None,
        "lower_bound": solution.lower_bound,
        "proved_optimal": solution.proved_optimal,
        "proof": solution.proof and solution.proof._asdict(),
        "stopped_by": solution.stopped_by,
        "seconds": dict(solution.seconds),
        "profile": solution.profile,
    }


def parse_result(text: str, origin: str) -> dict[str, Any]:
    """Parse and check the result that `ecen-mpi --json` printed, and return it as a dict.

    `text` may have other lines around the result, as a batch job's output does; the last result
    counts. `origin` names the text in errors.
    """
    lines = [line for line in text.splitlines() if line.startswith('{"format_version"')]
    try:
        solution = json.loads(lines[-1] if lines else text)
        version = solution["format_version"]
        require(version <= FORMAT_VERSION, f"{origin}: format {version} needs a newer ecen-mpi")
        missing = {"ranks", "seconds", "tour", "profile", "hosts"} - set(solution)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{origin}: this is not the output of ecen-mpi --json") from error
    require(not missing, f"{origin}: this result lacks {', '.join(sorted(missing))}")
    return solution


def write_timeline(path: Path, ranks: list[list[Array]], is_simulated: bool) -> None:
    """Write each rank's timed phases and messages to `path` in the Chrome trace format.

    `ranks` holds, per rank, arrays of spans in seconds. Each rank appears as one process,
    with its messages nested in its phases. The gaps are compute time.
    """
    events: list[dict[str, Any]] = []
    for rank, batches in enumerate(ranks):
        track = {"pid": rank, "tid": 0}
        title = f"simulated rank {rank}" if is_simulated else f"rank {rank}"
        events.append({"ph": "M", "name": "process_name", "args": {"name": title}, **track})
        spans = sorted((span for batch in batches for span in batch.tolist()), key=lambda s: s[1])
        for name, begin, end, waiting in spans:
            times = {"ts": round(begin * 1e6, 3), "dur": round((end - begin) * 1e6, 3)}
            category = "phase" if name in ALL_PHASES else "message" if name in KINDS else name
            details = {"args": {"waiting_us": round(waiting * 1e6, 3)}} if name in KINDS else {}
            events.append({"ph": "X", "name": name, "cat": category, **times, **track, **details})
    head = {"format_version": TIMELINE_VERSION, "simulated": is_simulated}
    write_text(path, json.dumps(head | {"traceEvents": events}))
