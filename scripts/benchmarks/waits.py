"""Measure how long a user of a large instance waits: for progress, for a stop, and between jobs."""

import argparse
import itertools
import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import harness

PROGRESS = """
import json, sys, ecen_mpi
seen = []
ecen_mpi.solve(sys.argv[1], seed=1, ranks=int(sys.argv[2]), progress=seen.append)
print(json.dumps([(each.seconds, each.phase, each.done) for each in seen]))
"""


def longest_standstill(instance: str, ranks: int) -> float:
    """Return the most seconds for which a default run's progress does not change."""
    reports = json.loads(harness.measure([sys.executable, "-c", PROGRESS, instance, ranks]).stdout)
    changes = [next(same)[0] for _, same in itertools.groupby(reports, lambda report: report[1:])]
    return max(later - earlier for earlier, later in itertools.pairwise([0, *changes]))


def seconds_to_stop(instance: str, ranks: int, after: float) -> float:
    """Return the seconds from a signal, sent `after` the launch, to the end of the process."""
    command = harness.command(ranks, instance, "--seed=1", "--effort=64", "--quiet")
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as job:
        time.sleep(after)
        job.send_signal(signal.SIGUSR1)
        began = time.perf_counter()
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--signals", type=float, nargs="*", default=[10, 25, 50], metavar="S")
    parser.add_argument("--jobs", type=int, default=5, help="in the chain")
    parser.add_argument("--seconds", type=float, default=60, help="of each job")
    arguments = parser.parse_args()
    instance, ranks = arguments.instance, arguments.ranks
    harness.warm_up()
    harness.header("wait", "seconds")
    harness.row("progress stands still, at most", f"{longest_standstill(instance, ranks):.1f}")
    for after in arguments.signals:
        harness.row(f"a signal after {after:g} s", f"{seconds_to_stop(instance, ranks, after):.1f}")
    harness.header("job", "seconds past the time limit", "effort", "length")
    with tempfile.TemporaryDirectory() as scratch:
        words = "--seed=1", "--resume", f"--checkpoint={Path(scratch, 'state')}"
        for job in range(1, arguments.jobs + 1):
            result, _ = harness.solve(ranks, instance, *words, f"--time-limit={arguments.seconds}")
            late = result["seconds"]["total"] - arguments.seconds
            harness.row(job, f"{late:.1f}", f"{result['effort']:.2f}", f"{result['length']:,}")


if __name__ == "__main__":
    main()
