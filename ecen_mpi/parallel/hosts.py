"""The host and CPUs on which each rank runs, and whether ranks must share cores."""

import os
import platform
import socket
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import TypedDict

from ecen_mpi.support.system import usable_cpus


class Placement(TypedDict):
    """Where one rank runs: its host's name, its physical machine and its CPUs."""

    host: str
    machine: str  # hosts that are containers or namespaces of one machine share its cores
    cpus: list[int]  # the CPUs that the rank may run on


def my_placement() -> Placement:
    """Return this process's host name, an id of its machine, and the CPUs that it may run on."""
    host = machine = socket.gethostname()
    with suppress(OSError):
        machine = Path("/proc/sys/kernel/random/boot_id").read_text().strip()[:8]
    return Placement(host=host, machine=machine, cpus=usable_cpus())


def processor() -> str:
    """Return the CPU's model name, followed by the vector extensions that the C library may use."""
    facts = {}
    with suppress(OSError):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        facts = {key.strip(): text.strip() for key, _, text in (x.partition(":") for x in lines)}
    masked = os.environ.get("GLIBC_TUNABLES", "").lower()
    flags = facts.get("flags", "").split()
    usable = [f for f in ("fma", "avx2", "avx512f") if f in flags and f"-{f}" not in masked]
    return " ".join([facts.get("model name", platform.machine()), *usable])


def crowded_ranks(placements: list[Placement]) -> list[int]:
    """Return the ranks that must share a core, given each rank's machine and allowed CPUs.

    Ranks must share if more of them are confined to a set of CPUs than the set has members.
    """
    machines = defaultdict(list)
    for rank, placement in enumerate(placements):
        machines[placement["machine"]].append((rank, frozenset(placement["cpus"])))
    crowded: set[int] = set()
    for ranks in machines.values():
        masks = {mask for _, mask in ranks}
        for cpus in masks | {frozenset().union(*masks)}:
            confined = [rank for rank, mask in ranks if mask <= cpus]
            if len(confined) > len(cpus):
                crowded.update(confined)
    return sorted(crowded)


def as_ranges(numbers: list[int]) -> str:
    """Format ascending integers as ranges: [0, 1, 2, 3, 8] gives "0-3,8"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ",".join(str(a) if a == b else f"{a}-{b}" for a, b in runs)
