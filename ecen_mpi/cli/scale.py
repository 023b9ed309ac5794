"""Measure speed-up against rank count, and predict it for rank counts that are not at hand.

This starts the runs itself, so do not put mpirun in front of it.
"""

import argparse
import json
import signal
import sys
from pathlib import Path

from ecen_mpi.cli.arguments import add_output_argument, amount, count, counts
from ecen_mpi.cli.outputs import require_free, require_suffix
from ecen_mpi.cli.problem_arguments import add_problem_arguments, as_words, inputs_of
from ecen_mpi.cli.scale_report import print_report
from ecen_mpi.formats.endings import warn_of_ending
from ecen_mpi.formats.results import parse_result
from ecen_mpi.formats.source import Source
from ecen_mpi.lab.scaling import study as scaling
from ecen_mpi.parallel import environment
from ecen_mpi.parallel.launcher import Launcher, RunFailed
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.probe import Network
from ecen_mpi.plotting import PICTURES
from ecen_mpi.support.errors import require
from ecen_mpi.support.files import write_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the study").add_argument
    add("--ranks", type=counts, default=[1, 2], metavar="P,...", help="default: 1,2")
    add("--repeats", type=count, default=3, metavar="R", help="default: 3")
    add("--weak", action="store_true", help="grow a generated instance with the ranks")
    add("--launcher", metavar="COMMAND", help="mpirun, srun, or either with options")
    add("--hostfile", type=Path, metavar="FILE", help="passed on to the launcher")
    add("--results", nargs="+", metavar="FILE", help="report on files from --json; start nothing")
    add("--predict", type=counts, default=[], metavar="P,...", help="rank counts to predict")
    add("--latency", type=amount, metavar="US", help="microseconds per hop (default: measured)")
    add("--bandwidth", type=amount, metavar="GBS", help="GB/s (default: measured)")
    add_output_argument(add, "--csv", "write the table")
    add_output_argument(add, "--plot", "draw it: .png, .svg or .pdf")
    add("--json", action="store_true", help="print the report as JSON")
    add_problem_arguments(parser)


def run(arguments: argparse.Namespace, machine: Machine) -> int:
    """Run or reload a scaling study, print its report, and return the exit status.

    The status is not 0 if a run failed or was interrupted, or if the runs' tours differ.
    """
    _require_sensible(arguments)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    study, status = scaling.Study(arguments.weak, arguments.predict), 0
    report = _stored_report(arguments.results or [])
    try:
        if not report:
            _conduct(study, arguments)
    except RunFailed as failure:
        study.failure, status = str(failure), 2 if failure.status == 2 else 1
    except KeyboardInterrupt:
        study.failure, status = "interrupted", 130
    report = report or study.report()
    if report["measured"] or report["predicted"]:
        _publish(report, arguments)
    if study.failure:
        _say(study.failure)
    if not report["identical_tours"]:
        _say("the tours differ between runs, so the times do not compare equal work")
    return status or int(not report["identical_tours"])


def _require_sensible(arguments: argparse.Namespace) -> None:
    """Raise `InputError` if the options, outputs or launcher do not suit a scaling study."""
    started = environment.detect()
    require(not started or started.size == 1, "scale starts the launcher itself: run it alone")
    require(arguments.time_limit is None, "a time limit makes the work unequal: use --effort")
    require(arguments.instance != "-", "scale reads the instance many times: give it a file")
    require(not (arguments.weak and arguments.predict), "--predict does not go with --weak")
    require(arguments.bandwidth != 0, "--bandwidth must be above 0")
    inputs = [*inputs_of(arguments), arguments.hostfile]
    require_free(arguments, ("csv", "plot"), [*inputs, *(arguments.results or [])])
    require_suffix(arguments.plot, PICTURES)
    for path in arguments.csv:
        warn_of_ending(path, "CSV", ".csv")


def _say(message: str) -> None:
    print(f"ecen-mpi: {message}", file=sys.stderr, flush=True)


def _stored_report(files: list[str]) -> scaling.Report | None:
    """Return the stored report if `files` is a single file from `scale --json`, or else None."""
    try:
        stored = json.loads("".join(Source(files[0]).blocks())) if len(files) == 1 else None
    except json.JSONDecodeError:
        return None
    if not (isinstance(stored, dict) and {"measured", "format_version"} <= set(stored)):
        return None
    is_known = stored["format_version"] <= scaling.FORMAT_VERSION
    require(is_known, f"{files[0]}: format {stored['format_version']} needs a newer ecen-mpi")
    return stored


def _conduct(study: scaling.Study, arguments: argparse.Namespace) -> None:
    """Fill `study` with timed runs, new or from --results, and the network costs for --predict."""

    def launcher() -> Launcher:
        return Launcher(arguments.launcher, arguments.hostfile)

    def words_for(ranks: int) -> list[str]:
        """Return the solve's arguments for a run on `ranks` ranks. --weak grows the instance."""
        if not arguments.weak:
            return [arguments.instance, *as_words(arguments)]
        effort = 1.0 if arguments.effort is None else arguments.effort
        instance, effort = scaling.grown(arguments.instance, arguments.mode, effort, ranks)
        return [instance, *as_words(arguments), f"--effort={effort}"]

    if arguments.predict:
        latency, bandwidth = arguments.latency, arguments.bandwidth
        known = latency is not None and bandwidth is not None
        probed = Network(0.0, 0.0) if known else scaling.measure_network(launcher())
        study.network = Network(
            probed.latency if latency is None else latency * 1e-6,
            probed.bandwidth if bandwidth is None else bandwidth * 1e9,
        )
    if arguments.results:
        study.adopt([parse_result("".join(Source(f).blocks()), f) for f in arguments.results])
    else:
        study.measure(launcher(), words_for, arguments.ranks, arguments.repeats, _say)


def _publish(report: scaling.Report, arguments: argparse.Namespace) -> None:
    """Print the report as tables or JSON, and write any CSV file and plot that were asked for."""
    if arguments.json:
        print(json.dumps(report))
    else:
        print_report(report)
    for path in arguments.csv:
        write_text(path, scaling.as_csv(report))
    for path in arguments.plot:
        from ecen_mpi.plotting.scaling import plot_scaling

        plot_scaling(path, report)
