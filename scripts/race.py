"""Run ecen-mpi and its peers in turn on the same files, and score all tours with one scorer.

"To linkern's length" is a whole run of its own, with the least effort that gets there. That effort
comes from the trace of a longer run, since effort only cuts one sequence of rounds short.
"""

import argparse
import json
import math
import statistics
import tempfile
from pathlib import Path
from typing import NamedTuple

import harness
import numpy as np
import peers

from ecen_mpi import Instance, read_instance
from ecen_mpi.api.instance import problem_of
from ecen_mpi.plotting import canvas
from ecen_mpi.problem.optima import optimum_of

INSTANCES = ["pr1002", "pr2392", "usa13509", "d18512", "pla33810", "pla85900", "uniform:100000"]
SIDE = 10**6  # the peers round, so a generated instance is scaled up for everybody


class Entry(NamedTuple):
    solver: str
    length: float
    measured: harness.Measured


def as_file(name: str, tsplib: Path | None, scratch: Path) -> Path:
    if ":" not in name:
        return Path(harness.located(name, tsplib))
    points = np.rint(problem_of(read_instance(name)).data * SIDE).astype(int)
    lines = [
        f"NAME : {name}",
        "TYPE : TSP",
        f"DIMENSION : {len(points)}",
        "EDGE_WEIGHT_TYPE : EUC_2D",
    ]
    lines += [
        "NODE_COORD_SECTION",
        *(f"{n} {x} {y}" for n, (x, y) in enumerate(points, 1)),
        "EOF\n",
    ]
    (scratch / "generated.tsp").write_text("\n".join(lines))
    return scratch / "generated.tsp"


def ours(label: str, ranks: int, problem: Path, instance: Instance, *options: object) -> Entry:
    result, measured = harness.solve(ranks, problem, *options)
    solver = f"ecen-mpi, {ranks} rank{'s' * (ranks > 1)}, {label}"
    return Entry(solver, instance.length(result["tour"]), measured)


def race(problem: Path, rivals: dict[str, peers.Peer], ranks: int, scratch: Path) -> list[Entry]:
    instance, entries = read_instance(problem), []
    for name, peer in rivals.items():
        if outcome := peer(problem, instance, scratch):
            entries.append(Entry(name, instance.length(outcome[0]), outcome[1]))
    trace = scratch / "trace"
    entries.append(ours("effort 0.25", ranks, problem, instance, "--effort=0.25"))
    entries.append(ours("default", ranks, problem, instance, "--trace", trace))
    if target := next((entry for entry in entries if entry.solver == "linkern"), None):
        if entries[-1].length > target.length:
            harness.solve(ranks, problem, "--time-limit", target.measured.seconds, "--trace", trace)
        draws = [e for e in map(json.loads, trace.read_text().splitlines()) if e["event"] == "draw"]
        least = next((draw["effort"] for draw in draws if draw["length"] <= target.length), None)
        for count in sorted({ranks, 1}, reverse=True) if least else ():
            effort = f"--effort={least}"
            entries.append(ours("to linkern's length", count, problem, instance, effort))
    return entries


def excess(length: float, entries: list[Entry], optimum: int | None) -> float:
    return 100 * (length / (optimum or min(entry.length for entry in entries)) - 1)


def plot(path: Path, results: dict[str, tuple[list[Entry], int | None]]) -> None:
    figure, _ = canvas.new_figure(0, 12, 3.2 * math.ceil((len(results) + 1) / 4))
    solvers = list(dict.fromkeys(e.solver for entries, _ in results.values() for e in entries))
    handles = {}
    for n, (name, (entries, optimum)) in enumerate(results.items(), 1):
        axes = figure.add_subplot(math.ceil((len(results) + 1) / 4), 4, n)
        for solver, length, measured in entries:
            style = f"C{solvers.index(solver)}{'o' if solver.startswith('ecen') else 's'}"
            (handles[solver],) = axes.plot(
                measured.seconds, excess(length, entries, optimum), style
            )
        base = "the optimum" if optimum else "the best here"
        canvas.style_chart(axes, "seconds, whole process", f"% above {base}", name)
        axes.set(xlim=(0, None), ylim=(-0.02, None))
    figure.legend(handles.values(), handles, loc="lower right", frameon=False, borderaxespad=2)
    canvas.save(figure, path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=INSTANCES)
    parser.add_argument(
        "--tsplib", type=Path, help="where to find instances that are given by name"
    )
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--linkern", type=Path, help="Concorde's linkern binary")
    parser.add_argument("--lkh", type=Path, help="the LKH binary")
    parser.add_argument("--lkh-seconds", type=float, default=10, help="its limit, after set-up")
    parser.add_argument("--lkh-cities", type=int, default=20_000, help="skip it above this size")
    parser.add_argument("--plot", type=Path, default=Path("race.png"))
    arguments = parser.parse_args()
    rivals = peers.installed_libraries()
    if arguments.linkern:
        rivals["linkern"] = peers.linkern(arguments.linkern)
    if arguments.lkh:
        rivals["LKH"] = peers.lkh(arguments.lkh, arguments.lkh_seconds, arguments.lkh_cities)

    harness.warm_up()
    harness.header("instance", "solver", "length", "% above", "seconds", "peak MiB a process")
    results = {}
    for name in arguments.instances:
        with tempfile.TemporaryDirectory() as folder:
            problem = as_file(name, arguments.tsplib, Path(folder))
            entries = race(problem, rivals, arguments.ranks, Path(folder))
            results[name] = entries, (optimum := optimum_of(problem_of(read_instance(problem))))
        for solver, length, (seconds, peak, _) in entries:
            gap = f"{excess(length, entries, optimum):.3f}"
            harness.row(name, solver, length, gap, f"{seconds:.1f}", f"{peak:.0f}")
    plot(arguments.plot, results)
    if arguments.linkern:
        print_ratios(results)


def print_ratios(results: dict[str, tuple[list[Entry], int | None]]) -> None:
    harness.header("instance", "our time to linkern's length, as a part of its time", "on 1 rank")
    ratios = []
    for name, (entries, _) in results.items():
        theirs = next(entry.measured.seconds for entry in entries if entry.solver == "linkern")
        mine = [e.measured.seconds / theirs for e in entries if "linkern's" in e.solver]
        ratios.append((mine[0], mine[-1]) if mine else (math.inf, math.inf))
        harness.row(name, *(f"{ratio:.2f}" if mine else "not reached" for ratio in ratios[-1]))
    means = map(statistics.geometric_mean, zip(*ratios, strict=True))
    harness.row("geometric mean", *(f"{mean:.2f}" for mean in means))


if __name__ == "__main__":
    main()
