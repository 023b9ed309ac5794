"""The command `score` for a set of instances with their tours, and a file of other tours."""

import argparse
import json
import math
from itertools import islice
from pathlib import Path

import numpy as np

from ecen_mpi.batch.other_tours import other_tours
from ecen_mpi.batch.scoring import score
from ecen_mpi.cli import batch_summary
from ecen_mpi.cli.pipes import waiting_for
from ecen_mpi.cli.reader_arguments import request_in
from ecen_mpi.formats.batches import lines, stacks
from ecen_mpi.formats.batches.inputs import entries_of
from ecen_mpi.formats.text.source import STANDARD_INPUT, Source
from ecen_mpi.support import stderr
from ecen_mpi.support.errors import require

FORMAT_VERSION = 1
_MOST_NAMED = 10  # invalid tours; the JSON lists all


def is_set(arguments: argparse.Namespace) -> bool:
    """Return whether the instance is a folder, a stack, or a file of lines with their tours."""
    path, request = Path(arguments.instance), request_in(arguments)
    if arguments.instance in STANDARD_INPUT or not path.is_file():
        return path.is_dir()
    source = Source(path, request.encoding, most_bytes=math.inf)
    if source.is_zip or source.start.startswith(np.lib.format.MAGIC_PREFIX):
        return stacks.entries_in(source, request) is not None
    if lines.entries_in(source, request) is None:
        return False
    return any(lines.MARK in line for _, line in islice(lines.numbered_lines(source), 2))


def report(arguments: argparse.Namespace) -> None:
    """Print the score of the other tours, and then raise InputError if any of them is invalid."""
    for option in ("path", "bound", "keep", "matrix"):
        require(not getattr(arguments, option), f"--{option} is for one instance, not for a set")
    request = request_in(arguments)
    entries = entries_of([arguments.instance], request, None, [Path(arguments.tour)])
    with waiting_for([arguments.tour], received=0):
        others = other_tours(Source(arguments.tour, most_bytes=math.inf))
    result = score(entries.each, others, request)
    figures = result.figures()
    for cause in islice(result.invalid.values(), _MOST_NAMED):
        stderr.say(f"ecen-mpi: {cause}")
    if arguments.json:
        facts = {"format_version": FORMAT_VERSION, **figures, "notes": entries.notes}
        print(json.dumps(facts), flush=True)
    else:
        print(batch_summary.of_score(figures, entries.notes), flush=True)
    require(not result.invalid, "{invalid:,} of {instances:,} tours are invalid".format(**figures))
