"""The outputs of `scale`: their check before the study, and the printing and writing after it."""

import argparse
import json
import os
from pathlib import Path

from ecen_mpi.cli.outputs import require_free, require_suffix
from ecen_mpi.cli.terminal import print_table
from ecen_mpi.formats.routes.endings import warn_of_ending
from ecen_mpi.lab.scaling.losses import Report, with_losses
from ecen_mpi.lab.scaling.remarks import remarks_on
from ecen_mpi.lab.scaling.stored import files_read_for
from ecen_mpi.lab.scaling.study import FORMAT_VERSION
from ecen_mpi.lab.scaling.tables import as_csv, tables_of
from ecen_mpi.parallel.launcher import split_words
from ecen_mpi.plotting import PICTURES
from ecen_mpi.support.errors import InputError, require
from ecen_mpi.support.files import write_text

_OUTPUTS = ("csv", "plot", "report")
_STDOUT = 1  # its file descriptor


def inputs_of_study(arguments: argparse.Namespace) -> list[str | Path | None]:
    """Return the files that a study reads, or that its launcher's command names."""
    named = (word.rpartition("=")[2] for word in split_words(arguments.launcher or ""))
    return [
        *arguments.instance,
        arguments.matrix,
        arguments.initial_tour,
        arguments.hostfile,
        *files_read_for(arguments.results or []),
        *filter(os.path.isfile, named),
    ]


def require_safe_outputs(arguments: argparse.Namespace) -> None:
    """Raise `InputError` unless each output can be written, and overwrites no input or output."""
    require_free(arguments, _OUTPUTS, inputs_of_study(arguments))
    require_suffix(arguments.plot, PICTURES)
    folders = {Path(name).resolve() for name in arguments.results or []}
    for path in (*arguments.csv, *arguments.plot, *arguments.report):
        target = path.resolve()
        is_among_results = target.suffix == ".json" and target.parent in folders
        require(not is_among_results, f"{path} would be taken for a result; give another name")
        is_printed_to = path.is_file() and os.path.samestat(path.stat(), os.fstat(_STDOUT))
        require(
            not (arguments.json and is_printed_to), f"{path} would overwrite what --json prints"
        )
    for path in arguments.csv:
        warn_of_ending(path, "CSV", ".csv")
    for path in arguments.report:
        warn_of_ending(path, "HTML", ".html", ".htm")


def publish(reports: list[Report], arguments: argparse.Namespace) -> None:
    """Print the reports as tables or JSON, and write each file. Raise for those that failed."""
    if not reports:
        return
    if arguments.json:
        several = {"format_version": FORMAT_VERSION, "studies": reports}
        print(json.dumps(reports[0] if len(reports) == 1 else several))
    reports, failures = list(map(with_losses, reports)), []
    for report in [] if arguments.json else reports:
        for table in tables_of(report):
            print_table(*table)
        print("", *remarks_on(report), sep="\n")
    for option in _OUTPUTS:
        for path in getattr(arguments, option):
            try:
                _write(option, path, reports)
            except InputError as error:
                failures.append(str(error))
    require(not failures, "; ".join(failures))


def _write(option: str, path: Path, reports: list[Report]) -> None:
    """Write the file of an output option. Only a picture or a page waits for Matplotlib."""
    if option == "csv":
        write_text(path, as_csv(reports))
        return
    from ecen_mpi.lab.scaling.page import page_of
    from ecen_mpi.plotting.scaling import plot_scaling

    if option == "plot":
        plot_scaling(path, reports)
    else:
        write_text(path, page_of(reports))
