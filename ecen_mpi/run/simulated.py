"""The start of a run on simulated ranks, for the command and for `solve`."""

from collections.abc import Callable
from numbers import Integral
from typing import Any, TypeVar

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import Network
from ecen_mpi.run.footprint import require_room_to_simulate
from ecen_mpi.support.errors import require

Value = TypeVar("Value")


def on_simulated_ranks(ranks: Any, network: Network, program: Callable[[Machine], Value]) -> Value:
    """Run `program` on so many simulated ranks, and return what it returns on rank 0.

    Raise InputError at once if `ranks` is no count, or is more than the memory can hold.
    """
    from ecen_mpi.parallel.simulation import simulate

    is_count = (
        isinstance(ranks, Integral) and not isinstance(ranks, bool) and 1 <= int(ranks) < 2**63
    )
    require(is_count, f"the simulated ranks must be a whole number, 1 or more, not {ranks!r}")
    require_room_to_simulate(int(ranks))
    return simulate(int(ranks), network, program)[0]
