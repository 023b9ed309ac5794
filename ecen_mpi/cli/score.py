"""Check that a tour visits every city once, and print its length."""

import argparse
import json

from ecen_mpi.cli.arguments import add_reader_arguments, reader_options
from ecen_mpi.formats.instances import load
from ecen_mpi.formats.results import FORMAT_VERSION
from ecen_mpi.formats.tours import read_tour
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.fixed_edges import held_by
from ecen_mpi.problem.optima import optimum_of
from ecen_mpi.support.errors import require


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE")
    parser.add_argument("tour", metavar="TOUR", help="any file from --tour or --json, or a list")
    parser.add_argument("--path", action="store_true", help="leave out the way back to the start")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_reader_arguments(parser)


def run(arguments: argparse.Namespace, machine: Machine) -> int:
    machine.from_root(lambda: _score(arguments))
    return 0


def _score(arguments: argparse.Namespace) -> None:
    problem = load(arguments.instance, *reader_options(arguments)).problem
    tour, is_path = read_tour(arguments.tour, problem)
    is_path |= arguments.path
    is_whole = held_by(tour, problem.fixed_edges, path=is_path).all()
    require(is_whole, f"{arguments.tour}: the tour lacks one of the instance's fixed edges")
    length = problem.length(tour, path=is_path)
    if arguments.json:
        optimum = None if is_path else optimum_of(problem)
        facts = {"cities": len(problem), "length": length, "path": is_path, "optimum": optimum}
        print(json.dumps({"format_version": FORMAT_VERSION, **facts}))
    else:
        print(length)
