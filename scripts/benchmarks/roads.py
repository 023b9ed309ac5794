"""Benchmark directed problems at the default effort: TSPLIB's, and road-like ones beside LKH."""

import argparse
import tempfile
from pathlib import Path
from statistics import median

import harness
import numpy as np
import peers
from numpy.typing import NDArray


def road_matrix(stops: int, seed: int) -> NDArray[np.int64]:
    """Return the directed matrix of shortest travel times between random stops on a street grid.

    The grid has one-way streets, fast roads and closures.
    """
    random = np.random.default_rng(seed)
    side = int(2.2 * stops**0.5)
    # The time from each crossing to the next, east, west, north and south.
    times = random.uniform(60, 140, (4, side, side))
    times[[1, 3]] = times[[0, 2]] * random.uniform(0.9, 1.1, (2, side, side))
    for axis in (0, 2):
        for street in range(1, side - 1):
            if street % 12 == 0:
                times[axis : axis + 2, street] *= 0.4
            elif random.random() < 0.4:
                times[axis + random.integers(2), street] = 1e5
    times[random.random(times.shape) < 0.03] *= 10
    towns = random.uniform(0, side, (12, 2))
    crossings = np.indices((side, side)).reshape(2, -1).T
    density = 0.1 + np.exp(-((crossings[:, None] - towns) ** 2).sum(2) / (side / 10) ** 2).sum(1)
    y, x = crossings[random.choice(side**2, stops, replace=False, p=density / density.sum())].T

    reach = np.full((side, side, stops), np.inf, np.float32)  # from each stop
    reach[y, x, np.arange(stops)] = 0
    is_settled = False
    while not is_settled:  # sweep along the streets in all four directions
        before = reach.sum(dtype=np.float64)
        for view, forth, back in ((reach.swapaxes(0, 1), *times[:2]), (reach, *times[2:])):
            for n in range(side - 1):
                np.minimum(view[n + 1], view[n] + forth[:, n, None], out=view[n + 1])
            for n in reversed(range(side - 1)):
                np.minimum(view[n], view[n + 1] + back[:, n, None], out=view[n])
        is_settled = before == reach.sum(dtype=np.float64) < np.inf
    return np.rint(reach[y, x].T).astype(np.int64)


def write_atsp(path: Path, matrix: NDArray[np.int64]) -> None:
    """Write a matrix of integer distances as a TSPLIB ATSP file."""
    head = f"TYPE : ATSP\nDIMENSION : {len(matrix)}\nEDGE_WEIGHT_TYPE : EXPLICIT\n"
    head += "EDGE_WEIGHT_FORMAT : FULL_MATRIX\nEDGE_WEIGHT_SECTION"
    np.savetxt(path, matrix, "%d", header=head, footer="EOF", comments="")


def tsplib_gaps(arguments: argparse.Namespace) -> None:
    """Print the median gap to the optimum and the median time for each of TSPLIB's ATSP files."""
    harness.header("instance", "% above the optimum", "seconds")
    for file in sorted(arguments.atsp.glob("*.atsp")):
        runs = [harness.solve(arguments.ranks, file, f"--seed={s}") for s in arguments.seeds]
        gap = median(result["gap_percent"] for result, _ in runs)
        harness.row(file.stem, f"{gap:.3f}", f"{median(run.seconds for _, run in runs):.1f}")


def race(arguments: argparse.Namespace, scratch: Path) -> None:
    """Print ecen-mpi's and LKH's lengths and times on one generated road matrix per seed.

    LKH makes one run with its defaults. Its length is also given for the time at which ecen-mpi
    ends.
    """
    start_up = harness.solve(arguments.ranks, "uniform:50")[1].peak_mib
    titles = "ours", "seconds", "MiB past start-up", "LKH by then", "LKH's end", "seconds"
    harness.header("seed", *titles)
    for seed in arguments.seeds:
        write_atsp(file := scratch / "roads.atsp", road_matrix(arguments.stops, seed))
        result, run = harness.solve(arguments.ranks, file, f"--seed={seed}")
        curve, seconds = peers.lkh_by_default(arguments.lkh, file, scratch, seed)
        ours = result["length"], f"{run.seconds:.1f}", f"{run.peak_mib - start_up:.0f}"
        harness.row(seed, *ours, curve.at(run.seconds), curve.at(seconds), f"{seconds:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--atsp", type=Path, help="a folder of TSPLIB's .atsp files")
    parser.add_argument("--lkh", type=Path, help="LKH's binary")
    parser.add_argument("--stops", type=int, default=2000)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    arguments = parser.parse_args()
    harness.warm_up(None)
    if arguments.atsp:
        tsplib_gaps(arguments)
    if arguments.lkh:
        with tempfile.TemporaryDirectory() as folder:
            race(arguments, Path(folder))


if __name__ == "__main__":
    main()
