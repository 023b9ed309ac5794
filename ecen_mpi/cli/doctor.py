"""Show the versions, the MPI library, each rank's host and CPUs, and the cost of messages.

With --compile, first compile all kernels, as for a container image or on a login node.
"""

import argparse
import json
import platform
import shutil
import sys
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from ecen_mpi.cli.arguments import add_ranks_argument
from ecen_mpi.cli.terminal import print_table
from ecen_mpi.jit.kernels import load_kernels
from ecen_mpi.parallel import environment, hosts, launch
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.probe import Probe, measure_links
from ecen_mpi.support.errors import InputError
from ecen_mpi.support.files import make_directory
from ecen_mpi.support.version import __version__

FORMAT_VERSION = 1
_LINKS = {
    "local": ("inside a host", "needs two ranks on one host: mpirun -n 2 ecen-mpi doctor"),
    "remote": ("between hosts", "needs ranks on two hosts"),
}
_CONSEQUENCES = {
    "processor": "; the tour is the same, but the slowest host sets the pace",
    "C library": "; the tour does not depend on it",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_ranks_argument(parser)
    words = "compile every kernel into the cache now, so that no later run has to"
    parser.add_argument("--compile", action="store_true", help=words)
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")


def run(arguments: argparse.Namespace, machine: Machine) -> int:
    """Gather each rank's versions and placement, time messages, and print a report. Collective."""
    if arguments.compile:
        _compile_everything(machine)
    versions = {
        "ecen-mpi": __version__,
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in ("numpy", "numba", "mpi4py")},
        "MPI library": _library(),
        "C library": " ".join(platform.libc_ver()).strip() or "unknown",
        "processor": hosts.processor(),
    }
    all_versions = machine.allgather_objects(versions)
    placements = machine.allgather_objects(hosts.my_placement())
    probes = measure_links(machine, [placement["host"] for placement in placements])
    slowest, started = probes.get("remote") or probes.get("local"), environment.detect()
    warnings = warnings_about(placements, all_versions)
    findings = {
        "format_version": FORMAT_VERSION,
        "versions": versions,
        "launcher": started.launcher if started else None,
        "mpirun": shutil.which("mpirun"),
        "ranks": placements,
        "latency_seconds": slowest.link.latency if slowest else None,
        "bytes_per_second": slowest.link.bandwidth if slowest else None,
        "links": {
            kind: probe.link._asdict() | {"steady": probe.is_steady}
            for kind, probe in probes.items()
        },
        "warnings": warnings,
    }
    if machine.is_root:
        if arguments.json:
            print(json.dumps(findings))
        else:
            _show(findings, probes)
        for warning in warnings:
            print(f"ecen-mpi: warning: {warning}", file=sys.stderr)
    return 0


def _compile_everything(machine: Machine) -> None:
    """Load every kernel of the package on every rank, and say where they are kept. Collective."""
    from ecen_mpi.jit.cache import directories

    root = Path(__file__).parents[1]
    files = (file for file in sorted(root.rglob("*.py")) if b"\n@kernel\n" in file.read_bytes())
    names = (".".join(file.relative_to(root).with_suffix("").parts) for file in files)
    cache = directories()[-1]
    machine.from_root(lambda: make_directory(cache))
    load_kernels(*(import_module(f"{root.name}.{name}") for name in names))
    machine.barrier()
    if machine.is_root:
        print(f"ecen-mpi: all kernels are compiled, in {cache}", file=sys.stderr)


def _library() -> str:
    """Return the MPI library's description, or the reason why none was found."""
    try:
        return launch.library()
    except InputError as error:
        return f"none found; one rank needs none. For more: {error}"


def warnings_about(placements: list[hosts.Placement], versions: list[dict[str, str]]) -> list[str]:
    """Return warnings about ranks that share cores, and versions that differ between hosts.

    Both lists have one entry per rank.
    """
    found = []
    if crowded := hosts.crowded_ranks(placements):
        ranks = hosts.as_ranges(crowded)
        found.append(f"ranks {ranks} share cores (oversubscribed), so times will mislead")
    for name in versions[0]:
        example = {
            mine[name]: placement["host"]
            for mine, placement in zip(versions, placements, strict=True)
        }
        if len(example) > 1:
            places = ", ".join(f"{version} on {host}" for version, host in example.items())
            found.append(f"hosts differ in {name}: {places}{_CONSEQUENCES.get(name, '')}")
    return found


def _show(findings: dict[str, Any], probes: dict[str, Probe]) -> None:
    """Print the doctor's findings as text, with a table of each rank's host and CPUs."""
    lines = findings["versions"] | {
        "launcher": findings["launcher"] or "none; this is a single process",
        "mpirun": findings["mpirun"] or "not on the PATH",
    }
    for kind, (title, if_absent) in _LINKS.items():
        if kind not in probes:
            lines[title] = if_absent
        elif probes[kind].is_steady:
            lines[title] = str(probes[kind].link)
        else:
            lines[title] = f"{probes[kind].link}, but not steady; try again on idle cores"
    print("\n".join(f"{title:<13} {text}" for title, text in lines.items()))
    rows = [
        [str(rank), placement["host"], hosts.as_ranges(placement["cpus"])]
        for rank, placement in enumerate(findings["ranks"])
    ]
    print_table("CPU binding", ["rank", "host", "CPUs"], rows)
