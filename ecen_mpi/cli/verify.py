"""Check a certificate, which --certificate has written, and print what it proves.

The check is in exact integers, and uses no code of the solver. The status is 0 if the certificate
proves its bound, and 2 if it is damaged, is for another instance, or does not prove it.
"""

import argparse
import json
import math
from pathlib import Path

from ecen_mpi.checking.checker import Verdict, check_certificate
from ecen_mpi.cli.pipes import waiting_for
from ecen_mpi.cli.reader_arguments import add_reader_arguments, load_as_asked
from ecen_mpi.formats.labels import length_text, quality_text
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.results import FORMAT_VERSION
from ecen_mpi.parallel.machine import Machine


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("instance", metavar="INSTANCE", help="the instance, as it was given to the solver")
    add("certificate", type=Path, metavar="CERTIFICATE", help="the file from --certificate")
    add("--json", action="store_true", help="print the result as JSON")
    add_reader_arguments(parser)


def run(arguments: argparse.Namespace, machine: Machine) -> int:
    """Check the certificate on rank 0, and return the exit status. Collective."""
    machine.from_root(lambda: _verify(arguments))
    return 0


def _verify(arguments: argparse.Namespace) -> None:
    with waiting_for([arguments.instance, arguments.matrix], received=0):
        loaded = load_as_asked(arguments)
    verdict = check_certificate(loaded.problem, arguments.certificate)
    if not arguments.json:
        print(_in_words(verdict, loaded))
        return
    facts = {"format_version": FORMAT_VERSION, "cities": len(loaded.problem), **vars(verdict)}
    length = verdict.length if verdict.length < math.inf else None
    print(json.dumps(facts | {"length": length, "tour": verdict.tour.tolist()}))


def _in_words(verdict: Verdict, loaded: Loaded) -> str:
    """Return the bound, with the routes that it holds for, and how good the certificate's is."""
    unit, kind = loaded.problem.unit, "path" if verdict.path else "round trip"
    ends = "".join(
        f" {word} {loaded.names()[city]}"
        for word, city in (("from", verdict.start), ("to", verdict.end))
        if city is not None
    )
    lines = [f"verified: no {kind}{ends} is shorter than {length_text(verdict.lower_bound, unit)}"]
    if verdict.length < math.inf and (verdict.lower_bound > 0 or verdict.proved_optimal):
        quality = quality_text(verdict.length, verdict.lower_bound, verdict.proved_optimal)
        lines.append(f"its {kind} has length {length_text(verdict.length, unit)}: {quality}")
    return "\n".join(lines)
