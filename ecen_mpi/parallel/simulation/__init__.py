"""Any number of ranks in one process, by direct execution, as in SimGrid's SMPI.

Every rank's code really runs, and is timed. Only the clocks and the messages are simulated:
`turns.py` gives the ranks their turns, `transport.py` and `group.py` carry their messages, and
`costs.py` says how long those take. `core.py` times the work.
"""

from collections.abc import Callable
from typing import TypeVar

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import Network
from ecen_mpi.parallel.simulation.group import Group
from ecen_mpi.parallel.simulation.transport import Simulated
from ecen_mpi.parallel.simulation.turns import Rank, Slowdown, Turns

Value = TypeVar("Value")


def simulate(
    ranks: int,
    network: Network,
    program: Callable[[Machine], Value],
    slowdown: Slowdown | None = None,
) -> list[Value]:
    """Run `program` on so many simulated ranks, and return what it returns on each.

    An exception on any rank ends them all, and is raised here. If the ranks wait for each other for
    ever, DivergenceError names each one's call. `slowdown` makes cores slow or unsteady.
    """
    turns = Turns(ranks, slowdown)
    world = Group(turns, turns.ranks, network)

    def on(rank: Rank) -> Value:
        return program(Machine(transport=Simulated(world, rank.number) if ranks > 1 else None))

    return turns.run(on)
