"""Find a short route through all the cities of an instance.

examples:
  ecen-mpi stops.csv --tour route.csv --plot route.png   places in; a route and a picture out
  ecen-mpi stops.csv --path --start Depot                an open path from a named stop
  ecen-mpi -n 4 large.tsp --time-limit 60 --bound 30     a minute on 4 cores, and how good it is

The search has two phases. CEN (the Convex-Elastic Net) makes a first tour, by stretching a rubber
band until it has caught every city. NII (Non-deterministic Iterative Improvement) then shortens it.
The work is shared among MPI processes, called ranks, and the tour is the same on any number.
--simulate 64 runs that many in one process, and gives the time that they would take.

other commands, each with its own --help:
  ecen-mpi batch INPUT... --out FILE         solve many instances, each on a free rank
  ecen-mpi score INSTANCE TOUR               check a tour and print its length
  ecen-mpi verify INSTANCE CERTIFICATE       check the proof of a bound
  ecen-mpi scale [INSTANCE] --ranks 1,2,4,8  measure speed-up against rank count
  ecen-mpi hardware [INSTANCE]               count the cycles of the thesis's neural machine
  ecen-mpi reproduce                         measure the thesis's tables again
  ecen-mpi doctor                            check the MPI set-up
"""

import argparse
import json
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

from ecen_mpi.api.display import ProgressDisplay
from ecen_mpi.cli import STARTED, summary
from ecen_mpi.cli.arguments import (
    add_certificate_argument,
    add_output_argument,
    add_ranks_argument,
    add_simulation_arguments,
    amount,
)
from ecen_mpi.cli.facts import machine_of, settings_of
from ecen_mpi.cli.outputs import Outputs
from ecen_mpi.cli.pipes import waiting_for
from ecen_mpi.cli.problem_arguments import add_problem_arguments, inputs_of, options_of
from ecen_mpi.cli.reader_arguments import load_as_asked
from ecen_mpi.cli.signals import catch_signals
from ecen_mpi.cli.simulation import on_ranks_as_asked
from ecen_mpi.cli.time_warning import warn_if_slow
from ecen_mpi.control.stop import Stop
from ecen_mpi.formats.labels import require_links
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.results import describe
from ecen_mpi.jit.progress import CompileProgress
from ecen_mpi.parallel import hosts
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import Network
from ecen_mpi.run.advice import advice_on_ranks
from ecen_mpi.run.checkpoints import CheckpointFile
from ecen_mpi.run.footprint import MemoryCheck
from ecen_mpi.run.job import Job
from ecen_mpi.run.pipeline import Answer, Client, Submission, answer
from ecen_mpi.support.arrays import Array
from ecen_mpi.support.errors import NoTourError, SignalledError, require


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [INSTANCE] [options]"
    add_ranks_argument(parser)
    add_problem_arguments(parser)

    add: Callable[..., object] = parser.add_argument_group(
        "output; an option that names a file may be repeated"
    ).add_argument
    add_output_argument(
        add, "--tour", "write the tour: .tour, .csv, .xlsx, .geojson, .gpx, .kml or .kmz"
    )
    add("--json", action="store_true", help="print the result as JSON")
    add_output_argument(
        add, "--plot", "draw the route, or vectors as heat maps: .png, .svg or .pdf"
    )
    add_output_argument(add, "--plot-route", "draw its line alone; .svg suits a pen plotter")
    add_output_argument(add, "--animate", "animate the run: .gif")
    add_certificate_argument(add)
    add("--quiet", action="store_true", help="show no progress")

    add = parser.add_argument_group("surviving a killed job").add_argument
    add_output_argument(add, "--checkpoint", "save the state of the run here")
    add("--checkpoint-every", type=amount, metavar="S", help="seconds (default: 60)")
    add("--resume", action="store_true", help="go on from the checkpoint, if there is one")

    add = parser.add_argument_group("looking inside").add_argument
    add("--profile", action="store_true", help="print where each rank's time went")
    add_output_argument(add, "--timeline", "draw each rank's time, or write .json for Perfetto")
    add_output_argument(add, "--trace", "log each step as a line of JSON")
    add("--check", action="store_true", help="assert the invariants after each step")

    add_simulation_arguments(parser)


def run(arguments: argparse.Namespace, machine: Machine) -> int:
    """Solve on these ranks or on simulated ones, and return the exit status. Collective.

    The status is 0, or 128 plus the number of the signal that ended the run.
    """
    return on_ranks_as_asked(arguments, machine, partial(_solve, arguments))


def _solve(arguments: argparse.Namespace, network: Network | None, machine: Machine) -> int:
    """Read the instance, solve it, write the outputs, and return the exit status. Collective."""
    stop, CompileProgress.is_wanted = Stop(), not arguments.quiet
    if machine.is_root or not network:
        catch_signals(stop.receive)  # MPI may have set handlers
    command = _Command(arguments, network, machine, stop)
    solved = answer(machine, Client(command.read, command.listen, wipes_source=True), stop)
    machine.from_root(partial(command.outputs.save_tour, solved.loaded, solved.solution))
    placements = machine.gather_objects(hosts.my_placement())
    timelines = machine.gather_objects(machine.counters.timeline)
    machine.from_root(partial(command.report, solved, placements, timelines))
    return 128 + stop.signal if stop.reason == "signal" else 0


def _checkpoint_file(arguments: argparse.Namespace) -> CheckpointFile | None:
    """Return the file that --checkpoint names, with the options for it."""
    every = arguments.checkpoint_every
    if arguments.checkpoint:
        return CheckpointFile(arguments.checkpoint[-1], every, resume=arguments.resume)
    require(not arguments.resume, "--resume needs --checkpoint FILE")
    require(every is None, "--checkpoint-every needs --checkpoint FILE")
    return None


class _Command:
    """The command's side of a run: its inputs, its progress, and its outputs."""

    def __init__(
        self, arguments: argparse.Namespace, network: Network | None, machine: Machine, stop: Stop
    ) -> None:
        self._arguments, self._network, self._stop = arguments, network, stop
        self.outputs = Outputs(arguments, machine, network)
        self._checkpoints = _checkpoint_file(arguments)
        self._seconds, self._began = {"startup": perf_counter() - STARTED}, machine.now()

    def read(self, memory: MemoryCheck) -> Submission:
        """Check the outputs, and read the inputs."""
        arguments = self._arguments
        self.outputs.require_free()
        with waiting_for(inputs_of(arguments), self._stop.signal):
            loaded = load_as_asked(arguments, memory.admitting(arguments.mode, arguments.effort))
            options = options_of(arguments, loaded)
        options = replace(options, certificate=bool(arguments.certificate))
        self.outputs.require_suitable(loaded)
        return Submission(loaded, options, arguments.check, self._checkpoints)

    def listen(self, job: Job, loaded: Loaded, stack: ExitStack) -> None:
        """Give any advice, and let the outputs and the display follow the run."""
        machine, callbacks = job.machine, job.callbacks
        self._seconds["read"] = machine.now() - self._began
        self.outputs.listen(callbacks, loaded, stack)
        if not machine.is_root:
            return
        warn_if_slow(job.problem, job.options, machine)
        if advice := advice_on_ranks(job.problem, job.options, machine.size):
            print(f"ecen-mpi: {advice}", file=sys.stderr)
        if not self._arguments.quiet:
            display = ProgressDisplay(transient=True, is_simulated=machine.is_simulated)
            stack.enter_context(display)
            callbacks.progress, callbacks.bound = display.show_method, display.show_bound

    def report(self, run: Answer, placements: list[Any], timelines: list[list[Array]]) -> None:
        """Write the output files and print the result, unless the tour uses a missing link."""
        (job, loaded, solution), arguments, network = run, self._arguments, self._network
        try:
            require_links(loaded, solution)
        except NoTourError as error:  # a signal has ended the run, which a script must still see
            raise SignalledError(str(error), self._stop.signal) from None
        self.outputs.write(loaded, solution, timelines)
        facts = describe(loaded.problem, solution)
        facts["seconds"] |= self._seconds
        is_crowded = not network and bool(hosts.crowded_ranks(placements))
        facts |= {"hosts": placements, "oversubscribed": is_crowded}
        facts["network"] = network and network.as_json()
        if arguments.json:
            facts |= {"settings": settings_of(job, arguments), "machine": machine_of(job)}
            print(json.dumps(facts | {"tour": solution.tour.tolist()}))
        else:
            written = self.outputs.written
            if self._checkpoints and self._checkpoints.is_written:
                written.append(str(self._checkpoints.path))
            print(summary.of_run(facts, loaded, solution, written))
        if arguments.profile:
            summary.print_profile(solution, sys.stderr if arguments.json else sys.stdout)
        sys.stdout.flush()
        failures = [*filter(None, [solution.failure]), *self.outputs.failures]
        require(not failures, "; ".join(failures))
