"""Measure the latency and bandwidth of messages, with the calls that the solver makes."""

import statistics
from collections.abc import Callable
from time import perf_counter

import numpy as np

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import Network, hops

_BYTES = 4 << 20


def _typical_seconds(message: Callable[[], object], repeats: int) -> float:
    """Call `message` `repeats` times, and return the median time of a call in seconds."""
    times = []
    for _ in range(repeats):
        began = perf_counter()
        message()
        times.append(perf_counter() - began)
    return statistics.median(times)


def measure_network(machine: Machine) -> Network | None:
    """Return the latency and bandwidth from timing a minloc and a large allgather. Collective.

    Every rank gets rank 0's figures. On a single rank the result is None.
    """
    if machine.size == 1:
        return None
    table = np.ones(_BYTES // 8)
    latency = _typical_seconds(lambda: machine.transport.minloc(0.0, 0), 2000) / hops(machine.size)
    received = _BYTES * (1 - 1 / machine.size)
    bandwidth = received / _typical_seconds(lambda: machine.allgather_in_place(table), 15)
    return machine.allgather_objects(Network(latency, bandwidth))[0]
