"""Time whole runs with an empty cache of kernels and with a full one, beside another checkout's."""

import argparse
import tempfile
from pathlib import Path
from statistics import median

import harness

STOPS = Path(__file__).parents[2] / "examples" / "stops.csv"
RUNS = [(STOPS, 1), ("uniform:40", 1), ("uniform:1000", 1), ("uniform:1000", 2)]


def cold_and_warm(instance: object, ranks: int, env: dict[str, str]) -> tuple[float, float]:
    """Return the seconds of a run with an empty cache, and the median of three more with that."""
    with tempfile.TemporaryDirectory() as cache:
        runs = (
            harness.solve(ranks, instance, env=env | {"ECEN_MPI_CACHE": cache}) for _ in range(4)
        )
        cold, *warm = (measured.seconds for _, measured in runs)
    return cold, median(warm)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="another checkout of ecen-mpi")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    sides: list[dict[str, str]] = [{}]
    sides += [harness.release(arguments.release)] if arguments.release else []
    for env in sides:
        harness.solve(1, "grid:4", env=env)  # so that Python has its bytecode
    titles = "cold", "warm", "the other checkout, cold", "warm"
    harness.header("instance", "ranks", *titles[: 2 * len(sides)])
    for instance, ranks in RUNS:
        rows = [
            [seconds for env in sides for seconds in cold_and_warm(instance, ranks, env)]
            for _ in range(arguments.repeats)
        ]
        times = (f"{median(column):.2f}" for column in zip(*rows, strict=True))
        harness.row(Path(str(instance)).name, ranks, *times)


if __name__ == "__main__":
    main()
