"""Measure the gap to the optimum at one effort on a folder of TSPLIB files, as medians of seeds."""

import argparse
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import harness

from ecen_mpi.formats.instances import load
from ecen_mpi.problem.optima import optimum_of

_DAY = 86_400


class Score(NamedTuple):
    """A solver's result on one instance: per cent above the optimum, and time."""

    name: str
    gap: float
    seconds: float  # of the whole process


def scores_of(path: Path, optimum: int, arguments: argparse.Namespace) -> list[Score]:
    """Solve one instance, and return the median gap and time over the seeds, in a list.

    With `--release`, a second score follows: the other checkout's, for the first seed only.
    """
    runs: list[list[tuple[float, float]]] = [[], []]
    for seed in arguments.seeds:
        words = path, f"--seed={seed}", f"--effort={arguments.effort}"
        if arguments.until_optimal:
            curve = harness.follow_ours(arguments.ranks, *words, limit=_DAY, goal=optimum)
            runs[0].append((curve.lengths[-1], curve.seconds[-1]))
            continue
        result, measured = harness.solve(arguments.ranks, *words)
        runs[0].append((result["length"], measured.seconds))
        if arguments.release and not runs[1]:
            result, measured = harness.solve(
                arguments.ranks, *words, env=harness.release(arguments.release)
            )
            runs[1].append((result["length"], measured.seconds))
    medians = (map(median, zip(*side, strict=True)) for side in runs if side)
    return [Score(path.stem, 100 * (length / optimum - 1), seconds) for length, seconds in medians]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tsplib", type=Path)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--effort", type=float, default=1)
    parser.add_argument("--cities", type=int, nargs=2, default=[1, 10**9], metavar=("FROM", "TO"))
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--release", type=Path, help="another checkout of ecen-mpi")
    either.add_argument("--until-optimal", action="store_true", help="time the last gain instead")
    arguments = parser.parse_args()
    harness.warm_up()
    if arguments.release:
        harness.warm_up(harness.release(arguments.release))

    sides = ["ecen-mpi", "the other checkout"] if arguments.release else ["ecen-mpi"]
    harness.header("instance", *(f"{side}, {unit}" for side in sides for unit in ("%", "s")))
    rows = []
    for path in sorted(arguments.tsplib.glob("*.tsp")):
        problem = load(str(path)).problem
        optimum = optimum_of(problem)
        if optimum and arguments.cities[0] <= len(problem) <= arguments.cities[1]:
            rows.append(scores_of(path, optimum, arguments))
            harness.row(
                path.stem, *(f"{score.gap:.4f} | {score.seconds:.1f}" for score in rows[-1])
            )

    harness.header("solver", "instances", "optimal", "mean gap", "worst gap", "seconds in all")
    for side, scores in zip(sides, zip(*rows, strict=True), strict=True):
        gaps, worst = [score.gap for score in scores], max(scores, key=lambda score: score.gap)
        seconds = sum(score.seconds for score in scores)
        figures = f"{mean(gaps):.3f}%", f"{worst.gap:.3f}% ({worst.name})", f"{seconds:.0f}"
        harness.row(side, len(gaps), gaps.count(0), *figures)


if __name__ == "__main__":
    main()
