"""The read-only records that `steps` yields: a presentation of CEN, and a draw of NII."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from ecen_mpi.support.arrays import Array, Floats, FloatTable, Ints, IntTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True)
class Presentation:
    """One step of CEN: a city is broadcast, the ranks bid, and the nearest node moves towards it.

    Positions are x and y in the unit square. The band is as it stands after the step.

    Attributes:
        kind: "presentation".
        epoch: The epoch, from 0. Each presents once every city that is not caught yet.
        city: The presented city, numbered from 0.
        cities: The position of every city.
        bids: For each rank, its lowest bid, which is the distance from the city to its arc unless
            a rule says otherwise, or infinity if it offers none.
        winner: The index in `nodes` of the node that moved. Its rank is `owners[winner]`.
        origin: Where that node was before it moved.
        pull: The step towards the city (equations 41 and 42), or None under an `update` rule.
        tension: The step towards the node's two neighbours, or None under an `update` rule.
        created: Whether the node was made for this city, at the band's nearest point.
        caught: Whether it ended within the threshold, and so was pinned on the city.
        deleted: The serial of a node that was deleted to stay within 2N nodes, or None.
        nodes: The position of each node, in the order of the ring.
        owners: The rank that owns each node.
        serials: Each node's number, which stays the same from step to step.
        pinned: The city on which each node is pinned, or -1.
        halos: For each rank, its copies of the nodes before and after its arc; NaN if it has none.
    """

    kind: Literal["presentation"]
    epoch: int
    city: int
    cities: FloatTable = field(repr=False)
    bids: Floats
    winner: int
    origin: Floats = field(repr=False)
    pull: Floats | None
    tension: Floats | None
    created: bool
    caught: bool
    deleted: int | None
    nodes: FloatTable = field(repr=False)
    owners: Ints = field(repr=False)
    serials: Ints = field(repr=False)
    pinned: Ints = field(repr=False)
    halos: Array = field(repr=False)

    def plot(self) -> "tuple[Axes, Axes]":
        """Draw the band in its ranks' colours with the halos, beside a close-up of the forces.

        Returns:
            The two axes, of a new Matplotlib figure.
        """
        from ecen_mpi.plotting.steps import draw_presentation

        return draw_presentation(_new_axes(), self)


@dataclass(frozen=True, eq=False, kw_only=True)
class Draw:
    """One step of NII: the ranks score N candidate moves, and one roulette draw chooses among them.

    Attributes:
        kind: "draw".
        iteration: The iteration, from 1.
        move: "2-opt" in odd iterations and "point" in even ones, or "own" under a `move` rule.
        cities: The position of every city, in the unit square.
        before: The tour before the draw, as cities numbered from 0.
        candidates: The positions i and k in `before` of each candidate move.
        owners: The rank that scored each candidate.
        changes: What each candidate would add to the length.
        scores: Those changes with their noise.
        probabilities: Each candidate's chance by equation 43, or by a `weight` rule. All are 0 if
            no candidate has a weight.
        chosen: The index of the drawn candidate, or None if all chances are 0.
        tour: The tour after the draw.
        same_cycle: Whether it has the edges of `before`: nothing was drawn, or a move that only
            changes where the cycle starts or which way it runs, or puts a city where it was.
        length: Its length, which the noise lets rise now and then.
        best_tour: The shortest tour so far. After the last draw, it is the one that `solve` gives.
        best_length: Its length.
    """

    kind: Literal["draw"]
    iteration: int
    move: str
    cities: FloatTable = field(repr=False)
    before: Ints = field(repr=False)
    candidates: IntTable = field(repr=False)
    owners: Ints = field(repr=False)
    changes: Floats = field(repr=False)
    scores: Floats = field(repr=False)
    probabilities: Floats = field(repr=False)
    chosen: int | None
    tour: Ints = field(repr=False)
    same_cycle: bool
    length: float
    best_tour: Ints = field(repr=False)
    best_length: float

    def plot(self) -> "tuple[Axes, Axes]":
        """Draw the roulette wheel in its ranks' colours, beside the move that was made.

        Returns:
            The two axes, of a new Matplotlib figure.
        """
        from ecen_mpi.plotting.steps import draw_draw

        return draw_draw(_new_axes(), self)


def _new_axes() -> "tuple[Axes, Axes]":
    from matplotlib import pyplot

    left, right = pyplot.subplots(1, 2, figsize=(11, 5.6), layout="constrained")[1]
    return left, right
