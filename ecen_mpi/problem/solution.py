"""The internal record of a finished run, on which the public class `Result` is built."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ecen_mpi.support.arrays import Ints


class ProofSize(NamedTuple):
    """How large the tree of branch-and-cut has grown, in this run and any that it has resumed."""

    nodes: int  # explored, below the root's LP
    open_nodes: int
    cuts: int  # in the pool, or in the root's proof


@dataclass(frozen=True, eq=False)
class Solution:
    """The outcome of a run: the final tour, the tour before the search, settings and timings.

    `Result` explains the fields that it shows to users.
    """

    tour: Ints
    length: float
    cen_tour: Ints
    cen_length: float
    mode: str
    seed: int
    ranks: int
    effort: float
    path: bool
    stopped_by: str
    seconds: dict[str, float]
    history: list[tuple[float, float]]  # the seconds at which each better length was reached
    profile: list[dict[str, Any]]  # one row per rank and phase; only rank 0 has them
    lower_bound: float | None = None  # infinite if it is proved that there is no tour
    proved_optimal: bool = False
    notes: tuple[str, ...] = ()  # on the run, for the user
    failure: str | None = None  # why the bound was given up, after the tour had been found
    simulated: bool = False  # whether the ranks were, and so all the seconds
    noise: float | None = None  # on thesis mode's scores, as a share of d_max
    certificate: str | None = None  # the text of the bound's; only rank 0 has it
    proof: ProofSize | None = None  # if branch-and-cut has run
