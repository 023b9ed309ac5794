"""Measure the links inside a host and between hosts, with the calls that the solver makes."""

from collections.abc import Callable
from statistics import median
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ecen_mpi.parallel import clock
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import Link

_BYTES = 4 << 20  # of the allgather, of which each rank receives half
_BATCHES, _SECONDS_PER_BATCH = 5, 0.02  # so that a disturbance shows, in a tenth of a second
_LEAST_CALLS = 3  # for a median
_STEADY_RATIO = 2.0  # the most by which the batches of a steady link differ


class Probe(NamedTuple):
    """A measured link."""

    link: Link
    is_steady: bool  # whether the batches agreed, and both ranks had their cores


def measure_links(machine: Machine, hosts: list[str]) -> dict[str, Probe]:
    """Return the "local" link inside a host and the "remote" one between two. Collective.

    `hosts` has each rank's host. A kind that no two ranks have between them is left out.
    """
    pairs: dict[str, tuple[int, int]] = {}
    first_on: dict[str, int] = {}
    for rank, host in enumerate(hosts):
        if first_on.setdefault(host, rank) != rank:
            pairs.setdefault("local", (first_on[host], rank))
        elif rank > 0:
            pairs.setdefault("remote", (0, rank))
    probes = {}
    for kind, pair in pairs.items():
        with machine.split(int(machine.rank in pair)) as group:
            probe = _probe(group) if machine.rank in pair else None
        probes[kind] = next(filter(None, machine.allgather_objects(probe)))
    return probes


def _probe(pair: Machine) -> Probe:
    """Time a minloc and a long allgather between two ranks. Collective."""
    table = np.ones(_BYTES // 8)
    began, queued = perf_counter(), clock.queued_seconds()
    short = _batches(pair, lambda: pair.transport.minloc(0.0, 0))
    long = _batches(pair, lambda: pair.allgather_in_place(table))
    has_core = clock.had_its_core(perf_counter() - began, clock.queued_seconds() - queued)
    agree = all(max(times) <= _STEADY_RATIO * min(times) for times in (short, long))
    link = Link(median(short), _BYTES / 2 / median(long))
    return Probe(link, all(pair.allgather_objects(has_core and agree)))


def _batches(pair: Machine, message: Callable[[], object]) -> list[float]:
    """Return the median seconds of `message` in each of several batches of calls. Collective."""

    def typical_seconds(calls: int) -> float:
        times = []
        for _ in range(calls):
            began = perf_counter()
            message()
            times.append(perf_counter() - began)
        return median(times)

    fitting = int(_SECONDS_PER_BATCH / typical_seconds(_LEAST_CALLS))
    calls = max(_LEAST_CALLS, int(pair.allgather_int(fitting).min()))
    return [typical_seconds(calls) for _ in range(_BATCHES)]
