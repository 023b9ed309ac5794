"""Solve many instances, each on whichever rank is free, and write their results to one file.

examples:
  ecen-mpi batch -n 8 uniform:100 --count 10000 --bound 30 --out tsp100.txt   proved labels
  ecen-mpi batch test.txt --effort 0.05 --out test.jsonl --resume   quick tours, beside the file's
  ecen-mpi batch rounds/ --out rounds.csv                           a summary of a folder

Each instance gets the tour that `ecen-mpi solve` gives it with the same options. A bad instance is
named and left unsolved, and the exit status is then 2.
"""

import argparse
import json
import re
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial
from pathlib import Path

from ecen_mpi.api.display import ProgressDisplay
from ecen_mpi.batch.journal import version_in
from ecen_mpi.batch.progress import Count
from ecen_mpi.batch.remarks import Remarks
from ecen_mpi.batch.solver import Settings, load_code, solve_all
from ecen_mpi.batch.to_file import FileBatch, folder_of
from ecen_mpi.cli import batch_summary, summary
from ecen_mpi.cli.arguments import add_ranks_argument, add_simulation_arguments, count
from ecen_mpi.cli.outputs import require_free, require_suffix
from ecen_mpi.cli.pipes import waiting_for
from ecen_mpi.cli.problem_arguments import add_solver_arguments, plain_options_of
from ecen_mpi.cli.reader_arguments import add_reader_arguments, request_in
from ecen_mpi.cli.signals import catch_signals
from ecen_mpi.cli.simulation import on_ranks_as_asked
from ecen_mpi.control.stop import Stop
from ecen_mpi.formats.batches.inputs import entries_of
from ecen_mpi.formats.batches.outputs import ENDINGS
from ecen_mpi.jit.progress import CompileProgress
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import Network
from ecen_mpi.support.errors import SignalledError, require
from ecen_mpi.support.files import explained
from ecen_mpi.support.version import __version__

FORMAT_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT... --out FILE [options]"
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a folder; any file that solve reads; a stack of points or matrices in .npy or .npz; "
        "lines of `x1 y1 x2 y2 ... [output 1 ... 1]`; or a generator, such as uniform:100[:SEED]",
    )
    add = parser.add_argument
    add("--count", type=count, metavar="N", help="so many instances from each generator's seed")
    add_ranks_argument(parser)

    add = parser.add_argument_group("output").add_argument
    add(
        "--out",
        type=Path,
        action="append",
        required=True,
        metavar="FILE",
        help=".txt for a line per instance, .npz, .jsonl, or .csv for a summary without tours",
    )
    add("--resume", action="store_true", help="go on from an interrupted run, if there was one")
    add("--json", action="store_true", help="print the totals as JSON")
    add("--quiet", action="store_true", help="show no progress")
    add("--check", action="store_true", help="assert the invariants after each step")
    add_solver_arguments(parser)
    add_reader_arguments(parser, with_matrix=False)
    add_simulation_arguments(parser)


def run(arguments: argparse.Namespace, machine: Machine) -> int:
    """Solve the batch on these ranks or on simulated ones, and return 0. Collective.

    A bad instance, like a signal, ends in an InputError once all that can be written is written.
    """
    CompileProgress.is_wanted = not arguments.quiet
    load_code(plain_options_of(arguments))
    return on_ranks_as_asked(arguments, machine, partial(_solve, arguments))


def _solve(arguments: argparse.Namespace, network: Network | None, machine: Machine) -> int:
    """Solve the batch and print its summary. Collective."""
    stop, opened = Stop(), list[FileBatch]()
    if machine.is_root or not network:
        catch_signals(stop.receive)
    machine.barrier()
    began, remarks = machine.now(), Remarks(arguments.out[0])
    display = ProgressDisplay(transient=True, is_simulated=machine.is_simulated)

    def conclude() -> None:
        _finish(batch := opened[0], out := arguments.out[0], stop)
        tally, notes, seconds = batch.tally, remarks.notes(), machine.now() - began
        if arguments.json:
            head = {"format_version": FORMAT_VERSION, "version": __version__}
            run = {"ranks": machine.size, "simulated": bool(network), "seconds": seconds}
            print(json.dumps(head | asdict(tally) | run | {"notes": notes}), flush=True)
        else:
            ranks = summary.ranks_text(machine.size, network)
            print(batch_summary.of_batch(tally, str(out), notes, ranks, seconds), flush=True)
        fate = "are left out of" if out.suffix.lower() == ".txt" else "have no result in"
        bad = tally.instances - tally.solved
        require(not bad, f"{bad:,} of {tally.instances:,} instances {fate} {out}")

    with ExitStack() as stack:
        machine.from_root(lambda: opened.append(_open(arguments, stop, display, remarks, stack)))
        with display:
            solve_all(machine, opened[0] if opened else None, stop)
        machine.from_root(conclude)
    return 0


def _open(
    arguments: argparse.Namespace,
    stop: Stop,
    display: ProgressDisplay,
    remarks: Remarks,
    stack: ExitStack,
) -> FileBatch:
    """Check the arguments, and open the inputs and the output until `stack` closes."""
    require(len(set(arguments.out)) == 1, "a batch has one --out")
    require_suffix(arguments.out, ENDINGS)
    require_free(arguments, ["out"], arguments.inputs)
    out, request = arguments.out[0], request_in(arguments)
    _require_no_instance(out, arguments.inputs)
    own = out, folder_of(out)
    by_seeds = arguments.resume and version_in(folder_of(out)) == 1
    with waiting_for(arguments.inputs, stop.signal):
        entries = entries_of(arguments.inputs, request, arguments.count, own, by_seeds)
    remarks.on_inputs = entries.notes
    options, ends = plain_options_of(arguments), (arguments.start, arguments.end)
    show = None if arguments.quiet else partial(display.show_activity, length=None)
    settings, count = (
        Settings(request, options, *ends, arguments.check),
        Count(entries.expected, show),
    )
    return FileBatch(entries, settings, out, arguments.resume, count, remarks.add, stack)


def _require_no_instance(out: Path, inputs: list[str]) -> None:
    """Raise InputError if an input folder holds `out`, by any name, and it may be an instance.

    Only a .csv or .jsonl file of a batch cannot be one.
    """
    if not out.is_file():
        return
    with explained(out), out.open("rb") as file:
        start = file.read(100)
    if not start or re.match(rb'format_version,index,|\{"format_version": \d+, "index"', start):
        return
    for path in (path for name in inputs for path in Path(name).glob("[!.]*")):
        require(
            not (path.is_file() and path.samefile(out)),
            f"--out {out} would overwrite the input {path}; "
            "write elsewhere, or delete it if it is only an earlier output",
        )


def _finish(batch: FileBatch, out: Path, stop: Stop) -> None:
    """Write the output, or raise SignalledError if the batch is not complete."""
    if not batch.is_complete:
        done = batch.count.finished + batch.count.resumed
        cause = f"interrupted; {done:,} finished instances are in {folder_of(out)}"
        raise SignalledError(f"{cause}, and the same command with --resume goes on", stop.signal)
    batch.finish()
