"""The host and CPUs on which each rank runs, and whether ranks must share cores."""

import os
import platform
import re
import socket
from collections import defaultdict
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NotRequired, TypedDict

from ecen_mpi.support.system import usable_cpus

CPU_FOLDER = Path("/sys/devices/system/cpu")


class Placement(TypedDict):
    """Where one rank runs: its host's name, its physical machine and its CPUs."""

    host: str
    machine: str  # hosts that are containers or namespaces of one machine share its cores
    cpus: list[int]  # the CPUs that the rank may run on
    cores: NotRequired[list[int]]  # the cores of which those are threads, each by its lowest CPU


def my_placement() -> Placement:
    """Return this process's host name, an id of its machine, and the CPUs that it may run on."""
    host = machine = socket.gethostname()
    with suppress(OSError):
        machine = Path("/proc/sys/kernel/random/boot_id").read_text().strip()[:8]
    cpus = usable_cpus()
    return Placement(host=host, machine=machine, cpus=cpus, cores=sorted(set(map(_core_of, cpus))))


@cache
def _core_of(cpu: int) -> int:
    """Return the lowest CPU of those that are hardware threads of one core with this one."""
    try:
        siblings = (CPU_FOLDER / f"cpu{cpu}/topology/thread_siblings_list").read_text()
        return int(re.split("[,-]", siblings)[0])
    except (OSError, ValueError):
        return cpu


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

    Ranks must share if more of them are confined to a set of cores than the set has members. The
    hardware threads of a core count as one.
    """
    machines = defaultdict(list)
    for rank, placement in enumerate(placements):
        cores = placement.get("cores", placement["cpus"])
        machines[placement["machine"]].append((rank, frozenset(cores)))
    crowded: set[int] = set()
    for ranks in machines.values():
        masks = {mask for _, mask in ranks}
        for shared in masks | {frozenset().union(*masks)}:
            confined = [rank for rank, mask in ranks if mask <= shared]
            if len(confined) > len(shared):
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
