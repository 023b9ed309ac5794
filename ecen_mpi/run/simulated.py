"""The start of a run on simulated ranks, for the command and for `solve`."""

from collections.abc import Callable
from numbers import Integral
from typing import Any, TypeVar

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import Network
from ecen_mpi.run.footprint import require_room_to_simulate
from ecen_mpi.support.errors import require

Value = TypeVar("Value")


def require_simulable(ranks: Any) -> None:
    """Raise InputError if `ranks` is no count, or is more than the memory can hold."""
    is_whole = isinstance(ranks, Integral) and not isinstance(ranks, bool)
    cause = f"the simulated ranks must be a whole number, 1 or more, not {ranks!r}"
    require(is_whole and 1 <= int(ranks) < 2**63, cause)
    require_room_to_simulate(int(ranks))


def on_simulated_ranks(ranks: Any, network: Network, program: Callable[[Machine], Value]) -> Value:
    """Run `program` on so many simulated ranks, if that can be, and return rank 0's value."""
    from ecen_mpi.parallel.simulation import simulate

    require_simulable(ranks)
    return simulate(int(ranks), network, program)[0]
