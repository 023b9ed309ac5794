"""Print the reports of scaling studies, and write the files that were asked for."""

import argparse
import json
from pathlib import Path

from ecen_mpi.cli.terminal import print_table
from ecen_mpi.lab.scaling.losses import Report, with_losses
from ecen_mpi.lab.scaling.study import FORMAT_VERSION
from ecen_mpi.lab.scaling.tables import as_csv, remarks_on, tables_of
from ecen_mpi.support.errors import InputError, require
from ecen_mpi.support.files import write_text


def publish(reports: list[Report], arguments: argparse.Namespace) -> None:
    """Print the reports as tables or JSON, and write each file. Raise for those that failed."""
    if not reports:
        return
    if arguments.json:
        several = {"format_version": FORMAT_VERSION, "studies": reports}
        print(json.dumps(reports[0] if len(reports) == 1 else several))
    reports, failures = list(map(with_losses, reports)), []
    for report in reports * (not arguments.json):
        for table in tables_of(report):
            print_table(*table)
        print("", *remarks_on(report), sep="\n")
    for option, write in (("csv", _write_csv), ("plot", _write_plot), ("report", _write_page)):
        for path in getattr(arguments, option):
            try:
                write(path, reports)
            except InputError as error:
                failures.append(str(error))
    require(not failures, "; ".join(failures))


def _write_csv(path: Path, reports: list[Report]) -> None:
    write_text(path, as_csv(reports))


def _write_plot(path: Path, reports: list[Report]) -> None:
    from ecen_mpi.plotting.scaling import plot_scaling

    plot_scaling(path, reports)


def _write_page(path: Path, reports: list[Report]) -> None:
    from ecen_mpi.lab.scaling.page import page_of

    write_text(path, page_of(reports))
