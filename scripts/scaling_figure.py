"""Run the README's scaling study in both modes, and draw its picture. Use an idle machine."""

import argparse
import json
import shlex
import subprocess
import sys
from pathlib import Path

from ecen_mpi.lab.scaling.losses import Report
from ecen_mpi.lab.scaling.page import page_of
from ecen_mpi.lab.scaling.remarks import remarks_on
from ecen_mpi.lab.scaling.tables import tables_of
from ecen_mpi.plotting import canvas
from ecen_mpi.plotting.scaling import scaling_figure

RUNS = ("uniform:10000", "uniform:10000 --mode=thesis --effort=0.1")  # some seconds each
CLUSTER = (
    *("--ranks=1,2", "--predict=4,8,16,32,64", "--ranks-per-host=16"),
    *("--latency=5", "--bandwidth=10", "--local-latency=0.5", "--local-bandwidth=10"),
)


def study(run: str, repeats: int) -> Report:
    """Return the report of `ecen-mpi scale` on an instance with its options."""
    words = "scale", *shlex.split(run), *CLUSTER, f"--repeats={repeats}", "--json"
    command = [sys.executable, "-m", "ecen_mpi", *words]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def print_markdown(report: Report) -> None:
    heading, titles, rows = tables_of(report)[0]
    print(f"\n{heading}\n")
    for cells in (titles, ["---"] * len(titles), *rows):
        print("|", " | ".join(cells), "|")
    print("", *remarks_on(report), sep="\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path, default=Path("docs/scaling.png"))
    parser.add_argument("--page", type=Path, help="also write the whole study here, as HTML")
    parser.add_argument("--runs", nargs="+", default=RUNS, help="each an instance with options")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()

    reports = []
    for run in arguments.runs:
        reports.append(study(run, arguments.repeats))
        print_markdown(reports[-1])
    figure = scaling_figure(reports, losses=False, charts=("speedup", "efficiency"))
    canvas.save(figure, arguments.picture)
    if arguments.page:
        arguments.page.write_text(page_of(reports), encoding="utf-8")


if __name__ == "__main__":
    main()
