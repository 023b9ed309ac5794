"""Race ecen-mpi with LKH and GA-EAX, as whole processes on one core each.

GA-EAX runs until its population has converged. LKH runs beside it for `--seconds`. Then ecen-mpi
runs with each seed for as long, or until it reaches the best known tour.
"""

import argparse
import math
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import harness
import peers
from best_known import best_known
from harness import Curve

MINUTE = 60


def duel(name: str, arguments: argparse.Namespace, scratch: Path) -> None:
    """Print the gaps of each solver on an instance, and when it matches the peers' last tours."""
    file, limit = peers.as_file(name, arguments.tsplib, scratch), arguments.seconds
    record = best_known(file)

    def ours(seed: int) -> Curve:
        words = file, f"--seed={seed}", f"--time-limit={limit}"
        return harness.follow_ours(1, *words, limit=limit, goal=record or 0)

    with ThreadPoolExecutor(os.cpu_count()) as cores:
        ga_eax_run = cores.submit(peers.ga_eax, arguments.ga_eax, file, scratch, arguments.tours)
        lkh_run = cores.submit(peers.lkh, arguments.lkh, file, scratch, arguments.seeds[0], limit)
        our_curves = list(cores.map(ours, arguments.seeds))
    (ga_eax, converged), lkh = ga_eax_run.result(), lkh_run.result()
    curves = {"LKH": [lkh], "GA-EAX": [ga_eax], "ecen-mpi": our_curves}
    best = record or min(curve.lengths[-1] for runs in curves.values() for curve in runs)

    titles = "% above after 60 s", "at its end", "s to LKH's last tour", "to GA-EAX's"
    harness.header(f"{name}: GA-EAX has converged after {converged:.0f} s", *titles)
    for solver, runs in curves.items():
        lengths = (median(run.at(seconds) for run in runs) for seconds in (MINUTE, math.inf))
        gaps = (f"{100 * (length / best - 1):.4f}" for length in lengths)
        times = (median(run.time_to(peer.lengths[-1]) for run in runs) for peer in (lkh, ga_eax))
        harness.row(solver, *gaps, *(f"{seconds:.0f}" for seconds in times))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="+", help="TSPLIB names, files or generators")
    parser.add_argument("--tsplib", type=Path, help="where to find instances by name")
    parser.add_argument("--lkh", type=Path, required=True, help="its program")
    parser.add_argument("--ga-eax", type=Path, required=True, help="its program")
    parser.add_argument("--tours", type=int, default=300, help="GA-EAX's population")
    parser.add_argument("--seconds", type=float, default=120, help="for LKH and ecen-mpi")
    parser.add_argument("--seeds", type=int, nargs="+", default=[21, 22, 23])
    arguments = parser.parse_args()
    harness.warm_up()
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.instances:
            duel(name, arguments, Path(folder))


if __name__ == "__main__":
    main()
