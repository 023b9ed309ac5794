"""Build the tables of the thesis's reproduction, with each published figure beside ours."""

from collections.abc import Iterable
from statistics import mean, median, stdev
from typing import NamedTuple

import numpy as np

from ecen_mpi.lab.hardware.counts import logged_run
from ecen_mpi.lab.hardware.cycles import Hardware, Row, rows_of
from ecen_mpi.lab.thesis import published
from ecen_mpi.lab.thesis.damage import LOSSES
from ecen_mpi.lab.thesis.trials import HYBRIDS, MODES, TABLE_5_RIVALS, TEN_CITIES, Measurement
from ecen_mpi.nii.search import default_budget
from ecen_mpi.problem.generators import generate
from ecen_mpi.problem.options import Options

_ITERATIONS_PER_CITY = 23  # as in the larger runs of Table 2


class TextTable(NamedTuple):
    """A table of text: the column titles, and the cells of each row."""

    titles: list[str]
    rows: list[list[str]]


class Findings(NamedTuple):
    """The outcomes of all the reproduction's runs, and the optimal lengths by instance name."""

    outcomes: list[Measurement]
    optima: dict[str, int]

    def select(
        self, experiment: str, method: str, which: int | str | None = None
    ) -> list[Measurement]:
        """Return the outcomes of one method in one experiment.

        `which`, if given, keeps only those with that number of cities or that instance name.
        """
        return [
            outcome
            for outcome in self.outcomes
            if outcome.trial[:2] == (experiment, method)
            and which in (None, outcome.cities, outcome.trial.instance)
        ]

    def lengths(self, method: str, size: int, field: str = "length") -> list[float]:
        """Return a method's tour lengths, or another `field`, on uniform instances of this size.

        Runs without a value, such as those that formed no tour, are left out.
        """
        return _values(self.select("uniform", method, size), field)

    def gaps(self, method: str, name: str) -> list[float]:
        """Return the per cent above the optimum of each of a method's tours of an instance."""
        lengths = _values(self.select("literature", method, name), "length")
        return [100 * (length / self.optima[name] - 1) for length in lengths]


def _values(outcomes: Iterable[Measurement], field: str) -> list[float]:
    """Return the named field of each outcome, leaving out those that are None."""
    values = (getattr(outcome, field) for outcome in outcomes)
    return [value for value in values if value is not None]


def _mean_and_error(values: list[float], form: str = ".2f") -> str:
    """Format values as "mean ± standard error", a single value as itself, and none as "none"."""
    if len(values) < 2:
        return f"{values[0]:{form}}" if values else "none"
    return f"{mean(values):{form}} ± {stdev(values) / len(values) ** 0.5:.2f}"


def _median_and_range(values: list[float], form: str = ".1f") -> str:
    """Format values as "median (minimum to maximum)", or as "not run" if there are none."""
    if not values:
        return "not run"
    return f"{median(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def _printed(value: float | None, form: str = "g") -> str:
    return "none" if value is None else f"{value:{form}}"


def table_1(findings: Findings) -> TextTable:
    """Return Table 1: valid tours and lengths of Hopfield-Tank, plain and bred, on ten cities."""
    rows, best = [], min(_values(findings.select("literature", "fast mode", TEN_CITIES), "length"))
    for method, (valid, length, optimum) in published.TABLE_1.items():
        runs = findings.select("literature", method, TEN_CITIES)
        lengths = _values(runs, "length")
        ours = f"{100 * len(lengths) / len(runs):.0f}", _printed(min(lengths, default=None), ".2f")
        theirs = [f"{valid:g}", ours[0], f"{length:g}", ours[1], _mean_and_error(lengths)]
        rows.append([method, *theirs, f"{optimum:g}", f"{best:.2f}"])
    titles = ["% valid, published", "ours", "best length, published", "ours", "our mean"]
    return TextTable(["method", *titles, "optimum, published", "fast mode"], rows)


def table_2(findings: Findings) -> TextTable:
    """Return Table 2: both solver modes' mean lengths and times on uniform instances, by size."""
    rows = [
        [
            str(size),
            "{:.2f} to {:.2f}".format(*published.stein_bounds(size)),
            f"{theirs:.2f}",
            _mean_and_error(findings.lengths("ECEN", size, "cen_length")),
            _mean_and_error(findings.lengths("ECEN", size)),
            _mean_and_error(findings.lengths("fast mode", size)),
            *(f"{mean(findings.lengths(method, size, 'seconds')):.3f}" for method in MODES),
        ]
        for size, theirs in published.TABLE_2.items()
    ]
    ours = ["after CEN", "after NII", "fast mode", "seconds", "seconds, fast mode"]
    return TextTable(["cities", "Stein's bounds", "published", *ours], rows)


def table_3(findings: Findings) -> TextTable:
    """Return Table 3: each method's mean length and share of invalid tours on uniform instances."""
    rows = []
    for method in (*published.TABLE_3, *HYBRIDS, "fast mode"):
        for n, size in enumerate(published.TABLE_3_SIZES):
            lengths, runs = findings.lengths(method, size), findings.select("uniform", method, size)
            if not runs:
                continue
            theirs = published.TABLE_3[method][n] if method in published.TABLE_3 else None
            invalid = f"{1 - len(lengths) / len(runs):.0%}"
            rows.append(
                [method, str(size), _printed(theirs, ".2f"), _mean_and_error(lengths), invalid]
            )
    return TextTable(["method", "cities", "published", "ours", "invalid tours"], rows)


def table_4(findings: Findings) -> TextTable:
    """Return Table 4: each method's per cent above the optimum on grid:100 and kroA100."""
    rows = []
    for method, figures in (published.TABLE_4 | {"fast mode": (None, None)}).items():
        row = [method]
        for name, theirs in zip(published.TABLE_4_INSTANCES, figures, strict=True):
            row += [_printed(theirs), _median_and_range(findings.gaps(method, name))]
        rows.append(row)
    return TextTable(["method", "GRID100, published", "ours", "KAR100, published", "ours"], rows)


def table_5(findings: Findings) -> TextTable:
    """Return Table 5: published and measured gaps to the optimum on the literature's instances."""
    rows = []
    for name, (_, length, gap) in published.TABLE_5.items():
        optimum = findings.optima.get(name)
        ours = _values(findings.select("literature", "ECEN", name), "length")
        true_gap = f"{100 * (length / optimum - 1):.1f}" if optimum else "not run"
        theirs = [name, _printed(optimum), f"{length:g}", f"{gap:g}", true_gap]
        gaps = [_median_and_range(findings.gaps(m, name)) for m in (*MODES, *TABLE_5_RIVALS)]
        rows.append([*theirs, _printed(median(ours) if ours else None), *gaps])
    theirs = ["instance", "optimum", "published length", "published gap", "its true gap"]
    return TextTable([*theirs, "our length", *MODES, *TABLE_5_RIVALS], rows)


def growth_of(findings: Findings, method: str) -> dict[int, tuple[float, ...]]:
    """Return a solver mode's mean time and memory for each number of cities.

    A value holds the seconds of construction (CEN), of the rest and in total, and the peak
    megabytes.
    """
    growth: dict[int, tuple[float, ...]] = {}
    for size in sorted({outcome.cities for outcome in findings.select("growth", method)}):
        runs = findings.select("growth", method, size)
        cen, total, peak = (
            mean(_values(runs, f)) for f in ("cen_seconds", "seconds", "peak_bytes")
        )
        growth[size] = (cen, total - cen, total, peak / 1e6)
    return growth


def table_6(findings: Findings) -> TextTable:
    """Return Table 6: time and memory by size, and their fitted powers of N beside the thesis's."""
    powers = [published.TABLE_6[phase][0] for phase in ("cen", "nii", "total")]
    rows = [["published", "power of N", *map(str, [*powers, published.TABLE_6["total"][1]])]]
    for method in MODES:
        growth = growth_of(findings, method)
        rows += [[method, f"{size:,}", *(f"{v:.3g}" for v in row)] for size, row in growth.items()]
        slopes = np.polyfit(np.log(list(growth)), np.log(list(growth.values())), 1)[0]
        rows.append([method, "power of N", *(f"{slope:.2f}" for slope in slopes)])
    return TextTable(["method", "cities", "CEN, s", "NII, s", "total, s", "memory, MB"], rows)


def damage_table(findings: Findings) -> TextTable:
    """Return the table of how tour lengths change when CEN's band loses nodes during a run."""
    rows, whole = [], findings.select("damage", "none")
    for loss in LOSSES:
        runs = findings.select("damage", loss)
        row = [loss, f"{mean(_values(runs, 'released')):.1f}"]
        for field in ("cen_length", "length"):
            mine, theirs = np.array(_values(runs, field)), np.array(_values(whole, field))
            change = (100 * (mine / theirs - 1)).tolist()
            row += [_mean_and_error(mine.tolist()), _mean_and_error(change, "+.2f")]
        rows.append(row)
    return TextTable(
        ["loss", "cities released", "after CEN", "change, %", "final", "change, %"], rows
    )


def _modelled(cities: int, iterations: float, seeds: int) -> list[list[Row]]:
    """Return the hardware model's rows for one processor and for 2N, each over the seeds."""
    runs = []
    for seed in range(seeds):
        options = Options("thesis", seed, iterations / default_budget(cities))
        log, _ = logged_run(generate(f"uniform:{cities}:{seed}"), options)
        runs.append(rows_of(log, Hardware(), [1, 2 * cities]))
    return [list(rows) for rows in zip(*runs, strict=True)]


def machine_times(seeds: int) -> TextTable:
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


def machine_growth(sizes: tuple[int, ...]) -> TextTable:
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
