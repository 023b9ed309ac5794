"""Measure proofs and lower bounds, as whole processes.

race      the processor time of proofs and of their checks, beside Concorde's if it is given
ranks     proofs on 2 real ranks, and with --speed-up also on one and on 8 simulated ones
large     how far the bounds of DIMACS instances, as NAME@SECONDS, lie below the Held-Karp bound

Instances are names of TSPLIB files, or generators.
"""

import argparse
import json
import math
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any, NamedTuple

import harness

from ecen_mpi.formats.instances import load

# From the 8th DIMACS Implementation Challenge (D. S. Johnson and L. A. McGeoch).
HELD_KARP = {
    "E10k.0": 71_362_276.44,
    "E31k.0": 126_474_847.48,
    "E100k.0": 224_330_692.07,
    "E1M.0": 708_703_512.91,
    "C31k.0": 59_169_192.70,
    "C100k.0": 103_916_253.92,
    "C316k.0": 185_576_666.64,
}
RACE_SIDE = 1_000_000  # of the square in which a generator's points are rounded, for Concorde


class Attempt(NamedTuple):
    """What a solver has done on an instance, within the limit."""

    seconds: float  # of the processor; infinite if it has proved nothing
    gap: float  # in per cent of the tour


def timed(words: Sequence[object], folder: str, seconds: float | None) -> tuple[float, str]:
    """Run a command in a folder for at most so long. Returns its processor seconds and output."""
    before, command = os.times(), list(map(str, words))
    try:
        output = subprocess.run(command, cwd=folder, capture_output=True, timeout=seconds).stdout
    except subprocess.TimeoutExpired as expired:
        output = expired.stdout or b""
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4]), output.decode()


def as_tsplib(name: str, tsplib: Path, folder: str) -> Path:
    """Return the file of a TSPLIB name. A generator's points are scaled, rounded and written."""
    if ":" not in name:
        return next(tsplib.resolve().glob(f"{name}.*tsp"))
    points = (RACE_SIDE * load(name).problem.data).round().astype(int).tolist()
    head = f"NAME: race\nTYPE: TSP\nDIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    rows = "".join(f"{number} {x} {y}\n" for number, (x, y) in enumerate(points, 1))
    file = Path(folder, "race.tsp")
    file.write_text(f"{head}NODE_COORD_SECTION\n{rows}EOF\n")
    return file


def gap_of(result: dict[str, Any]) -> float:
    """Return the per cent by which a run's bound is below its tour."""
    return 100 * (1 - result["lower_bound"] / result["length"])


def one_race(name: str, arguments: argparse.Namespace, seed: int) -> tuple[Attempt, float, Attempt]:
    """Return our attempt at a proof, the seconds of its check, and Concorde's attempt."""
    with tempfile.TemporaryDirectory() as folder:
        file = as_tsplib(name, arguments.folder, folder)
        words = f"--seed={seed}", f"--bound={arguments.seconds}", "--certificate=proof.jsonl"
        seconds, output = timed(harness.command(1, file, *words, "--json"), folder, None)
        result = json.loads(output)
        ours = Attempt(seconds if result["proved_optimal"] else math.inf, gap_of(result))
        words_of_check = "verify", file, "proof.jsonl", "--json"
        check, output = timed(harness.command(1, *words_of_check), folder, None)
        if not output or json.loads(output)["lower_bound"] != result["lower_bound"]:
            sys.exit(f"the certificate of {name}, with seed {seed}, was not verified")
        if not arguments.concorde:
            return ours, check, Attempt(math.inf, math.nan)
        words_of_peer = arguments.concorde.resolve(), "-s", seed, file
        limit = seconds if arguments.equal_time else arguments.seconds
        return ours, check, attempt_of(*timed(words_of_peer, folder, limit), result)


def attempt_of(seconds: float, output: str, ours: dict[str, Any]) -> Attempt:
    """Return the attempt that Concorde's output shows. An open gap is that to our tour."""
    if optimum := re.search(r"Optimal Solution: (\d+)", output):
        if not ours["lower_bound"] <= int(optimum[1]) <= ours["length"]:
            print(f"{ours['instance']}: Concorde proves {optimum[1]}, which contradicts us")
            return Attempt(math.inf, math.nan)
        return Attempt(seconds, 0.0)
    bounds = re.findall(r"lower bound: ([\d.]+)", output, re.IGNORECASE)
    return Attempt(math.inf, gap_of(ours | {"lower_bound": max(map(float, bounds), default=0)}))


def median_of(attempts: Sequence[Attempt]) -> Attempt:
    return Attempt(*map(median, zip(*attempts, strict=True)))


def cell_of(attempt: Attempt) -> str:
    return f"{attempt.seconds:.2f}" if attempt.seconds < math.inf else f"open, {attempt.gap:.3f}%"


def race(arguments: argparse.Namespace) -> None:
    """Print per instance the medians over the seeds. Each core runs one solver at a time."""
    titles = "proof, s", "verify, s", "Concorde, s", "proof / Concorde", "seeds proved"
    harness.header("instance", *titles)
    ratios = []
    with ProcessPoolExecutor() as cores:
        races = {
            name: cores.map(partial(one_race, name, arguments), arguments.seeds)
            for name in arguments.instances
        }
        for name, runs in races.items():
            our_runs, checks, their_runs = zip(*runs, strict=True)
            ours, theirs, ratio = median_of(our_runs), median_of(their_runs), "-"
            if max(ours.seconds, theirs.seconds) < math.inf:
                ratios.append(ours.seconds / theirs.seconds)
                ratio = f"{ratios[-1]:.2f}"
            proved = sum(run.seconds < math.inf for run in our_runs)
            harness.row(
                name, cell_of(ours), f"{median(checks):.2f}", cell_of(theirs), ratio, proved
            )
    if ratios:
        print(f"\nThe geometric mean of {len(ratios)} ratios is {geometric_mean(ratios):.2f}.")


def ranks(arguments: argparse.Namespace) -> None:
    """Print the seconds of each proof, without the search, for the first seed."""

    def proof(file: Path, count: int, *more: str) -> dict[str, Any]:
        words = f"--seed={arguments.seeds[0]}", f"--bound={arguments.seconds}", *more
        return harness.solve(count, file, *words)[0]

    titles = ["1 rank, s", "speed-up on 2", "on 8 simulated"] if arguments.speed_up else []
    harness.header("instance", "subproblems", "2 ranks, s", *titles)
    for name in arguments.instances:
        with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as cores:
            file = as_tsplib(name, arguments.folder, folder)
            two, figures = proof(file, 2), []
            seconds = two["seconds"]["bound"] if two["proved_optimal"] else math.inf
            if arguments.speed_up and two["proved_optimal"]:
                runs = cores.submit(proof, file, 1), cores.submit(proof, file, 1, "--simulate=8")
                if any(run.result()["tour"] != two["tour"] for run in runs):
                    sys.exit(f"the tour of {name} depends on the ranks")
                alone, eight = (run.result()["seconds"]["bound"] for run in runs)
                figures = [f"{alone:.0f}", f"{alone / seconds:.2f}", f"{alone / eight:.2f}"]
        harness.row(name, two["proof"]["nodes"], cell_of(Attempt(seconds, gap_of(two))), *figures)


def large(arguments: argparse.Namespace) -> None:
    """Print how far each bound lies below the Held-Karp bound, after a search at effort 0.1."""
    harness.header("instance", "--bound", "seconds taken", "% below Held-Karp", "% below the tour")
    for text in arguments.instances:
        name, _, seconds = text.partition("@")
        words = f"--seed={arguments.seeds[0]}", "--effort=0.1", f"--bound={seconds}"
        result = harness.solve(2, arguments.folder / f"{name}.tsp", *words)[0]
        shortfall = 100 * (1 - result["lower_bound"] / HELD_KARP[name])
        taken = result["seconds"]["bound"]
        harness.row(name, seconds, f"{taken:.0f}", f"{shortfall:.4f}", f"{gap_of(result):.2f}")


def main() -> None:
    benchmarks = {f.__name__: f for f in (race, ranks, large)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("folder", type=Path, help="of TSPLIB files")
    parser.add_argument("instances", nargs="*")
    parser.add_argument("--seconds", type=float, default=900, help="the limit on a proof")
    parser.add_argument("--seeds", type=int, nargs="+", default=[21, 22, 23])
    parser.add_argument("--speed-up", action="store_true")
    parser.add_argument("--concorde", type=Path, help="its program, for a race")
    parser.add_argument("--equal-time", action="store_true", help="stop Concorde at our time")
    arguments = parser.parse_args()
    harness.measure(harness.command(1, "doctor", "--compile"))
    benchmarks[arguments.benchmark](arguments)


if __name__ == "__main__":
    main()
