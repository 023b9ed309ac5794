"""Compare ecen-mpi with LKH and GA-EAX at equal whole-process time, and plot gaps against time.

The one-core solvers run side by side, as many at once as ecen-mpi has ranks. A run that reaches the
optimum is ended there.
"""

import argparse
import math
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import harness
import numpy as np
import peers
from best_known import best_known
from harness import Curve

from ecen_mpi.plotting import canvas

INSTANCES = ["usa13509", "d18512"]


class Duel(NamedTuple):
    """The results of all the compared solvers on one instance."""

    name: str
    curves: dict[str, list[Curve]]  # for each solver, one per seed
    linkern: tuple[float, float] | None  # seconds, length
    best: float  # the optimum, or else the best length here

    def gap(self, length: float) -> float:
        """Return how many per cent `length` lies above the best length."""
        return 100 * (length / self.best - 1)

    def gap_at(self, solver: str, seconds: float) -> float:
        """Return a solver's gap in per cent after `seconds`, as the median over its seeds."""
        return median(self.gap(curve.at(seconds)) for curve in self.curves[solver])


def run_solvers(name: str, arguments: argparse.Namespace, scratch: Path) -> Duel:
    """Run ecen-mpi and its peers on the named instance, and return their results."""
    file, limit = peers.as_file(name, arguments.tsplib, scratch), arguments.seconds
    goal = best_known(file) or 0

    def ours(ranks: int, seed: int) -> Curve:
        words = file, f"--seed={seed}", f"--time-limit={limit}"
        return harness.follow_ours(ranks, *words, limit=limit, goal=goal)

    linkern = None
    with ThreadPoolExecutor(arguments.ranks) as cores:
        ga_eax = cores.submit(peers.ga_eax, arguments.ga_eax, file, scratch, limit, goal)
        lkh = [
            cores.submit(peers.lkh, arguments.lkh, file, scratch, s, limit, goal)
            for s in arguments.seeds
        ]
        if arguments.linkern:
            linkern = cores.submit(peers.linkern, arguments.linkern, file, scratch).result()
    curves = {
        "LKH": [run.result() for run in lkh],
        "GA-EAX": [ga_eax.result()],
        f"ecen-mpi, {arguments.ranks} ranks": [ours(arguments.ranks, s) for s in arguments.seeds],
    }
    best = goal or min(curve.at(limit) for runs in curves.values() for curve in runs)
    return Duel(name, curves, linkern, best)


def plot(path: Path, duels: list[Duel], limit: float) -> None:
    """Save a chart per instance of each solver's gap against time, up to `limit` seconds."""
    columns = min(3, len(duels))
    rows = math.ceil(len(duels) / columns)
    figure, _ = canvas.new_figure(0, 4 * columns, 3.3 * rows)
    times = np.geomspace(1, limit, 200)
    for n, duel in enumerate(duels, 1):
        axes = figure.add_subplot(rows, columns, n)
        for solver in duel.curves:
            axes.step(times, [duel.gap_at(solver, t) for t in times], where="post", label=solver)
        if duel.linkern:
            axes.plot(duel.linkern[0], duel.gap(duel.linkern[1]), "ks", label="linkern")
        canvas.style_chart(axes, "seconds, whole process", "% above the best", duel.name)
        axes.set_xscale("log")
        axes.set_yscale("symlog", linthresh=0.001, linscale=0.3)
        axes.set(xlim=(1, 1.1 * limit), ylim=(-0.0002, 3))
    figure.axes[0].legend(frameon=False)
    canvas.save(figure, path, dpi=90)


def main() -> None:
    parser = harness.parser_for(__doc__, INSTANCES)
    parser.add_argument("--lkh", type=Path, required=True, help="the LKH binary")
    parser.add_argument("--ga-eax", type=Path, required=True, help="its large version's binary")
    parser.add_argument("--linkern", type=Path, help="Concorde's linkern binary, for the plot")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    harness.warm_up()
    harness.header("% above the best known", "LKH", "GA-EAX", f"{arguments.ranks} ranks")
    duels, rows = [], []
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.instances:
            duels.append(duel := run_solvers(name, arguments, Path(folder)))
            rows.append([duel.gap_at(solver, arguments.seconds) for solver in duel.curves])
            harness.row(name, *(f"{gap:.4f}" for gap in rows[-1]))
    harness.row("mean", *(f"{mean(gaps):.4f}" for gaps in zip(*rows, strict=True)))
    if arguments.plot:
        plot(arguments.plot, duels, arguments.seconds)


if __name__ == "__main__":
    main()
