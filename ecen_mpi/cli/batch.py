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
import warnings
from collections import Counter
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial
from pathlib import Path

from ecen_mpi.api.display import ProgressDisplay
from ecen_mpi.batch.solver import Settings, load_code, solve_all
from ecen_mpi.batch.tally import Tally
from ecen_mpi.batch.to_file import FileBatch, folder_of
from ecen_mpi.cli import summary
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
from ecen_mpi.support import stderr
from ecen_mpi.support.errors import SignalledError, require
from ecen_mpi.support.version import __version__

FORMAT_VERSION = 1
_MOST_SHOWN = 10  # of the warnings, of the notes, and of errors that the output holds too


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
    add("--count", type=count, metavar="N", help="instances of a generator, with successive seeds")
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
    stop, opened, notes = Stop(), list[FileBatch](), list[str]()
    if machine.is_root or not network:
        catch_signals(lambda number: setattr(stop, "signal", number))
    machine.barrier()
    began = machine.now()
    with ExitStack() as stack:
        display = ProgressDisplay(transient=True, is_simulated=machine.is_simulated)

        def begin() -> None:
            require(len(set(arguments.out)) == 1, "a batch has one --out")
            require_suffix(arguments.out, ENDINGS)
            require_free(arguments, ["out"], arguments.inputs)
            out, request = arguments.out[0], request_in(arguments)
            with waiting_for(arguments.inputs, stop.signal):
                own = out, folder_of(out)
                entries = entries_of(arguments.inputs, request, arguments.count, own)
            notes.extend(entries.notes)
            ends = arguments.start, arguments.end
            settings = Settings(request, plain_options_of(arguments), *ends, arguments.check)
            show = None if arguments.quiet else partial(display.show_activity, length=None)
            opened.append(FileBatch(entries, settings, out, arguments.resume, show, stack))

        def end() -> None:
            batch, out = opened[0], arguments.out[0]
            if not batch.is_complete:
                done = batch.count.finished + batch.count.resumed
                advice = "the same command with --resume goes on"
                cause = f"interrupted; {done:,} finished instances are in {folder_of(out)}"
                raise SignalledError(f"{cause}, and {advice}", stop.signal)
            tally = _reviewed(batch, out, notes)
            if tally.solved:
                batch.write()
            batch.remove_journal()
            require(tally.solved, f"no instance was solved, so {out} was not written")
            seconds = machine.now() - began
            if arguments.json:
                run = {"ranks": machine.size, "simulated": bool(network), "seconds": seconds}
                head = {"format_version": FORMAT_VERSION, "version": __version__}
                print(json.dumps(head | asdict(tally) | run | {"notes": notes}), flush=True)
            else:
                ranks = summary.ranks_text(machine.size, network)
                print(summary.of_batch(tally, str(out), notes, ranks, seconds), flush=True)
            fate = "are left out of" if out.suffix.lower() == ".txt" else "have no result in"
            bad = tally.instances - tally.solved
            require(not bad, f"{bad:,} of {tally.instances:,} instances {fate} {out}")

        machine.from_root(begin)
        with display:
            solve_all(machine, opened[0] if opened else None, stop)
        machine.from_root(end)
    return 0


def _reviewed(batch: FileBatch, out: Path, notes: list[str]) -> Tally:
    """Return the totals of a complete batch, print its errors and warnings, and add to `notes`."""
    tally, warned, noted = Tally(), 0, Counter[str]()
    has_errors = out.suffix.lower() in (".jsonl", ".csv")
    for facts in batch.facts():
        tally.add(facts)
        if facts.error and (tally.instances - tally.solved <= _MOST_SHOWN or not has_errors):
            stderr.say(f"ecen-mpi: {facts.error}")
        for warning in facts.warnings:
            if (warned := warned + 1) <= _MOST_SHOWN:
                warnings.warn(warning, stacklevel=1)
        noted.update(note for note in facts.notes if note in noted or len(noted) < _MOST_SHOWN)
    if warned > _MOST_SHOWN:
        cause = f"and {warned - _MOST_SHOWN:,} more warnings, all of which a .jsonl file holds"
        warnings.warn(cause, stacklevel=1)
    notes += [f"{times:,} of the instances: {note}" for note, times in noted.items()]
    return tally
