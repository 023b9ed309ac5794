"""Time how soon ecen-mpi reaches linkern's final length, beside another checkout if given."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean, median

import harness
import peers

INSTANCES = ["usa13509", "d18512", "pla33810", "pla85900", "uniform:100000"]
INSTANCES += ["towns:10000:1", "towns:20000:2"]


def main() -> None:
    parser = harness.parser_for(__doc__, INSTANCES)
    parser.add_argument("--linkern", type=Path, required=True, help="Concorde's linkern binary")
    parser.add_argument("--release", type=Path, help="another checkout of ecen-mpi")
    arguments = parser.parse_args()
    sides = [None, harness.release(arguments.release)] if arguments.release else [None]
    for env in sides:
        harness.warm_up(env)

    titles = ["linkern's length", "linkern, s", "ecen-mpi, s", "ratio", "the other checkout, s"]
    harness.header("instance", *titles[: 3 + len(sides)])
    ratios = []
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(arguments.ranks) as cores:
        files = [peers.as_file(n, arguments.tsplib, Path(folder)) for n in arguments.instances]
        runs = list(cores.map(lambda f: peers.linkern(arguments.linkern, f, Path(folder)), files))
        for name, file, (theirs, goal) in zip(arguments.instances, files, runs, strict=True):
            times: list[list[float]] = [[] for _ in sides]
            for seed in arguments.seeds:
                words = file, f"--seed={seed}", f"--time-limit={theirs}"
                for found, env in zip(times, sides, strict=True):
                    curve = harness.follow_ours(
                        arguments.ranks, *words, limit=theirs, goal=goal, env=env
                    )
                    found.append(curve.time_to(goal))
            ours, *others = (f"{median(found):.1f}" for found in times)
            ratios.append(median(times[0]) / theirs)
            harness.row(name, goal, f"{theirs:.1f}", ours, f"{ratios[-1]:.2f}", *others)
    print(f"\nThe geometric mean of the ratios is {geometric_mean(ratios):.2f}.")


if __name__ == "__main__":
    main()
