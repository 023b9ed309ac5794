"""The gap to the optimum at default effort, over a folder of TSPLIB files."""

import argparse
from pathlib import Path
from statistics import mean

import harness

from ecen_mpi import read_instance
from ecen_mpi.api.instance import problem_of


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tsplib", type=Path)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    harness.warm_up()
    harness.header("instance", "% above the optimum", "seconds, whole process")
    results = []
    for path in sorted(arguments.tsplib.glob("*.tsp")):
        if not len(problem_of(read_instance(path)).fixed_edges):
            result, measured = harness.solve(arguments.ranks, path, "--seed", arguments.seed)
            if result["optimum"]:
                results.append(result | {"name": path.stem})
                harness.row(path.stem, f"{result['gap_percent']:.3f}", f"{measured.seconds:.1f}")

    placed = [result for result in results if result["metric"] != "matrix"]
    groups = {
        "with coordinates": placed,
        "of those, up to 200 cities": [result for result in placed if result["cities"] <= 200],
        "of those, 1,000 cities or more": [result for result in placed if result["cities"] >= 1000],
        "EXPLICIT": [result for result in results if result["metric"] == "matrix"],
    }
    harness.header("instances", "count", "optimal", "mean gap", "worst gap")
    for title, group in groups.items():
        if gaps := [result["gap_percent"] for result in group]:
            worst = (
                f"{max(gaps):.2f}% ({group[gaps.index(max(gaps))]['name']})" if max(gaps) else "0"
            )
            harness.row(title, len(gaps), gaps.count(0), f"{mean(gaps):.3f}%", worst)


if __name__ == "__main__":
    main()
