"""Measure proofs and lower bounds, as whole processes.

proofs    how many instances of each size class `--bound` proves
race      the processor time of proofs and of their checks, beside Concorde's if it is given
trees     how far the bounds of 1,000 to 20,000 cities lie below the Held-Karp bound
large     the same for named DIMACS instances, as NAME@SECONDS
speedup   the time of a fixed number of ascent steps on one rank and on several, past 30,000 cities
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
from contextlib import suppress
from pathlib import Path
from statistics import geometric_mean, mean, median
from typing import Any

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


def bounded(file: Path, arguments: argparse.Namespace, *words: str) -> dict[str, Any]:
    """Solve an instance with the given options and the chosen seed, and return its JSON result."""
    return harness.solve(arguments.ranks, file, f"--seed={arguments.seed}", *words)[0]


def proofs(arguments: argparse.Namespace) -> None:
    """Print, per size class, how many instances are proved, how quickly, and which are not."""
    sizes = {file: len(load(str(file)).problem) for file in arguments.folder.glob("*.tsp")}
    directed = list(arguments.atsp.glob("*.atsp")) if arguments.atsp else []

    def between(least: int, most: int) -> list[Path]:
        return [file for file, cities in sizes.items() if least <= cities <= most]

    classes = {
        "up to 200": (between(1, 200), 1.0),
        "201 to 500": (between(201, 500), 1.0),
        "directed": (directed, 1.0),
        "up to 150, at effort 0": (between(1, 150), 0.0),
    }
    harness.header("cities", "instances", "proved", "median seconds", "slowest", "not proved")
    for title, (files, effort) in classes.items():
        words = f"--effort={effort}", f"--bound={arguments.seconds}"
        runs = {file.stem: bounded(file, arguments, *words) for file in sorted(files)}
        times = [run["seconds"]["bound"] for run in runs.values() if run["proved_optimal"]]
        unproved = (
            f"{name} ({100 * (run['length'] / run['lower_bound'] - 1):.3f}%)"
            for name, run in runs.items()
            if not run["proved_optimal"]
        )
        if times:
            figures = f"{median(times):.1f}", f"{max(times):.1f}", ", ".join(unproved)
            harness.row(title, len(runs), len(times), *figures)


def timed(words: Sequence[object], folder: str, seconds: float | None) -> tuple[float, str]:
    """Run a command in a folder, and return its processor seconds and its output.

    The output is empty if it fails, or if it has not ended after so many `seconds`.
    """
    before, output = os.times(), ""
    with suppress(subprocess.SubprocessError):
        command = list(map(str, words))
        output = subprocess.check_output(command, cwd=folder, text=True, timeout=seconds)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4]), output


def as_tsplib(name: str, tsplib: Path, folder: str) -> Path:
    """Return the file of a TSPLIB name. A generator's points are scaled, rounded and written."""
    if ":" not in name:
        return (tsplib / f"{name}.tsp").resolve()
    points = (RACE_SIDE * load(name).problem.data).round().astype(int).tolist()
    head = f"NAME: race\nTYPE: TSP\nDIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    rows = "".join(f"{number} {x} {y}\n" for number, (x, y) in enumerate(points, 1))
    file = Path(folder, "race.tsp")
    file.write_text(f"{head}NODE_COORD_SECTION\n{rows}EOF\n")
    return file


def one_race(name: str, seed: int, arguments: argparse.Namespace) -> tuple[float, float, float]:
    """Return the seconds of our proof, of its check, and of Concorde's; infinity for a failure."""
    limit, ours, check, theirs = arguments.seconds, math.inf, math.inf, math.inf
    with tempfile.TemporaryDirectory() as folder:
        file, length = as_tsplib(name, arguments.folder, folder), None
        words = file, f"--seed={seed}", f"--bound={limit}", "--certificate=proof.jsonl", "--json"
        seconds, output = timed(harness.command(1, *words, "--quiet"), folder, None)
        if json.loads(output)["proved_optimal"]:
            ours, length = seconds, json.loads(output)["length"]
            words_of_check = "verify", file, "proof.jsonl", "--json"
            check, output = timed(harness.command(1, *words_of_check), folder, None)
            if not (output and json.loads(output)["proved_optimal"]):
                sys.exit(f"the certificate of {name}, with seed {seed}, was not verified")
        if arguments.concorde:
            seconds, output = timed([arguments.concorde.resolve(), "-s", seed, file], folder, limit)
            if found := re.search(r"Optimal Solution: (\d+)", output):
                theirs = seconds
                if length not in (None, int(found[1])):
                    sys.exit(f"{name}: we proved {length}, and Concorde {found[1]}")
    return ours, check, theirs


def race(arguments: argparse.Namespace) -> None:
    """Print per instance the median seconds over the seeds, each on one core."""
    harness.header("instance", "proof, s", "verify, s", "Concorde, s", "proof / Concorde")
    ratios = []
    for name in arguments.instances:
        races = [one_race(name, seed, arguments) for seed in arguments.seeds]
        ours, check, theirs = (median(times) for times in zip(*races, strict=True))
        is_compared = max(ours, theirs) < math.inf
        if is_compared:
            ratios.append(ours / theirs)
        times = (f"{time:.1f}" if time < math.inf else "-" for time in (ours, check, theirs))
        harness.row(name, *times, f"{ratios[-1]:.2f}" if is_compared else "-")
    if ratios:
        print(f"\nThe geometric mean of {len(ratios)} ratios is {geometric_mean(ratios):.2f}.")


def against_held_karp(runs: dict[Path, tuple[float, float]], arguments: argparse.Namespace) -> None:
    """Print how far each bound lies below the Held-Karp bound, given in `runs` with the seconds."""
    harness.header("instance", "--bound", "seconds taken", "% below Held-Karp", "% below the tour")
    shortfalls = []
    for file, (held_karp, seconds) in runs.items():
        run = bounded(file, arguments, f"--effort={arguments.effort}", f"--bound={seconds}")
        shortfalls.append(100 * (1 - run["lower_bound"] / held_karp))
        taken, gap = run["seconds"]["bound"], 100 * (1 - run["lower_bound"] / run["length"])
        harness.row(
            file.stem, f"{seconds:g}", f"{taken:.0f}", f"{shortfalls[-1]:.4f}", f"{gap:.2f}"
        )
    below = [max(0.0, shortfall) for shortfall in shortfalls]
    print(f"\nCounting a higher bound as 0, the mean is {mean(below):.4f}%.")


def trees(arguments: argparse.Namespace) -> None:
    """Bound the instances of up to 20,000 cities that the folder's held-karp.txt lists."""
    listed = map(str.split, (arguments.folder / "held-karp.txt").read_text().splitlines())
    known = {arguments.folder / f"{name}.tsp": float(bound) for name, bound in listed}
    small = [file for file in known if file.exists() and len(load(str(file)).problem) <= 20_000]
    against_held_karp({file: (known[file], arguments.seconds) for file in small}, arguments)


def large(arguments: argparse.Namespace) -> None:
    """Bound the named DIMACS instances, each for its own number of seconds."""
    asked = (text.partition("@") for text in arguments.instances)
    runs = {arguments.folder / f"{n}.tsp": (HELD_KARP[n], float(s)) for n, _, s in asked}
    against_held_karp(runs, arguments)


def speedup(arguments: argparse.Namespace) -> None:
    """Print the seconds that the whole ascent takes on one rank and on several."""
    harness.header("instance", "1 rank, s", f"{arguments.ranks} ranks, s", "speed-up")
    for name in arguments.instances:
        words = f"--seed={arguments.seed}", f"--effort={arguments.effort}", "--bound=86400"
        alone, together = (
            harness.solve(ranks, arguments.folder / f"{name}.tsp", *words)[0]["seconds"]["bound"]
            for ranks in (1, arguments.ranks)
        )
        harness.row(name, f"{alone:.1f}", f"{together:.1f}", f"{alone / together:.2f}")


def main() -> None:
    benchmarks = {f.__name__: f for f in (proofs, race, trees, large, speedup)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("folder", type=Path, help="of TSPLIB files")
    parser.add_argument("instances", nargs="*")
    parser.add_argument("--atsp", type=Path, help="a folder of directed TSPLIB files")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--effort", type=float, default=0.1, help="of the search, but for proofs")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3], help="of a race")
    parser.add_argument("--concorde", type=Path, help="its program, for a race")
    arguments = parser.parse_args()
    harness.warm_up()
    benchmarks[arguments.benchmark](arguments)


if __name__ == "__main__":
    main()
