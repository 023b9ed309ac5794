"""Benchmarks of speed and memory. Run them on an idle machine; each prints a Markdown table."""

import argparse
import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path
from statistics import median
from time import perf_counter

import harness
import numpy as np

from ecen_mpi.parallel.counters import PHASES
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.generators import grid, uniform
from ecen_mpi.run.modes import MODES

THESIS = ("uniform:10000", "--mode=thesis", "--effort=0.1")


def speedup(tsplib: Path | None) -> None:
    """Compare two ranks with one, by phase, and with two simulated ranks."""
    titles = ("1 rank, s", "2 ranks, s", "simulated, s", "speed-up", *PHASES, "repeated work")
    harness.header("run", *titles)
    for words in (THESIS, (harness.located("usa13509", tsplib),), ("uniform:100000",)):
        study = ["scale", *words, "--ranks=1,2", "--predict=2"]
        report, _ = harness.solve(1, *study)
        (one, two), (model,) = report["measured"], report["predicted"]
        phases = [two["phases"][phase]["speedup"] for phase in PHASES]
        harness.row(
            " ".join([report["instance"], *words[1:]]),
            *("{seconds:.2f} ({fastest:.2f} to {slowest:.2f})".format(**row) for row in (one, two)),
            f"{model['seconds']:.2f}",
            *(f"{ratio:.2f}" if ratio else "" for ratio in (two["speedup"], *phases)),
            f"{model['uses']['repeated'] / one['seconds']:.1%}",
        )


def million(_: Path | None) -> None:
    """Compare 100,000 cities with a million, at equal effort and at equal work per city."""
    harness.header("run", "length", "CEN, s", "total, s", "whole process, s", "peak MiB per rank")
    per_city = [MODES["fast"].default_budget(cities) / cities for cities in (10**5, 10**6)]
    for kind in ("uniform", "clustered"):
        for cities, effort in ((10**5, 1), (10**5, per_city[1] / per_city[0]), (10**6, 1)):
            result, measured = harness.solve(2, f"{kind}:{cities}", f"--effort={effort}")
            times = (result["seconds"]["cen"], result["seconds"]["total"], measured.seconds)
            cells = (f"{result['length']:.2f}", *(f"{t:.1f}" for t in times))
            harness.row(f"{kind}:{cities}, effort {effort:.2g}", *cells, f"{measured.peak_mib:.0f}")


def shapes(_: Path | None) -> None:
    """Time 100,000 cities in degenerate arrangements, against uniform ones."""
    count, random = 100_000, np.random.default_rng(0)
    along, angles = random.random(count), random.random(count) * 2 * np.pi
    arrangements = {
        "uniform": uniform(count, 0),
        "all equal": np.ones((count, 2)),
        "each place twice": np.tile(uniform(count // 2, 0), (2, 1)),
        "on a line": np.column_stack((along, 0.7 * along)),
        "on a circle": np.column_stack((np.cos(angles), np.sin(angles))),
        "on a grid": grid(count),
    }
    harness.header("100,000 cities", "seconds, whole process", "against uniform")
    times = []
    with tempfile.TemporaryDirectory() as folder:
        for name, points in arrangements.items():
            np.save(f"{folder}/cities.npy", points)
            times.append(harness.solve(2, f"{folder}/cities.npy")[1].seconds)
            harness.row(name, f"{times[-1]:.1f}", f"{times[-1] / times[0]:.2f}")


def reading(_: Path | None) -> None:
    """Measure the time and memory to read a million cities in the commonest formats."""
    rows = list(enumerate((1000 * uniform(10**6, 0)).round(6).tolist(), 1))
    tsplib = "DIMENSION : 1000000\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n"
    named = "id,name,x,y\n" + "".join(f"{n},City {n},{x},{y}\n" for n, (x, y) in rows)
    files = {
        "TSPLIB": tsplib + "".join(f"{n} {x} {y}\n" for n, (x, y) in rows),
        "x y": "".join(f"{x} {y}\n" for _, (x, y) in rows),
        "id,name,x,y": named,
        "id;name;x;y with decimal commas": named.replace(",", ";").replace(".", ","),
    }
    feature = (
        '{{"type": "Feature", "properties": {{"name": "City {}"}}, '
        '"geometry": {{"type": "Point", "coordinates": [{:.6f}, {:.6f}]}}}}'
    )
    for name, some in (("GeoJSON, a quarter of them", rows[::4]), ("GeoJSON", rows)):
        features = ", ".join(feature.format(n, x / 20, y / 20) for n, (x, y) in some)
        files[name] = f'{{"type": "FeatureCollection", "features": [{features}]}}'
    point = '<wpt lon="{1:.6f}" lat="{2:.6f}"><name>City {0}</name></wpt>\n'
    files["GPX"] = f"<gpx>{''.join(point.format(n, x / 20, y / 20) for n, (x, y) in rows)}</gpx>"
    harness.header("a million rows", "seconds", "peak MiB")
    with tempfile.NamedTemporaryFile() as file:
        for name, text in files.items():
            Path(file.name).write_text(text)
            result, measured = harness.solve(1, file.name, "--effort=0")
            harness.row(name, f"{result['seconds']['read']:.1f}", f"{measured.peak_mib:.0f}")


def limits(_: Path | None) -> None:
    """Print how long runs take beside the time limits that they were given."""
    harness.header("run", "limit, s", "total, s")
    for words, limit in (
        (["uniform:1000"], 1),
        (THESIS[:2], 2),
        *((["uniform:1000000"], s) for s in (2, 5, 12)),
    ):
        result, _measured = harness.solve(2, *words, f"--time-limit={limit}")
        harness.row(" ".join(words), limit, f"{result['seconds']['total']:.3f}")


def counting(tsplib: Path | None) -> None:
    """Estimate the share of a run's time that goes into counting its messages."""
    machine, repeats = Machine(), 100_000

    def cost() -> float:
        """Return the seconds that counting adds to one message."""
        counted = timeit.timeit(lambda: machine.minloc(0.0, 0), number=repeats)
        began = perf_counter()
        machine.counters.switch_to("cen")
        adding_up = perf_counter() - began
        bare = timeit.timeit(lambda: machine.transport.minloc(0.0, 0), number=repeats)
        return (counted + adding_up - bare) / repeats

    each = median(cost() for _ in range(9))
    harness.header(f"at {each * 1e6:.2f} µs per message", "messages", "part of the 2-rank time")
    lin318 = harness.located("lin318", tsplib), "--mode=thesis"
    for words in (["uniform:1000"], (*THESIS, "--window=1"), (*lin318, "--window=1")):
        result, _ = harness.solve(2, *words)
        messages = sum(sum(row["messages"].values()) for row in result["profile"]) // 2
        share = messages * each / result["seconds"]["total"]
        harness.row(" ".join([result["instance"], *words[1:]]), f"{messages:,}", f"{share:.2%}")


def sizes(_: Path | None) -> None:
    """Print the two-rank speed-up on small instances, to show where a second rank pays."""
    harness.header("cities", "fast mode", "thesis mode")
    for cities in (10, 30, 100, 300, 1000, 2000):
        studies = (("scale", f"uniform:{cities}", f"--mode={mode}") for mode in ("fast", "thesis"))
        ratios = (harness.solve(1, *study)[0]["measured"][1]["speedup"] for study in studies)
        harness.row(cities, *(f"{ratio:.2f}" for ratio in ratios))


BENCHMARKS: dict[str, Callable[[Path | None], None]] = {
    run.__name__: run for run in (speedup, million, shapes, reading, limits, counting, sizes)
}


def main() -> None:
    listing = "\n".join(f"  {name:<9} {run.__doc__}" for name, run in BENCHMARKS.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=listing, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="+", choices=BENCHMARKS)
    parser.add_argument("--tsplib", type=Path, help="the folder with usa13509.tsp and lin318.tsp")
    arguments = parser.parse_args()
    harness.warm_up()
    for name in arguments.names:
        BENCHMARKS[name](arguments.tsplib)


if __name__ == "__main__":
    main()
