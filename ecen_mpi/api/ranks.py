"""The arguments of `solve` and `solve_many` that say on which ranks a call runs."""

from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

from ecen_mpi.api.progress import Listener
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import Network
from ecen_mpi.parallel.transport import Communicator
from ecen_mpi.run.footprint import MemoryCheck
from ecen_mpi.run.simulated import on_simulated_ranks
from ecen_mpi.support.errors import require

Value = TypeVar("Value")


class Ranks(NamedTuple):
    """The caller's communicator, or the ranks to start, or those to simulate and their network."""

    comm: "Communicator | None"
    started: int | None
    simulated: int | None
    latency: float | None
    bandwidth: float | None

    def require_consistent(self) -> None:
        comm, started, simulated, latency, bandwidth = self
        require(started is None or comm is None, "give either ranks or comm, not both")
        require(
            simulated is None or (started, comm) == (None, None),
            "simulate takes neither ranks nor comm",
        )
        require(simulated or latency is bandwidth is None, "latency and bandwidth need simulate")
        require(
            started is None or (isinstance(started, Integral) and started >= 1),
            f"ranks must be a whole number, 1 or more, not {started!r}",
        )

    def run(
        self,
        machine: Machine,
        perform: Callable[..., Value],
        prepare: Callable[[MemoryCheck], Any],
        listener: Listener | None,
    ) -> Value:
        """Call `perform` on the chosen ranks, with their machine, `prepare` and `listener`.

        `machine` is that of `comm`. Started ranks get the task that `prepare` returns here.
        """
        if self.comm is None and self.simulated is not None:
            network = Network().changed(self.latency, self.bandwidth)
            program = partial(perform, make=prepare, listener=listener)
            return on_simulated_ranks(self.simulated, network, program)
        if self.comm is None and self.started not in (None, 1):
            from ecen_mpi.api.spawn import perform_on_new_ranks

            task = prepare(MemoryCheck(machine))
            return perform_on_new_ranks(task, int(self.started or 1), listener)
        return perform(machine, prepare, listener)
