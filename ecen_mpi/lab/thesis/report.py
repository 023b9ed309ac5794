"""Write the thesis's reproduction: report.md, its figures, a CSV per table and one of all runs."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import mean, median

from ecen_mpi.lab.thesis import comparisons, published
from ecen_mpi.lab.thesis.comparisons import Findings, TextTable
from ecen_mpi.lab.thesis.trials import BRED, DAMAGED_CITIES, QUICK, Measurement, PlannedRun, Scope
from ecen_mpi.parallel.hosts import processor
from ecen_mpi.plotting.curves import plot_lengths
from ecen_mpi.support.files import write_text

_TEXT = """\
# The thesis, measured again

Chapter 4 of {citation}, beside our own runs. ECEN is `--mode thesis`.

Made by `{command}` on {ranks} of {processor}, in {seconds:.0f} s.
Each run is on one rank. [runs.csv](runs.csv) has them all, with their seeds.
{missing}
## Table 1: Hopfield-Tank with bred weights

Seeds 0 to {last} on the ten cities of Hopfield and Tank's example. The thesis does not list its
cities, but gives the same optimum.

{table1}

## Table 2: uniform instances

Mean length ± its standard error, over `uniform:N:S` solved with seed S, for S from 0 to {last}.

{table2}

![Figure 17](figure17.png)

## Table 3: other methods

The same instances. Means are over valid tours only; nothing is repaired. The settings of each
method, and our readings of its description, stand beside its code in `ecen_mpi/lab/rivals/`.
The three hybrids of section 2.4 have no published figures here.

{table3}

{breeding}

![Figure 18](figure18.png)

## Table 4: GRID100 and KAR100

Per cent above the optimum: the median and range over seeds 0 to {last_seed}. KAR100 is kroA100.

{table4}

CCA, CCAO, GENI and GENIUS were written from general knowledge of the methods and not checked
against their papers (Golden and Stewart, 1985; Gendreau, Hertz and Laporte, 1992), which could not
be opened. They may differ from the originals.{cca_gap}

## Table 5: instances from the literature

Gaps are in per cent of the true optimum. Ours are the median and range over seeds 0 to {last_seed}.

{table5}

## Where the published numbers cannot hold

- The optimum of lin318 is 42,029, not the 44,169 that the thesis compares with. Its tour of
  46,231.7 is 10.0% above the optimum, not 4.7%.
- {too_short}
- Stein's lower bound, 0.765 √N, is not the optimum that the thesis takes it for. Optimal tours are
  longer than that for the smallest sizes, and the fast mode's are shorter for the largest.

## Table 6: growth of time and memory

Uniform instances at default effort, the mean of seeds 0 and 1. A power is the slope of a
least-squares line through the logarithms. Memory is the peak that Python and NumPy allocate in a
short run of both phases. The published bounds count an N x N table, which we do not keep, and O(N)
epochs of CEN. The fast mode's default effort grows more slowly than N.

{table6}

## Tables 2 and 6 on the parallel machine: a model

The thesis leaves its parallel machine to future work. These figures are **modelled** by
`ecen-mpi hardware`, at its defaults: exact counts of real runs, priced in cycles for a tree of
75 MHz processors, one per node. NII does as many iterations as Table 2 reports, on `uniform:N:S`
for S from 0 to {last_seed}. The model counts arithmetic alone, so its one processor is quicker
than the thesis's program.

{machine_times}

The powers are fitted to {growth_sizes} cities. Scanning the band and scoring the candidates
no longer grow with N, but each processor still rewrites its own copy of the tour after a move.

{machine_growth}

## Section 5.2: damage to the band

The thesis claims, without a test, that damage to a few nodes does little harm. Here nodes are
removed at the end of the first epoch in which half the cities are caught. Their cities are
released, and the run goes on. Instances are `uniform:{damaged_cities}:S` with seed S, for S
from 0 to {last_damaged}. Changes are to the undamaged run of the same instance, ± standard error.

{damage}
"""


def _markdown(table: TextTable) -> str:
    lines = [table.titles, ["---"] * len(table.titles), *table.rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _write_csv(path: Path, titles: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([titles, *rows])
    write_text(path, text.getvalue())


def _too_short(findings: Findings, scope: Scope) -> str:
    """Return the report's paragraph on published mean lengths that lie below the likely optima."""
    if scope == QUICK:
        return "Only the full run has enough instances to judge the means of Tables 2 and 3."
    best = {size: mean(findings.lengths("fast mode", size)) for size in (10, 30, 50)}
    figures = [f"{published.TABLE_2[n]} against {ours:.2f} at {n}" for n, ours in best.items()]
    return (
        "The published means for the smallest sizes lie below those of the fast mode, which is all "
        f"but always optimal there: {', '.join(figures)} cities. Where the difference is several "
        "standard errors, no correct program reaches the published figure. The same holds for the "
        "figures of Table 3 that lie below the fast mode's."
    )


def _breeding(findings: Findings, scope: Scope) -> str:
    """Return a sentence on how far our Hopfield-Tank tours lie above the published lengths.

    It compares the default penalty weights with those that a genetic algorithm has tuned ("bred").
    """

    def excess(method: str, size: int) -> str:
        """Format how far a method's mean length lies above the published Hopfield-Tank length."""
        theirs = published.TABLE_3["Hopfield-Tank"][published.TABLE_3_SIZES.index(size)]
        ours = findings.lengths(method, size)
        return f"{mean(ours) / theirs - 1:+.0%}" if ours and theirs else "no valid tour"

    sizes = (
        f"{excess('Hopfield-Tank', n)} becomes {excess(BRED, n)} at {n} cities" for n in scope.bred
    )
    return f"Against the published Hopfield-Tank lengths, with bred weights {'; '.join(sizes)}."


def _cca_gap(findings: Findings) -> str:
    """Return a new line that compares our CCA's gap on kroA100 with the published one, if run."""
    if not (gaps := findings.gaps("CCA", "kroA100")):
        return ""
    ours, theirs = median(gaps), published.TABLE_4["CCA"][1]
    return f"\nOn KAR100 our CCA is {ours:.1f}% above the optimum, where {theirs:g}% is published."


def _draw(folder: Path, findings: Findings) -> None:
    """Save the thesis's Figures 17 and 18, mean length against size, with our curves added."""

    def ours(method: str, sizes: Iterable[int], field: str = "length") -> dict[int, float]:
        return {n: mean(found) for n in sizes if (found := findings.lengths(method, n, field))}

    sizes = list(published.TABLE_2)
    phases = {
        "after CEN": (ours("ECEN", sizes, "cen_length"), {}),
        "after NII": (ours("ECEN", sizes), published.TABLE_2),
        "fast mode": (ours("fast mode", sizes), {}),
    }
    bounds = {size: published.stein_bounds(size) for size in sizes}
    plot_lengths(folder / "figure17.png", "Figure 17: ECEN and the optimum", phases, bounds)
    few, methods = published.TABLE_3_SIZES, {}
    for method, figures in published.TABLE_3.items():
        theirs = {size: value for size, value in zip(few, figures, strict=True) if value}
        methods[method] = (ours(method, few), theirs)
    bounds = {size: bounds[size] for size in few}
    plot_lengths(folder / "figure18.png", "Figure 18: ECEN and other methods", methods, bounds)


def _command(ranks: int, scope: Scope, findings: Findings) -> str:
    """Return the command that makes such a report."""
    launcher = f"mpirun -n {ranks} " if ranks > 1 else ""
    quick = " --quick" if scope == QUICK else ""
    tsplib = " --tsplib DIR" if len(findings.optima) > 1 else ""
    return f"{launcher}ecen-mpi reproduce{quick}{tsplib} --out DIR"


def write_report(
    folder: Path, findings: Findings, scope: Scope, missing: list[str], run: tuple[int, float]
) -> Path:
    """Write report.md, its figures and its CSV files into `folder`, and return the report's path.

    `missing` names the TSPLIB files that were not found. `run` is the rank count and the seconds
    that the trials took.
    """
    sizes = scope.growth["ECEN"]
    made = {
        "table1": comparisons.table_1(findings),
        "table2": comparisons.table_2(findings),
        "table3": comparisons.table_3(findings),
        "table4": comparisons.table_4(findings),
        "table5": comparisons.table_5(findings),
        "table6": comparisons.table_6(findings),
        "machine_times": comparisons.machine_times(scope.seeds),
        "machine_growth": comparisons.machine_growth(sizes),
        "damage": comparisons.damage_table(findings),
    }
    for name, table in made.items():
        _write_csv(folder / f"{name}.csv", *table)
    runs = (
        [*outcome.trial, *(round(v, 5) if isinstance(v, float) else v for v in outcome[1:])]
        for outcome in findings.outcomes
    )
    _write_csv(folder / "runs.csv", [*PlannedRun._fields, *Measurement._fields[1:]], runs)
    _draw(folder, findings)
    ranks, seconds = run
    needs = f"\nTables 4 and 5 need these TSPLIB files: {', '.join(missing)}.\n"
    text = _TEXT.format(
        citation=published.CITATION,
        command=_command(ranks, scope, findings),
        ranks=f"{ranks} ranks" if ranks > 1 else "1 rank",
        processor=processor(),
        seconds=seconds,
        missing=needs if missing else "",
        last=scope.instances - 1,
        last_seed=scope.seeds - 1,
        last_damaged=scope.damaged - 1,
        growth_sizes=f"{sizes[0]:,} to {sizes[-1]:,}",
        damaged_cities=DAMAGED_CITIES,
        breeding=_breeding(findings, scope),
        cca_gap=_cca_gap(findings),
        too_short=_too_short(findings, scope),
        **{name: _markdown(table) for name, table in made.items()},
    )
    write_text(folder / "report.md", text)
    return folder / "report.md"
