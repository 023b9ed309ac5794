"""The root of the tree: an LP that prices all edges, and whose duals then rule most of them out.

It starts with a few edges per node and with subtour cuts alone, which gives the Held-Karp bound
(G. Dantzig, R. Fulkerson and S. Johnson, Operations Research 2, 1954). The other cuts follow.
A small LP has quick ones from the start.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ecen_mpi.bound.cuts.contraction import links_of
from ecen_mpi.bound.cuts.cutting import CuttingLoop, Patience, Proof, lowest_at_each_node
from ecen_mpi.bound.cuts.nodes import NodeGraph
from ecen_mpi.bound.cuts.pricing import Duals, Spend, TourSpace, price
from ecen_mpi.bound.cuts.relaxation import Relaxation, Scaling
from ecen_mpi.bound.cuts.separation import Pool, Share, all_cuts, alone, only_subtours, quick_cuts
from ecen_mpi.bound.cuts.simplex import BASIC, Simplex
from ecen_mpi.bound.cuts.subproblems import Ground, Subproblem, WarmStart, warm_start_of
from ecen_mpi.bound.graph import MISSING
from ecen_mpi.support.arrays import Ints

_MEAN_COST = 1024  # of a tour's edges, in the root's LP
_LARGEST_COST = 2**16  # in the LPs of the tree
_FIRST_EDGES, _FIRST_PRICED = 5, 50  # per node
_MOST_SURVIVORS = 100  # per node; with more, each subproblem prices all edges
_FOR_SUBTOURS = Patience(rounds=30, share=0.01, rounds_per_pricing=6)
_MOST_NODES_FOR_QUICK_CUTS = 200
_FOR_QUICK_CUTS = Patience(rounds=8, share=0.05, rounds_per_pricing=6)
_FOR_ALL_CUTS = Patience(rounds=8, share=0.04, rounds_per_pricing=4)


def no_proof(network: NodeGraph) -> Proof:
    """Return the bound of 0, which needs no duals."""
    nothing = np.zeros(0, np.int64)
    return Proof(0, Duals(np.zeros(network.nodes, np.int64), (), nothing, nothing))


def cut_root(
    network: NodeGraph,
    cutoff: int,
    solver: Callable[[], Simplex],
    spend: Spend,
    on_proof: Callable[[Proof], None],
    known: Proof | None = None,
    share: Share = alone,
) -> CuttingLoop:
    """Set up the root's LP, and cut it while that pays. `on_proof` is told of each better bound.

    The LP begins with the cuts of any proof that is `known` from an earlier attempt.
    """
    known = known or no_proof(network)
    space = TourSpace(network, network.required)
    unit = max(1.0, cutoff / network.nodes / _MEAN_COST)
    scaling = Scaling(np.zeros(network.nodes, np.int64), unit)
    lp = Relaxation(solver(), space, scaling, _first_edges(space, cutoff, spend))
    lp.add_cuts(known.duals.cuts)
    loop = CuttingLoop(lp, known, cutoff, spend, on_proof)
    if network.nodes <= _MOST_NODES_FOR_QUICK_CUTS:
        loop.run(_FOR_QUICK_CUTS, quick_cuts, 0)
    else:
        loop.run(_FOR_SUBTOURS, only_subtours, 0)
    if not (loop.is_closed or lp.is_whole):
        loop.run(_FOR_ALL_CUTS, partial(all_cuts, share, Pool(), links_of(lp.edges)), 1)
    return loop


def _first_edges(space: TourSpace, cutoff: int, spend: Spend) -> Ints:
    """Return the tour's edges, the required ones, and a few others that are about as cheap."""
    network, nodes = space.network, np.arange(space.network.nodes)
    tour = network.edges(network.names_of(nodes, np.roll(nodes, 1)))
    legs = np.where(tour.costs < MISSING, tour.costs, cutoff // len(nodes))
    reach = np.maximum(legs, np.roll(legs, -1))
    duals = no_proof(network).duals._replace(nodes=reach)
    near = price(space, duals, 1, _FIRST_PRICED * len(nodes), spend).names
    near = lowest_at_each_node(near, network.edges(near).costs, len(nodes), _FIRST_EDGES)
    return np.unique(np.concatenate((tour.names[tour.costs < MISSING], space.required, near)))


def start_of_tree(root: CuttingLoop, cutoff: int, spend: Spend) -> tuple[Ground, Subproblem]:
    """Return the tours that the root's duals leave below the cutoff, and the first subproblem.

    A tour costs at least the bound, plus the reduced cost of any edge that it takes, or less the
    reduced cost of any edge that it leaves out.
    """
    lp, (bound, duals) = root.lp, root.proof
    space, network, room = lp.space, lp.space.network, cutoff - bound
    priced, start = price(space, duals, room, _MOST_SURVIVORS * lp.nodes, spend), warm_start_of(lp)
    if priced.is_complete:
        required = np.union1d(space.required, priced.names[priced.reduced <= -room])
        space = TourSpace(network, required, network.edges(np.union1d(priced.names, required)))
        start = _restricted(start, space)
    edges = network.edges(start.names)
    seen = edges.costs - duals.nodes[edges.tails] - duals.nodes[edges.heads]
    scaling = Scaling(duals.nodes, max(1.0, np.abs(seen).max(initial=0) / _LARGEST_COST))
    return Ground(space, scaling), Subproblem((), root.proof, start, {})


def _restricted(start: WarmStart, space: TourSpace) -> WarmStart:
    """Return a start that has the required edges of a space, and no edge that is outside it."""
    assert space.edges
    is_kept = np.isin(start.names, space.edges.names)
    names = np.append(start.names[is_kept], np.setdiff1d(space.required, start.names))
    places = np.frombuffer(start.basis, np.uint8)
    of_columns, of_rows = places[: len(is_kept)], places[len(is_kept) :]
    if not start.basis or len(names) > is_kept.sum() or (of_columns[~is_kept] == BASIC).any():
        return WarmStart(names, start.cuts, b"")
    return WarmStart(names, start.cuts, of_columns[is_kept].tobytes() + of_rows.tobytes())
