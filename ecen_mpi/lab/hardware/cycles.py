"""The cycles that a run's counts take on a machine of neuron processors, which work in lockstep."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ecen_mpi.lab.hardware.counts import CenCounts, NiiCounts, WorkLog, cen_counts, nii_counts
from ecen_mpi.parallel.network import hops

TOPOLOGIES = ("bus", "ring", "mesh", "tree")
Row = dict[str, Any]


@dataclass(frozen=True)
class CycleCosts:
    """The cycles of each operation. The defaults suit the thesis's Pentium; see the docs."""

    projection: int = field(default=80, metadata={"help": "project a city on one segment"})
    update: int = field(default=220, metadata={"help": "move the winning node"})
    score: int = field(default=450, metadata={"help": "score one candidate move"})
    copy: int = field(default=2, metadata={"help": "rewrite one position of the tour"})
    hop: int = field(default=10, metadata={"help": "pass one message over one link"})


@dataclass(frozen=True)
class Hardware:
    """A kind of machine, for any number of processors."""

    topology: str = "tree"
    megahertz: float = 75.0
    costs: CycleCosts = CycleCosts()


class Hops(NamedTuple):
    """The links that each kind of message crosses, one after another."""

    broadcast: int
    minimum: int  # whose result every processor learns
    halo: int


def hops_of(topology: str, processors: int) -> Hops:
    """Return the hops of the messages among so many processors."""
    if processors == 1:
        return Hops(0, 0, 0)
    if topology == "bus":  # all hear each message, but only one can speak
        return Hops(1, processors, 2)
    if topology == "tree":  # binary, with the processors as its leaves
        depth = hops(processors)
        return Hops(depth, 2 * depth, 2 * depth)
    rows = math.isqrt(processors)
    columns = math.ceil(processors / rows)
    across = processors // 2 if topology == "ring" else rows + columns - 2
    return Hops(across, across, 1)  # a minimum spreads from every processor at once


class Cycles(NamedTuple):
    """The cycles of a phase, by what the machine is doing."""

    divided: int  # the busiest processor's share of the work that all share
    serial: int  # work that one does alone, or that each repeats
    messages: int


def cen_cycles(counts: CenCounts, hardware: Hardware, processors: int) -> Cycles:
    costs, hop = hardware.costs, hops_of(hardware.topology, processors)
    # A migration finds the arcs' sizes as a minimum is found, and then passes nodes on as halos.
    passes = counts.crossings if hardware.topology == "bus" else counts.shifts * hop.halo
    messages = counts.presentations * sum(hop) + counts.deletions * hop.minimum
    messages += counts.migrations * (hop.minimum + hop.halo) + passes
    return Cycles(
        counts.longest_scans * costs.projection + counts.deletion_scans * costs.copy,
        counts.presentations * costs.update + counts.creations * costs.projection,
        messages * costs.hop,
    )


def nii_cycles(counts: NiiCounts, hardware: Hardware, processors: int) -> Cycles:
    costs, hop = hardware.costs, hops_of(hardware.topology, processors)
    return Cycles(
        counts.largest_shares * costs.score,
        counts.positions_rewritten * costs.copy,
        counts.iterations * hop.minimum * costs.hop,
    )


def rows_of(log: WorkLog, hardware: Hardware, counts: list[int]) -> list[Row]:
    """Return for each number of processors its figures, in all and under "phases"."""

    def phases_on(processors: int) -> dict[str, tuple[Cycles, Row]]:
        cen, nii = cen_counts(log, processors), nii_counts(log, processors)
        return {
            "cen": (cen_cycles(cen, hardware, processors), cen._asdict()),
            "nii": (nii_cycles(nii, hardware, processors), nii._asdict()),
        }

    def figures(cycles: Cycles, alone: int, processors: int) -> Row:
        speedup = alone / sum(cycles) if sum(cycles) else None
        return {
            "cycles": sum(cycles),
            "seconds": sum(cycles) / (hardware.megahertz * 1e6),
            "speedup": speedup,
            "use": speedup and speedup / processors,
            **{f"{name}_cycles": part for name, part in cycles._asdict().items()},
        }

    alone, rows = {phase: sum(cycles) for phase, (cycles, _) in phases_on(1).items()}, []
    for processors in counts:
        phases = phases_on(processors)
        total = Cycles(*map(sum, zip(*(cycles for cycles, _ in phases.values()), strict=True)))
        by_phase = {
            phase: figures(cycles, alone[phase], processors) | {"counts": counted}
            for phase, (cycles, counted) in phases.items()
        }
        whole = figures(total, sum(alone.values()), processors)
        rows.append({"processors": processors, **whole, "phases": by_phase})
    return rows
