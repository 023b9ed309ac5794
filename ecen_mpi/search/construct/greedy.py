"""The greedy edge method, with noise: join the ends of paths, by the shortest edges first.

It starts from the fixed edges. The elastic net (CEN) cannot see those, and forcing many into its
tour adds as many long edges.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.jit.kernels import kernel
from ecen_mpi.numerics.streams import fill_uniform
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.search.lin_kernighan.steps import SearchData
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.support.arrays import Floats, Ints, IntTable

_NONE = -1
_FEWEST_EDGES, _SITES_PER_EDGE = 16, 50  # fewer fixed edges do no lasting harm to CEN's tour
_NEIGHBOURS = 5
_NOISE = 0.5  # the most by which an edge's cost is raised at random, as a share


class Fragments(NamedTuple):
    """Paths that together cover all sites."""

    links: IntTable  # each site's two neighbours, the first filled first, or _NONE
    other_end: Ints  # for the end of a path, its other end; for a lone site, itself


def has_many_fixed_edges(sites: int, fixed_edges: IntTable) -> bool:
    """Return whether an instance has so many fixed edges that its tours should start from them."""
    return len(fixed_edges) >= max(_FEWEST_EDGES, sites / _SITES_PER_EDGE)


class NearEdges(NamedTuple):
    """The edges from sites to their nearest few neighbours, each edge once."""

    ends: IntTable
    costs: Floats


def near_edges(data: SearchData) -> NearEdges:
    """Return the edges at the front of the neighbour lists, but for those of a depot."""
    others, costs = (table[:, :_NEIGHBOURS] for table in data.near)
    sites = np.arange(len(others))[:, None]
    is_listed_back = np.logical_or.reduce([column[others] == sites for column in others.T])
    is_wanted = (sites < others) | ~is_listed_back
    depot = np.int64(data.costs.depot)  # NumPy 2.0 can crash on comparing uint32 with a plain -1
    rows, columns = np.nonzero(is_wanted & (others != depot))
    ends = np.column_stack((rows, others[rows, columns].astype(np.int64)))
    return NearEdges(ends, costs[rows, columns].astype(np.float64))


def greedy_tour(
    problem: SearchProblem,
    key: int,
    edges: NearEdges | None = None,
    pause: Callable[[], None] = lambda: None,
) -> Ints:
    """Return a tour with the fixed edges, by the greedy method on costs with noise from `key`.

    Each round finds the neighbours among the ends that are still free. The `edges` of all sites,
    if they are at hand, save the first and dearest of those searches. `pause` is called often.
    """
    count = max(len(problem.space), problem.costs.depot + 1)
    fragments = Fragments(np.full((count, 2), _NONE), np.arange(count))
    add_edges(fragments, np.ascontiguousarray(problem.fixed_edges))
    if edges is not None:
        add_edges(fragments, _shortest_first(edges, key))
    while len(ends := np.flatnonzero(fragments.links[: len(problem.space), 1] == _NONE)) > 2:
        pause()
        part, order = problem.subset(ends, problem.fixed_edges[:0])
        data = part.search_data(Machine(), Stop())
        assert data is not None
        if add_edges(fragments, ends[order][_shortest_first(near_edges(data), key)]) == 0:
            break
    tour = np.empty(count, np.int64)
    list_fragments(fragments, tour)
    return tour


def _shortest_first(edges: NearEdges, key: int) -> IntTable:
    """Return the ends of the edges, in the order of their costs with noise from `key`."""
    numbers, noise = np.arange(len(edges.costs)), np.empty(len(edges.costs))
    fill_uniform(key, numbers, noise)
    noisy = (edges.costs * (1 + _NOISE * noise)).astype(np.float32)
    # The bits of positive floats sort as the floats do, and integers sort sooner than indices.
    keys = np.sort(noisy.view(np.int32).astype(np.int64) << 32 | numbers)
    return edges.ends.take(keys & 0xFFFFFFFF, axis=0)


@kernel
def add_edges(fragments: Fragments, edges: IntTable) -> int:
    """Add, in turn, each edge that joins the ends of two paths. Returns how many were added."""
    links, other_end, added = fragments.links, fragments.other_end, 0
    for n in range(len(edges)):
        a, b = edges[n, 0], edges[n, 1]
        if a != b and links[a, 1] == _NONE and links[b, 1] == _NONE and other_end[a] != b:
            links[a, int(links[a, 0] != _NONE)], links[b, int(links[b, 0] != _NONE)] = b, a
            far_a, far_b = other_end[a], other_end[b]
            other_end[far_a], other_end[far_b] = far_b, far_a
            added += 1
    return added


@kernel
def list_fragments(fragments: Fragments, tour: Ints) -> None:
    """Write the paths into `tour`, one after another."""
    links, position = fragments.links, 0
    for first in range(len(tour)):
        if links[first, 1] == _NONE and first <= fragments.other_end[first]:
            before, site = _NONE, first
            while site != _NONE:
                tour[position] = site
                position += 1
                before, site = site, links[site, int(links[site, 0] == before)]
