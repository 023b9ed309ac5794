"""Divide a round's starts (Lin-Kernighan searches and kicks) so that the ranks finish together.

Starts differ a hundredfold in cost, and cores differ in speed. So each rank works on its own
block-cyclic share only for most of the time that the last round took, and what is then left is
divided again. Which rank evaluates a start has no effect on the move that it proposes.
"""

import math

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.jit.kernels import unchecked
from ecen_mpi.parallel import partition
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.search.lin_kernighan.proposals import END, HEAD, Proposals, Round, Starts, propose
from ecen_mpi.search.lin_kernighan.steps import ChainWorkspace
from ecen_mpi.search.tour.ring import MAX_CUTS
from ecen_mpi.support.arrays import Array, Ints

# The work between two looks at the clock: about half of what fits the time left, within limits.
_WORK_PER_SECOND, _LEAST_WORK, _MOST_WORK = 8e6, 1000, 100_000
_FIRST_PHASE = 0.85  # the fraction of the expected time before the rest is divided again


class Scorer:
    """Evaluates each round's Lin-Kernighan searches and kicks, shared evenly among the ranks."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._out = Proposals(np.empty(4096, HEAD), np.empty(64 * MAX_CUTS, END))
        self._last_round_seconds = math.inf

    def score(
        self, workspace: ChainWorkspace, round_: Round, stop: Stop
    ) -> tuple[Proposals, int] | None:
        """Evaluate a round's starts in parallel, and return all proposed moves and the total work.

        Collective. Returns None if the ranks agree to stop.
        """
        machine, count = self._machine, len(round_.active) + round_.kicks.number
        works = np.zeros(count, np.int64)
        found = [Proposals(self._out.heads[:0], self._out.ends[:0])]

        def work_through(starts: Ints, until: float) -> int:
            """Evaluate starts until the clock reaches `until` or a stop is due; return how many."""
            done = 0
            while done < len(starts) and (left := until - machine.now()) > 0 and not stop.is_due():
                allowance = int(min(_MOST_WORK, _LEAST_WORK + left * _WORK_PER_SECOND))
                batch = Starts(starts[done:], allowance, works)
                scored, heads, ends = unchecked(propose)(workspace, round_, batch, self._out)
                found.append(
                    Proposals(self._out.heads[:heads].copy(), self._out.ends[:ends].copy())
                )
                done += scored
            machine.counters.work["candidates_scored"] += done
            return done

        began = machine.now()
        until = began + _FIRST_PHASE * self._last_round_seconds
        reached = machine.allgather_int(work_through(machine.block_cyclic(count), until))
        rest = partition.left_over(count, reached)
        work_through(rest[machine.block_cyclic(len(rest))], math.inf)
        heads, ends = (_joined(parts) for parts in zip(*found, strict=True))
        if stop.agreed(machine):
            return None
        self._last_round_seconds = machine.now() - began
        work = machine.total(int(works.sum()))
        return Proposals(machine.allgather(heads), machine.allgather(ends)), work


def _joined(parts: tuple[Array, ...]) -> Array:
    """Concatenate record arrays as bytes, because np.concatenate is slow on records."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)
