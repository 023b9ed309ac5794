"""Tables 2 and 6 of the thesis on a model of its parallel machine, with a processor per node."""

from statistics import mean

import numpy as np

from ecen_mpi.lab.hardware.counts import logged_run
from ecen_mpi.lab.hardware.cycles import Hardware, Row, rows_of
from ecen_mpi.lab.thesis import published
from ecen_mpi.lab.thesis.comparisons import TextTable
from ecen_mpi.problem.generators import generate
from ecen_mpi.problem.options import Options

_ITERATIONS_PER_CITY = 23  # as in the larger runs of Table 2


def _modelled(cities: int, iterations: float, seeds: int) -> list[list[Row]]:
    """Return the model's rows for one processor and for 2N, each as a list over the seeds."""
    runs = []
    for seed in range(seeds):
        options = Options("thesis", seed, iterations / (100 * cities))
        log, _ = logged_run(generate(f"uniform:{cities}:{seed}"), options)
        runs.append(rows_of(log, Hardware(), [1, 2 * cities]))
    return [list(rows) for rows in zip(*runs, strict=True)]


def times_table(seeds: int) -> TextTable:
    """Return Table 2's times beside the model's, and divided by the model's speed-up."""
    rows = []
    for cities, (theirs, iterations) in published.TABLE_2_RUNS.items():
        one, many = (
            mean(r["seconds"] for r in own) for own in _modelled(cities, iterations, seeds)
        )
        figures = theirs, one, many, one / many, theirs * many / one
        rows.append([str(cities), *(f"{figure:.3g}" for figure in figures)])
    modelled = ["1 processor, s", "2N processors, s", "speed-up"]
    return TextTable(["cities", "published, s", *modelled, "published over the speed-up, s"], rows)


def growth_table(sizes: tuple[int, ...]) -> TextTable:
    """Return Table 6's powers of N for the time, beside those that fit the model's cycles."""
    runs = [_modelled(cities, _ITERATIONS_PER_CITY * cities, 1) for cities in sizes]
    rows = [["published", *(str(published.TABLE_6[phase][0]) for phase in published.TABLE_6)]]
    for name, own in zip(("1 processor", "2N processors"), zip(*runs, strict=True), strict=True):
        cycles = [
            [row["phases"].get(p, row)["cycles"] for p in published.TABLE_6] for (row,) in own
        ]
        powers = np.polyfit(np.log(sizes), np.log(cycles), 1)[0]
        rows.append([name, *(f"{power:.2f}" for power in powers)])
    return TextTable(["power of N", "CEN", "NII", "total"], rows)
