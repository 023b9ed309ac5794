"""Measure speed-up against rank count, and simulate the rank counts that are not at hand.

examples:
  ecen-mpi scale big.tsp --ranks 1,2 --predict 4,8,64 --report study.html
  ecen-mpi scale big.tsp --predict 16,64 --ranks-per-host 16 --latency 2,50 --plot hosts.png
  ecen-mpi scale big.tsp --predict 8,64 --time-limit 10   the tours that ranks buy in that time
  ecen-mpi scale uniform:1000 uniform:10000 --mode fast,thesis --plot scale.png
  ecen-mpi scale big.tsp --ranks 1,8,64 --slurm jobs     write the runs as Slurm jobs
  ecen-mpi scale --results jobs --report study.html      report on them

This starts the runs itself, so do not put mpirun in front of it.
"""

import argparse
import shlex
import signal
import sys
import warnings
from itertools import product
from pathlib import Path

from ecen_mpi.cli.arguments import add_network_arguments, add_output_argument, count, counts
from ecen_mpi.cli.outputs import require_free
from ecen_mpi.cli.problem_arguments import add_problem_arguments, as_words, options_of
from ecen_mpi.cli.reader_arguments import load_as_asked
from ecen_mpi.cli.scale_report import inputs_of_study, publish, require_safe_outputs
from ecen_mpi.cli.simulation import network_flags_in, network_in
from ecen_mpi.lab.scaling.losses import Report
from ecen_mpi.lab.scaling.plan import StudyPlan
from ecen_mpi.lab.scaling.probing import Probing
from ecen_mpi.lab.scaling.slurm import job_files, write_jobs
from ecen_mpi.lab.scaling.stored import read_studies
from ecen_mpi.lab.scaling.study import Study
from ecen_mpi.parallel import environment
from ecen_mpi.parallel.launcher import Launcher, NoLauncher, RunFailed
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import Network
from ecen_mpi.problem.generators import is_generator
from ecen_mpi.problem.sites import require_solvable
from ecen_mpi.run.footprint import require_room_to_simulate
from ecen_mpi.support.errors import InputError, require
from ecen_mpi.support.files import make_directory

_SWEPT = ("latency", "bandwidth", "ranks_per_host")  # the options that take lists


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the study").add_argument
    add("--ranks", type=counts, metavar="P,...", help="rank counts to measure (default: 1,2)")
    add("--predict", type=counts, default=[], metavar="P,...", help="rank counts to simulate")
    add(
        "--repeats", type=count, default=3, metavar="R", help="default: 3. With --time-limit, seeds"
    )
    add("--weak", action="store_true", help="grow a generated instance with the ranks")
    add("--launcher", metavar="COMMAND", help="mpirun, srun, or either with options")
    add("--hostfile", type=Path, metavar="FILE", help="passed on to the launcher")
    add("--slurm", type=Path, metavar="DIR", help="write the runs as Slurm jobs; start nothing")
    add(
        "--results", nargs="+", metavar="FILE", help="report on such a folder, or files from --json"
    )

    simulated = parser.add_argument_group("the simulated network; lists give a curve for each")
    add_network_arguments(simulated.add_argument, several=True)

    add = parser.add_argument_group("its report").add_argument
    add_output_argument(add, "--report", "write it all as one page: .html")
    add_output_argument(add, "--plot", "draw it: .png, .svg or .pdf")
    add_output_argument(add, "--csv", "write the medians, and every run")
    add("--json", action="store_true", help="print the report as JSON")
    add_problem_arguments(parser, several=True)


def run(arguments: argparse.Namespace, machine: Machine) -> int:
    """Run, queue or reload scaling studies, publish their report, and return the exit status.

    The status is not 0 if a run failed or is missing, or if the runs' tours differ.
    """
    _require_sensible(arguments)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    command = shlex.join(["ecen-mpi", *sys.argv[1:]])
    if arguments.slurm:
        return _write_jobs(arguments, command)
    studies: list[Study | Report] = []
    status, failure = 0, None
    try:
        if arguments.results:
            studies = _reload(arguments, command)
        else:
            _conduct(studies, arguments, command)
    except RunFailed as error:
        failure, status = str(error), 2 if error.status == 2 else 1
    except KeyboardInterrupt:
        failure, status = "interrupted", 130
    own = [study for study in studies if isinstance(study, Study)]
    if failure and own:
        own[-1].failure = failure
    reports: list[Report] = []
    for study in studies:
        reports += study.reports() if isinstance(study, Study) else [study]
    complaints = [failure, *(study.failure for study in own)]
    if not all(report["identical_tours"] for report in reports):
        complaints.append("the tours differ between runs, so the times do not compare equal work")
    try:
        publish(
            [report for report in reports if report["measured"] or report["predicted"]], arguments
        )
    finally:
        for complaint in filter(None, dict.fromkeys(complaints)):
            _say(complaint)
    return status or int(any(complaints))


def _require_sensible(arguments: argparse.Namespace) -> None:
    """Raise `InputError` if the options, outputs or launcher do not suit a scaling study."""
    started = environment.detect()
    require(not started or started.size == 1, "scale starts the launcher itself: run it alone")
    if arguments.weak:
        require(arguments.time_limit is None, "a study in a fixed time cannot be weak")
        is_generated = arguments.results or all(map(is_generator, arguments.instance))
        require(is_generated, "--weak needs a generator, such as uniform:10000")
    require("-" not in arguments.instance, "scale reads the instance many times: give it a file")
    _networks(arguments, Network())  # which checks their figures
    require_safe_outputs(arguments)


def _say(message: str) -> None:
    print(f"ecen-mpi: {message}", file=sys.stderr, flush=True)


def _each_series(arguments: argparse.Namespace) -> list[argparse.Namespace]:
    """Return the arguments of each pair of an instance and a mode."""
    pairs = [(name, mode) for name in dict.fromkeys(arguments.instance) for mode in arguments.mode]
    return [argparse.Namespace(**vars(arguments) | {"instance": i, "mode": m}) for i, m in pairs]


def _plans(
    arguments: argparse.Namespace, ranks: list[int], networks: list[Network]
) -> list[StudyPlan]:
    """Return a plan for each instance and mode."""
    return [
        StudyPlan(
            series.instance,
            series.mode,
            series.effort,
            as_words(series),
            weak=arguments.weak,
            ranks=ranks,
            predict=arguments.predict,
            repeats=arguments.repeats,
            networks=networks,
            time_limit=arguments.time_limit,
            seed=arguments.seed,
        )
        for series in _each_series(arguments)
    ]


def _launcher(arguments: argparse.Namespace) -> Launcher:
    """Return the launcher or, if there is none and only simulation is asked for, a stand-in."""
    try:
        return Launcher(arguments.launcher, arguments.hostfile)
    except InputError as error:
        if arguments.launcher or arguments.hostfile:
            raise
        needs_one_process = arguments.ranks == [1] or (arguments.predict and not arguments.ranks)
        if not needs_one_process:
            raise InputError(f"{error}; or simulate, with --ranks 1 --predict 2,4,8") from None
        return NoLauncher()


def _networks(arguments: argparse.Namespace, default: Network) -> list[Network]:
    """Return a network for each combination of the listed values, and `default`'s for the rest."""
    lists = [getattr(arguments, name) or [None] for name in _SWEPT]
    choices = (vars(arguments) | dict(zip(_SWEPT, each, strict=True)) for each in product(*lists))
    return [network_in(argparse.Namespace(**choice), default) for choice in choices]


def _measured_network(
    arguments: argparse.Namespace, launcher: Launcher, ranks: int
) -> tuple[Network, list[str]]:
    """Measure the links that the options leave open, and return them with notes on how it went."""
    needs_remote = None in (arguments.latency, arguments.bandwidth)
    local = arguments.local_latency, arguments.local_bandwidth
    needs_local = arguments.ranks_per_host and None in local
    network = Network()
    if not (arguments.predict and (needs_remote or needs_local)):
        return network, []
    if isinstance(launcher, NoLauncher):
        return network, ["Without MPI, no link was measured, so the defaults stand in."]
    probing = Probing(launcher, max(2, ranks))
    if needs_remote:
        link = probing.link("remote") if arguments.ranks_per_host else probing.slowest_link()
        network = Network(*link)
    if needs_local:
        network = network.with_hosts(arguments.ranks_per_host[0], probing.link("local"))
    return network, probing.notes


def _new_study(arguments: argparse.Namespace, command: str) -> Study:
    return Study(arguments.weak, arguments.predict, command, arguments.time_limit)


def _conduct(studies: list[Study | Report], arguments: argparse.Namespace, command: str) -> None:
    """Run a study for each instance and mode, and add it to `studies` as it begins."""
    launcher = _launcher(arguments)
    ranks = arguments.ranks or ([1] if isinstance(launcher, NoLauncher) else [1, 2])
    if arguments.predict:
        require_room_to_simulate(arguments.predict[-1])
    measured, notes = _measured_network(arguments, launcher, ranks[-1])
    for plan in _plans(arguments, ranks, _networks(arguments, measured)):
        study = _new_study(arguments, command)
        studies.append(study)
        study.network_notes = notes
        study.conduct(plan, launcher, _say)


def _reload(arguments: argparse.Namespace, command: str) -> list[Study | Report]:
    """Return the studies and the saved reports of --results."""
    studies = read_studies(arguments.results, _new_study(arguments, command))
    if flags := network_flags_in(arguments):
        message = f"stored runs are shown on their own networks, without {' and '.join(flags)}"
        warnings.warn(message, stacklevel=1)
    return studies


def _write_jobs(arguments: argparse.Namespace, command: str) -> int:
    """Check the instances and the options, write the Slurm jobs, and say how to go on."""
    outputs = arguments.csv or arguments.plot or arguments.report or arguments.json
    require(not (outputs or arguments.results), "--slurm only writes the jobs; report by --results")
    require(not arguments.hostfile, "Slurm chooses the hosts; give submit.sh --nodelist")
    plans = _plans(arguments, arguments.ranks or [1, 2], _networks(arguments, Network()))
    for series in _each_series(arguments):  # a fault would otherwise show after the queue
        loaded = load_as_asked(series)
        require_solvable(loaded.problem, options_of(series, loaded))
    make_directory(arguments.slurm)
    has_results = any(arguments.slurm.glob("*.json"))
    require(not has_results, f"{arguments.slurm} has results already; give a new folder")
    files = job_files(arguments.slurm, plans, arguments.launcher, command)
    require_free(argparse.Namespace(slurm=list(files)), ["slurm"], inputs_of_study(arguments))
    write_jobs(files)
    jobs, folder = sum(len(plan.trials()) for plan in plans), shlex.quote(str(arguments.slurm))
    print(f"wrote {jobs} jobs. Submit them, with any options for sbatch, and then report:")
    print(f"  {folder}/submit.sh --time=30")
    print(f"  ecen-mpi scale --results {folder} --report study.html")
    return 0
