"""Measure thesis mode: its speed-up on ranks, its time beside a release's, and its tours.

Times are the solve's own. The runs of a row take turns, and each figure is a median over the seeds.
Up to 2 ranks are real; more are simulated, at 5 µs and 10 GB/s.
"""

import argparse
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple

import harness

import ecen_mpi
from ecen_mpi.nii.search import default_budget

REAL_RANKS = 2
RANKS = (1, 2, 8, 64)
NETWORK = "--latency=5", "--bandwidth=10"
RELEASE_CANDIDATES = 50_000_000  # that a release scores for its time per iteration
TSPLIB_SIZES = range(400, 3001)


class Case(NamedTuple):
    """A row of the table of speed-ups: uniform cities, an effort, and the phase that is timed."""

    cities: int
    effort: float
    phase: str


CASES = (
    Case(100, 1, "total"),
    Case(300, 1, "total"),
    Case(1000, 1, "total"),
    Case(10_000, 1, "total"),
    Case(50_000, 0.01, "nii"),
    Case(10_000, 0, "cen"),
    Case(50_000, 0, "cen"),
)


def seconds_of(case: Case, seed: int, ranks: int, env: dict[str, str] | None = None) -> Any:
    """Run a case, and return its seconds by phase."""
    words = [f"uniform:{case.cities}:{seed}", "--mode=thesis", f"--seed={seed}"]
    words.append(f"--effort={case.effort}")
    if ranks > REAL_RANKS:
        return harness.solve(1, *words, f"--simulate={ranks}", *NETWORK, env=env)[0]["seconds"]
    return harness.solve(ranks, *words, env=env)[0]["seconds"]


def microseconds_per_iteration(case: Case, seconds: dict[str, float]) -> float:
    return 1e6 * seconds["nii"] / (case.effort * default_budget(case.cities))


def print_speedups(cases: list[Case], seeds: list[int], release: Path | None) -> None:
    """Print each case's time on one rank, its speed-ups, and its times per iteration or for CEN."""
    titles = ["1 rank, s", *(f"speed-up on {ranks}" for ranks in RANKS[1:])]
    harness.header("run", *titles, "µs per iteration: 1 rank, 8 ranks, the release")
    for case in cases:
        runs: dict[int, list[dict[str, float]]] = {ranks: [] for ranks in RANKS}
        before = []
        affordable = RELEASE_CANDIDATES / (case.cities * default_budget(case.cities))
        brief = case._replace(effort=min(case.effort, affordable))
        for seed in seeds:
            for ranks in RANKS:
                runs[ranks].append(seconds_of(case, seed, ranks))
            if release:
                before.append(seconds_of(brief, seed, 1, harness.release(release)))
        one, *more = (median(run[case.phase] for run in runs[ranks]) for ranks in RANKS)
        compared = [(case, runs[1]), (case, runs[8]), (brief, before)]
        if case.effort:
            times = [[microseconds_per_iteration(c, run) for run in own] for c, own in compared]
        else:
            times = [[run["cen"] for run in own] for _, own in compared]
        harness.row(
            f"{case.cities:,} cities, effort {case.effort:g}, {case.phase}",
            f"{one:.3g}",
            *(f"{one / seconds:.2f}" for seconds in more),
            ", ".join(f"{median(own):.3g}" for own in times if own) + ("" if case.effort else " s"),
        )


def print_gaps(seeds: list[int], tsplib: Path | None) -> None:
    """Print by how much thesis mode's tours are longer than the fast mode's, or the optima."""
    harness.header("instances", "after CEN, %", "after NII, %")
    for cities in (1000, 5000):
        rows = []
        for seed in seeds:
            name = f"uniform:{cities}:{seed}"
            rows.append(_gaps(ecen_mpi.solve(name, "thesis", seed), ecen_mpi.solve(name).length))
        harness.row(f"uniform:{cities}", *(f"{median(c):.3g}" for c in zip(*rows, strict=True)))
    if not tsplib:
        return
    optima = dict(line.split()[:2] for line in (tsplib / "optima.txt").read_text().splitlines())
    medians = []
    for path in sorted(tsplib.glob("*.tsp")):
        if int("0" + "".join(filter(str.isdigit, path.stem))) in TSPLIB_SIZES:
            results = (ecen_mpi.solve(path, "thesis", seed) for seed in seeds)
            rows = [_gaps(result, float(optima[path.stem])) for result in results]
            medians.append([median(column) for column in zip(*rows, strict=True)])
    means = (f"{mean(column):.3g}" for column in zip(*medians, strict=True))
    harness.row(f"mean of {len(medians)} from TSPLIB", *means)


def _gaps(result: ecen_mpi.Result, best: float) -> tuple[float, float]:
    """Return the percentages by which CEN's tour and the final one exceed `best`."""
    return 100 * (result.cen_length / best - 1), 100 * (result.length / best - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=("speed", "gaps"))
    parser.add_argument("cities", type=int, nargs="*", help="time only the cases of these sizes")
    parser.add_argument("--seeds", type=int, nargs="+", default=[21, 22, 23])
    parser.add_argument("--release", type=Path, help="a checkout to compare the times with")
    parser.add_argument("--tsplib", type=Path, help="a folder of TSPLIB files, with optima.txt")
    arguments = parser.parse_args()
    if arguments.table == "gaps":
        print_gaps(arguments.seeds, arguments.tsplib)
        return
    cases = [case for case in CASES if case.cities in arguments.cities or not arguments.cities]
    print_speedups(cases, arguments.seeds, arguments.release)


if __name__ == "__main__":
    main()
