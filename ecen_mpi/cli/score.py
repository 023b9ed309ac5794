"""Check that a tour visits every city once, and print its length.

With --bound, also say how much longer than the shortest it can be.

For a set of instances with their tours, and a file of other tours for them, print the mean gap of
those above the given ones, with its confidence interval, and count the invalid ones.
"""

import argparse
import json
import sys
from contextlib import ExitStack
from dataclasses import replace

from ecen_mpi.api.display import ProgressDisplay
from ecen_mpi.bound.terms import Allowance, ProofServices
from ecen_mpi.cli import score_set
from ecen_mpi.cli.arguments import (
    add_bound_argument,
    add_certificate_argument,
    add_ranks_argument,
)
from ecen_mpi.cli.outputs import require_free
from ecen_mpi.cli.pipes import waiting_for
from ecen_mpi.cli.reader_arguments import add_reader_arguments, load_as_asked
from ecen_mpi.cli.signals import catch_signals
from ecen_mpi.cli.summary import bound_text
from ecen_mpi.formats.labels import length_text, missing_links
from ecen_mpi.formats.results import FORMAT_VERSION
from ecen_mpi.formats.routes.tours import read_tour
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.fixed_edges import held_by
from ecen_mpi.problem.optima import optimum_of
from ecen_mpi.problem.options import Options
from ecen_mpi.run.bounding import Assessment, assess
from ecen_mpi.run.footprint import MemoryCheck
from ecen_mpi.run.job import Job
from ecen_mpi.support.arrays import Ints
from ecen_mpi.support.errors import require
from ecen_mpi.support.files import write_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("instance", metavar="INSTANCE", help="one instance, or a set with tours, as batch reads it")
    add(
        "tour",
        metavar="TOUR",
        help="any file from --tour or --json, or a list of stops; "
        "for a set, one tour per line, or per row of an array",
    )
    add("--path", action="store_true", help="leave out the way back to the start")
    add("--json", action="store_true", help="print the result as JSON")
    add_bound_argument(add)
    add_certificate_argument(add)
    add(
        "--keep",
        choices=("start", "end", "both"),
        help="with --bound: compare a path only with those that have the same start, end, or both",
    )
    add_ranks_argument(parser)
    add_reader_arguments(parser)


def run(arguments: argparse.Namespace, machine: Machine) -> int:
    """Score the tour or the set's tours on rank 0, and return the exit status. Collective."""
    require(arguments.bound or not arguments.certificate, "--certificate needs --bound S")
    if machine.from_root(lambda: score_set.is_set(arguments)):
        require(not arguments.certificate, "--certificate is for one instance, and not for a set")
        machine.from_root(lambda: score_set.report(arguments))
        return 0
    memory = MemoryCheck(machine) if arguments.bound else None

    def read() -> tuple[Problem, Options, Ints]:
        inputs = [arguments.instance, arguments.matrix, arguments.tour]
        require_free(arguments, ["certificate"], inputs)
        with waiting_for(inputs, received=0):
            problem, options, tour = _checked(arguments)
        if memory:
            memory.require_enough(len(problem), problem.metric.is_matrix, options)
        return problem, options, tour

    if not arguments.bound:
        machine.from_root(lambda: _report(arguments, *read(), None))
        return 0
    problem, options, tour = machine.shared_from_root(read, wipe_source=True)
    job = Job(machine, problem, options)
    catch_signals(job.stop.receive)
    with ExitStack() as stack:
        if machine.is_root:
            job.callbacks.bound = stack.enter_context(ProgressDisplay(transient=True)).show_bound
        assessment = assess(job, tour, Allowance(arguments.bound), ProofServices(), keeps_tour=True)
    machine.from_root(lambda: _report(arguments, problem, options, tour, assessment))
    machine.from_root(lambda: _write_certificates(arguments, assessment))
    return 128 + job.stop.signal if job.stop.reason == "signal" else 0


def _write_certificates(arguments: argparse.Namespace, assessment: Assessment) -> None:
    if assessment.certificate:
        for path in dict.fromkeys(arguments.certificate):
            write_text(path, assessment.certificate)


def _checked(arguments: argparse.Namespace) -> tuple[Problem, Options, Ints]:
    """Read the instance and the tour, and return them with the options that the tour answers.

    Raises `InputError` if the tour is invalid, lacks a fixed edge or uses a missing link.
    """
    loaded = load_as_asked(arguments)
    problem = loaded.problem
    tour, is_path = read_tour(arguments.tour, *loaded)
    is_path, directed = is_path or arguments.path, problem.links.directed
    is_whole = held_by(tour, problem.fixed_edges, path=is_path, directed=directed).all()
    require(is_whole, f"{arguments.tour}: the tour lacks one of the instance's fixed edges")
    lacking = missing_links(loaded, tour, is_path)
    require(not lacking, f"{arguments.tour}: the tour needs {lacking}")
    require(not arguments.keep or (is_path and arguments.bound), "--keep needs --bound and a path")
    start = int(tour[0]) if arguments.keep in ("start", "both") else None
    end = int(tour[-1]) if arguments.keep in ("end", "both") else None
    options = Options(effort=0, path=is_path, start=start, end=end, bound=arguments.bound)
    return problem, replace(options, certificate=bool(arguments.certificate)), tour


def _report(
    arguments: argparse.Namespace,
    problem: Problem,
    options: Options,
    tour: Ints,
    assessment: Assessment | None,
) -> None:
    """Print the tour's length, and any assessment of it, as text or JSON."""
    length, notes = problem.length(tour, options.path), list(problem.notes)
    shorter = assessment.length if assessment and assessment.length < length else None
    if assessment and options.path and not arguments.keep:
        notes.append("the bound is for paths with any ends; --keep both compares those with these")
    if assessment and assessment.note:
        notes.append(assessment.note)
    if arguments.json:
        facts = {
            "format_version": FORMAT_VERSION,
            "cities": len(problem),
            "length": length,
            "path": options.path,
            "optimum": None if options.path else optimum_of(problem),
            "lower_bound": assessment and assessment.lower_bound,
            "proved_optimal": bool(assessment and assessment.proved_optimal),
            "shorter_length": shorter,
        }
        print(json.dumps(facts | {"notes": notes}))
        return
    for note in notes:
        print(f"ecen-mpi: note: {note}", file=sys.stderr)
    print(length)
    if assessment:
        print(bound_text(length, assessment, problem.unit))
    if shorter is not None:
        kind = "path" if options.path else "tour"
        print(f"a shorter {kind} exists, of length {length_text(shorter, problem.unit)}")
