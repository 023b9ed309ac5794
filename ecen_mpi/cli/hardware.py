"""Model the published algorithm on a machine of neuron processors: its cycles, time and speed-up.

The work and the messages are counted exactly, in one real run of thesis mode. Their costs in
cycles are a model, which the options set. The figures are the same on every run.
"""

import argparse
import dataclasses
import json
import sys
from typing import Any

from ecen_mpi.api.display import ProgressDisplay
from ecen_mpi.cli.arguments import add_output_argument, amount, counts
from ecen_mpi.cli.outputs import require_free, require_suffix
from ecen_mpi.cli.pipes import waiting_for
from ecen_mpi.cli.problem_arguments import (
    add_instance_argument,
    add_parameter_arguments,
    parameters_of,
)
from ecen_mpi.cli.reader_arguments import add_reader_arguments, load_as_asked
from ecen_mpi.cli.terminal import print_table
from ecen_mpi.cli.time_warning import warn_if_slow
from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.lab.hardware.counts import logged_run
from ecen_mpi.lab.hardware.cycles import TOPOLOGIES, CycleCosts, Hardware, rows_of
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.plotting import PICTURES
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.sites import require_solvable
from ecen_mpi.support.errors import require

FORMAT_VERSION = 1
_MOST = 10**9  # processors, megahertz, or cycles of one operation


def _cycles(text: str) -> int:
    """Parse an argument as a whole number of cycles."""
    if not (text.isdecimal() and len(text) < 12 and int(text) <= _MOST):
        cause = f"expected a whole number from 0 to {_MOST:,}, not {text!r}"
        raise argparse.ArgumentTypeError(cause)
    return int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [INSTANCE] [options]"
    add_instance_argument(parser)
    add = parser.add_argument_group("the machine").add_argument
    words = "default: the powers of 4, and twice the cities, which is one per node"
    add("--processors", type=counts, metavar="P,...", help=words)
    words = "default: %(default)s"
    add("--topology", choices=TOPOLOGIES, default=Hardware.topology, help=words)
    add("--clock", type=amount, default=Hardware.megahertz, metavar="MHZ", help=words)
    for cost in dataclasses.fields(CycleCosts):
        words = f"to {cost.metadata['help']} (default: %(default)s)"
        add(f"--{cost.name}-cycles", type=_cycles, default=cost.default, metavar="C", help=words)

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the figures and the counts as JSON")
    add_output_argument(add, "--plot", "draw them: .png, .svg or .pdf")

    add = parser.add_argument_group("the run").add_argument
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--effort", type=amount, metavar="X", help="NII's iterations, in hundreds per city")
    add_parameter_arguments(add)
    add_reader_arguments(parser)


def run(arguments: argparse.Namespace, machine: Machine) -> int:
    """Count a run on rank 0, and print and draw the model's figures. Collective."""
    machine.from_root(lambda: _publish(_report_for(arguments), arguments))
    return 0


def _report_for(arguments: argparse.Namespace) -> dict[str, Any]:
    """Check the arguments, run thesis mode, and return the report as --json prints it."""
    require(1e-6 <= arguments.clock <= _MOST, f"--clock must be from 0.000001 to {_MOST:,} MHz")
    require(max(arguments.processors or [1]) <= _MOST, f"--processors go up to {_MOST:,}")
    require_free(arguments, ["plot"], [arguments.instance, arguments.matrix])
    require_suffix(arguments.plot, PICTURES)
    options = Options(
        "thesis", arguments.seed, arguments.effort, parameters=parameters_of(arguments)
    )
    with waiting_for([arguments.instance, arguments.matrix], received=0):
        problem = load_as_asked(arguments).problem
    is_plain = not (problem.links.directed or len(problem.fixed_edges))
    require(is_plain, "the thesis's machine takes neither directed distances nor fixed edges")
    require_solvable(problem, options)
    warn_if_slow(problem, options, Machine(), advice="a lower --effort is quicker")
    with ProgressDisplay(transient=True) as display:
        log, solution = logged_run(problem, options, Callbacks(progress=display.show_method))

    nodes, notes = 2 * len(problem), list(problem.notes)
    processors = arguments.processors or [*(4**n for n in range(16) if 4**n < nodes), nodes]
    if processors[-1] > nodes:
        notes.append(f"the band has at most {nodes:,} nodes, so further processors stay idle")
    costs = CycleCosts(
        *(getattr(arguments, f"{c.name}_cycles") for c in dataclasses.fields(CycleCosts))
    )
    hardware = Hardware(arguments.topology, arguments.clock, costs)
    return {
        "format_version": FORMAT_VERSION,
        "modelled": True,
        "instance": problem.name,
        "cities": len(problem),
        **{key: getattr(solution, key) for key in ("seed", "effort")},
        "length": solution.length if solution.length < float("inf") else None,
        "notes": notes,
        **dataclasses.asdict(hardware),
        "rows": rows_of(log, hardware, processors),
    }


def _publish(report: dict[str, Any], arguments: argparse.Namespace) -> None:
    """Print the report as a table or as JSON, and draw it if that was asked for."""
    title = "{instance} on a {topology} of neuron processors at {megahertz:g} MHz (a model)"
    title, rows = title.format(**report), report["rows"]
    if arguments.json:
        print(json.dumps(report))
    else:
        lines = [_cells(p, row) for p in ("total", "cen", "nii") for row in rows]
        titles = ["phase", "processors", "cycles", "seconds", "speed-up", "use"]
        print_table(title, [*titles, "divided", "serial", "messages"], [x for x in lines if x])
        costs = ", ".join(f"{name} {cycles}" for name, cycles in report["costs"].items())
        print(f"\nThe last three are shares of the cycles. The costs in cycles are: {costs}.")
        for note in report["notes"]:
            print(f"ecen-mpi: note: {note}", file=sys.stderr)
    for path in arguments.plot:
        from ecen_mpi.plotting.hardware import plot_hardware

        plot_hardware(path, title, rows)


def _cells(phase: str, row: dict[str, Any]) -> list[str]:
    """Return the table's cells for a phase, or none if it takes no cycles."""
    own = row["phases"].get(phase, row)
    if not own["cycles"]:
        return []
    shares = (own[f"{part}_cycles"] / own["cycles"] for part in ("divided", "serial", "messages"))
    figures = f"{own['cycles']:,}", f"{own['seconds']:.4g}", f"{own['speedup']:.2f}"
    return [phase, f"{row['processors']:,}", *figures, *(f"{s:.1%}" for s in (own["use"], *shares))]
