"""The choice between the real ranks of a command and those that --simulate asks for."""

import argparse
from collections.abc import Callable
from functools import partial

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import Network
from ecen_mpi.run.simulated import on_simulated_ranks
from ecen_mpi.support.errors import require

_DEFAULT = Network()


def on_ranks_as_asked(
    arguments: argparse.Namespace,
    machine: Machine,
    program: Callable[[Network | None, Machine], int],
) -> int:
    """Run `program` on `machine` or on simulated ranks, and return its status. Collective.

    It gets the simulated network, or None on real ranks.
    """
    if not arguments.simulate:
        flags = ", ".join(network_flags_in(arguments))
        require(not flags, f"the options of the network ({flags}) need --simulate P")
        return program(None, machine)
    require(machine.size == 1, "--simulate runs all ranks in one process; leave out mpirun and -n")
    network = network_in(arguments)
    return on_simulated_ranks(arguments.simulate, network, partial(program, network))


def network_flags_in(arguments: argparse.Namespace) -> list[str]:
    """Return the options of the simulated network that were given."""
    given = (name for name in Network._fields if getattr(arguments, name) is not None)
    return ["--" + name.replace("_", "-") for name in given]


def network_in(arguments: argparse.Namespace, default: Network = _DEFAULT) -> Network:
    """Return the network that the options describe, with the links of `default` for the rest."""
    local = arguments.local_latency, arguments.local_bandwidth
    require(
        arguments.ranks_per_host or local == (None, None),
        "--local-latency and --local-bandwidth need --ranks-per-host",
    )
    network = default.changed(arguments.latency, arguments.bandwidth)
    return network.with_hosts(arguments.ranks_per_host, default.local.changed(*local))
