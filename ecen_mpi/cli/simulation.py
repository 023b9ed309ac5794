"""The choice between the real ranks of a command and those that --simulate asks for."""

import argparse
from collections.abc import Callable
from functools import partial

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import Network
from ecen_mpi.run.simulated import on_simulated_ranks
from ecen_mpi.support.errors import require


def on_ranks_as_asked(
    arguments: argparse.Namespace,
    machine: Machine,
    program: Callable[[Network | None, Machine], int],
) -> int:
    """Run `program` on `machine` or on simulated ranks, and return its status. Collective.

    It gets the simulated network, or None on real ranks.
    """
    costs = arguments.latency, arguments.bandwidth
    if not arguments.simulate:
        require(costs == (None, None), "--latency and --bandwidth need --simulate P")
        return program(None, machine)
    require(machine.size == 1, "--simulate runs all ranks in one process; leave out mpirun and -n")
    network = Network().changed(*costs)
    return on_simulated_ranks(arguments.simulate, network, partial(program, network))
