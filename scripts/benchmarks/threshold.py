"""Compare the two sides of the plan's one threshold: the whole tour, and regions.

Each instance has as many sites as are searched as a whole, and is also solved by regions, as it
would be with one more. The lengths at effort 0.1 are from the traces of default runs.
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import harness
import numpy as np
from towns import towns

from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import clustered, grid, uniform
from ecen_mpi.problem.options import Options
from ecen_mpi.run.driver import run_job
from ecen_mpi.run.job import Job
from ecen_mpi.search.plan.parameters import Parameters
from ecen_mpi.support.arrays import FloatTable

SITES = Parameters().whole_sites


def islands() -> FloatTable:
    """Return cities on six oblong islands, of unequal size."""
    island = np.sqrt(36 * uniform(SITES, 1)[:, 0]).astype(int)
    sides = (0.05 + 0.2 * uniform(6, 2)) * np.sqrt(1 + np.arange(6))[:, None]
    return 2 * uniform(6, 3)[island] + sides[island] * uniform(SITES, 4)


def some_of(points: FloatTable, shares: FloatTable) -> FloatTable:
    """Return `SITES` of the points, drawn with chances in proportion to `shares`."""
    return points[np.argsort(uniform(len(points), 5)[:, 0] / shares)[:SITES]]


def chip() -> FloatTable:
    """Return points of a lattice, on rows that are crowded in some blocks and sparse in others."""
    points = grid(25 * SITES)
    block = (points // (97, 41) @ (1, 15)).astype(int)
    return some_of(
        points, uniform(block.max() + 1, 6)[block, 0] ** 3 * (0.1 + (points[:, 1] % 5 == 0))
    )


KINDS: dict[str, Callable[[], Problem]] = {
    "uniform": lambda: Problem(uniform(SITES, 7)),
    "clustered": lambda: Problem(clustered(SITES, 7)),
    "country": lambda: Problem(towns(SITES, 7).astype(float)),
    "islands": lambda: Problem(islands()),
    "chip": lambda: Problem(chip(), "EUC_2D"),
    "lattice": lambda: Problem(some_of(grid(SITES * 5 // 4), np.ones(SITES * 5 // 4))),
    "3-D": lambda: Problem(uniform(SITES * 3 // 2, 7).reshape(-1, 3)),
    "globe": lambda: Problem((uniform(SITES, 7) - 0.5) * (170, 360), "haversine"),
}


def lengths(kind: str, seed: int, is_whole: bool) -> tuple[float, float]:
    """Return the lengths at efforts 0.1 and 1, on one rank."""
    events: list[dict[str, Any]] = []
    job = Job(Machine(), KINDS[kind](), Options(seed=seed), Callbacks(trace=events.append))
    solution = run_job(
        replace(job, parameters=Parameters(whole_sites=SITES if is_whole else SITES // 2))
    )
    return min(e["length"] for e in events if e.get("effort", 1) <= 0.1), solution.length


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=KINDS)
    parser.add_argument("--seeds", type=int, nargs=2, default=[1, 2])
    arguments = parser.parse_args()
    (seed, other), titles = arguments.seeds, ("regions", "another seed")
    harness.header("% above the whole", *(f"{t}, effort {e}" for e in (0.1, 1) for t in titles))
    with ProcessPoolExecutor() as cores:
        sides = (seed, True), (seed, False), (other, True)
        runs = {k: [cores.submit(lengths, k, *side) for side in sides] for k in arguments.kinds}
        for kind, three in runs.items():
            found = np.array([run.result() for run in three])
            gaps = 100 * (found[1:] / found[0] - 1)
            harness.row(kind, *(f"{gap:+.3f}" for gap in gaps.T.flat))


if __name__ == "__main__":
    main()
