"""Measure batches of uniform instances, as whole processes, and the ordering of a data matrix.

small     100 cities, proved and with other options, in turns with one run of LKH per instance
proofs    how many instances of 500 cities `--bound 30` proves
speedup   2 real ranks and 64 simulated ones against one rank, by the batch's own seconds
growth    the time and memory of ten times as many instances
vectors   20,000 rows of 100 numbers, beside their ready-made matrix
"""

import argparse
import json
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any

import harness
import numpy as np
import peers

from ecen_mpi.problem.generators import uniform
from ecen_mpi.problem.vectors import matrix_of

PROVED, QUICK = "--bound=30", "--effort=0.04"


def batch(ranks: int, out: Path, *words: object) -> tuple[dict[str, Any], harness.Measured]:
    """Run a batch, and return its totals and the process's measurements."""
    measured = harness.measure(harness.command(ranks, "batch", *words, "--out", out, "--json"))
    return json.loads(measured.stdout), measured


def generated(cities: int, seed: int, count: int) -> list[str]:
    return [f"uniform:{cities}:{seed}", f"--count={count}"]


def lkh(binary: Path, seeds: range, cores: int, scratch: Path) -> tuple[float, list[float]]:
    """Run LKH once on each instance of 100 cities, and return its seconds and the true lengths."""
    files = [peers.as_file(f"uniform:100:{seed}", None, scratch) for seed in seeds]
    for file in files:
        settings = f"PROBLEM_FILE = {file}\nTOUR_FILE = {file}.tour\nRUNS = 1\nTRACE_LEVEL = 0\n"
        file.with_suffix(".par").write_text(settings)

    def run(file: Path) -> None:
        subprocess.run([binary, file.with_suffix(".par")], stdout=subprocess.DEVNULL, check=True)

    def length(seed: int, file: Path) -> float:
        stops = Path(f"{file}.tour").read_text().partition("TOUR_SECTION")[2].split()[:100]
        points = uniform(100, seed)[np.array(stops, int) - 1]
        return float(np.hypot(*(points - np.roll(points, 1, axis=0)).T).sum())

    began = time.perf_counter()
    with ThreadPoolExecutor(cores) as pool:
        list(pool.map(run, files))
    return time.perf_counter() - began, list(map(length, seeds, files))


def small(arguments: argparse.Namespace, scratch: Path) -> None:
    """Print each solver's time per instance and core, and its share of optimal tours."""
    ours = list(dict.fromkeys([PROVED, *arguments.options]))
    seconds = dict.fromkeys([*ours, "LKH"], 0.0)
    lengths: dict[str, list[float]] = {name: [] for name in seconds}
    step, proved, out = arguments.count // arguments.turns, 0, scratch / "small.npz"
    for seed in range(arguments.seed, arguments.seed + step * arguments.turns, step):
        for option in ours:
            names = (f"uniform:100:{each}" for each in range(seed, seed + step))
            totals, measured = batch(arguments.ranks, out, *names, option)
            seconds[option] += measured.seconds
            lengths[option] += np.load(out)["lengths"].tolist()
            proved += totals["proved_optimal"]
        spent, theirs = lkh(arguments.lkh, range(seed, seed + step), arguments.ranks, scratch)
        seconds["LKH"] += spent
        lengths["LKH"] += theirs
    harness.header(f"{proved:,} proved", "ms on a core", "of LKH's", "% optimal", "mean gap, %")
    for name, found in lengths.items():
        gaps = np.array(found) / lengths[PROVED] - 1
        times = 1000 * arguments.ranks * seconds[name] / len(gaps), seconds[name] / seconds["LKH"]
        shares = f"{100 * (gaps < 1e-6).mean():.2f}", f"{100 * gaps.mean():.4f}"
        harness.row(name, f"{times[0]:.1f}", f"{times[1]:.2f}", *shares)


def proofs(arguments: argparse.Namespace, scratch: Path) -> None:
    words = *generated(500, arguments.seed, 128), PROVED
    totals, measured = batch(arguments.ranks, out := scratch / "proofs.npz", *words)
    saved = np.load(out)
    widest = 100 * (saved["lengths"] / saved["lower_bounds"] - 1).max()
    harness.header("of 128, proved", "seconds each, on a core", "widest gap, %")
    each = arguments.ranks * measured.seconds / 128
    harness.row(totals["proved_optimal"], f"{each:.1f}", f"{widest:.3f}")


def speedup(arguments: argparse.Namespace, scratch: Path) -> None:
    """Print the speed-ups of solving a file of lines with each of the `--options`.

    Real ranks take turns with one rank. The simulation runs beside its one-rank run instead.
    """
    few, all_, count = scratch / "few.txt", scratch / "all.txt", arguments.count
    for lines, size in ((few, count // 10), (all_, count)):
        batch(arguments.ranks, lines, *generated(100, arguments.seed, size), "--effort=0")

    def seconds(ranks: int, *words: object) -> float:
        return batch(ranks, scratch / f"out{len(words)}.txt", *words)[0]["seconds"]

    harness.header("option", "on 2 real ranks", "range", "on 64 simulated ones")
    for option in arguments.options:
        real = sorted(seconds(1, few, option) / seconds(2, few, option) for _ in range(3))
        with ThreadPoolExecutor() as cores:
            alone = cores.submit(seconds, 1, all_, option)
            simulated = seconds(1, all_, option, "--simulate=64")
        figures = f"{median(real):.2f}", f"{real[0]:.2f} to {real[-1]:.2f}"
        harness.row(option, *figures, f"{alone.result() / simulated:.1f}")


def growth(arguments: argparse.Namespace, scratch: Path) -> None:
    harness.header("instances", "seconds", "peak MiB of the largest process")
    for count in (arguments.count // 4, 10 * (arguments.count // 4)):
        words = *generated(100, arguments.seed, count), "--effort=0"
        batch(arguments.ranks, lines := scratch / "in.txt", *words)
        measured = batch(arguments.ranks, scratch / "out.npz", lines, "--effort=0.01")[1]
        harness.row(f"{count:,}", f"{measured.seconds:.1f}", f"{measured.peak_mib:.0f}")


def vectors(arguments: argparse.Namespace, scratch: Path) -> None:
    """Print the times of ordering rows from 50 normal clouds, and of solving their matrix."""
    random = np.random.default_rng(arguments.seed)
    rows = random.normal(size=(50, 100))[random.integers(50, size=20_000)]
    np.save(scratch / "rows.npy", rows := rows + random.normal(size=rows.shape))
    np.savetxt(scratch / "rows.csv", rows, delimiter=",")
    np.save(scratch / "matrix.npy", matrix_of(rows, "correlation")[0])
    harness.header("input", "seconds", "of which reading", "peak MiB", "length")
    for name, metric in (
        ("matrix.npy", "matrix"),
        ("rows.npy", "correlation"),
        ("rows.csv", "correlation"),
    ):
        result, measured = harness.solve(
            arguments.ranks, scratch / name, "--path", "--metric", metric
        )
        times = f"{measured.seconds:.1f}", f"{result['seconds']['read']:.1f}"
        harness.row(name, *times, f"{measured.peak_mib:,.0f}", f"{result['length']:.3f}")


PARTS = {part.__name__: part for part in (small, proofs, speedup, growth, vectors)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--lkh", type=Path, help="the program, for `small`")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=2_000_000, help="of the first instance")
    parser.add_argument("--options", type=str.split, default=[PROVED, QUICK], help="in one string")
    parser.add_argument("--turns", type=int, default=2, help="in which the solvers alternate")
    arguments = parser.parse_args()
    harness.measure(harness.command(1, "doctor", "--compile"))
    for part in arguments.parts:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[part](arguments, Path(scratch))


if __name__ == "__main__":
    main()
